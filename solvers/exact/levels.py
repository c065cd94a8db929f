"""A Lagrangian bound for every level of one broadcast at once, in O(K log K)."""

import math

import numpy as np

from edgeplace.models.instance import Floats, Ints
from edgeplace.solvers.derivation.kernel import compiled


@compiled
def level_sums(
    times: Floats, level: Ints, offload: Floats, computing: Floats, gamma: Floats, latest: Floats
) -> Floats:
    """At each level, the sum of every user's cheaper option, with one user of that level local.

    A local user pays computing + gamma tau_0, for a tau_0 up to `latest`. So it is local over one
    run of levels, from its own until the broadcast grows too long. The runs are summed in a
    segment tree, because adding and later subtracting a user could cancel the others' digits.
    """
    n = len(times)
    constant, slope = np.zeros(2 * n), np.zeros(2 * n)  # the tree; level j is its leaf n + j
    before, after = np.zeros(n + 1), np.zeros(n + 1)  # the users who offload, outside their run
    forced = np.full(n, math.inf)  # the least reduced cost of making a user of the level local
    forced[0] = 0.0
    for k in range(len(offload)):
        start = end = level[k]
        if computing[k] < math.inf and times[start] <= latest[k]:
            longest = min((offload[k] - computing[k]) / gamma[k], latest[k])
            end = max(start, np.searchsorted(times, longest, side="right"))
            own = computing[k] + gamma[k] * times[start] - offload[k]
            forced[start] = min(forced[start], max(own, 0.0))
        before[start - 1] += offload[k]
        after[end] += offload[k]
        low, high = start + n, end + n
        while low < high:
            if low % 2 == 1:
                constant[low] += computing[k]
                slope[low] += gamma[k]
            if high % 2 == 1:
                constant[high - 1] += computing[k]
                slope[high - 1] += gamma[k]
            low, high = (low + 1) // 2, high // 2
    for i in range(2, 2 * n):
        constant[i] += constant[i // 2]
        slope[i] += slope[i // 2]
    for j in range(1, n):
        after[j] += after[j - 1]
        before[n - 1 - j] += before[n - j]
    sums = np.empty(n)
    for j in range(n):
        sums[j] = before[j] + after[j] + constant[n + j] + slope[n + j] * times[j] + forced[j]
    return sums
