"""Gibbs sampling over placements, one of the searches that Section III-B names.

The paper gives no details. This one resamples one user at a time from the Boltzmann distribution
of the cost, while the temperature falls geometrically, and keeps the best placement seen.
"""

import math

import numpy as np

from edgeplace.models.errors import whole_number
from edgeplace.models.instance import Instance
from edgeplace.models.outcome import Answer
from edgeplace.models.progress import Progress, silent
from edgeplace.solvers.derivation.evaluations import Evaluations

# Temperatures, in units of the best mean cost per user so far.
HOT, COLD = 1.0, 0.001


def solve(
    instance: Instance,
    *,
    seed: int = 0,
    evaluations: int = 2000,
    time_limit: float = math.inf,
    progress: Progress = silent,
) -> Answer:
    """Start from all-edge, and cost `evaluations` placements in all."""
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    search = Evaluations(
        instance, time_limit, progress, whole_number("evaluations", evaluations, 1)
    )
    local, cost = search.best.copy(), search.best_cost
    with search:
        while search.count < evaluations:
            for k in rng.permutation(instance.users)[: evaluations - search.count]:
                cooled = HOT * (COLD / HOT) ** (search.count / evaluations)
                temperature = cooled * search.best_cost / instance.users
                local[k] = not local[k]
                flipped = search.cost(local)
                # True with probability 1 / (1 + exp((flipped - cost) / temperature)).
                if flipped - cost < temperature * rng.logistic():
                    cost = flipped
                else:
                    local[k] = not local[k]
    return search.answer()
