"""The optima of many small instances, in compiled code and without branching.

At a level's prices, a placement costs at least the level's bound plus the reduced cost of each user
who goes against its cheaper option. In most instances that leaves a handful of placements that
could be optimal, and each is costed. An instance that leaves many, or has a tie, is not settled.
"""

import math

import numpy as np

from edgeplace.models.batch import Batch
from edgeplace.models.instance import Bools, Floats, Ints
from edgeplace.solvers.derivation.kernel import compiled
from edgeplace.solvers.derivation.reduced import Reduced, _placement_cost, reduced_form
from edgeplace.solvers.exact.cell.bounds import Subproblem, level_bounds, level_numbers, price_level
from edgeplace.solvers.exact.cell.relaxation import NO_GROUPS, Groups, price_uploads

MAX_CANDIDATES = 512  # at one level; costing more would take as long as the search tree


def best_placements(batch: Batch, margin: float) -> tuple[Bools, Bools]:
    """A placement for each row, and whether every other one costs more by this relative margin."""
    gains = batch.filled(batch.stacked.downlink_gain)
    order = np.argsort(-gains, axis=1, kind="stable")

    def in_order(values: Floats) -> Floats:
        return np.take_along_axis(np.broadcast_to(values, batch.shape), order, axis=1)

    users = Reduced(*map(in_order, reduced_form(batch.stacked)))
    levels = level_numbers(in_order(gains))
    best, settled = np.zeros(batch.shape, bool), np.zeros(len(gains), bool)
    _settle_rows(users, levels, NO_GROUPS, margin, best, settled)
    local = np.empty_like(best)
    np.put_along_axis(local, order, best, axis=1)
    return local, settled


@compiled
def _settle_rows(
    users: Reduced, levels: Ints, groups: Groups, margin: float, best: Bools, settled: Bools
) -> None:
    c, gamma, t, w, s, r = users
    for i in range(len(levels)):
        times = np.zeros(levels[i, -1] + 1)
        for k in range(levels.shape[1]):
            times[levels[i, k]] = t[i, k]
        root = Subproblem(c[i], w[i], gamma[i], s[i], r[i], levels[i], times)
        settled[i] = _settle(root, t[i], groups, margin, best[i])


@compiled
def _settle(root: Subproblem, t: Floats, groups: Groups, margin: float, best: Bools) -> bool:
    """Close the levels, lowest bound first: each by its bound, or by costing its candidates."""
    c, w, gamma, s, r, _, times = root
    demand, local = np.zeros(len(t)), np.zeros(len(t), np.bool_)
    bounds, priced = np.zeros(len(times)), np.zeros(len(times), np.bool_)
    prices = np.zeros((len(times), 2))  # those that gave each level its bound
    cutoff = least = second = math.inf
    while True:
        j = _lowest(bounds)
        if bounds[j] >= cutoff:
            return second > least * (1 + margin)
        m, edge = prices[j, 0], prices[j, 1]
        if not priced[j]:  # good placements come first, since a low cutoff leaves few candidates
            priced[j] = True
            m, edge, _, relaxed, offload, computing = price_level(
                root, groups, j, demand, m, edge, cutoff
            )
            budget_value = m * m + edge * edge
            new_bounds = level_bounds(root, offload, computing, budget_value, budget_value)
            for level, bound in enumerate(new_bounds):
                if bound > bounds[level]:
                    bounds[level], prices[level, 0], prices[level, 1] = bound, m, edge
            if bounds[j] < cutoff:
                for k in range(len(t)):
                    local[k] = relaxed[k] > 0.5
                cutoff = min(cutoff, _placement_cost(c, gamma, t, w, s, r, local) * (1 + margin))
            continue
        complete, candidates = _candidates(root, j, demand, m, edge, cutoff - bounds[j])
        if not complete:
            return False
        for i in range(len(candidates)):
            cost = _placement_cost(c, gamma, t, w, s, r, candidates[i])
            if math.isnan(cost):
                return False
            second = min(second, max(least, cost))
            if cost < least:
                least, cutoff = cost, min(cutoff, cost * (1 + margin))
                _copy(candidates[i], best)
        bounds[j] = math.inf


@compiled
def _candidates(
    root: Subproblem, j: int, demand: Floats, m: float, edge: float, slack: float
) -> tuple[bool, Bools]:
    """The placements of level j whose bound at these prices is within `slack` of the level's.

    Also returned is whether the list is complete.
    """
    users = len(demand)
    found, excess = np.empty((MAX_CANDIDATES, users), np.bool_), np.zeros(MAX_CANDIDATES)
    upload, reduced_cost = np.empty(users), np.empty(users)
    price_uploads(root.w, root.s, m, demand, upload)
    first = end = 0  # the users of level j
    for k in range(users):
        reduced_cost[k] = math.inf  # of being local
        if root.level[k] <= j:
            local_cost = root.c[k] + root.gamma[k] * root.times[j]
            reduced_cost[k] = local_cost - upload[k] - 2 * edge * root.r[k]
            end += 1
        if root.level[k] < j:
            first += 1
        if math.isnan(reduced_cost[k]):
            return False, found
        found[0, k] = reduced_cost[k] < 0
    if j > 0:  # the level's bound includes the cheapest way to make one of its own users local
        cheapest = math.inf
        for k in range(first, end):
            cheapest = min(cheapest, reduced_cost[k])
        excess[0] = -max(cheapest, 0.0)

    count = 1
    for k in range(end - 1, -1, -1):  # each placement so far is copied with user k's other option
        for i in range(count):
            if excess[i] + abs(reduced_cost[k]) < slack:
                if count == MAX_CANDIDATES:
                    return False, found
                _copy(found[i], found[count])
                found[count, k], excess[count] = not found[i, k], excess[i] + abs(reduced_cost[k])
                count += 1
        if k == first:  # those with no local user of this level belong to another level
            kept = 0
            for i in range(count):
                if found[i, first:end].any():
                    _copy(found[i], found[kept])
                    excess[kept] = excess[i]
                    kept += 1
            count = kept
    return True, found[:count]


@compiled
def _lowest(bounds: Floats) -> int:
    """Apart, since Numba would compile what takes j twice: for a literal 0, and for an integer."""
    j = 0
    for level in range(len(bounds)):
        if bounds[level] < bounds[j]:
            j = level
    return j


@compiled
def _copy(source: Bools, target: Bools) -> None:
    """A loop, since assigning to a slice takes Numba seconds to compile."""
    for k in range(len(source)):
        target[k] = source[k]
