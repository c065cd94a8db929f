"""The baseline in which a fair coin decides who is local."""

import numpy as np

from edgeplace.models.deployment import Deployment
from edgeplace.models.errors import whole_number
from edgeplace.models.outcome import Answer
from edgeplace.solvers.heuristics.all_edge import baseline, uplinks


def solve(instance: Deployment, *, seed: int = 0) -> Answer:
    """One random placement with its best allocation. A user with one option in reach takes it."""
    coin = np.random.default_rng(whole_number("seed", seed, 0)).random(instance.users) < 0.5
    local = coin ^ instance.out_of_reach(coin, uplinks(instance))
    return baseline(instance, local, "with this random placement")
