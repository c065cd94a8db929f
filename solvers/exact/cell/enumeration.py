"""The optimum of a small instance, in compiled code and without branching.

At a level's prices, a placement costs at least the level's bound plus the reduced cost of each user
who goes against its cheaper option. In most instances that leaves a handful of placements that
could be optimal, and each is costed. An instance that leaves many, or has a tie, is not settled.
"""

import math

import numpy as np

from edgeplace.models.arrays import Bools, Floats, Ints
from edgeplace.models.batch import Batch
from edgeplace.models.deployment import Deployment
from edgeplace.solvers.derivation.compiling import compiled
from edgeplace.solvers.derivation.reduced import Reduced, _placement_cost, reduced_form
from edgeplace.solvers.exact.cell.bounds import at_level, level_bounds, root_of
from edgeplace.solvers.exact.cell.relaxation import price_uploads, relax
from edgeplace.solvers.exact.levels import level_sums

MAX_USERS = 1000  # with more, Python's part of the search tree no longer matters
MAX_CANDIDATES = 512  # costing more would take longer than the search tree
ROUNDING = 1e-12  # relative: more than the error in a cost of that many users
_LEAST_TIME_LIMIT = 0.1  # s: far more than an instance takes here, so that no clock is needed


def margin_for(users: int, gap: float, time_limit: float) -> float | None:
    """The margin by which an optimum must be unique; None if the search tree is to be used.

    Ties are left to the tree, which breaks them as it does for a certificate.
    """
    if users > MAX_USERS or gap < 10 * ROUNDING or time_limit < _LEAST_TIME_LIMIT:
        return None
    return min(gap, 1e-9) + 2 * ROUNDING


def best_placement(instance: Deployment, margin: float) -> tuple[Bools | None, float, int]:
    """The optimum, or None unless every other placement costs more by this relative margin.

    Also returned are its cost, and the number of levels that were priced.
    """
    users = np.array(reduced_form(instance))
    order = users[2].argsort()
    best, local = np.zeros((2, len(order)), bool)
    settled, cost, priced = _settle(users.take(order, axis=1), margin, best)
    local[order] = best
    return local if settled else None, cost, priced


def best_placements(batch: Batch, margin: float) -> tuple[Bools, Bools]:
    """A placement for each row, and whether every other one costs more by this relative margin."""
    users = np.stack([np.broadcast_to(x, batch.shape) for x in reduced_form(batch.stacked)], axis=1)
    order = users[:, 2].argsort(axis=1)
    users = np.ascontiguousarray(np.take_along_axis(users, order[:, np.newaxis], axis=2))
    best, settled = np.zeros(batch.shape, bool), np.zeros(len(users), bool)
    _settle_rows(users, margin, best, settled)
    local = np.empty_like(best)
    np.put_along_axis(local, order, best, axis=1)
    return local, settled


@compiled
def _settle_rows(users: Floats, margin: float, best: Bools, settled: Bools) -> None:
    for i in range(len(users)):
        settled[i] = _settle(users[i], margin, best[i])[0]


@compiled
def _settle(users: Floats, margin: float, best: Bools) -> tuple[bool, float, int]:
    """Close the levels, lowest bound first: each by its bound, or by costing its candidates.

    `users` has a row for each of the six reduced numbers, and is in order of download time.
    """
    c, gamma, t, w, s, r = users[0], users[1], users[2], users[3], users[4], users[5]
    root = root_of(Reduced(c, gamma, t, w, s, r), t)
    levels, everyone = len(root.times), len(t)
    demand, offload, no_deadlines = np.zeros(everyone), np.empty(everyone), np.empty(everyone)
    no_deadlines[:] = math.inf
    local, priced = np.zeros(everyone, np.bool_), np.zeros(levels, np.bool_)
    # Each level's bound, and the two prices that gave it.
    bounds, ms, edges = np.zeros(levels), np.zeros(levels), np.zeros(levels)
    cutoff = least = second = math.inf
    count = costed = 0
    while True:
        j = _lowest(bounds)
        if bounds[j] >= cutoff:
            return second > least * (1 + margin), least, count
        local_cost, stays_local = at_level(root, j)
        m, edge = ms[j], edges[j]
        if not priced[j]:
            m, edge, relaxed = relax(
                local_cost, stays_local, w, s, r, None, demand, m, edge, cutoff
            )
        price_uploads(w, s, root.stays_local, m, demand, offload)
        for k in range(everyone):
            offload[k] += 2 * edge * r[k]
        if not priced[j]:  # good placements come first, since a low cutoff leaves few candidates
            priced[j], count, budgets = True, count + 1, m * m + edge * edge
            sums = level_sums(root.times, root.level, offload, c, gamma, no_deadlines)
            for level, bound in enumerate(level_bounds(sums, everyone, budgets, budgets)):
                if bound > bounds[level]:
                    bounds[level], ms[level], edges[level] = bound, m, edge
            if bounds[j] < cutoff:
                for k in range(everyone):
                    local[k] = relaxed[k] > 0.5
                cutoff = min(cutoff, _placement_cost(c, gamma, t, w, s, r, local) * (1 + margin))
            continue
        complete, candidates = _candidates(root.level, j, local_cost, offload, cutoff - bounds[j])
        costed += len(candidates)
        if not complete or costed > MAX_CANDIDATES:
            return False, least, count
        for i in range(len(candidates)):
            cost = _placement_cost(c, gamma, t, w, s, r, candidates[i])
            if math.isnan(cost):
                return False, least, count
            second = min(second, max(least, cost))
            if cost < least:
                least, cutoff = cost, min(cutoff, cost * (1 + margin))
                _copy(candidates[i], best)
        bounds[j] = math.inf


@compiled
def _candidates(
    level: Ints, j: int, local_cost: Floats, offload: Floats, slack: float
) -> tuple[bool, Bools]:
    """The placements of level j whose bound at these costs is within `slack` of the level's.

    Also returned is whether the list is complete.
    """
    found = np.empty((MAX_CANDIDATES, len(level)), np.bool_)
    excess, at_level_j = np.empty(MAX_CANDIDATES), np.zeros(MAX_CANDIDATES, np.bool_)
    # The level's bound includes the cheapest way to make one of its own users local.
    cheapest = math.inf if j > 0 else 0.0
    for k in range(len(level)):
        if math.isnan(local_cost[k] - offload[k]):
            return False, found
        found[0, k] = local_cost[k] < offload[k]
        if level[k] == j:
            cheapest = min(cheapest, local_cost[k] - offload[k])
    excess[0], count = -max(cheapest, 0.0), 1

    for k in range(len(level) - 1, -1, -1):  # each placement so far is copied with k's other option
        loss = abs(local_cost[k] - offload[k])
        for i in range(count):
            if excess[i] + loss < slack:
                if count == MAX_CANDIDATES:
                    return False, found
                _copy(found[i], found[count])
                found[count, k], excess[count] = not found[i, k], excess[i] + loss
                at_level_j[count] = at_level_j[i]
                count += 1
        if level[k] == j > 0:
            kept, others_follow = 0, k > 0 and level[k - 1] == j
            for i in range(count):  # one with no local user of this level belongs to another level
                is_at_level = at_level_j[i] or found[i, k]
                if is_at_level or others_follow:
                    _copy(found[i], found[kept])
                    excess[kept], at_level_j[kept] = excess[i], is_at_level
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
