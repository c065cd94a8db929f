"""The three steps of Section IV's ADMM, for all users at once.

Every array here has a column per user and three rows: bandwidth, edge CPU and broadcast time.

    copies   (x, y, z)            each user's own
    shared   (a, f^c, tau_0)      the access point's
    prices   (rho, phi, varphi)   the multipliers of copies = shared

`step` holds the paper's c once for each row, as a column.
"""

from typing import NamedTuple

import numpy as np

from edgeplace.models.arrays import Bools, Floats
from edgeplace.models.instance import Instance
from edgeplace.solvers.derivation.kernel import compiled, efficiency
from edgeplace.solvers.derivation.reduced import Reduced, reduced_form


class Problem(NamedTuple):
    """Problem (39), with the edge frequency counted in a chosen unit."""

    users: Reduced
    capacity: float  # F^c, in that unit

    @classmethod
    def of(cls, instance: Instance, frequency_unit: float) -> "Problem":
        return cls(reduced_form(instance), instance.edge_capacity / frequency_unit)


class Choice(NamedTuple):
    """The solution of (46) or of (47)."""

    copies: Floats
    value: Floats  # of its objective, per user


def if_offloading(problem: Problem, shared: Floats, prices: Floats, step: Floats) -> Choice:
    """Solve (46), the subproblem for b_k = 0."""
    users = problem.users
    centre = shared - prices / step
    work = users.r**2 * problem.capacity  # beta^T L, so that computing costs work / y
    x = _balance(users.w / step[0], users.s, centre[0])
    y = _balance(2 * work / step[1], np.zeros_like(work), centre[1])
    copies = np.array([x, y, np.maximum(centre[2], 0)])
    cost = users.w / (x * np.log1p(users.s / x)) + work / y
    return Choice(copies, cost + _penalty(copies, shared, prices, step))


def if_local(problem: Problem, shared: Floats, prices: Floats, step: Floats) -> Choice:
    """Solve (47), the subproblem for b_k = 1. Its local frequency is (16)."""
    users = problem.users
    centre = shared - prices / step
    copies = np.maximum(centre, 0)
    copies[2] = np.maximum(centre[2] - users.gamma / step[2], users.t)
    return Choice(
        copies, users.c + users.gamma * copies[2] + _penalty(copies, shared, prices, step)
    )


def update_users(
    problem: Problem, shared: Floats, prices: Floats, step: Floats
) -> tuple[Bools, Floats]:
    """Step 1: each user takes the better of (46) and (47). Returns b and the copies."""
    offloading = if_offloading(problem, shared, prices, step)
    local = if_local(problem, shared, prices, step)
    is_local = local.value < offloading.value
    return is_local, np.where(is_local, local.copies, offloading.copies)


@compiled
def update_shared(
    capacity: float, copies: Floats, prices: Floats, step: Floats, tolerance: float
) -> Floats:
    """Step 2: solve (49) by Algorithm 2, bisecting on psi and gamma together."""
    shared = np.empty_like(copies)
    budget = (1.0, capacity)
    low, high = np.zeros(2), np.zeros(2)
    for row in range(2):  # "sufficiently large": at this price nobody gets anything
        high[row] = max((step[row, 0] * copies[row] + prices[row]).max(), 0.0)
    for _ in range(200):  # more halvings than a double has digits
        for row in range(2):
            price, total = (low[row] + high[row]) / 2, 0.0
            for k in range(copies.shape[1]):  # (50) and (51)
                shared[row, k] = max(copies[row, k] + (prices[row, k] - price) / step[row, 0], 0.0)
                total += shared[row, k]
            if total < budget[row]:
                high[row] = price
            else:
                low[row] = price
        if high[0] - low[0] < tolerance and high[1] - low[1] < tolerance:
            break
    shared[2] = max(copies[2].mean() + prices[2].mean() / step[2, 0], 0.0)  # (52)
    return shared


def update_prices(copies: Floats, shared: Floats, prices: Floats, step: Floats) -> Floats:
    """Step 3, equation (53)."""
    return prices + step * (copies - shared)


def _penalty(copies: Floats, shared: Floats, prices: Floats, step: Floats) -> Floats:
    terms: Floats = (prices * copies + step / 2 * (copies - shared) ** 2).sum(axis=0)
    return terms


@compiled
def _balance(weight: Floats, snr: Floats, centre: Floats) -> Floats:
    """Newton's method on weight H(snr / x) / x^2 = x - centre, a subproblem's stationarity.

    The left side is -u'(x) / c. With an SNR of 0, H is 1/2, which gives the edge CPU's condition.
    """
    roots = np.empty_like(weight)
    for k in range(len(weight)):
        x = max(centre[k], 0.0) + (weight[k] / 2) ** (1 / 3)
        if centre[k] < 0:
            x = min(x, np.sqrt(weight[k] / 2 / -centre[k]))
        for _ in range(100):
            _, h, elasticity = efficiency(snr[k] / x)
            saving = weight[k] * h / (x * x)
            change = (saving - x + centre[k]) / (1 + saving * (2 + elasticity) / x)
            x = max(x + change, x / 2)
            if abs(change) <= 1e-8 * x:
                break
        roots[k] = x
    return roots
