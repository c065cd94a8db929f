"""ADMM without Algorithm 3's trap. This method is ours, not the paper's.

Step 1 is the paper's: each user solves (46) and (47) alone, so an iteration is O(K). What differs:

- tau_0 is held fixed in each run, and O(log K) runs search over it.
- A run starts at the prices of the best placement so far, not at 0.
- Steps 2 and 3 multiply where the paper's add: the copies are scaled to fit each budget, and its
  one price is scaled by a falling power of the demand. So a price can cross decades quickly, and
  the choice of units plays no part.
- The answer is the best placement seen in any iteration, not the last.
"""

import math

import numpy as np

from edgeplace.models.arrays import Bools, Floats
from edgeplace.models.instance import Instance
from edgeplace.models.outcome import Answer
from edgeplace.models.progress import Progress, silent
from edgeplace.solvers.derivation.evaluations import Evaluations
from edgeplace.solvers.derivation.kernel import share_band
from edgeplace.solvers.heuristics.admm_steps import Problem, update_users

RUNS_PER_DOUBLING, ITERATIONS = 4, 40
FIRST_PACE, LAST_PACE = 1.0, 0.02  # the power of the demand by which a price is scaled
# The step c, as a multiple of a resource's price divided by an offloading user's mean share. It
# is also a penalty on changing sides, which is why it is small.
PENALTY = 0.02


def solve(
    instance: Instance, *, time_limit: float = math.inf, progress: Progress = silent
) -> Answer:
    """Run ADMM at several broadcast times, and return the best placement seen."""
    search = Evaluations(instance, time_limit, progress)
    problem = Problem(search.users, capacity=1.0)
    times = np.unique(search.users.t)[::-1]
    # Shortening the broadcast saves at most everyone's waiting. So a run's cost gives a floor for
    # each shorter time, and only times whose floor is below the best cost are worth a run.
    floor, waiting = np.zeros(len(times)), search.users.gamma.sum()
    at = 0
    with search:
        for _ in range(RUNS_PER_DOUBLING * instance.users.bit_length()):
            cost = _run(problem, search, times[at])
            floor[at:] = np.maximum(floor[at:], cost - waiting * (times[at] - times[at:]))
            floor[at] = math.inf
            lowest = int(floor.argmin())
            if floor[lowest] >= search.best_cost:
                break
            # Bisect the stretch of such times that ends at the lowest floor.
            first = np.flatnonzero(floor[:lowest] >= search.best_cost)[-1] + 1
            at = (first + lowest) // 2
    return search.answer()


def _run(problem: Problem, search: Evaluations, broadcast: float) -> float:
    """ADMM with tau_0 fixed. Returns the least cost that it saw."""
    local = search.best & (problem.users.t <= broadcast)
    shared, price = _start(problem, local, broadcast)
    # Slightly different prices keep identical users from all changing sides together.
    nudge = np.linspace(-0.5, 0.5, len(local))
    least, times = math.inf, problem.users.t
    unit = broadcast or times.min(where=times > 0, initial=1.0)
    for pace in np.geomspace(FIRST_PACE, LAST_PACE, ITERATIONS):
        step = PENALTY * price * max(int((~local).sum()), 1)
        step[2] = 1e9 * search.best_cost / unit**2  # so that nobody asks for a longer broadcast
        local, copies = update_users(problem, shared, price * (1 + pace * nudge), step)
        asked = copies[:2] * ~local
        demand = asked.sum(axis=1, keepdims=True)
        shared[:2] = asked / np.where(demand > 0, demand, 1)
        price[:2] *= demand.clip(1 / 3, 3) ** pace
        least = min(least, search.cost(local))
    return least


def _start(problem: Problem, local: Bools, broadcast: float) -> tuple[Floats, Floats]:
    """The shared variables and the column of prices that fit a placement."""
    users, offloads = problem.users, ~local
    if local.all():  # nothing would have a price, so take those of one user
        offloads[users.s.argmax()] = True
    _, mu, share, _ = share_band(users.w, users.s, ~offloads)
    root = users.r[offloads].sum()
    shared = np.array([share, users.r * offloads / root, np.full(len(share), broadcast)])
    return shared, np.array([[mu], [root**2], [0.0]])
