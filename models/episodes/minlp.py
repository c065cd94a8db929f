"""An episode as one Pyomo model, with the paper's problem as a block for each slot.

The model's "users" are the episode's tasks, numbered slot by slot. A binary for each task says that
its user receives the program then, and only these binaries tie the slots together.
"""

from functools import partial

import numpy as np
import pyomo.environ as pyo

from edgeplace.models.allocation import RESOURCES, Allocation
from edgeplace.models.arrays import Bools
from edgeplace.models.deployment import LOCAL
from edgeplace.models.episodes.episode import Episode
from edgeplace.models.episodes.equations import evaluate
from edgeplace.models.equations import Evaluation
from edgeplace.models.minlp.components import each
from edgeplace.models.minlp.model import (
    add_broadcast,
    add_cost,
    add_local_computing,
    add_offloading,
    new_model,
)
from edgeplace.models.minlp.network import add_sums


def episode_model(episode: Episode) -> pyo.ConcreteModel:
    slot, user = episode.active.nonzero()
    m = new_model("episode", episode.pairs.select(episode.active.ravel()))
    m.evaluate, m.receivers = partial(_evaluate, episode), partial(_receivers, episode)
    m.receives = pyo.Var(m.users, domain=pyo.Binary)

    def holds(n: int) -> pyo.Expression:
        """Whether the user of task n has the program by the end of that slot."""
        so_far = np.flatnonzero(user[: n + 1] == user[n]).tolist()
        return int(episode.has_program[user[n]]) + sum(m.receives[i] for i in so_far)

    m.needs_program = each(m, lambda n: m.local[n] <= holds(n))
    m.receives_once = each(m, lambda n: holds(n) <= 1)
    m.receives_to_use = each(m, lambda n: m.receives[n] <= m.local[n])
    for n in np.flatnonzero(m.instance.has_program).tolist():
        m.receives[n].setub(0)

    m.slots = pyo.Block(np.unique(slot).tolist())
    for t, block in m.slots.items():
        block.users = pyo.Set(initialize=np.flatnonzero(slot == t).tolist())
        block.instance = episode.slot(t)
        add_broadcast(block, on=m.receives, off={n: 1 - m.receives[n] for n in block.users})
        add_local_computing(block, on=m.local, off=m.offloads)
        add_offloading(block, on=m.offloads, off=m.local)
        m.parts += [(LOCAL, block), (0, block)]
    add_sums(m)
    add_cost(m)
    return m


def by_slot(episode: Episode, tasks: Allocation) -> Allocation:
    """The allocation of the model's tasks, as T x K arrays."""
    return Allocation(*(_spread(episode, getattr(tasks, key)) for key in ("local", *RESOURCES)))


def _evaluate(episode: Episode, tasks: Allocation) -> Evaluation:
    cost, broadcast_time, time, energy = evaluate(episode, by_slot(episode, tasks))
    return Evaluation(cost, np.max(broadcast_time), time[episode.active], energy[episode.active])


def _receivers(episode: Episode, local: Bools) -> Bools:
    return episode.receivers(_spread(episode, local))[episode.active]


def _spread(episode: Episode, values: np.ndarray) -> np.ndarray:
    rows = np.zeros(episode.active.shape, values.dtype)
    rows[episode.active] = values
    return rows
