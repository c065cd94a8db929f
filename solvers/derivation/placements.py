"""The cost of a placement with deadlines or in a network: a sum over independent parts.

A placement is here a `choice`: for each user, in the order of `Options`, the number of its link.
The parts are the access points, numbered from 0, and after them the broadcasts.
"""

import math

import numpy as np

from edgeplace.models.instance import Floats, Ints
from edgeplace.models.network import LOCAL, Problem
from edgeplace.solvers.derivation.deadlines import Records, compute_locally, offload
from edgeplace.solvers.derivation.kernel import compiled
from edgeplace.solvers.derivation.options import Options, options_of
from edgeplace.solvers.derivation.sharing import COST_LEFT_OUT, share_resources

# Stands in for the cost of what misses a deadline, and is above every real cost.
MISSED = 1e250


class Costs:
    """Costs for a search. Where a deadline is missed they are MISSED times the shortfall."""

    def __init__(self, problem: Problem) -> None:
        options = self.options = options_of(problem)
        self.parts = options.access_points + len(options.broadcasts)
        self.prices = np.zeros(2 * options.access_points)  # as `part` last kept them
        self.unsure = False  # whether rounding error left it open if some placement is feasible
        self.graded = True  # whether to measure the shortfall
        self._link = np.full((problem.users, options.access_points + 1), -1)  # LOCAL is the last
        self._link[options.links["user"], options.links["access_point"]] = range(len(options.links))

    def choice(self, sites: Ints) -> Ints:
        """The links of users who go to these access points, or LOCAL; -1 if there is none."""
        return self._link[np.arange(len(sites)), sites[self.options.order]]

    def total(self, sites: Ints) -> float:
        """The cost of a placement that is given as each user's access point, or LOCAL."""
        choice = self.choice(sites)
        if impossible := np.count_nonzero(choice < 0):
            return MISSED * (1 + len(choice)) * 2 * int(impossible)
        cost = choice_cost(self.options, choice, np.zeros(len(self.prices)))
        self.unsure |= math.isnan(cost)
        if cost < math.inf:
            return cost
        if not self.graded:
            return MISSED
        return max(MISSED, sum(self.part(choice, part) for part in range(self.parts)))

    def part(self, choice: Ints, part: int, keep_prices: bool = False) -> float:
        """The cost of one access point or broadcast."""
        options = self.options
        if part < options.access_points:
            prices = np.zeros(2)
            cost = share_resources(served(options, choice, part), prices)
            if keep_prices:
                self.prices[2 * part : 2 * part + 2] = prices
        else:
            cost = broadcast_cost(options, choice, part - options.access_points)[0]
        return cost if cost < math.inf else MISSED * (1 + shortfall(options, choice, part))


def sites_of(options: Options, choice: Ints) -> Ints:
    """Each user's access point, or LOCAL, in the problem's own order."""
    sites = np.empty(len(choice), np.int64)
    sites[options.order] = options.links["access_point"][choice]
    return sites


@compiled
def choice_cost(options: Options, choice: Ints, prices: Floats) -> float:
    """The least cost: infinite if a deadline cannot be met, and NaN if that is left open.

    `prices` has mu and nu of each access point in turn: a guess, or zeros.
    """
    cost, unsure = 0.0, False
    for broadcast in range(len(options.broadcasts)):
        cost += broadcast_cost(options, choice, broadcast)[0]
    for site in range(options.access_points):
        if cost < math.inf:
            part = share_resources(served(options, choice, site), prices[2 * site : 2 * site + 2])
            unsure |= math.isnan(part)
            cost += 0.0 if math.isnan(part) else part
    return math.nan if unsure and cost < math.inf else cost


@compiled
def broadcast_cost(options: Options, choice: Ints, broadcast: int) -> tuple[float, int]:
    """The cost of a broadcast's local users, problem (15), and its level."""
    links, devices = options.links, options.devices
    cost, level = 0.0, 0
    for k in range(options.first_user[broadcast + 1] - 1, options.first_user[broadcast] - 1, -1):
        if links[choice[k]].access_point == LOCAL:
            level = max(level, devices[k].level)  # the weakest comes first
            time = options.times[options.first_level[broadcast] + level]
            cost += compute_locally(devices[k], time)[0]
    return cost, level


@compiled
def served(options: Options, choice: Ints, site: int) -> Records:
    """A copy of the links that offload to one access point."""
    links, count = options.links, 0
    for i in choice:
        count += links[i].access_point == site
    found = np.empty(count, links.dtype)
    for i in choice[::-1]:
        if links[i].access_point == site:
            count -= 1
            found[count] = links[i]
    return found


@compiled
def shortfall(options: Options, choice: Ints, part: int) -> float:
    """How far a part is from its deadlines, to lead a search out of infeasible placements.

    That is the number of local users who are late, or the budgets that the others need at least.
    """
    total = 0.0
    if part < options.access_points:
        for link in served(options, choice, part):
            price = COST_LEFT_OUT * link.upload_weight * (link.upload_time + link.edge_time)
            offload(link, price, price, 1e-6)
            total += (link.share + link.cpu) / 2
        return total
    broadcast = part - options.access_points
    level = broadcast_cost(options, choice, broadcast)[1]
    time = options.times[options.first_level[broadcast] + level]
    for k in range(options.first_user[broadcast], options.first_user[broadcast + 1]):
        if options.links[choice[k]].access_point == LOCAL:
            total += compute_locally(options.devices[k], time)[0] == math.inf
    return total
