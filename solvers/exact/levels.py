"""A Lagrangian bound for every level of one broadcast at once, in O(K log K)."""

import math

import numpy as np

from edgeplace.models.arrays import Floats, Ints
from edgeplace.solvers.derivation.compiling import compiled


@compiled
def level_sums(
    times: Floats, level: Ints, offload: Floats, computing: Floats, gamma: Floats, latest: Floats
) -> Floats:
    """At each level, the sum of every user's cheaper option, with one user of that level local.

    A local user pays computing + gamma tau_0, for a tau_0 up to `latest`. So it is local over one
    run of levels, from its own until the broadcast grows too long. Level 0 needs no local user,
    and a user past the last level always offloads.

    Going down the levels, a user is added at the end of its run and subtracted at the start. What
    is subtracted is then less than the user pays to offload, so that few digits cancel; going up,
    it could be any size. The worst rounding error beyond that of a plain sum is taken off.
    """
    n, users = len(times), len(offload)
    longest = np.empty(users)
    for k in range(users):  # with a gamma of 0, no broadcast is too long
        break_even = (offload[k] - computing[k]) / gamma[k] if gamma[k] > 0 else math.inf
        longest[k] = min(break_even, latest[k])
    last = _last_within(times, longest)

    constant, slope = np.zeros(n + 1), np.zeros(n + 1)  # their changes below each level
    cancelled = np.zeros(n + 1)
    before, after = np.zeros(n + 1), np.zeros(n + 1)  # the users who offload, outside their run
    sums = np.zeros(n)  # at first, the least reduced cost of making a user of the level local
    for j in range(1, n):
        sums[j] = math.inf
    for k in range(users):
        start = end = level[k]
        if start < n and computing[k] < math.inf and times[start] <= latest[k]:
            waiting = gamma[k] * times[start]
            own = computing[k] + waiting - offload[k]
            sums[start] = min(sums[start], max(own, 0.0))
            if own <= 0:
                end = max(start, last[k]) + 1
                constant[end] += computing[k]
                constant[start] -= computing[k]
                slope[end] += gamma[k]
                slope[start] -= gamma[k]
                cancelled[start] += abs(computing[k]) + waiting
        before[start] += offload[k]
        after[end] += offload[k]
    for j in range(1, n):
        after[j] += after[j - 1]
    error = 0.0
    for j in range(n, 0, -1):
        waiting = slope[j] * times[j - 1]
        error += 1.2e-16 * (abs(constant[j]) + abs(waiting) + 2 * (users + 2) * cancelled[j])
        sums[j - 1] += before[j] + after[j - 1] + constant[j] + waiting - error
        before[j - 1] += before[j]
        constant[j - 1] += constant[j]
        slope[j - 1] += slope[j]
    return sums


@compiled
def _last_within(times: Floats, longest: Floats) -> Ints:
    """For each user, the last level whose broadcast takes at most `longest`, or else 0.

    All the users bisect in step, so that none waits for another's reading of memory.
    """
    last, count = np.zeros(len(longest), np.int64), len(times)
    while count > 1:
        half = count // 2
        for k in range(len(longest)):
            last[k] += half * (times[last[k] + half] <= longest[k])
        count -= half
    return last
