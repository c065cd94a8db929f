"""ADMM without Algorithm 3's trap. This method is ours, not the paper's.

It keeps the three steps, and so the per-user decomposition and the O(K) iteration. What differs:

- tau_0 is held fixed in each run, and a bounded number of runs search over it, coarse to fine.
- Each run starts at the prices of the best placement so far, not at 0.
- Each resource has its own step, set from those prices and not from the choice of units. The
  steps start small, so that users change sides freely, and grow until they settle.
- The answer is the best placement seen in any iteration, not the last.
"""

import math

import numpy as np

from edgeplace.models.instance import Bools, Floats, Instance
from edgeplace.models.progress import Progress, silent
from edgeplace.models.result import Answer
from edgeplace.solvers.derivation.kernel import share_band
from edgeplace.solvers.placement.admm_steps import (
    Problem,
    update_prices,
    update_shared,
    update_users,
)
from edgeplace.solvers.placement.evaluations import Evaluations

ROUNDS, RUNS_PER_ROUND, ITERATIONS_PER_RUN = 3, 6, 40
# A step, as a multiple of the resource's price divided by an offloading user's usual share.
FIRST_STEP, LAST_STEP = 0.1, 3.0


def solve(
    instance: Instance, *, time_limit: float = math.inf, progress: Progress = silent
) -> Answer:
    """Run ADMM at several broadcast times, and return the best placement seen."""
    most = ROUNDS * RUNS_PER_ROUND * ITERATIONS_PER_RUN
    search = Evaluations(instance, time_limit, progress, total=most + 1)
    problem = Problem(search.users, capacity=1.0)
    times = np.unique(search.users.t)
    costs: dict[int, float] = {}
    low, high = 0, len(times) - 1
    with search:
        for _ in range(ROUNDS):
            ranks = _spread(low, high, len(times))
            for rank in ranks:
                costs[rank] = min(costs.get(rank, math.inf), _run(problem, search, times[rank]))
            best = min(costs, key=costs.__getitem__)
            low = max((rank + 1 for rank in costs if rank < best), default=0)
            high = min((rank - 1 for rank in costs if rank > best), default=len(times) - 1)
    return search.answer()


def _spread(low: int, high: int, count: int) -> list[int]:
    """Ranks from low to high, closer together among the longest times, which differ most."""
    from_the_end = np.geomspace(count - low + 2, count - high + 2, RUNS_PER_ROUND)
    return sorted({count + 2 - round(distance) for distance in from_the_end})


def _run(problem: Problem, search: Evaluations, broadcast: float) -> float:
    """One run of ADMM with tau_0 fixed. Returns the least cost that it saw."""
    excluded = problem.users.t > broadcast
    shared, prices, scale = _start(problem, ~search.best | excluded, broadcast)
    least = math.inf
    for growth in np.geomspace(FIRST_STEP, LAST_STEP, ITERATIONS_PER_RUN):
        step = scale * growth
        local, copies = update_users(problem, shared, prices, step)
        shared = update_shared(1.0, copies, prices, step, 1e-6 * step[:2].min())
        prices = update_prices(copies, shared, prices, step)
        shared[2], prices[2] = broadcast, 0.0
        least = min(least, search.cost(local))
    return least


def _start(problem: Problem, offloads: Bools, broadcast: float) -> tuple[Floats, Floats, Floats]:
    """The shared variables, prices and steps that fit a placement."""
    users = problem.users
    if not offloads.any():
        offloads = ~offloads
    _, mu, share, _ = share_band(users.w, users.s, ~offloads)
    root = users.r[offloads].sum()
    shared = np.array([share, users.r * offloads / root, np.full(len(share), broadcast)])
    prices = np.outer([mu, root**2, 0.0], np.ones(len(share)))
    # The last step is so large that no user chooses a longer broadcast.
    count = offloads.sum()
    scale = np.array([[mu * count], [root**2 * count], [1e9 * (mu + root**2) / broadcast**2]])
    return shared, prices, scale
