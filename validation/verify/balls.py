"""The cost of an allocation, and lower bounds from prices, in ball arithmetic.

An `arb` is an interval that is certain to hold the true value. Floating point only picks tangent
points and the deadlines' multipliers, and the bounds are valid whatever it picks.
"""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate

import numpy as np
from flint import arb

from edgeplace.models.allocation import Allocation
from edgeplace.models.certificate import Leaf, Split
from edgeplace.models.network import LOCAL, Network
from edgeplace.validation.verify.guesses import best_shares, deadline_prices
from edgeplace.validation.verify.terms import INFINITY, Link, User, exact_lower

_HOLDERS = -1  # those who have the program: a broadcast that takes no time, and has only level 0


class Lagrangian:
    """Problem (P1) for a network, with each of its numbers taken as exact.

    With a `weight` of 0 the cost is left out. A bound above 0 then shows that nothing is feasible.
    """

    def __init__(self, network: Network, weight: int = 1) -> None:
        self.network = network
        self.users = [User(network, k, weight) for k in range(network.users)]
        self._links: dict[tuple[int, int], Link] = {}
        self._paid: dict[tuple[int, int], arb] = {}  # at `_prices`
        self._prices: object = None

        # Which options each user has: a column for each access point, and LOCAL last.
        hears = network.can_be_local
        self.options = np.column_stack((network.uplink_gain > 0, hears))
        for k, m in np.argwhere(self.options[:, :LOCAL] & (network.deadline < math.inf)[:, None]):
            self.options[k, m] = not self._link(k, m).time(arb(1), arb(1)) > self.users[k].deadline

        self.members: dict[int, list[int]] = defaultdict(list)  # of each broadcast
        for k, broadcast in enumerate(
            np.where(network.has_program, _HOLDERS, network.broadcast).tolist()
        ):
            self.members[broadcast].append(k)
        self.level, self.times = [0] * network.users, {b: [arb(0)] for b in (0, *self.members)}
        for broadcast in self.members.keys() - {_HOLDERS}:
            home, service = divmod(broadcast, network.services)
            listeners = [k for k in self.members[broadcast] if hears[k]]
            gains, rank = np.unique(-network.downlink_gain[listeners, home], return_inverse=True)
            for k, level in zip(listeners, (rank + 1).tolist(), strict=True):
                self.level[k] = level
            band = arb(network.downlink_bandwidth[home])
            snr = network.broadcast_power[home] / (band * network.noise_density)
            size = arb(network.program_size[service]) * arb(2).log() / band
            size /= network.downlink_share[service]
            self.times[broadcast] = [arb(0), *(size / (snr * -g).log1p() for g in gains.tolist())]
        # Exact numbers, in order, none above the true time of its level.
        self._least_times = {
            broadcast: list(accumulate((time.lower() for time in times), max))
            for broadcast, times in self.times.items()
        }

    def spent(self, allocation: Allocation, access_point: Sequence[int]) -> tuple[arb, list[arb]]:
        """Objective (12a), and each user's time (10)."""
        total, times = arb(0), [arb(0)] * len(self.users)
        for broadcast, members in self.members.items():
            level = max((self.level[k] for k in members if allocation.local[k]), default=0)
            wait = self.times[broadcast][level]
            for k in members:
                user = self.users[k]
                if allocation.local[k]:
                    frequency = arb(allocation.local_frequency[k])
                    times[k] = wait + user.workload / frequency
                    total += user.waiting * wait + user.computing(frequency, 0.0)
                else:
                    link = self._link(k, access_point[k])
                    share = arb(allocation.bandwidth_share[k])
                    cpu = allocation.edge_frequency[k] / link.capacity
                    times[k] = link.time(share, cpu)
                    total += user.sending * link.upload_time(share)
                    total += user.time_weight * link.edge_time / cpu
        return total, times

    def bound(self, leaf: Leaf, splits: Sequence[Split]) -> arb:
        """An exact number that no placement of the leaf goes below; infinite if it has none."""
        mu, nu = np.atleast_1d(leaf.bandwidth_price), np.atleast_1d(leaf.edge_price)
        budgets = zip(mu.tolist(), nu.tolist(), self.network.edge_capacity.tolist(), strict=True)
        total = -sum(band + edge * arb(capacity) for band, edge, capacity in budgets)

        options = self.options.copy()
        levels = {broadcast: np.ones(len(times), bool) for broadcast, times in self.times.items()}
        if leaf.levels is not None:
            levels[0][:] = False
            for first, last in leaf.levels:
                levels[0][first : last + 1] = True
        option_price: dict[tuple[int, int], arb] = defaultdict(arb)
        level_price: dict[tuple[int, int], arb] = defaultdict(arb)
        for step in leaf.path:
            split = splits[step.split]
            count = split.at_most + step.more  # the least count on one side, the most on the other
            if not step.more and count == 0:  # none of the choices is made
                options[split.options] = False
                for broadcast, listed in split.levels_by_broadcast.items():
                    levels[broadcast][listed] = False
            elif step.more and count == split.choosers:  # everyone concerned makes one of them
                kept = options[split.options]
                options[split.options[0]] = False
                options[split.options] = kept
                for broadcast, listed in split.levels_by_broadcast.items():
                    levels[broadcast] &= np.isin(np.arange(len(levels[broadcast])), listed)
            else:
                price = arb(-step.price if step.more else step.price)
                total -= price * count
                for option in np.transpose(split.options).tolist():
                    option_price[option[0], option[1]] += price
                for level in split.levels:
                    level_price[level] += price

        offloading = [INFINITY] * len(self.users)
        for (k, m), paid in self._offloading_costs(options[:, :LOCAL], mu, nu):
            if (k, m) in option_price:
                paid = exact_lower(paid + option_price[k, m])
            offloading[k] = min(offloading[k], paid)
        may_be_local = options[:, LOCAL].tolist()
        for broadcast, members in self.members.items():
            local = {k: option_price.get((k, LOCAL), 0) for k in members if may_be_local[k]}
            extra = {
                j: level_price.get((broadcast, j), 0)
                for j in np.flatnonzero(levels[broadcast]).tolist()
            }
            least = self._broadcast_bound(broadcast, offloading, local, extra)
            if not least.is_finite():
                return INFINITY
            total += least
        return exact_lower(total)

    def _broadcast_bound(
        self, broadcast: int, offloading: list[arb], local: dict[int, arb], levels: dict[int, arb]
    ) -> arb:
        """The least that a broadcast's users pay at any of these levels.

        `local` and `levels` hold what is still possible, each with its price from the path. Any
        multipliers for the deadlines give a bound at every level. Those that suit the lowest level
        are tried next, until it has had its turn.
        """
        times = self._least_times[broadcast]
        bounds, tried, lowest = dict.fromkeys(levels, -INFINITY), set(), 0
        while True:
            eta = {
                k: self.users[k].local_price(float(times[max(lowest, self.level[k])]))
                for k in local
            }
            if (key := tuple(eta.values())) in tried:
                return bounds[lowest]
            tried.add(key)
            sums = self._level_sums(broadcast, offloading, local, eta)
            bounds = {
                j: max(bound, exact_lower(sums[j] + levels[j]))
                for j, bound in bounds.items()
                if sums[j] is not None
            }
            if not bounds:
                return INFINITY
            lowest = min(bounds, key=bounds.__getitem__)

    def _level_sums(
        self, broadcast: int, offloading: list[arb], local: dict[int, arb], eta: dict[int, float]
    ) -> list[arb | None]:
        """At each level, the sum of every user's cheaper option; None where there is none."""
        # The sum at level j is constant + slope * times[j]. These lists hold their changes.
        times = self._least_times[broadcast]
        constant, slope = [arb(0)] * (len(times) + 1), [arb(0)] * (len(times) + 1)
        forced = [arb(0)] + [INFINITY] * (len(times) - 1)
        first, end = 0, len(times)  # the possible levels
        for k in self.members[broadcast]:
            user, level, away = self.users[k], self.level[k], offloading[k]
            # From the level `late` on, the user would miss its deadline even at F_k.
            late = max(level, bisect_right(times, user.latest)) if k in local else level
            if not away.is_finite():
                first, end = max(first, level), min(end, late)
            else:
                constant[0] += away
            if late == level:
                continue
            waiting, computing = user.waiting + eta[k], user.least_computing(eta[k]) + local[k]
            until, loss = late, arb(0)
            if away.is_finite():
                # One user of the level itself is local, even if it would rather offload.
                loss = max(exact_lower(computing + waiting * times[level] - away), loss)
                computing -= away  # from here on, what being local changes
                if waiting > 0:
                    # Past a time `longest`, the change is at least what it is at that time.
                    longest = exact_lower(-computing / waiting)
                    until = min(late, max(level, bisect_right(times, longest)))
                    constant[until] += computing + waiting * longest
                    constant[late] -= computing + waiting * longest
                else:
                    computing = min(exact_lower(computing), arb(0))
            forced[level] = min(forced[level], loss)
            constant[level] += computing
            constant[until] -= computing
            slope[level] += waiting
            slope[until] -= waiting
        sums = zip(accumulate(constant), accumulate(slope), times, forced, strict=False)
        return [
            fixed + rising * time + loss if first <= j < end and loss.is_finite() else None
            for j, (fixed, rising, time, loss) in enumerate(sums)
        ]

    def _offloading_costs(
        self, wanted: np.ndarray, mu: np.ndarray, nu: np.ndarray
    ) -> list[tuple[tuple[int, int], arb]]:
        """For these links, a lower bound on the cost of offloading with its resources paid for."""
        if self._prices != (prices := (mu.tolist(), nu.tolist())):
            self._prices, self._paid = prices, {}
        keys = [(k, m) for k, m in np.argwhere(wanted).tolist()]
        if new := [key for key in keys if key not in self._paid]:
            links, sites = [self._link(*key) for key in new], [m for _, m in new]
            terms = np.array([link.rounded for link in links]).T
            with np.errstate(over="ignore"):  # this serves only the guesses
                whole_cpu = (nu * self.network.edge_capacity)[sites]
            eta = deadline_prices(terms, mu[sites], whole_cpu)
            shares = best_shares(terms, eta, mu[sites])
            for key, link, *guess in zip(new, links, eta.tolist(), shares.tolist(), strict=True):
                self._paid[key] = link.least_paid(prices[0][key[1]], prices[1][key[1]], *guess)
        return [(key, self._paid[key]) for key in keys]

    def _link(self, k: int, m: int) -> Link:
        if (k, m) not in self._links:
            self._links[k, m] = Link(self.network, k, m, self.users[k])
        return self._links[k, m]
