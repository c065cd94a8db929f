"""The method `exact`: the global optimum by branch and bound on the problem's structure."""

import math
from typing import Any

from edgeplace.models.network import Network, Problem
from edgeplace.models.progress import Progress, silent
from edgeplace.models.result import Answer
from edgeplace.solvers.exact.cell.search import CellSearch
from edgeplace.solvers.exact.tree import Tree
from edgeplace.solvers.timing import loading


def solve(
    instance: Problem,
    *,
    gap: float = 1e-9,
    time_limit: float = math.inf,
    progress: Progress = silent,
) -> Answer:
    """Prove the optimum to a relative `gap`, or stop with the best placement and a valid bound."""
    return search_tree(instance, gap, time_limit, progress)[0]


def search_tree(
    problem: Problem, gap: float, time_limit: float, progress: Progress
) -> tuple[Answer, Tree[Any]]:
    """The answer, and the tree behind it."""
    search: Tree[Any]
    if isinstance(problem, Network) or problem.has_deadlines:
        with loading():  # only now, so that the paper's problem does not wait for it
            from edgeplace.solvers.exact.network.search import NetworkSearch
        search = NetworkSearch(problem, gap)
    else:
        search = CellSearch(problem, gap)
    return search.run(time_limit, progress), search
