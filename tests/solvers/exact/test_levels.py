from fractions import Fraction

import numpy as np
import pytest

from edgeplace.solvers.exact.levels import level_sums


def exact_sum(j, time, users):
    total, losses = Fraction(0), [] if j else [0]
    for level, *costs, latest in users:
        offload, computing, gamma = map(Fraction, costs)
        local = computing + gamma * Fraction(time)
        may_be_local = level <= j and time <= latest
        total += min(offload, local) if may_be_local else offload
        if may_be_local and level == j:
            losses.append(max(local - offload, 0))
    return total + min(losses) if losses else np.inf


@pytest.mark.parametrize("decades", [0.3, 3, 20])
def test_against_exact_arithmetic(decades):
    """Some users have the program, and some stand past the last level."""
    for seed in range(30):
        rng = np.random.default_rng(seed)
        offload, computing, gamma, latest, times = 10 ** rng.uniform(-decades, decades, (5, 12))
        times, level = np.append(0, np.sort(times[:5])), rng.integers(0, 7, 12)
        gamma[level == 0], latest[::2] = 0, np.inf
        users = (level, 3 * offload, computing, gamma, latest)
        for j, found in enumerate(level_sums(times, *users)):
            expected = float(exact_sum(j, times[j], zip(*users, strict=True)))
            assert expected * (1 - 3e-14) <= found <= expected * (1 + 12 * 1.2e-16)
