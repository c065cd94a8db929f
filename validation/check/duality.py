"""The lower bound that a result's multipliers prove, found by search and not by any closed form."""

from collections.abc import Callable

import numpy as np

from edgeplace.models.arrays import Floats
from edgeplace.models.deployment import Deployment
from edgeplace.models.equations import uplink_rate
from edgeplace.models.result import Result


@np.errstate(all="ignore")
def dual_value(problem: Deployment, result: Result) -> float:
    """The least value of the Lagrangian (18), with the deadlines' terms, for this placement."""
    prices, local, at = result.multipliers, result.local, result.access_point
    assert prices is not None
    users = problem.served_by(at)
    mu, nu = (np.atleast_1d(price).clip(0) for price in (prices.bandwidth, prices.edge))
    rate_price, eta = prices.rate.clip(0), prices.deadline.clip(0)
    time_weight, energy_weight = users.time_weight + eta, users.energy_weight
    work, ones = users.workload, np.ones(problem.users)

    waiting = result.time - work / result.local_frequency
    heat = energy_weight * users.energy_coefficient * work
    computing = _least(lambda f: time_weight * work / f + heat * f**2, users.max_frequency)
    if_local = (time_weight + energy_weight * users.receive_power) * waiting + computing

    upload_weight = time_weight + energy_weight * users.transmit_power
    if_offloading = (
        _least(lambda t: upload_weight * t + rate_price * users.task_size / t, 1e10 * result.time)
        + _least(lambda a: mu[at] * a - rate_price * uplink_rate(users, a), ones)
        + _least(lambda f: time_weight * work / f + nu[at] * f, ones * users.edge_capacity)
    )
    limits = np.sum(mu + nu * problem.edge_capacity) + eta[eta > 0] @ problem.deadline[eta > 0]
    return float(np.where(local, if_local, if_offloading).sum() - limits)


def _least(function: Callable[[Floats], Floats], most: Floats) -> Floats:
    """Each entry's minimum of a convex function up to `most`, by ternary search in logarithms."""
    low, high = np.log(most) - 100, np.log(most)
    for _ in range(100):
        left, right = (2 * low + high) / 3, (low + 2 * high) / 3
        falling = function(np.exp(left)) >= function(np.exp(right))
        low, high = np.where(falling, left, low), np.where(falling, high, right)
    return function(np.exp(high))
