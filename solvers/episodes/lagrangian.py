"""A lower bound for an episode of many users, from prices on the resources and on the program.

Let slot t sell its band at the price m_t^2, and its edge CPU at 2 R_t. Offloading then costs a
user a known amount o, and lacking the program loses it max(o - c, 0). Its *regret*, if it first
receives the program in slot t, is what it has lost until then, plus max(c - o, 0) for being local
in that slot. The users are now tied only by the lengths of the broadcasts. Put the multiplier u_k
on "user k receives the program in exactly one slot, or never", and the slots separate too:

    bound = sum of min(o, c)  -  sum over t of (m_t^2 + R_t^2)
          + sum over k of min(u_k, all its losses)
          - sum over t of the most, over tau_0, that its receivers gain: u_k - regret - gamma tau_0.

Any 2 T + K numbers give a valid bound. `smoothing.py` finds good ones.
"""

import math
from collections.abc import Callable

import numpy as np

from edgeplace.models.arrays import Floats
from edgeplace.solvers.derivation.kernel import buy_bandwidth, compiled
from edgeplace.solvers.episodes.dynamic import SlotCosts
from edgeplace.solvers.episodes.reduced import Slots
from edgeplace.solvers.exact.levels import level_sums

ROUNDING = 1e-13  # allowed for each unit of the bound's terms
CORE = 8  # users of a slot whose placements are enumerated


class Relaxation:
    """For broadcasts of lengths within `limits`, a row of the shortest and a row of the longest.

    `multipliers` has every m_t, then every R_t, then every u_k.
    """

    def __init__(self, slots: Slots, limits: Floats, multipliers: Floats) -> None:
        self.slots, self.multipliers = slots, multipliers
        self.demand = np.zeros(slots.w.shape)  # for the band, as `buy_bandwidth` defines it
        self.lacks = slots.gamma.any(axis=0)  # who starts without the program
        shortest, longest = limits[..., None]
        hears = (slots.gamma > 0) & (slots.t <= longest)
        self.download = np.where(hears, np.maximum(slots.t, shortest), math.inf)
        self.gamma = np.where(hears, slots.gamma, 1.0)

    def prices(self) -> list[Floats]:
        """m, R and u."""
        return np.split(self.multipliers, [len(self.demand), 2 * len(self.demand)])

    def offloading(self) -> Floats:
        """o: what offloading costs each user in each slot, with its resources paid for."""
        m, edge, _ = self.prices()
        upload = _buy_bandwidth(self.slots.w, self.slots.s, m, self.demand)
        return np.asarray(upload + 2 * edge[:, None] * self.slots.r)

    def regrets(self, offload: Floats) -> tuple[Floats, Floats]:
        """Each user's regret if it receives the program in each slot, and if it never does."""
        excess = (offload - self.slots.c) * self.lacks
        lost = np.maximum(excess, 0).cumsum(axis=0)
        return _delayed(lost) + np.maximum(-excess, 0), lost[-1]

    def broadcast(self, slot: int, worth: Floats) -> tuple[float, float]:
        """The most that a broadcast gains users to whom it has this worth, and its length."""
        gamma, download = self.gamma[slot], self.download[slot]
        keen = np.flatnonzero(worth > gamma * download)
        if not len(keen):
            return 0.0, 0.0
        times, level = np.unique(download[keen], return_inverse=True)
        times, nothing = np.append(0.0, times), np.zeros(len(keen))
        costs = level_sums(times, level + 1, nothing, -worth[keen], gamma[keen], nothing + math.inf)
        return -costs.min(), times[costs.argmin()]

    def bound(self, must_stop: Callable[[], bool]) -> tuple[float, Floats]:
        """The bound, without any smoothing, and the best length of each broadcast in it.

        It is tighter than the formula above, which lets a part of a user offload. Charge users any
        amount p in place of o. The bound then holds with each slot's -m^2 - R^2 replaced by its
        least true cost of offloading less the charges, over all sets of users.
        """
        m, edge, u = self.prices()
        offload = self.offloading()
        charge = self._charges(offload)
        regret, never = self.regrets(charge)
        gains, lengths = np.array([self.broadcast(t, u - row) for t, row in enumerate(regret)]).T
        servers = np.minimum(offload - charge, 0).sum(axis=1) - m**2 - edge**2
        for t in range(len(servers)):
            if must_stop():
                break
            servers[t] = self._least_net_cost(t, offload[t], charge, servers[t])
        paid = np.minimum(charge, self.slots.c).sum()
        terms = np.array([paid, servers.sum(), np.minimum(u, never).sum(), -gains.sum()])
        rounding = ROUNDING * (np.abs(terms).sum() + len(m) * np.abs(u).sum())
        return float(terms.sum() - rounding), lengths

    def _charges(self, offload: Floats) -> Floats:
        """p: o moved a little towards c, as far as that makes no broadcast attractive to a user."""
        regret, never = self.regrets(offload)
        u, excess = self.prices()[2], offload - self.slots.c
        slack = np.vstack((regret + self.gamma * self.download, never)) - u
        slack = np.where(self.lacks, np.maximum(slack, 0), math.inf)
        # Where o falls, so does the regret of every later slot. Where o rises, only that slot's.
        step = np.minimum(np.abs(excess), 2 * (self.demand**2 + self.slots.r**2))
        wanted = (step * (excess > 0)).cumsum(axis=0)
        allowed = np.minimum.accumulate(slack[:0:-1], axis=0)[::-1]
        fallen = wanted + np.minimum.accumulate(np.minimum(allowed - wanted, 0), axis=0)
        risen = np.minimum(step * (excess < 0), slack[:-1] - _delayed(fallen))
        return np.where(self.slots.w > 0, offload - (fallen - _delayed(fallen)) + risen, 0.0)

    def _least_net_cost(self, slot: int, offload: Floats, charges: Floats, priced: float) -> float:
        """A bound on a slot's true cost of offloading less the charges, for any set of users.

        The set with o < p has the bound `priced`, and each user that differs from it adds |o - p|.
        So the sets that differ only in the `CORE` cheapest users are costed, and the rest bounded.
        """
        charge, users = charges[slot], np.flatnonzero(self.slots.w[slot])
        users = users[np.argsort(np.abs(offload - charge)[users])]
        core, rest = users[:CORE], users[CORE:]
        beyond = priced + np.abs(offload - charge)[rest].min(initial=math.inf)
        if beyond == priced:
            return priced
        offloading = rest[offload[rest] < charge[rest]]
        # With the charge as a local user's cost, each set's cost is off by the same sum.
        least = SlotCosts.of(self.slots._replace(c=charges), slot, core, offloading).cost.min()
        charged = charge[np.concatenate((core, offloading))]
        least -= charged.sum() + ROUNDING * np.abs(charged).sum()
        return max(priced, min(float(least), beyond))


def first_multipliers(slots: Slots) -> Floats:
    """Prices that suit a few offloading users in each slot."""
    tasks = np.maximum(np.count_nonzero(slots.w, axis=1), 1)
    few = np.minimum(tasks, 4) / tasks
    m, edge = few * np.sqrt(slots.w / 4).sum(axis=1), few * slots.r.sum(axis=1)
    return np.concatenate((m, edge, np.zeros(slots.w.shape[1])))


def _delayed(rows: Floats) -> Floats:
    """Each slot gets the row of the slot before it."""
    return np.vstack((np.zeros_like(rows[:1]), rows[:-1]))


@compiled
def _buy_bandwidth(w: Floats, s: Floats, m: Floats, demand: Floats) -> Floats:
    """Each task's cost of uploading at its slot's price. Updates `demand`."""
    upload = np.zeros(w.shape)
    for t in range(len(w)):
        for k in range(w.shape[1]):
            if w[t, k] > 0:
                upload[t, k], demand[t, k] = buy_bandwidth(w[t, k], s[t, k], m[t], demand[t, k])
    return upload
