"""A lower bound for an episode of many users, from prices on the resources and on the program.

Let slot t sell its band at the price m_t^2, and its edge CPU at 2 R_t. Offloading then costs a
user a known amount o, and lacking the program loses it max(o - c, 0). Its *regret*, if it first
receives the program in slot t, is what it has lost until then, plus max(c - o, 0) for being local
in that slot. The users are now tied only by the lengths of the broadcasts. Put the multiplier u_k
on "user k receives the program in exactly one slot, or never", and the slots separate too:

    bound = sum of min(o, c)  -  sum over t of (m_t^2 + R_t^2)
          + sum over k of min(u_k, all its losses)
          - sum over t of the most, over tau_0, that its receivers gain: u_k - regret - gamma tau_0.

Any 2 T + K numbers give a valid bound. L-BFGS finds good ones on a smoothed copy of this function.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from edgeplace.models.arrays import Floats
from edgeplace.solvers.derivation.kernel import buy_bandwidth, compiled
from edgeplace.solvers.episodes.reduced import Slots
from edgeplace.solvers.exact.levels import level_sums

ROUNDING = 1e-13  # allowed for each unit of the bound's terms


class Relaxation:
    """The multipliers, in one vector: every m_t, then every R_t, then every u_k."""

    def __init__(self, slots: Slots) -> None:
        self.slots, (count, users) = slots, slots.c.shape
        self._demand = np.zeros((count, users))
        self._lacks = slots.gamma.any(axis=0)
        self._download = np.where(slots.gamma > 0, slots.t, math.inf)
        self._times = np.sort(self._download, axis=1)
        self.evaluations = 0

        # Start at prices that suit a few offloading users, and measure costs in typical tasks.
        tasks = np.maximum(np.count_nonzero(slots.w, axis=1), 1)
        few = np.minimum(tasks, 4) / tasks
        m, edge = few * np.sqrt(slots.w / 4).sum(axis=1), few * slots.r.sum(axis=1)
        self.multipliers = np.concatenate((np.maximum(m, 1e-100), edge, np.zeros(users)))
        self.unit = float(np.minimum(self.offloading(), slots.c).sum() / tasks.sum())
        self._scale = np.repeat([math.sqrt(self.unit), self.unit], [2 * count, users])

    def offloading(self) -> Floats:
        """o: what offloading costs each user in each slot, with its resources paid for."""
        m, edge, _ = self._parts()
        upload = _buy_bandwidth(self.slots.w, self.slots.s, m, self._demand)
        return upload + 2 * edge[:, None] * self.slots.r

    def regrets(self, offload: Floats) -> tuple[Floats, Floats]:
        """Each user's regret if it receives the program in each slot, and if it never does."""
        excess = (offload - self.slots.c) * self._lacks
        lost = np.maximum(excess, 0).cumsum(axis=0)
        before = np.vstack((np.zeros_like(lost[:1]), lost[:-1]))
        return before + np.maximum(-excess, 0), lost[-1]

    def bound(self) -> tuple[float, Floats]:
        """The bound, without any smoothing, and the best length of each broadcast in it."""
        m, edge, u = self._parts()
        offload = self.offloading()
        regret, never = self.regrets(offload)
        gains, lengths = np.array([self.broadcast(t, u - row) for t, row in enumerate(regret)]).T
        paid = np.minimum(offload, self.slots.c).sum()
        terms = np.array([paid, -m @ m, -edge @ edge, np.minimum(u, never).sum(), -gains.sum()])
        rounding = ROUNDING * (np.abs(terms).sum() + len(m) * np.abs(u).sum())
        return float(terms.sum() - rounding), lengths

    def broadcast(self, slot: int, worth: Floats) -> tuple[float, float]:
        """The most that a broadcast gains users to whom it has this worth, and its length."""
        gamma, download = self.slots.gamma[slot], self._download[slot]
        keen = np.flatnonzero(np.isfinite(download) & (worth > gamma * self.slots.t[slot]))
        if not len(keen):
            return 0.0, 0.0
        times, level = np.unique(download[keen], return_inverse=True)
        times, nothing = np.append(0.0, times), np.zeros(len(keen))
        costs = level_sums(times, level + 1, nothing, -worth[keen], gamma[keen], nothing + math.inf)
        return -costs.min(), times[costs.argmin()]

    def ascend(self, smoothing: float, steps: int, must_stop: Callable[[], bool]) -> None:
        """Move to the top of the bound whose kinks are rounded over this part of a task's cost."""

        def negated(scaled: Floats) -> tuple[float, Floats]:
            self.multipliers = scaled * self._scale
            value, gradient = self._smoothed(smoothing * self.unit)
            return -value / self.unit, -gradient * self._scale / self.unit

        def callback(_: Floats) -> None:
            if must_stop():
                raise StopIteration

        least = np.where(np.arange(len(self._scale)) < len(self._demand), 1e-7, 0.0)
        found = minimize(
            negated,
            self.multipliers / self._scale,
            jac=True,
            method="L-BFGS-B",
            bounds=[(low, None) for low in least],
            callback=callback,
            options={"maxiter": steps, "maxcor": 20, "ftol": 1e-13, "gtol": 1e-3},
        )
        self.multipliers = found.x * self._scale

    def _smoothed(self, width: float) -> tuple[float, Floats]:
        """The smoothed bound, and its gradient."""
        self.evaluations += 1
        m, edge, u = self._parts()
        offload = self.offloading()
        excess = offload - self.slots.c
        loss, prefers_local = _ramp(excess, width)
        loss *= self.slots.w > 0
        lost = loss.cumsum(axis=0)
        beyond, never = _ramp(u - lost[-1], width)
        gained, receives = _broadcasts(
            u - lost + excess, self.slots.gamma, self._download, self._times, width
        )
        paid = (offload - loss).sum()
        value = paid - m @ m - edge @ edge + (u - beyond) @ self._lacks - gained

        # How much of each user has yet to receive the program, and how much of it offloads.
        lacking = never * self._lacks + receives[::-1].cumsum(axis=0)[::-1]
        offloads = 1 - receives - prefers_local * (1 - lacking)
        by_m = 2 * ((offloads * self._demand).sum(axis=1) - m)
        by_edge = 2 * ((offloads * self.slots.r).sum(axis=1) - edge)
        return value, np.concatenate((by_m, by_edge, self._lacks - lacking[0]))

    def _parts(self) -> list[Floats]:
        return np.split(self.multipliers, [len(self._demand), 2 * len(self._demand)])


def _ramp(x: Floats, width: float) -> tuple[Floats, Floats]:
    """max(x, 0) with a parabola in place of its kink (Huber's smoothing), and its slope."""
    slope = np.clip(x / (2 * width) + 0.5, 0, 1)
    return np.where(x > width, x, width * slope**2), slope


@compiled
def _buy_bandwidth(w: Floats, s: Floats, m: Floats, demand: Floats) -> Floats:
    """Each task's cost of uploading at its slot's price. Updates `demand`."""
    upload = np.zeros(w.shape)
    for t in range(len(w)):
        for k in range(w.shape[1]):
            if w[t, k] > 0:
                upload[t, k], demand[t, k] = buy_bandwidth(w[t, k], s[t, k], m[t], demand[t, k])
    return upload


@compiled
def _broadcasts(
    worth: Floats, gamma: Floats, download: Floats, times: Floats, width: float
) -> tuple[float, Floats]:
    """The smoothed gain of all broadcasts, and how much of each user receives each of them.

    A slot's `times` are the lengths that its broadcast may have. A user gains from a run of them,
    which starts at its own download time: in full up to `bend`, and along the parabola up to `end`.
    """
    total, receives = 0.0, np.zeros(worth.shape)
    users = worth.shape[1]
    start, bend, end = (
        np.zeros(users, np.int64),
        np.zeros(users, np.int64),
        np.zeros(users, np.int64),
    )
    for t in range(len(worth)):
        constant, slope, gain = np.zeros(users + 1), np.zeros(users + 1), np.zeros(users + 1)
        linear = 0  # no user gains in full from this length on
        for k in range(users):
            start[k] = bend[k] = end[k] = 0
            if gamma[t, k] > 0 and worth[t, k] + width > gamma[t, k] * download[t, k]:
                start[k] = np.searchsorted(times[t], download[t, k])
                bend[k] = max(
                    np.searchsorted(times[t], (worth[t, k] - width) / gamma[t, k]), start[k]
                )
                end[k] = np.searchsorted(times[t], (worth[t, k] + width) / gamma[t, k])
                linear = max(linear, bend[k])
                constant[start[k]] += worth[t, k]
                constant[bend[k]] -= worth[t, k]
                slope[start[k]] += gamma[t, k]
                slope[bend[k]] -= gamma[t, k]
                for j in range(bend[k], end[k]):
                    gain[j] += (worth[t, k] - gamma[t, k] * times[t, j] + width) ** 2 / (4 * width)
        most = 0.0
        for j in range(users):
            if j < linear:
                gain[j] += constant[j] - slope[j] * times[t, j]
                constant[j + 1] += constant[j]
                slope[j + 1] += slope[j]
            most = max(most, gain[j])

        # A soft maximum over the lengths. `below[j]` sums the weights of those before j.
        below = np.zeros(users + 1)
        for j in range(users):
            below[j + 1] = below[j] + math.exp((gain[j] - most) / width)
        total += most + width * math.log(below[users])
        for k in range(users):
            weight = below[bend[k]] - below[start[k]]
            for j in range(bend[k], end[k]):
                part = (worth[t, k] - gamma[t, k] * times[t, j] + width) / (2 * width)
                weight += part * (below[j + 1] - below[j])
            receives[t, k] = weight / below[users]
    return total, receives
