"""How far an allocation is from the KKT conditions of problems (15) and (17).

The conditions come from differentiating the Lagrangian (18), not from its solved forms. Every
residual is relative, so that hertz and seconds can be compared.
"""

import numpy as np

from edgeplace.models.allocation import Allocation, Multipliers, share_of
from edgeplace.models.arrays import Floats
from edgeplace.models.deployment import Deployment
from edgeplace.models.equations import LN2, evaluate, uplink_rate
from edgeplace.models.instance import Instance
from edgeplace.models.placements import as_access_points
from edgeplace.models.result import Result


def kkt_residuals(
    problem: Deployment, allocation: Allocation | Result, multipliers: Multipliers | None = None
) -> dict[str, float]:
    """The worst residual of each condition, by name; infinite where it cannot be evaluated.

    Without multipliers, the lambda, mu and nu that fit the allocation best are used. The offloading
    time is taken from (6), so the rate constraint (17b) is tight by construction.
    """
    resources = (allocation.bandwidth_share, allocation.edge_frequency, allocation.local_frequency)
    given = Allocation(allocation.local, *resources, allocation.access_point)
    eta = multipliers.deadline if multipliers else np.zeros(problem.users)
    worst: dict[str, float] = {}
    chosen = as_access_points(problem, given.local, given.access_point)
    for users, at, _, cell in problem.parts(given.local, chosen):
        prices = None
        if multipliers:
            mu, nu = np.atleast_1d(multipliers.bandwidth, multipliers.edge)
            prices = Multipliers(multipliers.rate[users], mu[at], nu[at])
        found = cell_residuals(cell, share_of(given, users), eta[users], prices)
        worst |= {name: max(value, worst.get(name, 0.0)) for name, value in found.items()}
    return worst


@np.errstate(all="ignore")
def cell_residuals(
    instance: Instance, allocation: Allocation, eta: Floats, multipliers: Multipliers | None = None
) -> dict[str, float]:
    """The same for one access point. A deadline adds eta_k (T_k - D_k) to the Lagrangian."""
    local, offloads = allocation.local, ~allocation.local
    share, edge = allocation.bandwidth_share, allocation.edge_frequency
    frequency = allocation.local_frequency
    time_weight, energy_weight = instance.time_weight + eta, instance.energy_weight

    # What one more unit of rate, and of edge frequency, would save each user.
    rate_value = (time_weight + energy_weight * instance.transmit_power) * instance.task_size
    rate_value = rate_value / uplink_rate(instance, share) ** 2
    edge_value = time_weight * instance.workload / edge**2
    rate_price = multipliers.rate if multipliers else rate_value
    share_value = rate_price * _rate_slope(instance, share)
    mu = multipliers.bandwidth if multipliers else _mean(share_value[offloads], share[offloads])
    nu = multipliers.edge if multipliers else _mean(edge_value[offloads], edge[offloads])

    # Positive where a slower local CPU would cost less. At the cap it may be negative.
    slope = 2 * energy_weight * instance.energy_coefficient * frequency**3 / time_weight - 1
    headroom = 1 - frequency / instance.max_frequency
    spare_band = 1 - share[offloads].sum()
    spare_cpu = 1 - edge[offloads].sum() / instance.edge_capacity
    residuals = {
        "bandwidth budget (12b)": -spare_band,
        "edge CPU budget (12c)": -spare_cpu,
        "local frequency cap (12d)": -headroom[local],
        "stationarity in the local frequency (15)": np.maximum(slope, np.minimum(-slope, headroom))[
            local
        ],
        "stationarity in the offloading time (22)": abs(rate_price / rate_value - 1)[offloads],
        "stationarity in the bandwidth share (25)": abs(share_value / mu - 1)[offloads],
        "stationarity in the edge frequency (31)": abs(edge_value / nu - 1)[offloads],
        # Both prices are positive whenever anyone offloads, so nothing may be left over.
        "complementary slackness of the bandwidth": spare_band * offloads.any(),
        "complementary slackness of the edge CPU": spare_cpu * offloads.any(),
    }
    if instance.has_deadlines:
        spare_time = 1 - evaluate(instance, allocation).time / instance.deadline
        residuals["deadline"] = -spare_time
        residuals["sign of the deadline's multiplier"] = -eta / instance.time_weight
        residuals["complementary slackness of the deadline"] = spare_time * eta / time_weight
    worst = {name: float(np.max(residual, initial=0.0)) for name, residual in residuals.items()}
    return {name: np.inf if np.isnan(value) else value for name, value in worst.items()}


def _rate_slope(instance: Instance, share: Floats) -> Floats:
    """The derivative of the rate (5) with respect to the share."""
    band = instance.uplink_bandwidth
    x = instance.transmit_power * instance.uplink_gain / (share * band * instance.noise_density)
    series = x**2 * (1 / 2 - x * (2 / 3 - x * (3 / 4 - x * 4 / 5)))  # the difference cancels
    return band / LN2 * np.where(x < 1e-3, series, np.log1p(x) - x / (1 + x))


def _mean(values: Floats, weights: Floats) -> float:
    return float((values * weights).sum() / weights.sum())
