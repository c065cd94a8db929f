"""The Lagrangian relaxation of one node at one broadcast time: find its best prices.

With bandwidth at the price m^2 and the edge CPU at 2 R, each user picks its cheaper option alone:

    bound(m, R) = sum of min(local cost, least u(a) + m^2 a + 2 R r) - m^2 - R^2.

In either price p this is a concave function less p^2, whose slope is twice the total demand less
2 p. So one search serves both: the one for R runs inside the one for m.
"""

import math
from typing import NamedTuple

import numpy as np

from edgeplace.models.instance import Floats, Ints
from edgeplace.solvers.derivation.kernel import buy_bandwidth, compiled

Trial = tuple[float, float, float]  # a price that was tried, with the bound and the total demand
NO_TRIAL = (math.nan, math.nan, math.nan)


class Groups(NamedTuple):
    """Limits on how many users of a set are local. A set comes before any set that holds it."""

    members: Ints  # of all groups, end to end
    starts: Ints  # where each group begins in `members`, and where the last ends
    least: Ints
    most: Ints


_NONE = np.zeros(0, np.int64)
NO_GROUPS = Groups(members=_NONE, starts=np.zeros(1, np.int64), least=_NONE, most=_NONE)


@compiled
def relax(
    local_cost: Floats,
    w: Floats,
    s: Floats,
    r: Floats,
    groups: Groups,
    demand: Floats,
    m: float,
    edge: float,
    cutoff: float,
) -> tuple[float, float, float, Floats]:
    """Raise the bound from the prices (m, edge) until it is at its top or above the cutoff.

    A user whose w is 0 must be local, and one whose local cost is infinite must offload. `demand`
    carries each user's demand from call to call, as a warm start. Returns the best bound, its two
    prices, and how much of each user is local in the relaxation's solution.
    """
    upload = np.empty(len(w))
    below, above = NO_TRIAL, NO_TRIAL
    local_below = local_above = np.zeros(len(w))
    best_value, best_m, best_edge = -math.inf, m, edge
    weight, gap = 1.0, math.inf
    for _ in range(100):
        price_uploads(w, s, m, demand, upload)
        value, edge, local = _best_edge_price(local_cost, upload, r, groups, edge)
        value -= m * m
        if value > best_value:
            best_value, best_m, best_edge = value, m, edge
        total = 0.0
        for k in range(len(w)):
            total += (1 - local[k]) * demand[k]
        if total > m:
            below, local_below = (m, value, total), local
        else:
            above, local_above = (m, value, total), local
        m, weight, gap = _next_price(below, above, gap)
        if value >= cutoff or gap <= 1e-13 * abs(best_value):
            break
    return best_value, best_m, best_edge, weight * local_below + (1 - weight) * local_above


@compiled
def price_uploads(w: Floats, s: Floats, m: float, demand: Floats, upload: Floats) -> None:
    """Fill in each user's cost of uploading, its bandwidth paid for, and its demand."""
    for k in range(len(w)):
        if w[k] == 0:
            upload[k] = math.inf
        elif m == 0:  # free bandwidth: the limit of u(a) as a grows
            upload[k], demand[k] = w[k] / s[k], math.sqrt(w[k] / 2)
        else:
            upload[k], demand[k] = buy_bandwidth(w[k], s[k], m, demand[k])


@compiled
def limit_counts(reduced_cost: Floats, groups: Groups) -> Floats:
    """Make the groups' limits hold when the users with a negative reduced cost go local.

    A reduced cost is what being local costs a user beyond offloading. It is set to minus or plus
    infinity for those whom a limit decides. Returns, for each group, the range of Lagrange
    multipliers at which its members' own choices keep the limits. The range is at infinity if
    the limits cannot be kept.
    """
    multipliers = np.empty((len(groups.least), 2))
    for g in range(len(groups.least)):
        members = groups.members[groups.starts[g] : groups.starts[g + 1]]
        ranked = members[np.argsort(reduced_cost[members], kind="mergesort")]
        least, most = groups.least[g], groups.most[g]
        multipliers[g, 0], multipliers[g, 1] = -math.inf, math.inf
        if most < len(ranked):
            multipliers[g, 0] = -reduced_cost[ranked[most]]
        if least > 0:
            multipliers[g, 1] = -reduced_cost[ranked[least - 1]]
        for rank, k in enumerate(ranked):
            if rank < least:
                reduced_cost[k] = -math.inf
            elif rank >= most:
                reduced_cost[k] = math.inf
    return multipliers


@compiled
def _best_edge_price(
    local_cost: Floats, upload: Floats, r: Floats, groups: Groups, edge: float
) -> tuple[float, float, Floats]:
    """The search for R at a given m. Returns the bound, R, and how much of each user is local."""
    below, above = NO_TRIAL, NO_TRIAL
    costs_below = costs_above = np.zeros(len(r))  # the reduced costs at those two trials
    best_value, best_edge, weight, gap = -math.inf, edge, 1.0, math.inf
    for _ in range(100):
        reduced_cost = local_cost - upload - 2 * edge * r
        limit_counts(reduced_cost, groups)
        value = total = 0.0
        for k in range(len(r)):
            if reduced_cost[k] < 0:
                value += local_cost[k]
            else:
                value += upload[k]
                total += r[k]
        value += edge * (2 * total - edge)
        if value > best_value:
            best_value, best_edge = value, edge
        if total > edge:
            below, costs_below = (edge, value, total), reduced_cost
        else:
            above, costs_above = (edge, value, total), reduced_cost
        edge, weight, gap = _next_price(below, above, gap)
        if value == math.inf or gap <= 1e-14 * abs(best_value):
            break
    return best_value, best_edge, weight * (costs_below < 0) + (1 - weight) * (costs_above < 0)


@compiled
def _next_price(below: Trial, above: Trial, last_gap: float) -> tuple[float, float, float]:
    """The price to try next, from the nearest trials on either side of the best one.

    Each trial gives a parabola that lies over the bound. Also returned are the weight of `below`
    in the mixture that is best under those parabolas, and how much the bound can still rise.
    """
    low, low_value, low_demand = below
    high, high_value, high_demand = above
    if math.isnan(high):
        return low_demand, 1.0, (low_demand - low) ** 2
    if math.isnan(low):
        return high_demand, 0.0, (high_demand - high) ** 2
    spread = low_demand - high_demand
    if spread <= 0:
        return high_demand, 0.0, min(low_demand - low, high - high_demand) ** 2
    low_top = low_value + (low_demand - low) ** 2
    high_top = high_value + (high_demand - high) ** 2
    crossing = (high_top - low_top) / (2 * spread) + (low_demand + high_demand) / 2
    peak = min(max(crossing, high_demand, low), low_demand, high)
    top = min(
        low_value + (peak - low) * (2 * low_demand - low - peak),
        high_value + (peak - high) * (2 * high_demand - high - peak),
    )
    gap = top - max(low_value, high_value)
    weight = min(max((peak - high_demand) / spread, 0.0), 1.0)
    # The secant is quick where many users make the bound smooth; the peak lands on a kink.
    if gap < last_gap / 8 and high_demand < peak < low_demand:
        peak = low + (high - low) * (low_demand - low) / (spread + high - low)
    return peak, weight, gap
