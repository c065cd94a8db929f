"""The global optimum by trying every placement, each with the closed-form allocation."""

import math
from itertools import product

import numpy as np

from edgeplace.models.errors import InputError
from edgeplace.models.network import LOCAL, Network, Problem
from edgeplace.models.progress import Progress, silent
from edgeplace.models.result import Answer
from edgeplace.solvers.derivation.evaluations import Evaluations
from edgeplace.solvers.derivation.infeasibility import why_no_placement
from edgeplace.solvers.derivation.placements import MISSED

MAX_USERS = 20


def solve(
    instance: Problem, *, time_limit: float = math.inf, progress: Progress = silent
) -> Answer:
    """Enumerate. Cut short, it has proved nothing and gives no bound."""
    options = _options(instance)
    total = math.prod(map(len, options))
    search = Evaluations(instance, time_limit, progress, total)
    if search.costs:
        search.costs.graded = False
    first = tuple(search.best.tolist())
    with search:
        for placement in product(*options):
            if placement != first:
                search.cost(np.array(placement))
    answer = search.answer()
    if search.stopped:
        return answer
    if search.costs and search.costs.unsure:
        note = "rounding error leaves the cost of some placement open; the method exact may decide"
        return answer._replace(status="stopped", note=note)
    if search.costs and search.best_cost >= MISSED:
        note = why_no_placement(instance, search.costs.options)
        return answer._replace(note=note, infeasible=True)
    # The margin covers the rounding in each cost.
    margin = 1e-11 if search.costs else 1e-13
    return answer._replace(status="optimal", lower_bound=search.best_cost * (1 - margin))


def _options(problem: Problem) -> list[list[int]]:
    """Each user's options, as `Evaluations` takes them. Refuses too many placements."""
    if not isinstance(problem, Network):
        if problem.users > MAX_USERS:
            raise InputError(
                f"exhaustive takes at most {MAX_USERS} users, not {problem.users:,}; "
                "use the method exact"
            )
        return [[False, True]] * problem.users
    in_reach = np.column_stack((np.isfinite(problem.download_time), problem.uplink_gain > 0))
    if np.log2(in_reach.sum(axis=1)).sum() > MAX_USERS + 1e-9:
        raise InputError(
            f"exhaustive tries at most {2**MAX_USERS:,} placements, and this network has more; "
            "use the method exact"
        )
    return [(np.flatnonzero(row) + LOCAL).tolist() for row in in_reach]
