"""Write a finished search's tree as a certificate."""

import math
from dataclasses import replace

import numpy as np

from edgeplace.models.allocation import Allocation
from edgeplace.models.certificate import Certificate, certified_kind
from edgeplace.models.deployment import Deployment
from edgeplace.models.equations import evaluate, late
from edgeplace.models.kinds import Default
from edgeplace.models.placements import as_access_points
from edgeplace.models.progress import Progress, silent
from edgeplace.models.result import Result
from edgeplace.solvers.derivation.route import allocate
from edgeplace.solvers.exact.search import search_tree
from edgeplace.solvers.methods import check_call
from edgeplace.solvers.timing import Stopwatch

_GAP, _TIME_LIMIT = Default(1e-9), Default(math.inf)


def certify(
    instance: Deployment,
    *,
    gap: float = _GAP,
    time_limit: float = _TIME_LIMIT,
    progress: Progress = silent,
) -> tuple[Result, Certificate]:
    """Solve with `exact`, and keep the proof. A stopped search proves its wider interval.

    As in `solve`, the defaults for a network are a gap of 1e-6 and 60 seconds.
    """
    defaults = certified_kind(instance).defaults
    gap, time_limit = (
        defaults.get(key, given) if isinstance(given, Default) else given
        for key, given in (("gap", gap), ("time_limit", time_limit))
    )
    check_call("exact", instance, {"gap": gap, "time_limit": time_limit})
    with Stopwatch(progress) as watch:
        answer, search = search_tree(instance, gap, time_limit, progress)
    result = Result.of(instance, "exact", answer, watch.seconds)
    splits, leaves = search.proof()
    return result, Certificate(
        format_version=search.format_version,
        allocation=answer.allocation and _strictly_feasible(instance, answer.allocation),
        splits=splits,
        leaves=leaves,
        has_program=tuple(np.flatnonzero(instance.has_program).tolist()),
    )


def _strictly_feasible(problem: Deployment, allocation: Allocation) -> Allocation:
    """Keep a rounding error's distance from every limit, since the verifier allows none."""
    if problem.has_deadlines:
        for margin in (1e-13, 1e-12, 1e-10):
            early = allocate(problem, allocation.local, allocation.access_point, -margin).allocation
            if early and not late(problem, evaluate(problem, early).time, -2e-14).any():
                allocation = early
                break
    share, edge = allocation.bandwidth_share.copy(), allocation.edge_frequency.copy()
    at = as_access_points(problem, allocation.local, allocation.access_point)
    for site, capacity in enumerate(np.atleast_1d(problem.edge_capacity).tolist()):
        for amounts, budget in ((share, 1.0), (edge, capacity)):
            amounts[at == site] *= (1 - 1e-15) / max(1.0, math.fsum(amounts[at == site]) / budget)
    return replace(allocation, bandwidth_share=share, edge_frequency=edge)
