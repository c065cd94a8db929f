"""What one set of prices proves.

With both resources of every access point priced, the Lagrangian separates by broadcast. Each
broadcast takes its cheapest level, and at that level each of its users takes its cheapest option.
The prices are mu and nu of each access point in turn, and then one for each limit on a count.
"""

import math
from typing import NamedTuple

import numpy as np

from edgeplace.models.arrays import Bools, Floats, Ints
from edgeplace.models.deployment import LOCAL
from edgeplace.solvers.derivation.deadlines import Records, compute_locally, offload
from edgeplace.solvers.derivation.kernel import compiled
from edgeplace.solvers.derivation.options import Options
from edgeplace.solvers.exact.levels import level_sums


class Subproblem(NamedTuple):
    """What is still open within one node of the tree."""

    links: Records
    first_link: Ints  # where each user's links begin, and where the last end
    open_levels: Bools
    # The limits on counts read: the sum of counted[i] over the chosen links i is at most `most`.
    counted: Floats
    most: Floats


class Bound(NamedTuple):
    """A lower bound, and the parts of which it is made."""

    value: float
    prices: Floats
    links: Floats  # what each link pays; for a local one, only for the counts
    levels: Floats  # what each level's broadcast pays in all; infinite if it is ruled out


@compiled
def price_links(node: Subproblem, prices: Floats) -> tuple[Floats, float, float]:
    """What each link pays, the worth of the budgets, and the size of the terms that cancel."""
    links, counted = node.links, node.counted
    shared = len(prices) - len(node.most)
    paid, worth = np.zeros(len(links)), 0.0
    for i in range(shared):
        worth += prices[i]
    size = worth
    for c, most in enumerate(node.most):
        worth += prices[shared + c] * most
        size += prices[shared + c] * (abs(most) + 1) * 2
    for i, link in enumerate(links):
        site = link.access_point
        if site != LOCAL:
            offload(link, prices[2 * site], prices[2 * site + 1], 1e-9)
            paid[i] = link.cost
        for c in range(counted.shape[1]):
            paid[i] += prices[shared + c] * counted[i, c]
    return paid, worth, size


@compiled
def bound_at(options: Options, node: Subproblem, prices: Floats) -> Bound:
    """The Lagrangian bound at these prices, less its worst rounding error."""
    paid, worth, size = price_links(node, prices)
    users = len(options.devices)
    offloading, surcharge = np.full(users, math.inf), np.full(users, math.inf)
    deadline_terms = np.zeros(users)  # eta_k D_k, which cancels against eta_k T_k
    for i, link in enumerate(node.links):
        k = link.user
        if link.access_point == LOCAL:
            surcharge[k] = paid[i]
        elif paid[i] < offloading[k]:
            offloading[k] = paid[i]
            deadline_terms[k] = link.eta * link.deadline if link.eta > 0 else 0.0

    levels, total, cancelled = np.empty(len(options.times)), 0.0, 0.0
    for b in range(len(options.broadcasts)):
        these = slice(options.first_user[b], options.first_user[b + 1])
        own = slice(options.first_level[b], options.first_level[b + 1])
        least, steep = _level_bounds(
            options.devices[these],
            offloading[these],
            surcharge[these],
            options.times[own],
            node.open_levels[own],
            levels[own],
        )
        total, size = total + least, size + abs(least) + steep
    for k in range(users):
        cancelled += deadline_terms[k]
    if total < math.inf:
        total -= worth + 1.2e-16 * (users + 64) * size + 2e-15 * cancelled
    return Bound(total, prices, paid, levels)


@compiled
def _level_bounds(
    devices: Records,
    offloading: Floats,
    surcharge: Floats,
    times: Floats,
    is_open: Bools,
    bounds: Floats,
) -> tuple[float, float]:
    """Fill in one broadcast's `bounds`. Returns the least, and the size of terms that cancel.

    With a deadline, a local user's cost is convex in tau_0, so a tangent bounds it at all levels.
    The tangents are taken at the lowest level so far, until that has had its turn.
    """
    users = len(devices)
    level, latest = np.empty(users, np.int64), np.empty(users)
    computing, gamma = np.full(users, math.inf), np.ones(users)
    tried = np.zeros(len(times), np.bool_)
    for j in range(len(times)):
        bounds[j] = -math.inf if is_open[j] else math.inf
    lowest, steep, curved = 0, 0.0, True
    while curved and not tried[lowest]:
        tried[lowest], curved, cancelled = True, False, 0.0
        for k, device in enumerate(devices):
            level[k], latest[k] = device.level, device.deadline - device.least_time
            if surcharge[k] < math.inf:
                curved |= device.deadline - times[-1] < device.best_time > device.least_time
                time = times[max(lowest, device.level)]
                if device.deadline - time < device.least_time:
                    time = times[device.level]
                cost, eta = compute_locally(device, time)
                gamma[k] = device.waiting_weight + eta
                computing[k] = cost - gamma[k] * time + surcharge[k]
                cancelled += eta * time if cost + surcharge[k] < 2 * abs(offloading[k]) else 0.0
        sums = level_sums(times, level, offloading, computing, gamma, latest)
        steep, lowest = max(steep, 2 * cancelled), 0
        for j in range(len(times)):
            bounds[j] = max(bounds[j], sums[j])
            if bounds[j] < bounds[lowest]:
                lowest = j
    return bounds[lowest], steep
