"""The baseline for a network: the optimum when nobody may offload away from its home."""

import math

from edgeplace.models.deployment import Deployment
from edgeplace.models.outcome import Answer
from edgeplace.models.progress import Progress, silent
from edgeplace.solvers.derivation.route import allocate
from edgeplace.solvers.exact.network.homes import best_at_home
from edgeplace.solvers.exact.network.search import NetworkSearch


def solve(
    instance: Deployment,
    *,
    gap: float = 1e-9,
    time_limit: float = math.inf,
    progress: Progress = silent,
) -> Answer:
    """The status is `feasible`, with no bound: nothing is proved about the whole problem."""
    placed = best_at_home(instance, NetworkSearch, gap, time_limit, progress)
    if placed.allocation is None:
        return placed
    found = allocate(instance, placed.allocation)
    return placed._replace(
        allocation=found.allocation, multipliers=found.multipliers, note=placed.note or found.note
    )
