"""What one set of prices proves: a lower bound for every broadcast time at once.

The users stand in order of falling downlink gain. Level j is the j-th of their distinct gains;
at that level the weakest local user has that gain. At level 0 nobody is local.
"""

import math
from typing import NamedTuple

import numpy as np

from edgeplace.models.instance import Bools, Floats, Ints
from edgeplace.solvers.derivation.kernel import compiled
from edgeplace.solvers.derivation.reduced import Reduced
from edgeplace.solvers.exact.cell.relaxation import (
    Groups,
    limit_counts,
    price_uploads,
    relax,
)
from edgeplace.solvers.exact.levels import level_sums


class Subproblem(NamedTuple):
    """The problem within one node of the tree."""

    c: Floats  # infinite for a user who must offload
    w: Floats  # 0 for a user who must be local
    gamma: Floats
    s: Floats
    r: Floats
    level: Ints  # of each user
    times: Floats  # tau_0 at each level

    @classmethod
    def root(cls, users: Reduced, gains: Floats) -> "Subproblem":
        """The root, for users that are already in order."""
        level = level_numbers(gains)
        times = np.zeros(level[-1] + 1)
        times[level] = users.t
        return cls(users.c, users.w, users.gamma, users.s, users.r, level, times)


def level_numbers(gains: Floats) -> Ints:
    """Each user's level, for gains that fall along the last axis."""
    starts_a_level = np.ones(gains.shape, bool)
    starts_a_level[..., 1:] = gains[..., 1:] != gains[..., :-1]
    return starts_a_level.cumsum(axis=-1)


class Priced(NamedTuple):
    """What the prices of one level gave."""

    source: int  # their place in the search's list of prices
    bounds: Floats  # for every level
    local: Floats  # the relaxation's solution
    offload: Floats  # each user's cost of offloading
    computing: Floats  # and of being local, the broadcast apart


@compiled
def price_level(
    node: Subproblem, groups: Groups, j: int, demand: Floats, m: float, edge: float, cutoff: float
) -> tuple[float, float, Floats, Floats, Floats, Floats]:
    """Find the best prices for level j.

    Returns m, R and the groups' prices; the relaxation's solution; and each user's cost at those
    prices if it offloads, and if it is local, the broadcast apart.
    """
    local_cost, w = np.empty(len(demand)), node.w.copy()
    at_level = last = 0
    for k in range(len(w)):
        local_cost[k] = math.inf
        if node.level[k] <= j:
            local_cost[k] = node.c[k] + node.gamma[k] * node.times[j]
        if node.level[k] == j:
            at_level, last = at_level + 1, k
    if at_level == 1:  # the only user at this level is the one who sets the broadcast time
        w[last] = 0.0
    _, m, edge, local = relax(local_cost, w, node.s, node.r, groups, demand, m, edge, cutoff)

    offload, reduced_cost = np.empty(len(w)), np.empty(len(w))
    price_uploads(node.w, node.s, m, demand, offload)
    for k in range(len(w)):
        offload[k] += 2 * edge * node.r[k]
        reduced_cost[k] = local_cost[k] - offload[k]
        if w[k] == 0:
            reduced_cost[k] = -math.inf
    ranges = limit_counts(reduced_cost, groups)

    # A local user pays the Lagrange multipliers of all the groups that hold it. From the outermost
    # group inwards, each takes the least multiplier that brings this sum into its range. A limit
    # that cannot be kept gets a multiplier high enough to close the level.
    prohibitive = 4 * (cutoff + m * m + edge * edge)
    prices, multiplier_sum = np.zeros(len(ranges)), np.zeros(len(w))
    for g in range(len(ranges) - 1, -1, -1):
        members = groups.members[groups.starts[g] : groups.starts[g + 1]]
        outer = multiplier_sum[members[0]]
        lowest, highest = min(ranges[g, 0], prohibitive), max(ranges[g, 1], -prohibitive)
        inner = min(max(outer, lowest), highest)
        prices[g] = inner - outer
        for k in members:
            multiplier_sum[k] = inner
    return m, edge, prices, local, offload, node.c + multiplier_sum


@compiled
def level_bounds(
    node: Subproblem, offload: Floats, computing: Floats, budget_value: float, scale: float
) -> Floats:
    """Each level's bound: the sum of every user's cheaper option, less the budgets' value.

    The worst rounding error, of terms of size `scale`, is taken off.
    """
    no_deadlines = np.full(len(offload), math.inf)
    bounds = level_sums(node.times, node.level, offload, computing, node.gamma, no_deadlines)
    rounding = 1.2e-16 * (len(offload) + 64)
    for j in range(len(bounds)):
        bounds[j] = bounds[j] * (1 - rounding) - budget_value - rounding * scale
    return bounds


def rounded(local: Floats) -> Bools:
    """Round a relaxation's solution, keeping the count among users that are equally undecided."""
    placement = local > 0.5
    undecided = np.flatnonzero((local > 0) & (local < 1))
    if len(undecided) > 1:
        undecided = undecided[local[undecided].argsort(kind="stable")]
        # Systematic rounding: a user is local where the rounded running total goes up.
        total = 0.0
        for k, fraction in zip(undecided.tolist(), local[undecided].tolist(), strict=True):
            placement[k] = round(total + fraction) > round(total)
            total += fraction
    return placement
