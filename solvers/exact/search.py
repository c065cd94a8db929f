"""The method `exact`: the global optimum by branch and bound on the problem's structure."""

import math
from typing import Any

from edgeplace.models.deployment import Deployment
from edgeplace.models.outcome import Answer
from edgeplace.models.progress import Progress, silent
from edgeplace.solvers.derivation.closed_form import allocate
from edgeplace.solvers.derivation.reduced import can_be_reduced
from edgeplace.solvers.exact.cell.enumeration import ROUNDING, best_placement, margin_for
from edgeplace.solvers.exact.cell.search import CellSearch
from edgeplace.solvers.exact.tree import PlacementTree
from edgeplace.solvers.timing import loading


def solve(
    instance: Deployment,
    *,
    gap: float = 1e-9,
    time_limit: float = math.inf,
    progress: Progress = silent,
) -> Answer:
    """Prove the optimum to a relative `gap`, or stop with the best placement and a valid bound."""
    margin = margin_for(instance.users, gap, time_limit)
    if margin and can_be_reduced(instance):  # a small cell seldom needs a tree
        local, cost, priced = best_placement(instance, margin)
        if local is not None:
            progress(f"cost {cost:.10g}, gap {ROUNDING:.1e}")
            found = allocate(instance, local)
            return found._replace(iterations=priced, lower_bound=cost * (1 - ROUNDING))
    return search_tree(instance, gap, time_limit, progress)[0]


def search_tree(
    problem: Deployment, gap: float, time_limit: float, progress: Progress
) -> tuple[Answer, PlacementTree[Any]]:
    """The answer, and the tree behind it."""
    search: PlacementTree[Any]
    if can_be_reduced(problem):
        search = CellSearch(problem, gap)
    else:
        with loading():  # only now, so that the paper's problem does not wait for it
            from edgeplace.solvers.exact.network.search import NetworkSearch
        search = NetworkSearch(problem, gap)
    return search.run(time_limit, progress), search
