"""Write a finished search's tree as a certificate."""

import math
from dataclasses import replace

from edgeplace.models.allocation import Allocation
from edgeplace.models.certificate import Certificate
from edgeplace.models.instance import Floats, Instance
from edgeplace.models.progress import Progress, silent
from edgeplace.models.result import Result
from edgeplace.solvers.exact.search import search_tree
from edgeplace.solvers.methods import check_call
from edgeplace.solvers.timing import Stopwatch


def certify(
    instance: Instance,
    *,
    gap: float = 1e-9,
    time_limit: float = math.inf,
    progress: Progress = silent,
) -> tuple[Result, Certificate]:
    """Solve with `exact`, and keep the proof. A stopped search proves its wider interval."""
    check_call("exact", instance, {"gap": gap, "time_limit": time_limit})
    with Stopwatch(progress) as watch:
        answer, search = search_tree(instance, gap, time_limit, progress)
    result = Result.of(instance, "exact", answer, watch.seconds)
    assert answer.allocation is not None
    splits, leaves = search.proof()
    allocation = _strictly_feasible(instance, answer.allocation)
    return result, Certificate(allocation=allocation, splits=splits, leaves=leaves)


def _strictly_feasible(instance: Instance, allocation: Allocation) -> Allocation:
    """Shrink the shared resources by a rounding error, since the checker allows none."""

    def within(amounts: Floats, budget: float) -> Floats:
        return amounts * ((1 - 1e-15) / max(1.0, math.fsum(amounts) / budget))

    return replace(
        allocation,
        bandwidth_share=within(allocation.bandwidth_share, 1.0),
        edge_frequency=within(allocation.edge_frequency, instance.edge_capacity),
    )
