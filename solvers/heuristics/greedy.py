"""The greedy search of Section III-B: keep moving the user whose move saves the most.

It costs at most (K^2 + K) / 2 placements after the first, and may miss the optimum: no move is ever
undone, and the first often takes a user whose slow download every later one then has to wait for.
"""

import math

import numpy as np

from edgeplace.models.network import Network, Problem
from edgeplace.models.progress import Progress, silent
from edgeplace.models.result import Answer
from edgeplace.solvers.derivation.evaluations import Evaluations
from edgeplace.solvers.derivation.placements import Costs, sites_of
from edgeplace.solvers.derivation.single_moves import descend


def solve(
    instance: Problem, *, time_limit: float = math.inf, progress: Progress = silent
) -> Answer:
    """Start from all-edge, and stop when no move from K_0 to K_1 lowers the cost.

    In a network, which the paper does not have, a user may make any move; see `single_moves`.
    """
    search = Evaluations(instance, time_limit, progress)
    with search:
        if isinstance(instance, Network) and search.costs:
            _in_a_network(search, search.costs)
            return search.answer()
        before = math.inf
        while search.best_cost < before:
            before, local = search.best_cost, search.best.copy()
            for k in np.flatnonzero(~local):
                local[k] = True
                search.cost(local)
                local[k] = False
    return search.answer()


def _in_a_network(search: Evaluations, costs: Costs) -> None:
    """Start from all-edge too, but a user who cannot offload at home takes another option."""
    counts = np.bincount(costs.options.links["user"], minlength=len(search.best))
    if not counts.all():  # some user cannot meet its deadline at all
        return
    start = costs.choice(search.best)
    for choice in descend(costs, np.where(start < 0, counts.cumsum() - 1, start)):
        if choice is None:
            search.tick()
        else:
            search.cost(sites_of(costs.options, choice))
