"""The global optimum by trying every placement, each with the closed-form allocation."""

import math
from itertools import product

import numpy as np

from edgeplace.models.deployment import LOCAL, Deployment
from edgeplace.models.errors import InputError
from edgeplace.models.outcome import Answer, Limit
from edgeplace.models.progress import Progress, silent
from edgeplace.solvers.derivation.evaluations import Evaluations
from edgeplace.solvers.derivation.infeasibility import why_infeasible
from edgeplace.solvers.derivation.placements import MISSED

MAX_USERS = 20


def solve(
    instance: Deployment, *, time_limit: float = math.inf, progress: Progress = silent
) -> Answer:
    """Enumerate. Cut short, it has proved nothing and gives no bound."""
    options = _options(instance)
    placements = map(np.array, product(*options))
    total = math.prod(map(len, options))
    search = Evaluations(instance, time_limit, progress, total, start=next(placements))
    if search.costs:
        search.costs.graded = False
    with search:
        for placement in placements:
            search.cost(placement)
    answer = search.answer()
    if search.limit:
        return answer
    if search.costs and search.costs.unsure:
        note = "rounding error leaves the cost of some placement open; the method exact may decide"
        return answer._replace(status="stopped", note=note, limit=Limit.ROUNDING)
    if search.costs and search.best_cost >= MISSED:
        return Answer.proved_infeasible(why_infeasible(instance, search.costs.options), total)
    # The margin covers the rounding in each cost.
    margin = 1e-11 if search.costs else 1e-13
    return answer._replace(status="optimal", lower_bound=search.best_cost * (1 - margin))


def _options(problem: Deployment) -> list[list[int]]:
    """Each user's options as `Evaluations` takes them, its home first. Refuses too many."""
    in_reach, can_be_local = (
        problem.uplink_gain.reshape(problem.users, -1) > 0,
        problem.can_be_local,
    )
    if np.log2(in_reach.sum(axis=1) + can_be_local).sum() > MAX_USERS + 1e-9:
        limit = f"tries at most {2**MAX_USERS:,} placements, and this network has more"
        if problem.access_points == 1:
            limit = f"takes at most {MAX_USERS} users, not {problem.users:,}"
        raise InputError(f"exhaustive {limit}; use the method exact")
    options = [
        sorted(np.flatnonzero(row).tolist(), key=lambda site: site != home) + [LOCAL] * local
        for row, home, local in zip(in_reach, problem.home, can_be_local.tolist(), strict=True)
    ]
    if problem.access_points == 1:  # then a placement only says who is local
        return [[site == LOCAL for site in sites] for sites in options]
    return options
