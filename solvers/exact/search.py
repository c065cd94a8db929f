"""The method `exact`: the global optimum by branch and bound on the problem's structure."""

import math

from edgeplace.models.instance import Instance
from edgeplace.models.progress import Progress, silent
from edgeplace.models.result import Answer
from edgeplace.solvers.exact.cell.search import CellSearch


def solve(
    instance: Instance,
    *,
    gap: float = 1e-9,
    time_limit: float = math.inf,
    progress: Progress = silent,
) -> Answer:
    """Prove the optimum to a relative `gap`, or stop with the best placement and a valid bound."""
    return search_tree(instance, gap, time_limit, progress)[0]


def search_tree(
    instance: Instance, gap: float, time_limit: float, progress: Progress
) -> tuple[Answer, CellSearch]:
    """The answer, and the tree behind it."""
    search = CellSearch(instance, gap)
    return search.run(time_limit, progress), search
