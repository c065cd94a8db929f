"""The cost of an allocation, and lower bounds from prices, in ball arithmetic.

An `arb` is an interval that is certain to hold the true value. Floating point only picks the
points at which tangents are taken, and a tangent is a lower bound wherever it is taken.
"""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate

import numpy as np
from flint import arb

from edgeplace.models.allocation import Allocation
from edgeplace.models.certificate import Leaf, Split
from edgeplace.models.instance import Floats, Instance


class Problem:
    """Problem (P1), with each of the instance's numbers taken as exact."""

    def __init__(self, instance: Instance) -> None:
        self.capacity = arb(instance.edge_capacity)
        gains, rank = np.unique(-instance.downlink_gain, return_inverse=True)
        self.level: list[int] = (rank + 1).tolist()
        band = arb(instance.downlink_bandwidth)
        snr = instance.broadcast_power / (band * instance.noise_density)
        size = instance.program_size * arb(2).log() / band
        self.times = [arb(0)] + [size / (snr * gain).log1p() for gain in (-gains).tolist()]  # (1)
        self.users = [_User(instance, k) for k in range(instance.users)]
        # Exact numbers, in order, none above the true time of its level.
        self._least_times = list(accumulate((time.lower() for time in self.times), max))

    def cost(self, allocation: Allocation) -> arb:
        """Objective (12a)."""
        local = np.flatnonzero(allocation.local)
        broadcast = self.times[max((self.level[k] for k in local), default=0)]
        total = arb(0)
        for k, user in enumerate(self.users):
            if allocation.local[k]:
                total += user.waiting * broadcast + user.computing(
                    arb(allocation.local_frequency[k])
                )
            else:
                total += user.uploading(arb(allocation.bandwidth_share[k]))
                total += user.work / allocation.edge_frequency[k]
        return total

    def offloading_costs(self, mu: float, nu: float) -> list[arb]:
        """For each user, a lower bound on its cost of offloading with its resources paid for."""
        w, s = np.array([(float(user.w), float(user.s)) for user in self.users]).T
        costs = []
        for user, point in zip(self.users, _best_shares(w, s, mu).tolist(), strict=True):
            share = arb(point)
            value = user.uploading(share) + mu * share
            upload = _least_on_tangent(value, user.uploading_slope(share) + mu, share, arb(1))
            costs.append(upload + 2 * (user.work * nu).sqrt().nonnegative_part())  # by AM-GM
        return costs

    def bound(self, leaf: Leaf, splits: Sequence[Split], offloading: list[arb]) -> arb:
        """An exact number that no placement of the leaf goes below; infinite if it has none."""
        charge = leaf.bandwidth_price + leaf.edge_price * self.capacity
        computing = [user.least_computing for user in self.users]
        must_be_local, must_offload = set[int](), set[int]()
        for step in leaf.path:
            split = splits[step.split]
            count = split.at_most + step.more  # the least count on one side, the most on the other
            if step.more and count == len(split.users):
                must_be_local.update(split.users)
            elif not step.more and count == 0:
                must_offload.update(split.users)
            else:
                price = arb(-step.price if step.more else step.price)
                charge += price * count
                for k in split.users:
                    computing[k] = computing[k] + price

        # The bound at level j is constant + slope * times[j]. These lists hold their changes.
        times = self._least_times
        constant, slope = [arb(0)] * (len(times) + 1), [arb(0)] * (len(times) + 1)
        constant[0] -= charge
        regret = [arb(0)] + [arb("inf")] * (len(times) - 1)
        for k, user in enumerate(self.users):
            level = self.level[k]
            if k in must_offload:
                constant[0] += offloading[k]
                continue
            constant[level] += computing[k]
            slope[level] += user.waiting
            if k in must_be_local:
                regret[level] = arb(0)
                continue
            # Below its own level the user offloads. From there on it pays at least
            # computing + waiting * min(tau_0, longest), whichever it does.
            constant[0] += offloading[k]
            constant[level] -= offloading[k]
            longest = ((offloading[k] - computing[k]) / user.waiting).lower()
            end = max(level, bisect_right(times, longest))
            constant[end] += user.waiting * longest
            slope[end] -= user.waiting
            # One user of the level itself is local, even if it would rather offload.
            loss = (user.waiting * (times[level] - longest)).lower()
            regret[level] = min(regret[level], max(loss, arb(0)))

        constant, slope = list(accumulate(constant)), list(accumulate(slope))
        lowest = max((self.level[k] for k in must_be_local), default=0)
        levels = (j for first, last in leaf.levels for j in range(max(first, lowest), last + 1))
        possible = (j for j in levels if regret[j].is_finite())
        bounds = (_exact_lower(constant[j] + slope[j] * times[j] + regret[j]) for j in possible)
        return min(bounds, default=arb("inf"))


class _User:
    """One user's terms of (12a)."""

    def __init__(self, instance: Instance, k: int) -> None:
        time_weight, band = arb(instance.time_weight[k]), arb(instance.uplink_bandwidth)
        energy_weight, power = 1 - time_weight, arb(instance.transmit_power[k])
        self.waiting = time_weight + energy_weight * instance.receive_power[k]  # per second
        self.work = time_weight * instance.workload[k]
        self.heat = energy_weight * instance.energy_coefficient[k] * instance.workload[k]
        self.w = (time_weight + energy_weight * power) * instance.task_size[k] * arb(2).log() / band
        self.s = power * instance.uplink_gain[k] / (band * instance.noise_density)

        point = cap = arb(instance.max_frequency[k])
        if self.heat > 0:
            point = min(cap, (self.work / (2 * self.heat)).root(3).mid())
        slope = 2 * self.heat * point - self.work / point**2
        self.least_computing = _least_on_tangent(self.computing(point), slope, point, cap)

    def computing(self, frequency: arb) -> arb:
        """The cost of (3) and (4), which is convex."""
        return self.work / frequency + self.heat * frequency**2

    def uploading(self, share: arb) -> arb:
        """The cost of (6) and (7), which is convex: the rate (5) is concave and positive."""
        return self.w / (share * (self.s / share).log1p())

    def uploading_slope(self, share: arb) -> arb:
        """The derivative of `uploading`."""
        nats = (self.s / share).log1p()
        return -self.w * (nats - self.s / (share + self.s)) / (share * nats) ** 2


def _least_on_tangent(value: arb, slope: arb, point: arb, end: arb) -> arb:
    """The least of a tangent over [0, end], and so a lower bound on its convex function there."""
    return min(_exact_lower(value - slope * point), _exact_lower(value + slope * (end - point)))


def _exact_lower(ball: arb) -> arb:
    """The lower end of a ball. Only such exact numbers are ever compared."""
    if not ball.is_finite():
        raise ArithmeticError("a number in the proof is not finite")
    return ball.lower()


@np.errstate(all="ignore")
def _best_shares(w: Floats, s: Floats, mu: float) -> Floats:
    """Bisect for good tangent points. An error here can only weaken a bound."""
    low, high = np.full(len(w), 1e-100), np.ones(len(w))
    for _ in range(64):
        share = np.sqrt(low * high)
        nats, v = np.log1p(s / share), s / (share + s)
        gain = np.where(v < 1e-5, v**2 / 2 + v**3 / 3, nats - v)
        worth_more = w * gain > mu * (share * nats) ** 2
        low, high = np.where(worth_more, share, low), np.where(worth_more, high, share)
    return high
