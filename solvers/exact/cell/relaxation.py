"""The Lagrangian relaxation of one node at one broadcast time: find its best prices.

With bandwidth at the price m^2 and the edge CPU at 2 R, each user picks its cheaper option alone:

    bound(m, R) = sum of min(local cost, least u(a) + m^2 a + 2 R r) - m^2 - R^2.

In either price p this is a concave function less p^2, whose slope is twice the total demand less
2 p. So one search serves both: the one for R runs inside the one for m.
"""

import math
from typing import NamedTuple

import numpy as np

from edgeplace.models.arrays import Bools, Floats, Ints
from edgeplace.solvers.derivation.compiling import compiled, summed_in_any_order
from edgeplace.solvers.derivation.kernel import all_buy_bandwidth

Trial = tuple[float, float, float]  # a price that was tried, with the bound and the total demand
NO_TRIAL = (math.nan, math.nan, math.nan)


class Groups(NamedTuple):
    """Limits on how many users of a set are local. A set comes before any set that holds it.

    Where there is none, the kernels take None, and Numba leaves the limits' code out.
    """

    members: Ints  # of all groups, end to end
    starts: Ints  # where each group begins in `members`, and where the last ends
    least: Ints
    most: Ints


@compiled
def relax(
    local_cost: Floats,
    stays_local: Bools,
    w: Floats,
    s: Floats,
    r: Floats,
    groups: Groups | None,
    demand: Floats,
    m: float,
    edge: float,
    cutoff: float,
) -> tuple[float, float, Floats]:
    """Raise the bound from the prices (m, edge) until it is at its top or above the cutoff.

    A user whose local cost is infinite must offload. `demand` carries each user's demand from
    call to call, as a warm start. Returns the best two prices, and how much of each user is local
    in the relaxation's solution.
    """
    upload, local = np.empty(len(w)), np.empty(len(w))
    below, local_below = NO_TRIAL, np.zeros(len(w))
    above, local_above = NO_TRIAL, np.zeros(len(w))
    best_value, best_m, best_edge = -math.inf, m, edge
    weight, gap = 1.0, math.inf
    for _ in range(200):
        price_uploads(w, s, stays_local, m, demand, upload)
        value, edge = _best_edge_price(local_cost, upload, r, groups, edge, cutoff + m * m, local)
        value -= m * m
        if value > best_value:
            best_value, best_m, best_edge = value, m, edge
        total = 0.0
        for k in range(len(w)):
            total += (1 - local[k]) * demand[k]
        if total > m:
            below, local_below, local = (m, value, total), local, local_below
        else:
            above, local_above, local = (m, value, total), local, local_above
        m, weight, gap = _next_price(below, above, gap)
        if value >= cutoff or gap <= 1e-17 * max(len(w), 1e4) * abs(best_value):
            break
    for k in range(len(w)):
        local[k] = weight * local_below[k] + (1 - weight) * local_above[k]
    return best_m, best_edge, local


@compiled
def price_uploads(
    w: Floats, s: Floats, stays_local: Bools, m: float, demand: Floats, upload: Floats
) -> None:
    """Fill in each user's cost of uploading, its bandwidth paid for, and its demand."""
    if m > 0:
        all_buy_bandwidth(w, s, m, demand, upload)
    for k in range(len(w)):
        if m == 0:  # free bandwidth: the limit of u(a) as a grows
            upload[k], demand[k] = w[k] / s[k], math.sqrt(w[k] / 2)
        if stays_local[k]:
            upload[k] = math.inf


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
        ranked = groups.members[groups.starts[g] : groups.starts[g + 1]]
        _sort_by(reduced_cost, ranked)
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
def _sort_by(keys: Floats, users: Ints) -> None:
    """Shell's sort, in place, with ties by number. NumPy's takes Numba over a second to compile."""
    step = len(users)
    while step > 1:
        step = step // 3 + 1
        for i in range(step, len(users)):
            k, at = users[i], i
            while at >= step:
                other = users[at - step]
                if keys[other] < keys[k] or (keys[other] == keys[k] and other < k):
                    break
                users[at], at = other, at - step
            users[at] = k


@compiled
def _best_edge_price(
    local_cost: Floats,
    upload: Floats,
    r: Floats,
    groups: Groups | None,
    edge: float,
    cutoff: float,
    local: Floats,
) -> tuple[float, float]:
    """The search for R at a given m. Returns the bound and R, and fills in `local`."""
    chosen = np.zeros(len(r), np.bool_)
    below, chosen_below = NO_TRIAL, np.zeros(len(r), np.bool_)
    above, chosen_above = NO_TRIAL, np.zeros(len(r), np.bool_)
    best_value, best_edge, weight, gap = -math.inf, edge, 1.0, math.inf
    for _ in range(200):
        compared = local_cost
        if groups is not None:  # an infinite cost of either sign makes a user keep to the limits
            compared = np.empty(len(r))
            for k in range(len(r)):
                compared[k] = local_cost[k] - upload[k] - 2 * edge * r[k]
            limit_counts(compared, groups)
            for k in range(len(r)):
                compared[k] = -math.inf if compared[k] < 0 else math.inf
        value, total = _choose(compared, local_cost, upload, r, edge, chosen)
        value += edge * (2 * total - edge)
        if value > best_value:
            best_value, best_edge = value, edge
        if total > edge:
            below, chosen_below, chosen = (edge, value, total), chosen, chosen_below
        else:
            above, chosen_above, chosen = (edge, value, total), chosen, chosen_above
        edge, weight, gap = _next_price(below, above, gap)
        if value >= cutoff or gap <= 1e-18 * max(len(r), 1e4) * abs(best_value):
            break
    for k in range(len(r)):
        local[k] = weight * chosen_below[k] + (1 - weight) * chosen_above[k]
    return best_value, best_edge


@summed_in_any_order
def _choose(
    compared: Floats, local_cost: Floats, upload: Floats, r: Floats, edge: float, local: Bools
) -> tuple[float, float]:
    """Make local each user who would pay more than `compared` to offload.

    Returns what all then pay, the edge CPU apart, and their total demand for that.
    """
    paid = total = 0.0
    for k in range(len(r)):
        own, sent, demand = local_cost[k], upload[k], r[k]
        local[k] = is_local = compared[k] < sent + 2 * edge * demand
        paid += own if is_local else sent
        total += 0.0 if is_local else demand
    return paid, total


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
    if gap < 0.75 * last_gap and high_demand < peak < low_demand:
        peak = low + (high - low) * (low_demand - low) / (spread + high - low)
    return peak, weight, gap
