"""One user's terms of the Lagrangian, and a lower bound on each, in ball arithmetic.

A deadline with the multiplier eta >= 0 adds eta (T_k - D_k), which is not positive if it is met.
"""

import math
from functools import cached_property

from flint import arb

from edgeplace.models.network import Network
from edgeplace.validation.verify.guesses import Guesser

INFINITY = arb("inf")
_REMEMBERED = 3  # pairs of prices for each link


class User:
    """A user's weights, each times `weight`, and its cost of computing locally."""

    def __init__(self, network: Network, k: int, weight: int) -> None:
        self.time_weight = arb(network.time_weight[k]) * weight
        energy_weight = weight - self.time_weight
        self.waiting = self.time_weight + energy_weight * network.receive_power[k]  # per second
        self.sending = self.time_weight + energy_weight * network.transmit_power[k]
        self.workload, self.cap = arb(network.workload[k]), arb(network.max_frequency[k])
        self.energy = energy_weight * network.energy_coefficient[k] * self.workload  # per Hz^2
        self.nats = arb(network.task_size[k]) * arb(2).log()
        self.power = arb(network.transmit_power[k]) / network.noise_density  # over N_0
        self.deadline = float(network.deadline[k])
        self.latest = INFINITY  # no longer broadcast leaves the time to compute
        if self.deadline < math.inf:
            self.latest = (self.deadline - self.workload / self.cap).upper()
        self._without_deadline = self._least_computing(0.0)

    def computing(self, frequency: arb, eta: float) -> arb:
        """The cost of (3) and (4), which is convex."""
        return (self.time_weight + eta) * self.workload / frequency + self.energy * frequency**2

    def least_computing(self, eta: float) -> arb:
        """A lower bound on `computing` up to F_k, less eta D_k."""
        return (
            self._least_computing(eta) - arb(eta) * self.deadline if eta else self._without_deadline
        )

    def _least_computing(self, eta: float) -> arb:
        work, point = (self.time_weight + eta) * self.workload, self.cap
        if self.energy > 0:
            point = min(point, (work / (2 * self.energy)).root(3).mid())
        slope = 2 * self.energy * point - work / point**2
        return least_on_tangent(self.computing(point, eta), slope, point, self.cap)

    def local_price(self, broadcast_time: float) -> float:
        """A guess at the best eta after a broadcast of this length."""
        if not 0 < (left := self.deadline - broadcast_time) < math.inf:
            return 0.0
        frequency = min(self.workload / left, self.cap)
        eta = float(2 * self.energy * frequency**3 / self.workload - self.time_weight)
        return eta if 0 < eta < math.inf else 0.0


class Link:
    """A user that offloads to one access point. Both resources are shares of their budgets."""

    def __init__(self, user: User, gain: float, band: float, capacity: float) -> None:
        self.user, self.capacity = user, arb(capacity)
        self.size = user.nats / band  # in s, at 1 nat/s/Hz
        self.snr = user.power * gain / band
        self.edge_time = user.workload / self.capacity
        self.late = user.deadline < math.inf and self.time(arb(1), arb(1)) > user.deadline
        self._known: dict[tuple[float, float], arb] = {}

    @cached_property
    def _guesser(self) -> Guesser:
        user = self.user
        terms = (user.sending, user.time_weight, self.size, self.snr, self.edge_time, user.deadline)
        return Guesser(*map(float, terms))

    def upload_time(self, share: arb) -> arb:
        """Equation (6), which is convex: the rate (5) is concave and positive."""
        return self.size / (share * (self.snr / share).log1p())

    def time(self, share: arb, cpu: arb) -> arb:
        """(6) and (8) together."""
        return self.upload_time(share) + self.edge_time / cpu

    def cost(self, share: arb, cpu: arb) -> arb:
        """The user's term of (12a)."""
        user = self.user
        return user.sending * self.upload_time(share) + user.time_weight * self.edge_time / cpu

    def least_paid(self, mu: float, nu: float) -> arb:
        """A lower bound on the cost with both resources paid for, at these or higher prices."""
        if (paid := self._known.pop((mu, nu), None)) is None:
            paid = self._on_tangent(mu, nu, *self._guesser.best(mu, nu * float(self.capacity)))
            if len(self._known) > _REMEMBERED:
                del self._known[next(iter(self._known))]  # the one used longest ago
        self._known[mu, nu] = paid
        return paid

    def _on_tangent(self, mu: float, nu: float, eta: float, point: float) -> arb:
        user, share = self.user, arb(point)
        nats = (self.snr / share).log1p()
        cost = (user.sending + eta) * self.size / (share * nats)
        slope = -cost * (nats - self.snr / (share + self.snr)) / (share * nats)
        total = least_on_tangent(cost + mu * share, slope + mu, share, arb(1))

        work, price = (user.time_weight + eta) * self.edge_time, nu * self.capacity
        if work >= price:  # work / cpu + price * cpu falls all the way to a share of 1
            total += work + price
        else:
            total += 2 * (work * price).nonnegative_part().sqrt()  # by AM-GM
        return exact_lower(total - arb(eta) * user.deadline if eta else total)


def least_on_tangent(value: arb, slope: arb, point: arb, end: arb) -> arb:
    """The least of a tangent over [0, end], and so a lower bound on its convex function there."""
    return min(exact_lower(value - slope * point), exact_lower(value + slope * (end - point)))


def exact_lower(ball: arb) -> arb:
    """The lower end of a ball. Only such exact numbers are ever compared."""
    if not ball.is_finite():
        raise ArithmeticError("a number in the proof is not finite")
    return ball.lower()
