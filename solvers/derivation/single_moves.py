"""Local search in a network: keep making the move of one user that saves the most.

A move takes a user out of one part and into another, so it changes the cost by the sum of a
`leave` and a `join`. The present prices give a lower bound on each, and only those of the most
promising move are costed exactly. After a move, only those of its two parts are renewed.
"""

import math
from collections.abc import Iterator

import numpy as np

from edgeplace.models.arrays import Floats, Ints
from edgeplace.solvers.derivation.deadlines import compute_locally, offload
from edgeplace.solvers.derivation.kernel import compiled
from edgeplace.solvers.derivation.newton import LEAST_PRICE
from edgeplace.solvers.derivation.options import Options
from edgeplace.solvers.derivation.placements import (
    MISSED,
    broadcast_cost,
    part_costs,
    parts_of,
    penalty,
)
from edgeplace.solvers.derivation.sharing import share_resources


class Descent:
    """Improves its `choice`, as far as the caller runs `steps`."""

    def __init__(self, options: Options, choice: Ints) -> None:
        self.options, self.choice, links = options, choice.copy(), len(options.links)
        self.costs = np.fmin(part_costs(options, choice, True), MISSED)  # by part
        self._paid = np.zeros(links)  # at the present prices
        self._users = options.links["user"].copy()
        self._first_link = self._users.searchsorted(np.arange(len(choice) + 1))
        self._parts = parts_of(options, np.arange(links))
        self._by_part = self._parts.argsort(kind="stable")
        self._first_in = self._parts[self._by_part].searchsorted(np.arange(len(self.costs) + 1))
        # For a chosen link, the change if its user leaves; for any other, if its user joins.
        self._change, self._is_exact = np.zeros(links), np.zeros(links, bool)
        self._best_move, self._best_change = choice.copy(), np.zeros(len(choice))  # of each user

    def steps(self) -> Iterator[int]:
        """Move until no move lowers the cost, and keep yielding the count of moves costed.

        While some part misses its deadlines, it takes the cheapest move that relieves such a part.
        """
        count = 0
        for part in range(len(self.costs)):
            yield count
            self._renew(part)
        while True:
            total = self.costs.sum()
            enough = -1e-12 * total
            for i in self._reliefs(enough) if total >= MISSED else self._promising(enough):
                yield count
                count += 1
                if self._cost_move(i) < enough and (total >= MISSED or self._is_best(i)):
                    break
            else:
                return
            old, self.choice[self._users[i]] = self.choice[self._users[i]], i
            self._renew(self._parts[old])
            self._renew(self._parts[i])

    def savings(self) -> Floats:
        """The most that each user saves by leaving its part."""
        missed = self.costs[self._parts[self.choice]] >= MISSED
        return np.where(missed, math.inf, -self._change[self.choice])

    def _reliefs(self, enough: float) -> Ints:
        """The moves out of parts that miss their deadlines, but for those known not to help."""
        own = self.choice[self._users]
        futile = self._is_exact & self._is_exact[own] & (self._change + self._change[own] >= enough)
        moves = np.flatnonzero((self.costs[self._parts[own]] >= MISSED) & ~futile)
        moves = moves[moves != own[moves]]
        estimates = self._paid[moves] - self._paid[own[moves]]
        ordered: Ints = moves[estimates.argsort(kind="stable")]
        return ordered

    def _promising(self, enough: float) -> Iterator[int]:
        while self._best_change[k := self._best_change.argmin()] < enough:
            yield self._best_move[k]

    def _is_best(self, i: int) -> bool:
        return bool(self._best_move[self._best_change.argmin()] == i)

    def _cost_move(self, i: int) -> float:
        """The exact change if a user takes this link."""
        k = self._users[i]
        old, self.choice[k] = self.choice[k], i
        for link in (old, i):
            if not self._is_exact[link]:
                part = self._parts[link]
                self._change[link] = self._cost(part, np.zeros(2)) - self.costs[part]
                self._is_exact[link] = True
        self.choice[k] = old
        self._rank(self._users[i : i + 1])
        return float(self._change[old] + self._change[i])

    def _renew(self, part: int) -> None:
        """Cost a part afresh, and bound the changes of its links."""
        links = self._by_part[self._first_in[part] : self._first_in[part + 1]]
        prices = np.zeros(2)
        self.costs[part] = self._cost(part, prices)
        _price(self.options, self.choice, links, part, prices, self._paid, self._change)
        self._is_exact[links] = False
        self._rank(self._users[links])

    def _cost(self, part: int, prices: Floats) -> float:
        options = self.options
        links = self._by_part[self._first_in[part] : self._first_in[part + 1]]
        members = links[self.choice[self._users[links]] == links]
        if part < options.access_points:
            cost = share_resources(options.links.take(members), prices)
        else:
            cost = broadcast_cost(options, self.choice, part - options.access_points)[0]
        return cost if cost < math.inf else penalty(options, members, part)

    def _rank(self, users: Ints) -> None:
        arrays = self._change, self._best_move, self._best_change
        _best_moves(users, self._first_link, self.choice, *arrays)


@compiled
def _price(
    options: Options,
    choice: Ints,
    links: Ints,
    part: int,
    prices: Floats,
    paid: Floats,
    change: Floats,
) -> None:
    """Fill in what the links of one part pay, and the least change if a user joins or leaves."""
    b = part - options.access_points
    top = broadcast_cost(options, choice, b)[1] if b >= 0 else 0
    for i in links:
        link = options.links[i]
        device, chosen = options.devices[link.user], choice[link.user] == i
        if b < 0:
            offload(link, max(prices[0], LEAST_PRICE), max(prices[1], LEAST_PRICE), 1e-9)
            paid[i] = link.cost
        elif chosen and device.level == top > 0:  # if it leaves, the broadcast may get shorter
            paid[i] = MISSED
        else:
            time = options.times[options.first_level[b] + max(top, device.level)]
            paid[i] = min(compute_locally(device, time)[0], MISSED)
        change[i] = -paid[i] if chosen else paid[i]


@compiled
def _best_moves(
    users: Ints, first_link: Ints, choice: Ints, change: Floats, move: Ints, least: Floats
) -> None:
    """Fill in each of these users' most promising move, and the least that it changes."""
    for k in users:
        join = math.inf
        for i in range(first_link[k], first_link[k + 1]):
            if i != choice[k] and change[i] < join:
                move[k], join = i, change[i]
        least[k] = change[choice[k]] + join
