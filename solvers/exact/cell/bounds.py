"""What one set of prices proves: a lower bound for every broadcast time at once.

The users who hold the program stand first, at level 0, and may be local at any level. The others
follow in order of falling downlink gain. Level j is the j-th of their distinct gains; at that
level the weakest of them who is local has that gain. At level 0 there is no broadcast.
"""

import math
from typing import NamedTuple

import numpy as np

from edgeplace.models.arrays import Bools, Floats, Ints
from edgeplace.solvers.derivation.compiling import compiled
from edgeplace.solvers.derivation.reduced import Reduced
from edgeplace.solvers.exact.cell.relaxation import Groups, limit_counts
from edgeplace.solvers.exact.levels import level_sums


class Subproblem(NamedTuple):
    """The problem within one node of the tree."""

    c: Floats  # infinite for a user who must offload
    stays_local: Bools
    gamma: Floats
    w: Floats
    s: Floats
    r: Floats
    level: Ints  # of each user
    times: Floats  # tau_0 at each level


@compiled
def root_of(users: Reduced, weakness: Floats) -> Subproblem:
    """The root, for users who are in order. Those of equal `weakness` share a level."""
    n = len(weakness)
    level, times, j = np.zeros(n, np.int64), np.zeros(n + 1), 0
    for k in range(n):
        if users.t[k] > 0 and (j == 0 or weakness[k] != weakness[k - 1]):
            j += 1
        level[k], times[j] = j, users.t[k]
    free = np.zeros(n, np.bool_)
    return Subproblem(users.c, free, users.gamma, users.w, users.s, users.r, level, times[: j + 1])


class Priced(NamedTuple):
    """What the prices of one level gave."""

    source: int  # their place in the search's list of prices
    first: int  # the level at which `bounds` begins
    bounds: Floats
    local: Floats  # the relaxation's solution
    offload: Floats  # each user's cost of offloading
    computing: Floats  # and of being local, the broadcast apart


@compiled
def at_level(node: Subproblem, j: int) -> tuple[Floats, Bools]:
    """Each user's cost of being local at level j, and whether it has to be."""
    local_cost, stays_local = np.empty(len(node.c)), np.zeros(len(node.c), np.bool_)
    count = last = 0
    for k in range(len(node.c)):
        local_cost[k], stays_local[k] = math.inf, node.stays_local[k]
        if node.level[k] <= j:
            local_cost[k] = node.c[k] + node.gamma[k] * node.times[j]
        if node.level[k] == j:
            count, last = count + 1, k
    if count == 1 and j > 0:  # the only user at this level is the one who sets the broadcast time
        stays_local[last] = True
    return local_cost, stays_local


@compiled
def price_counts(reduced_cost: Floats, groups: Groups, prohibitive: float) -> tuple[Floats, Floats]:
    """The Lagrange multiplier of each group's limit, and what each user pays of them if local.

    A user pays the multipliers of all the groups that hold it. From the outermost group inwards,
    each takes the least multiplier that brings this sum into its range. A limit that cannot be
    kept gets a `prohibitive` one, high enough to close the level.
    """
    ranges = limit_counts(reduced_cost, groups)
    prices, multiplier_sum = np.zeros(len(ranges)), np.zeros(len(reduced_cost))
    for g in range(len(ranges) - 1, -1, -1):
        members = groups.members[groups.starts[g] : groups.starts[g + 1]]
        outer = multiplier_sum[members[0]]
        lowest, highest = min(ranges[g, 0], prohibitive), max(ranges[g, 1], -prohibitive)
        inner = min(max(outer, lowest), highest)
        prices[g] = inner - outer
        for k in members:
            multiplier_sum[k] = inner
    return prices, multiplier_sum


def sums_between(
    node: Subproblem, first: int, last: int, offload: Floats, computing: Floats
) -> Floats:
    """The sum of every user's cheaper option, at each level from the first to the last."""
    shift = max(first - 1, 0)  # this level and all before it count as level 0
    level = np.minimum(np.maximum(node.level - shift, 0), last + 1 - shift)
    times, no_deadlines = node.times[shift : last + 1], np.full(len(level), math.inf)
    return level_sums(times, level, offload, computing, node.gamma, no_deadlines)[first - shift :]


@compiled
def level_bounds(sums: Floats, users: int, budget_value: float, scale: float) -> Floats:
    """Turn those sums into bounds, by taking off the budgets' value.

    The worst rounding error, with further terms of size `scale`, is taken off too.
    """
    rounding = 1.2e-16 * (users + 64)
    for j in range(len(sums)):
        sums[j] = sums[j] * (1 - rounding) - budget_value - rounding * scale
    return sums


def rounded(local: Floats) -> Bools:
    """Round a relaxation's solution, keeping the count among users that are equally undecided."""
    placement: Bools = local == 1
    undecided = np.flatnonzero((local > 0) & (local < 1))
    undecided = undecided[local[undecided].argsort(kind="stable")]
    # Systematic rounding: a user is local where the rounded running total goes up.
    totals = local[undecided].cumsum().round()
    placement[undecided] = totals > np.append(0, totals[:-1])
    return placement
