"""Valid inequalities: they exclude no placement, but make the relaxation tighter."""

from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from edgeplace.models.arrays import Bools, Floats, Ints
from edgeplace.models.instance import Instance
from edgeplace.models.minlp.components import by_user, each
from edgeplace.models.minlp.scaling import download_times


def add_broadcast_levels(m: pyo.Block, local: Any, download: dict[int, float]) -> None:
    """Let a solver branch on the length of the broadcast.

    Without these a b_k just short of 1 escapes the wait, and 50 users can be out of reach.
    `reaches[k]` says that the broadcast lasts as long as user k's download, and `held_up[k]` is
    then the weight of the stronger local users, who all wait for that.
    """
    order = np.array(list(m.users))[_strongest_first(m.instance)].tolist()
    weight, wait = by_user(m, _weights(m.instance)), m.scaled.waiting_time
    m.reaches = pyo.Var(m.users, domain=pyo.Binary)
    held_up = m.scaled.held_up = pyo.Var(m.users, domain=pyo.NonNegativeReals)
    m.reaches_local = each(m, lambda k: m.reaches[k] >= local[k])
    m.reaches_stronger, m.holds_up = pyo.Constraint(m.users), pyo.Constraint(m.users)
    most = 0.0
    for j, k in pairwise(order):
        most += weight[j]
        ends = m.reaches[j] - m.reaches[k]
        m.reaches_stronger[k] = ends >= 0
        m.holds_up[k] = held_up[k] >= held_up[j] + weight[j] * local[j] - most * ends
    m.total_waiting = pyo.Constraint(
        expr=sum(weight[k] * (wait[k] - download[k] * local[k]) for k in order)
        >= sum((download[k] - download[j]) * held_up[k] for j, k in pairwise(order))
    )


def level_values(instance: Instance, local: Bools) -> tuple[Floats, Floats]:
    """What `reaches` and `held_up` are at a placement."""
    order = _strongest_first(instance)
    reaches, held_up = np.zeros((2, instance.users))
    reaches[order] = np.maximum.accumulate(local[order][::-1])[::-1]
    held_up[order[1:]] = (_weights(instance) * local)[order[:-1]].cumsum()
    return reaches, held_up * reaches


def _strongest_first(instance: Instance) -> Ints:
    return np.argsort(download_times(instance), kind="stable")


def _weights(instance: Instance) -> Floats:
    """What a second of the broadcast costs each local user in (38a), relative to the average."""
    weight = instance.time_weight + instance.energy_weight * instance.receive_power
    return weight / float(weight.mean())
