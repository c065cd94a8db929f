"""What greedy search would take if, as in the paper, Algorithm 1 costed each placement.

Ours uses the compiled closed form. Running it with Algorithm 1 takes minutes a draw at 25 users,
so Figure 10 estimates that time: Algorithm 1's depends on little but the number of offloaders.
"""

from functools import cache
from time import thread_time

import numpy as np

from edgeplace.models.arrays import Floats
from edgeplace.models.result import Result
from edgeplace.models.scenario import Scenario
from edgeplace.solvers.methods import allocate

_TIMED = (1, 2, 4, 8, 16, 25)  # numbers of offloaders


def placements_costed(greedy: Result) -> dict[int, int]:
    """How many placements the search costed, for each number of offloaders."""
    users = len(greedy.local)
    rounds = min(int(greedy.local.sum()) + 1, users)  # the last one finds no better move
    return {users: 1} | {users - n: users - n + 1 for n in range(1, rounds + 1)}


def estimated_time(greedy: Result) -> float:
    """CPU seconds: Algorithm 1's time, interpolated, summed over the placements costed."""
    counts = {size: count for size, count in placements_costed(greedy).items() if size}
    each = np.exp(np.interp(np.log(list(counts)), np.log(_TIMED), np.log(_times())))
    return float(each @ list(counts.values()))


@cache
def _times() -> Floats:
    """Measured once in each process, after a warm-up."""
    times = []
    for users in (1, *_TIMED):
        instance = Scenario(users=users, tasks="unequal").draw(seed=0)
        start = thread_time()
        allocate(instance, "none", "ellipsoid")
        times.append(thread_time() - start)
    return np.array(times[1:])
