"""Problem (17) with deadlines: the two prices at which one access point's budgets are just used.

Without deadlines nu has a formula. With them both prices need a search, and the dual function is
concave in the pair. If it has no maximum, the deadlines cannot be met.
"""

import math

import numpy as np

from edgeplace.models.arrays import Floats
from edgeplace.solvers.derivation.deadlines import Records, offload, times_with
from edgeplace.solvers.derivation.kernel import compiled, efficiency
from edgeplace.solvers.derivation.newton import moved, newton_step

# At prices this many times as high, the cost no longer counts beside what the resources are
# paid. A dual value above 0 then says that the users' least demands exceed the budgets.
COST_LEFT_OUT = 1e40


@compiled
def share_resources(links: Records, prices: Floats) -> float:
    """The least cost of these offloading users. Fills in `prices`, mu and nu, and their shares.

    The cost is infinite if the deadlines are proved to be out of reach, and NaN if rounding error
    leaves that open. `prices` may hold a guess, or zeros.
    """
    m = edge = 0.0
    for link in links:
        upload_time, edge_time = times_with(link, 1.0, 1.0)
        if upload_time + edge_time > link.deadline:
            return math.inf
        w = link.upload_weight * link.upload_time
        m += math.sqrt(w * efficiency(link.snr * len(links))[1])
        edge += math.sqrt(link.time_weight * link.edge_time)
        link.share, link.cpu, link.eta = 1.0, 1.0, 0.0
    if len(links) <= 1 or prices[0] == 0:  # exact for one user
        prices[0], prices[1] = m * m, edge * edge
    if len(links) <= 1:
        return _recomputed_cost(links)

    value, error, gradient, curvature = _dual(links, prices)
    least_excess, stalls = math.inf, 0
    for iteration in range(300):
        excess = max(abs(gradient[0]), abs(gradient[1]))
        stalls = stalls + 1 if least_excess / 1.2 < excess < 1e-7 else 0
        least_excess = min(least_excess, excess)
        if excess <= 4e-15 + 1e-17 * len(links) or stalls == 6:
            break
        rising = prices[0] * gradient[0] + prices[1] * gradient[1] > 1e-3 * value
        if rising and iteration % 3 == 2 and _demands_exceed_budgets(links, prices):
            return math.inf
        step = newton_step(prices, gradient, curvature, 0.0)
        before, length = value - error, 1.0
        while True:
            trial = moved(prices, step, length)
            value, error, gradient, curvature = _dual(links, trial)
            if value + error >= before or length < 1e-9:
                break
            length /= 2
        prices[0], prices[1] = trial[0], trial[1]

    for link in links:
        link.share /= 1 + gradient[0]
        link.cpu /= 1 + gradient[1]
    cost = _recomputed_cost(links)
    if abs(cost - value) <= 1e-12 * cost + 10 * error:
        return cost
    return math.inf if _demands_exceed_budgets(links, prices) else math.nan


@compiled
def _dual(links: Records, prices: Floats) -> tuple[float, float, Floats, Floats]:
    """The dual function, its rounding error, its gradient, and minus its Hessian."""
    mu, nu = prices[0], prices[1]
    gradient, curvature = np.zeros(2), np.zeros((2, 2))
    paid = deadline_terms = 0.0
    for link in links:
        offload(link, mu, nu, 1e-15)
        paid += link.cost
        deadline_terms += link.eta * link.deadline if link.eta > 0 else 0.0
        gradient[0] += link.share
        gradient[1] += link.cpu
        curvature[0, 0] -= link.share_by_mu
        curvature[1, 0] -= link.share_by_nu
        curvature[1, 1] -= link.cpu_by_nu
    gradient[0] -= 1
    gradient[1] -= 1
    error = 1.2e-16 * (len(links) + 16) * (paid + mu + nu) + 2e-15 * deadline_terms
    return paid - mu - nu, error, gradient, curvature


@compiled
def _demands_exceed_budgets(links: Records, prices: Floats) -> bool:
    value, error, _, _ = _dual(links.copy(), moved(prices, prices, COST_LEFT_OUT))
    return value > error


@compiled
def _recomputed_cost(links: Records) -> float:
    """The cost of the links' shares; NaN if they miss a deadline."""
    cost = 0.0
    for link in links:
        upload_time, edge_time = times_with(link, link.share, link.cpu)
        if not upload_time + edge_time <= link.deadline * (1 + 1e-11):
            return math.nan
        cost += link.upload_weight * upload_time + link.time_weight * edge_time
    return cost
