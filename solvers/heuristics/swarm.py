"""Binary particle swarm optimization, the other search that Section III-B names.

The paper gives no details. In this one, as is usual, a particle's velocity is the log-odds of each
user being local, and is drawn towards the particle's own best placement and the swarm's.
"""

import math

import numpy as np

from edgeplace.models.errors import whole_number
from edgeplace.models.instance import Instance
from edgeplace.models.outcome import Answer
from edgeplace.models.progress import Progress, silent
from edgeplace.solvers.derivation.evaluations import Evaluations

PARTICLES = 20
PULL = 2.0
MAX_SPEED = 4.0  # leaves each user a chance of about 2% to go against its velocity


def solve(
    instance: Instance,
    *,
    seed: int = 0,
    evaluations: int = 2000,
    time_limit: float = math.inf,
    progress: Progress = silent,
) -> Answer:
    """Start from random placements, and cost `evaluations` placements in all."""
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    search = Evaluations(
        instance, time_limit, progress, whole_number("evaluations", evaluations, 1)
    )
    shape = (PARTICLES, instance.users)
    velocity, own_best, own_cost = np.zeros(shape), np.zeros(shape), np.full(PARTICLES, math.inf)
    with search:
        while search.count < evaluations:
            local = rng.logistic(size=shape) < velocity
            for particle in range(min(PARTICLES, evaluations - search.count)):
                cost = search.cost(local[particle])
                if cost < own_cost[particle]:
                    own_best[particle], own_cost[particle] = local[particle], cost
            velocity += PULL * rng.random(shape) * (own_best - local)
            velocity += PULL * rng.random(shape) * (search.best.astype(float) - local)
            velocity = velocity.clip(-MAX_SPEED, MAX_SPEED)
    return search.answer()
