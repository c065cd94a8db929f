"""The least that a user pays for offloading, without pricing every link of a city.

No link costs less than it would with the widest band and the fastest CPU all to itself, and that
floor rises as the gain falls. So the links are taken from the strongest, until a floor is too high.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from flint import arb

from edgeplace.models.deployment import LOCAL
from edgeplace.models.network import Network
from edgeplace.validation.verify.terms import INFINITY, Link, User, exact_lower

Sites = frozenset[int]  # some of a user's choices: access points, or LOCAL


class Limits:
    """What a leaf's path says of one user's choices."""

    def __init__(self) -> None:
        self.banned: Sites = frozenset()
        self.only: Sites | None = None
        self.prices: dict[int, arb] = {}
        self.discount: arb | int = 0  # no choice has a lower price

    def oblige(self, sites: Sites) -> None:
        self.only = sites if self.only is None else self.only & sites

    def charge(self, sites: Sites, price: arb) -> None:
        self.prices |= {m: self.prices.get(m, 0) + price for m in sites}
        self.discount += min(price, 0)

    def allows(self, site: int) -> bool:
        return site not in self.banned and (self.only is None or site in self.only)


class Uplinks:
    """One user's links, each made when it is first needed."""

    def __init__(self, network: Network, k: int, user: User, best: tuple[float, float]) -> None:
        self._network, self._gains, self._user = network, network.uplink_gain[k], user
        self._best = best  # the widest band, and the fastest CPU
        self._links: dict[int, Link] = {}
        self._floors: dict[int, arb] = {}
        self._orders: dict[Sites | None, np.ndarray] = {}

    def link(self, m: int) -> Link:
        if m not in self._links:
            budgets = self._network.uplink_bandwidth[m], self._network.edge_capacity[m]
            self._links[m] = Link(self._user, *map(float, (self._gains[m], *budgets)))
        return self._links[m]

    def least_paid(self, prices: Sequence[tuple[list[float], list[float]]], limits: Limits) -> arb:
        """An exact lower bound. Each access point has mu and nu, and a pair that is no higher."""
        least = INFINITY
        for rank, m in enumerate(self._strongest_first(limits.only)):
            if rank and self._floor(m) + limits.discount >= least:
                break
            if m in limits.banned or (link := self.link(m)).late:
                continue
            (exact, rough), extra = prices[m], limits.prices.get(m, 0)
            if least is INFINITY or not link.least_paid(*rough) + extra >= least:
                least = min(least, exact_lower(link.least_paid(*exact) + extra))
        return least

    def _strongest_first(self, only: Sites | None) -> Iterable[int]:
        if only not in self._orders:
            sites = (
                np.argsort(-self._gains).astype(np.int16)
                if only is None
                else np.array(
                    sorted(only - {LOCAL}, key=self._gains.__getitem__, reverse=True), np.int16
                )
            )
            self._orders[only] = sites[self._gains[sites] > 0]
        return map(int, self._orders[only])

    def _floor(self, m: int) -> arb:
        """No link that is as weak as this one costs less; infinite if all such are late."""
        if m not in self._floors:
            ideal = Link(self._user, float(self._gains[m]), *self._best)
            self._floors[m] = INFINITY if ideal.late else exact_lower(ideal.cost(arb(1), arb(1)))
        return self._floors[m]
