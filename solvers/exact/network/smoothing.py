"""The Lagrangian with a soft minimum in place of each minimum, which Newton's method can climb.

The soft minimum at temperature T is -T ln(sum of exp(-cost / T)). Its weights are a relaxed
placement. Nothing here is part of a proof: it only finds good prices for `bounds`.
"""

import math
from typing import NamedTuple

import numpy as np

from edgeplace.models.instance import Floats, Ints
from edgeplace.models.network import LOCAL
from edgeplace.solvers.derivation.deadlines import compute_locally
from edgeplace.solvers.derivation.kernel import compiled
from edgeplace.solvers.derivation.newton import moved, newton_step
from edgeplace.solvers.derivation.options import Options
from edgeplace.solvers.exact.network.bounds import Subproblem, price_links

_FAR = 36.0  # in temperatures; an option this much dearer has no weight
_FAINT = 1e-10  # a weight that is not worth a term in the Hessian


class Soft(NamedTuple):
    """The smoothed Lagrangian at one set of prices."""

    value: float
    mean: float  # the Lagrangian averaged with the weights; at the top, no bound exceeds it
    gradient: Floats  # the demands, less the budgets
    curvature: Floats  # minus the Hessian, in the lower triangle
    weights: Floats  # of each link
    level_weights: Floats  # of each candidate level of each broadcast
    # What rounding may cost: the variance of the demands, at their prices.
    doubts: Floats
    level_doubts: Floats  # one for each broadcast


@compiled
def climb(
    options: Options,
    node: Subproblem,
    candidates: Ints,
    prices: Floats,
    temperature: float,
    typical: float,
    cutoff: float,
    steps: int,
) -> tuple[Floats, Soft, float]:
    """Take up to this many steps of Newton's method. Also returns what is left to gain."""
    soft = soften(options, node, candidates, prices, temperature)
    while True:
        step = newton_step(prices, soft.gradient, soft.curvature, typical)
        promised = _along(soft.gradient, np.zeros(len(step)), step)
        if promised <= temperature / 200 or soft.value >= cutoff or steps == 0:
            return prices, soft, promised
        steps, length = steps - 1, 1.0
        for _ in range(30):
            trial = moved(prices, step, length)
            new = soften(options, node, candidates, trial, temperature)
            gain, rise = _along(soft.gradient, prices, trial), new.value - soft.value
            last = _along(new.gradient, prices, trial)
            if rise >= max(gain, 0.0) / 100 or last >= 0:
                break
            # Go to where the tangents at the two ends cross, which is the top of a sharp bend.
            length *= min(max((rise - last) / (gain - last), 1e-3), 0.7) if gain > 0 else 0.3
        prices, soft = trial, new


@compiled
def _along(gradient: Floats, start: Floats, end: Floats) -> float:
    total = 0.0
    for i in range(len(gradient)):
        total += gradient[i] * (end[i] - start[i])
    return total


@compiled
def soften(
    options: Options, node: Subproblem, candidates: Ints, prices: Floats, temperature: float
) -> Soft:
    """Each broadcast chooses among its `candidates`: a row of levels, filled up with -1."""
    paid, worth, _ = price_links(node, prices)
    links, first_link, devices = node.links, node.first_link, options.devices
    counted, n, slots = node.counted, len(prices), candidates.shape[1]
    shared = n - counted.shape[1]
    gradient, curvature, demand = np.zeros(n), np.zeros((n, n)), np.zeros(n)
    weights, doubts = np.zeros(len(links)), np.zeros(len(links))
    level_weights, level_doubts = np.zeros(candidates.shape), np.zeros(len(candidates))
    offloads = np.empty((len(devices), slots))  # how much each user offloads at each candidate
    sums, means, places = np.empty(slots), np.empty(slots), np.empty(n, np.int64)
    value = mean = -worth

    def add_demand(vector: Floats, i: int, factor: float) -> None:
        site = links[i].access_point
        if site != LOCAL:
            vector[2 * site] += factor * links[i].share
            vector[2 * site + 1] += factor * links[i].cpu
        for c in range(shared, n):
            vector[c] += factor * counted[i, c - shared]

    def add_variance(weight: float) -> float:
        """Put `demand`, a difference between two choices, into the Hessian, and clear it."""
        count, priced = 0, 0.0
        for row in range(n):
            if demand[row] != 0:
                places[count] = row
                count += 1
                factor = weight / temperature * demand[row]
                for place in range(count):
                    curvature[row, places[place]] += factor * demand[places[place]]
                if row < shared:
                    priced += (prices[row] + temperature) * demand[row] ** 2
        for place in range(count):
            demand[places[place]] = 0.0
        return weight * priced

    for b in range(len(candidates)):
        start, end = options.first_user[b], options.first_user[b + 1]
        times = options.times[options.first_level[b] : options.first_level[b + 1]]
        sums[:] = 0.0
        means[:] = 0.0
        for k in range(start, end):
            first, last, level = first_link[k], first_link[k + 1], devices[k].level
            has_local = links[first].access_point == LOCAL
            away, away_mean = _soft_minimum(paid, weights, first + has_local, last, temperature)
            alone = (k == start or devices[k - 1].level != level) and (
                k == end - 1 or devices[k + 1].level != level
            )
            for slot in range(slots):
                j, home = candidates[b, slot], math.inf
                if j < 0:
                    sums[slot] = math.inf
                    continue
                if has_local and level <= j:
                    home = compute_locally(devices[k], times[j])[0] + paid[first]
                if (alone and 0 < level == j) or home < away - _FAR * temperature:
                    offloads[k, slot], cost, average = 0.0, home, home
                elif home >= away + _FAR * temperature:
                    offloads[k, slot], cost, average = 1.0, away, away_mean
                else:
                    odds = math.exp((home - away) / temperature)
                    offloads[k, slot] = part = odds / (1 + odds)
                    cost = home - temperature * math.log(1 + odds)
                    average = part * away_mean + (1 - part) * home
                sums[slot] += cost
                means[slot] += average
        chances = level_weights[b]
        value += _soft_minimum(sums, chances, 0, slots, temperature)[0]

        # The Hessian is the demands' own slopes, less their covariance over the temperature.
        # First the part that lies between the levels.
        for slot in range(slots):
            if chances[slot] > 0:
                mean += chances[slot] * means[slot]
            for other in range(slot):
                if chances[slot] * chances[other] > _FAINT:
                    for k in range(start, end):
                        more = offloads[k, slot] - offloads[k, other]
                        if more != 0:
                            for i in range(first_link[k], first_link[k + 1]):
                                is_local = links[i].access_point == LOCAL
                                add_demand(demand, i, -more if is_local else more * weights[i])
                    level_doubts[b] += add_variance(chances[slot] * chances[other])

        for k in range(start, end):
            away = square = 0.0
            for slot in range(slots):
                if chances[slot] > 0:
                    away += chances[slot] * offloads[k, slot]
                    square += chances[slot] * offloads[k, slot] ** 2
            first, last = first_link[k], first_link[k + 1]
            for i in range(last - 1, first - 1, -1):
                site = links[i].access_point
                if site != LOCAL and weights[i] == 0:
                    continue
                for other in range(first, i):
                    is_local = links[other].access_point == LOCAL
                    both = weights[i] * (away - square if is_local else square * weights[other])
                    if both > _FAINT:
                        add_demand(demand, i, 1.0)
                        add_demand(demand, other, -1.0)
                        doubt = add_variance(both)
                        doubts[i] += doubt
                        doubts[other] += doubt
                weight = weights[i] = max(1 - away, 0.0) if site == LOCAL else away * weights[i]
                add_demand(gradient, i, weight)
                if site != LOCAL:
                    curvature[2 * site, 2 * site] -= weight * links[i].share_by_mu
                    curvature[2 * site + 1, 2 * site] -= weight * links[i].share_by_nu
                    curvature[2 * site + 1, 2 * site + 1] -= weight * links[i].cpu_by_nu

    for i in range(n):
        gradient[i] -= 1.0 if i < shared else node.most[i - shared]
    return Soft(value, mean, gradient, curvature, weights, level_weights, doubts, level_doubts)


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
