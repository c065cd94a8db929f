"""The optimum when nobody may offload away from its home. The homes are then independent."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from edgeplace.models.arrays import Ints
from edgeplace.models.deployment import Deployment
from edgeplace.models.keys import ACCESS_POINT, KEYS, USER
from edgeplace.models.network import Network, as_network
from edgeplace.models.outcome import Answer, Limit
from edgeplace.models.progress import Progress, silent
from edgeplace.solvers.derivation.infeasibility import at, named
from edgeplace.solvers.exact.tree import PlacementTree
from edgeplace.solvers.timing import Stopwatch

Search = Callable[[Network, float], PlacementTree[Any]]  # of a network, to a gap
_GRACE = 0.5  # seconds past the time limit in which each home still gets a first placement


def best_at_home(
    problem: Deployment, search: Search, gap: float, time_limit: float, progress: Progress = silent
) -> Answer:
    """Search each home alone. The answer's allocation only says who is local."""
    network = as_network(problem)
    nowhere = network.out_of_reach(np.zeros(network.users, bool), network.home)
    if (lost := nowhere & ~network.can_be_local).any():
        who = named(network, np.flatnonzero(lost))
        return Answer("failed", None, note=f"the home of {who} is out of reach")
    local, homes = nowhere, np.unique(network.home).tolist()
    nodes, note, limit = 0, "", None
    with Stopwatch(progress) as watch:
        for done, home in enumerate(homes):
            progress("solving each access point", done, len(homes))
            if watch.seconds > time_limit + _GRACE:  # at the other homes, whoever can offloads
                return Answer("stopped", local, nodes, note=str(Limit.TIME), limit=Limit.TIME)
            users = np.flatnonzero(network.home == home)
            left = 0.0 if limit is Limit.INTERRUPT else max(time_limit - watch.seconds, 0.0)
            own = _at_home(network, home, users)
            found = search(own, gap).run(left / (len(homes) - done), silent)
            nodes += found.iterations
            if found.limit and limit is not Limit.INTERRUPT:
                note, limit = found.note, found.limit
            if found.allocation is None:
                if found.infeasible:
                    who = named(network, users[own.deadline < math.inf])
                    note = f"{at(problem, home)}no placement meets the deadlines of {who}"
                    note = f"if nobody offloads away from home, {note}"
                return Answer("failed", None, nodes, note=note, limit=limit)
            local[users] = found.allocation.local
    return Answer("stopped" if limit else "feasible", local, nodes, note=note, limit=limit)


def _at_home(network: Network, home: int, users: Ints) -> Network:
    """These users with only one access point, and without names."""
    index: dict[str, Any] = {USER: users, ACCESS_POINT: home}
    axes = network.axes_of()
    return Network(
        **{
            key: np.asarray(value)[tuple(index.get(axis, slice(None)) for axis in axes[key])]
            for key, value in network.keywords().items()
            if KEYS[key].dtype is not str
        }
    )
