"""Write a finished search's tree as a certificate."""

import math
from collections import defaultdict
from dataclasses import replace
from time import perf_counter

import numpy as np

from edgeplace.models.allocation import Allocation
from edgeplace.models.certificate import Certificate, Leaf, Split, Step
from edgeplace.models.instance import Floats, Instance
from edgeplace.models.progress import Progress, silent
from edgeplace.models.result import Result
from edgeplace.solvers.exact.search import Search, search_tree
from edgeplace.solvers.methods import check_call


def certify(
    instance: Instance,
    *,
    gap: float = 1e-9,
    time_limit: float = math.inf,
    progress: Progress = silent,
) -> tuple[Result, Certificate]:
    """Solve with `exact`, and keep the proof. A stopped search proves its wider interval."""
    check_call("exact", instance, {"gap": gap, "time_limit": time_limit})
    start = perf_counter()
    answer, search = search_tree(instance, gap, time_limit, progress)
    result = Result.of(instance, "exact", answer, perf_counter() - start)
    assert answer.allocation is not None
    splits, leaves = _tree(search)
    allocation = _strictly_feasible(instance, answer.allocation)
    return result, Certificate(allocation=allocation, splits=splits, leaves=leaves)


def _tree(search: Search) -> tuple[tuple[Split, ...], tuple[Leaf, ...]]:
    numbers: dict[Split, int] = {}
    splits: dict[int, int] = {}  # both sides of a split, and all below them, share its array
    levels: dict[tuple[tuple[Step, ...], int], list[int]] = defaultdict(list)
    for node in search.leaves:
        for limit in node.path:
            if id(limit.users) not in splits:
                split = Split(tuple(sorted(search.order[limit.users].tolist())), limit.at_most)
                splits[id(limit.users)] = numbers.setdefault(split, len(numbers))
        for source in np.unique(node.sources).tolist():
            prices = search.prices[source].counts
            path = tuple(
                Step(splits[id(limit.users)], limit.more, prices.get(depth, 0.0))
                for depth, limit in enumerate(node.path)
            )
            levels[path, source] += node.levels[node.sources == source].tolist()
    leaves = []
    for (path, source), closed in levels.items():
        m, edge, _ = search.prices[source]
        leaves.append(Leaf(_ranges(closed), path, m * m, edge**2 / search.instance.edge_capacity))
    return tuple(numbers), tuple(leaves)


def _ranges(levels: list[int]) -> tuple[tuple[int, int], ...]:
    ordered = np.sort(levels)
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    return tuple((int(run[0]), int(run[-1])) for run in runs)


def _strictly_feasible(instance: Instance, allocation: Allocation) -> Allocation:
    """Shrink the shared resources by a rounding error, since the checker allows none."""

    def within(amounts: Floats, budget: float) -> Floats:
        return amounts * ((1 - 1e-15) / max(1.0, math.fsum(amounts) / budget))

    return replace(
        allocation,
        bandwidth_share=within(allocation.bandwidth_share, 1.0),
        edge_frequency=within(allocation.edge_frequency, instance.edge_capacity),
    )
