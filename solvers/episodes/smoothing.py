"""The search for the Lagrangian bound's multipliers: L-BFGS on a copy whose kinks are rounded.

Nothing here has to be exact, since the bound is recomputed from the multipliers.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from edgeplace.models.arrays import Floats
from edgeplace.solvers.derivation.kernel import compiled
from edgeplace.solvers.episodes.lagrangian import Relaxation

MAX_STEPS = 300  # at one width


class Smoothed(NamedTuple):
    """The smoothed bound, and the mixture of placements that attains it."""

    value: float
    gradient: Floats
    length: Floats  # the mean of each broadcast's lengths
    spread: Floats  # what their differences from it cost the receivers


def ascend(
    relaxation: Relaxation, unit: float, smoothing: float, must_stop: Callable[[], bool]
) -> Smoothed:
    """Move the multipliers to the top, with kinks rounded over `smoothing` units of cost."""
    slots, users = relaxation.slots.w.shape
    scale = np.repeat([math.sqrt(unit), unit], [2 * slots, users])
    times = np.sort(relaxation.download, axis=1)

    def at(scaled: Floats) -> Smoothed:
        relaxation.multipliers = scaled * scale
        return smoothed(relaxation, times, smoothing * unit)

    def negated(scaled: Floats) -> tuple[float, Floats]:
        found = at(scaled)
        return -found.value / unit, -found.gradient * scale / unit

    def callback(_: Floats) -> None:
        if must_stop():
            raise StopIteration

    top = minimize(
        negated,
        relaxation.multipliers / scale,
        jac=True,
        method="L-BFGS-B",
        bounds=Bounds(np.repeat([1e-7, 0.0], [slots, slots + users])),  # m must be positive
        callback=callback,
        options={"maxiter": MAX_STEPS, "maxcor": 20, "ftol": 1e-13, "gtol": 1e-3},
    )
    return at(top.x)


def smoothed(relaxation: Relaxation, times: Floats, width: float) -> Smoothed:
    """`times` has each slot's download times in ascending order."""
    m, edge, u = relaxation.prices()
    slots, lacks, offload = relaxation.slots, relaxation.lacks, relaxation.offloading()
    excess = offload - slots.c
    loss, prefers_local = _ramp(excess, width)
    loss *= slots.w > 0
    lost = loss.cumsum(axis=0)
    beyond, never = _ramp(u - lost[-1], width)
    gained, receives, length, spread = _broadcasts(
        u - lost + excess, relaxation.gamma, relaxation.download, times, width
    )
    value = (offload - loss).sum() - m @ m - edge @ edge + (u - beyond) @ lacks - gained

    # How much of each user has yet to receive the program, and how much of it offloads.
    lacking = never * lacks + receives[::-1].cumsum(axis=0)[::-1]
    offloads = 1 - receives - prefers_local * (1 - lacking)
    by_m = 2 * ((offloads * relaxation.demand).sum(axis=1) - m)
    by_edge = 2 * ((offloads * slots.r).sum(axis=1) - edge)
    gradient = np.concatenate((by_m, by_edge, lacks - lacking[0]))
    return Smoothed(value, gradient, length, spread * (receives * slots.gamma).sum(axis=1))


def _ramp(x: Floats, width: float) -> tuple[Floats, Floats]:
    """max(x, 0) with a parabola in place of its kink (Huber's smoothing), and its slope."""
    slope = np.clip(x / (2 * width) + 0.5, 0, 1)
    return np.where(x > width, x, width * slope**2), slope


@compiled
def _broadcasts(
    worth: Floats, gamma: Floats, download: Floats, times: Floats, width: float
) -> tuple[float, Floats, Floats, Floats]:
    """The gain of all broadcasts, by a soft maximum over each one's lengths.

    Also returned are how much of each user receives each, and the mean and the mean deviation of
    its lengths. A user gains from a run of the lengths, which starts at its own download time: in
    full up to `bend`, and then along the parabola up to `end`.
    """
    slots, users = worth.shape
    total, receives = 0.0, np.zeros(worth.shape)
    mean, deviation = np.zeros(slots), np.zeros(slots)
    for t in range(slots):
        runs, gain = np.zeros((users, 3), np.int64), np.zeros(users)
        constant, slope = np.zeros(users + 1), np.zeros(users + 1)  # as differences
        last_bend = last_end = 0
        for k in range(users):
            if worth[t, k] + width > gamma[t, k] * download[t, k]:
                start = np.searchsorted(times[t], download[t, k])
                bend = max(np.searchsorted(times[t], (worth[t, k] - width) / gamma[t, k]), start)
                end = np.searchsorted(times[t], (worth[t, k] + width) / gamma[t, k])
                runs[k, 0], runs[k, 1], runs[k, 2] = start, bend, end
                last_bend, last_end = max(last_bend, bend), max(last_end, end)
                constant[start] += worth[t, k]
                constant[bend] -= worth[t, k]
                slope[start] += gamma[t, k]
                slope[bend] -= gamma[t, k]
                for j in range(bend, end):
                    gain[j] += (worth[t, k] - gamma[t, k] * times[t, j] + width) ** 2 / (4 * width)
        for j in range(last_bend):
            gain[j] += constant[j] - slope[j] * times[t, j]
            constant[j + 1] += constant[j]
            slope[j + 1] += slope[j]

        most = gain.max()
        weight, before = np.empty(users), np.zeros(users + 1)  # of a length, and of those before it
        useful = 1e-300  # the weight of the lengths at which someone gains
        for j in range(users):
            weight[j] = math.exp((gain[j] - most) / width)
            before[j + 1] = before[j] + weight[j]
            if gain[j] > 0:
                useful, mean[t] = useful + weight[j], mean[t] + weight[j] * times[t, j]
        total += most + width * math.log(before[users])
        mean[t] /= useful
        for j in range(last_end):
            deviation[t] += (gain[j] > 0) * weight[j] / useful * abs(times[t, j] - mean[t])
        for k in range(users):
            part = before[runs[k, 1]] - before[runs[k, 0]]
            for j in range(runs[k, 1], runs[k, 2]):
                part += weight[j] * (worth[t, k] - gamma[t, k] * times[t, j] + width) / (2 * width)
            receives[t, k] = part / before[users]
    return total, receives, mean, deviation
