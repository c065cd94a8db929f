"""The cost of an allocation, and lower bounds from prices, in ball arithmetic.

An `arb` is an interval that is certain to hold the true value. Floating point only picks tangent
points and the deadlines' multipliers, and the bounds are valid whatever it picks.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate

import numpy as np
from flint import arb

from edgeplace.models.allocation import Allocation
from edgeplace.models.certificate import Leaf, Split
from edgeplace.models.deployment import LOCAL
from edgeplace.models.network import Network
from edgeplace.validation.verify.terms import INFINITY, User, exact_lower
from edgeplace.validation.verify.uplinks import Limits, Uplinks

_HOLDERS = -1  # those who have the program: a broadcast that takes no time, and has only level 0


class Lagrangian:
    """Problem (P1) for a network, with each of its numbers taken as exact.

    With a `weight` of 0 the cost is left out. A bound above 0 then shows that nothing is feasible.
    """

    def __init__(self, network: Network, weight: int = 1) -> None:
        self.network = network
        self.users = [User(network, k, weight) for k in range(network.users)]
        best = float(network.uplink_bandwidth.max()), float(network.edge_capacity.max())
        self.uplinks = [Uplinks(network, k, user, best) for k, user in enumerate(self.users)]
        hears = self._can_be_local = network.can_be_local.tolist()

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
                    link = self.uplinks[k].link(access_point[k])
                    share = arb(allocation.bandwidth_share[k])
                    cpu = allocation.edge_frequency[k] / link.capacity
                    times[k] = link.time(share, cpu)
                    total += link.cost(share, cpu)
        return total, times

    def bound(self, leaf: Leaf, splits: Sequence[Split]) -> arb:
        """An exact number that no placement of the leaf goes below; infinite if it has none."""
        exact = np.column_stack((leaf.bandwidth_price, leaf.edge_price))  # mu and nu, by row
        budgets = zip(exact.tolist(), self.network.edge_capacity.tolist(), strict=True)
        total = -sum(mu + nu * arb(capacity) for (mu, nu), capacity in budgets)

        limits: dict[int, Limits] = defaultdict(Limits)  # of each user
        levels = {broadcast: np.ones(len(times), bool) for broadcast, times in self.times.items()}
        if leaf.levels is not None:
            levels[0][:] = False
            for first, last in leaf.levels:
                levels[0][first : last + 1] = True
        level_price: dict[tuple[int, int], arb] = defaultdict(arb)
        for step in leaf.path:
            split = splits[step.split]
            count = split.at_most + step.more  # the least count on one side, the most on the other
            if not step.more and count == 0:  # none of the choices is made
                for k, sites in split.sites_by_user.items():
                    limits[k].banned |= sites
                for broadcast, listed in split.levels_by_broadcast.items():
                    levels[broadcast][listed] = False
            elif step.more and count == split.choosers:  # everyone concerned makes one of them
                for k, sites in split.sites_by_user.items():
                    limits[k].oblige(sites)
                for broadcast, listed in split.levels_by_broadcast.items():
                    levels[broadcast] &= np.isin(np.arange(len(levels[broadcast])), listed)
            else:
                price = arb(-step.price if step.more else step.price)
                total -= price * count
                for k, sites in split.sites_by_user.items():
                    limits[k].charge(sites, price)
                for level in split.levels:
                    level_price[level] += price

        # Prices that are rounded down to five bits recur from leaf to leaf.
        fraction, exponent = np.frexp(exact)
        rough = np.minimum(np.ldexp(np.floor(32 * fraction) / 32, exponent), exact)
        prices = list(zip(exact.tolist(), rough.tolist(), strict=True))
        offloading = [own.least_paid(prices, limits[k]) for k, own in enumerate(self.uplinks)]
        for broadcast, members in self.members.items():
            local = {
                k: limits[k].prices.get(LOCAL, 0)
                for k in members
                if self._can_be_local[k] and limits[k].allows(LOCAL)
            }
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
