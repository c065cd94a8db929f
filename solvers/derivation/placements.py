"""The cost of a placement with deadlines or in a network: a sum over independent parts.

A placement is here a `choice`: for each user, in the order of `Options`, the number of its link.
The parts are the access points, numbered from 0, and after them the broadcasts.
"""

import math

import numpy as np

from edgeplace.models.arrays import Floats, Ints
from edgeplace.models.deployment import LOCAL, Deployment
from edgeplace.solvers.derivation.deadlines import Records, compute_locally, offload
from edgeplace.solvers.derivation.kernel import compiled
from edgeplace.solvers.derivation.options import Options, options_of
from edgeplace.solvers.derivation.sharing import COST_LEFT_OUT, share_resources

# Stands in for the cost of what misses a deadline, and is above every real cost.
MISSED = 1e250


class Costs:
    """Costs for a search. Where a deadline is missed they are MISSED times the shortfall."""

    def __init__(self, problem: Deployment) -> None:
        options = self.options = options_of(problem)
        self.unsure = False  # whether rounding error left it open if some placement is feasible
        self.graded = True  # whether to measure the shortfall
        self._link = np.full((problem.users, options.access_points + 1), -1)  # LOCAL is the last
        self._link[options.links["user"], options.links["access_point"]] = range(len(options.links))

    def total(self, sites: Ints) -> float:
        """The cost of a placement that is given as each user's access point, or LOCAL."""
        options = self.options
        choice = self._link[np.arange(len(sites)), sites[options.order]]
        if impossible := np.count_nonzero(choice < 0):
            return MISSED * (1 + len(choice)) * 2 * int(impossible)
        costs = part_costs(options, choice, self.graded).tolist()
        if (cost := sum(costs)) < math.inf:
            return float(cost)
        self.unsure |= math.inf not in costs
        if not self.graded:
            return MISSED
        parts = parts_of(options, choice)
        missed = (part for part, cost in enumerate(costs) if not cost < math.inf)
        return sum(penalty(options, choice[parts == part], part) for part in missed)


def sites_of(options: Options, choice: Ints) -> Ints:
    """Each user's access point, or LOCAL, in the problem's own order."""
    sites = np.empty(len(choice), np.int64)
    sites[options.order] = options.links["access_point"][choice]
    return sites


def choice_of(options: Options, sites: Ints) -> Ints:
    """The reverse of `sites_of`, with -1 for a user who has no such link."""
    links, choice = options.links, np.full(len(sites), -1)
    chosen = np.flatnonzero(links["access_point"] == sites[options.order][links["user"]])
    choice[links["user"][chosen]] = chosen
    return choice


def parts_of(options: Options, links: Ints) -> Ints:
    """The part into which each of these links puts its user."""
    sites, users = options.links["access_point"][links], options.links["user"][links]
    broadcasts = options.access_points + options.devices["broadcast"][users]
    parts: Ints = np.where(sites == LOCAL, broadcasts, sites)
    return parts


def recombined(options: Options, one: Ints, other: Ints, savings: Floats) -> Ints:
    """The best of two placements, region by region, given what `other` saves in each part.

    The users in whom they differ join the parts into regions, whose costs are independent.
    """
    differ = np.flatnonzero(one != other)
    here, there = parts_of(options, one[differ]), parts_of(options, other[differ])
    region = np.arange(len(savings))  # each part's, named by its lowest part in the end
    while (region[here] != region[there]).any():
        lowest = np.minimum(region[here], region[there])
        np.minimum.at(region, here, lowest)
        np.minimum.at(region, there, lowest)
        region = region[region]
    moved = differ[np.bincount(region, savings)[region[here]] > 0]
    best: Ints = one.copy()
    best[moved] = other[moved]
    return best


def penalty(options: Options, members: Ints, part: int) -> float:
    """In place of the cost of a part with these links. It leads a search towards the deadlines.

    It grows with the number of local users who are late, or the budgets that the others need.
    """
    links = options.links.take(members)
    if part < options.access_points:
        return MISSED * (1 + _least_budgets(links))
    devices = options.devices.take(links["user"])
    time = options.times[options.first_level[part - options.access_points] + devices["level"].max()]
    return MISSED * (1 + int((devices["deadline"] - time < devices["least_time"]).sum()))


@compiled
def _least_budgets(links: Records) -> float:
    total = 0.0
    for link in links:
        price = COST_LEFT_OUT * link.upload_weight * (link.upload_time + link.edge_time)
        offload(link, price, price, 1e-6)
        total += (link.share + link.cpu) / 2
    return total


@compiled
def part_costs(options: Options, choice: Ints, every: bool) -> Floats:
    """Each part's least cost: infinite if a deadline cannot be met, and NaN if that is left open.

    Unless `every` is set, an infinite cost ends the work, and the other parts' may stay 0.
    """
    sites, missed = options.access_points, False
    costs = np.zeros(sites + len(options.broadcasts))
    for b in range(len(options.broadcasts)):
        costs[sites + b] = broadcast_cost(options, choice, b)[0]
        missed |= costs[sites + b] == math.inf
    chosen, first_at = by_access_point(options.links, choice, sites)
    served = np.empty(len(chosen), options.links.dtype)
    for place, i in enumerate(chosen):
        served[place] = options.links[i]
    for site in range(sites):
        if every or not missed:
            costs[site] = share_resources(served[first_at[site] : first_at[site + 1]], np.zeros(2))
            missed |= costs[site] == math.inf
    return costs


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
def by_access_point(links: Records, some: Ints, sites: int) -> tuple[Ints, Ints]:
    """Some links' numbers by access point, the local ones last, and where each group begins."""
    first_at, ordered = np.zeros(sites + 3, np.int64), np.zeros(len(some), np.int64)
    for i in some:
        first_at[links[i].access_point % (sites + 1) + 2] += 1
    for site in range(2, sites + 3):
        first_at[site] += first_at[site - 1]
    for i in some:
        site = links[i].access_point % (sites + 1) + 1
        ordered[first_at[site]] = i
        first_at[site] += 1
    return ordered, first_at
