"""The Lagrangian with a soft minimum in place of each minimum, which Newton's method can climb.

The soft minimum at temperature T is -T ln(sum of exp(-cost / T)). Its weights are the chances of a
random placement: each broadcast draws its level, each of its users then draws whether to offload,
and if so, over which link. Nothing here is part of a proof: it only finds good prices for `bounds`.
"""

import math
from typing import NamedTuple

import numpy as np

from edgeplace.models.arrays import Floats, Ints
from edgeplace.models.deployment import LOCAL
from edgeplace.solvers.derivation.deadlines import compute_locally
from edgeplace.solvers.derivation.kernel import compiled
from edgeplace.solvers.derivation.options import Options
from edgeplace.solvers.exact.network.bounds import Subproblem, price_links

_FAR = 36.0  # in temperatures; an option that costs this much more has no weight


class Soft(NamedTuple):
    """The smoothed Lagrangian at one set of prices."""

    value: float
    mean: float  # the Lagrangian averaged with the weights; at the top, no bound exceeds it
    gradient: Floats  # the demands, less the budgets
    weights: Floats  # the chance of each link
    level_weights: Floats  # of each candidate level of each broadcast
    offloads: Floats  # the chance that each user offloads, given each candidate level
    preferences: Floats  # of each link, given that its user offloads
    variances: Floats  # of the demands, at each user's likeliest link and then for each broadcast


@compiled
def soften(
    options: Options, node: Subproblem, candidates: Ints, prices: Floats, temperature: float
) -> Soft:
    """Each broadcast chooses among its `candidates`: a row of levels, filled up with -1."""
    paid, worth, _ = price_links(node, prices)
    links, first_link, devices = node.links, node.first_link, options.devices
    slots, value, mean = candidates.shape[1], -worth, -worth
    preferences, weights = np.zeros(len(links)), np.zeros(len(links))
    offloads, level_weights = np.zeros((len(devices), slots)), np.zeros(candidates.shape)
    sums, means = np.zeros(slots), np.zeros(slots)  # of a broadcast's users, at each candidate

    for b in range(len(candidates)):
        start, end = options.first_user[b], options.first_user[b + 1]
        for slot in range(slots):
            sums[slot], means[slot] = 0.0 if candidates[b, slot] >= 0 else math.inf, 0.0
        for k in range(start, end):
            first, last, level = first_link[k], first_link[k + 1], devices[k].level
            has_local = links[first].access_point == LOCAL
            away, away_mean = _soft_minimum(paid, preferences, first + has_local, last, temperature)
            alone = (k == start or devices[k - 1].level != level) and (
                k == end - 1 or devices[k + 1].level != level
            )
            for slot in range(slots):
                j = candidates[b, slot]
                if j >= 0:
                    local = math.inf
                    if has_local and level <= j:
                        time = options.times[options.first_level[b] + j]
                        local = compute_locally(devices[k], time)[0] + paid[first]
                    # At its own level, a user who has that to itself must be local.
                    other = math.inf if alone and 0 < level == j else away
                    offloads[k, slot], cost, average = _either(local, other, away_mean, temperature)
                    sums[slot] += cost
                    means[slot] += average

        value += _soft_minimum(sums, level_weights[b], 0, slots, temperature)[0]
        for slot in range(slots):
            chance = level_weights[b, slot]
            if chance > 0:
                mean += chance * means[slot]
                for i in range(first_link[start], first_link[end]):
                    away = offloads[links[i].user, slot]
                    is_local = links[i].access_point == LOCAL
                    weights[i] += chance * (1 - away if is_local else away * preferences[i])

    gradient = _excess_demand(node, weights, len(prices))
    variances = np.zeros(len(links) + len(candidates))
    return Soft(value, mean, gradient, weights, level_weights, offloads, preferences, variances)


@compiled
def _either(
    local: float, away: float, away_mean: float, temperature: float
) -> tuple[float, float, float]:
    """Between computing locally and offloading: the latter's chance, the soft minimum, the mean."""
    if away == math.inf or local < away - _FAR * temperature:
        return 0.0, local, local
    if local >= away + _FAR * temperature:
        return 1.0, away, away_mean
    odds = math.exp((local - away) / temperature)
    chance = odds / (1 + odds)
    cost = local - temperature * math.log(1 + odds)
    return chance, cost, chance * away_mean + (1 - chance) * local


@compiled
def _excess_demand(node: Subproblem, weights: Floats, prices: int) -> Floats:
    """For each price, the expected demand less the budget or the limit."""
    excess, shared = np.zeros(prices), prices - len(node.most)
    for i, link in enumerate(node.links):
        if link.access_point != LOCAL:
            excess[2 * link.access_point] += weights[i] * link.share
            excess[2 * link.access_point + 1] += weights[i] * link.cpu
        for c in range(len(node.most)):
            excess[shared + c] += weights[i] * node.counted[i, c]
    for place in range(prices):
        excess[place] -= 1.0 if place < shared else node.most[place - shared]
    return excess


@compiled
def _soft_minimum(
    costs: Floats, weights: Floats, first: int, last: int, temperature: float
) -> tuple[float, float]:
    """The soft minimum of a range of costs, and their weighted mean. Fills in their weights."""
    least = math.inf
    for i in range(first, last):
        least = min(least, costs[i])
    total = mean = 0.0
    for i in range(first, last):
        excess = (costs[i] - least) / temperature
        if excess < _FAR:
            weights[i] = math.exp(-excess) if excess > 0 else 1.0
            total += weights[i]
            mean += weights[i] * costs[i]
    if total <= 1:
        return least, least
    for i in range(first, last):
        weights[i] /= total
    return least - temperature * math.log(total), mean / total
