"""The one inner loop: how much of the band a user buys at a given price.

Uploading with share a costs u(a) = w / (a y), where y = ln(1 + x) and x = s / a is the SNR.
Put (21), with its rate constraint tight, into the stationarity condition (26) behind Proposition
3.2. That removes lambda, and with m = sqrt(mu) it leaves

    x sqrt(H) = m s / sqrt(w),    H = (y - x / (1 + x)) / y^2.

H falls slowly from 1/2, so the left side is nearly linear in x and Newton's method needs few
steps. A user's share is a = demand / m, where its demand is sqrt(w H).
"""

import math

import numpy as np

from edgeplace.models.instance import Bools, Floats
from edgeplace.solvers.derivation.compiling import compiled as compiled


@compiled
def efficiency(x: float) -> tuple[float, float, float]:
    """At SNR x: y, H, and the elasticity d ln H / d ln x."""
    y = math.log1p(x)
    if y > 0.05:
        h = (y - x / (1 + x)) / (y * y)
    else:  # the difference cancels at low SNR; this is the series of H in y
        h = 1.0
        for n in range(10, 2, -1):
            h = 1 - y * h / n
        h /= 2
    v = 1 - y * h  # equal to x / ((1 + x) y)
    return y, h, v * v / h - 2 * v


@compiled
def buy_bandwidth(w: float, s: float, m: float, demand: float) -> tuple[float, float]:
    """The least u(a) + m^2 a, and the demand that attains it. `demand` is a guess, or 0."""
    target = m * s / math.sqrt(w)
    x = least = target * math.sqrt(2)  # since H is at most 1/2
    if demand > 0:
        x = m * s / demand
    for _ in range(50):
        y, h, elasticity = efficiency(x)
        cost = w * x / (s * y) + m * m * s / x
        step = (target / (x * math.sqrt(h)) - 1) / (1 + elasticity / 2)
        x = max(x * (1 + step), least)
        if abs(step) < 1e-8:  # the errors left in x and in the cost are of this size, squared
            return cost, m * s / x
    return math.nan, math.nan


@compiled
def share_band(w: Floats, s: Floats, local: Bools) -> tuple[float, float, Floats, int]:
    """Find the price at which the offloading users' shares sum to 1, that is, m = total demand.

    Returns their total cost of uploading, mu, the shares and the number of secant steps.
    """
    demand = np.zeros(len(w))
    m = 0.0
    for k in range(len(w)):
        if not local[k]:
            m += math.sqrt(w[k] / 2)  # the demand at low SNR, an upper bound
    if m == 0:
        return 0.0, 0.0, demand, 0
    last_m = last_total = 0.0
    for steps in range(1, 100):
        cost = total = 0.0
        for k in range(len(w)):
            if not local[k]:
                paid, demand[k] = buy_bandwidth(w[k], s[k], m, demand[k])
                cost += paid
                total += demand[k]
        if abs(total - m) <= (1e-14 + 1e-16 * len(w)) * m:
            return cost - m * m, m * m, demand / total, steps
        slope = 0.0  # of the total demand, which cannot rise with the price
        if steps > 1:
            slope = min((total - last_total) / (m - last_m), 0.0)
        last_m, last_total = m, total
        m += (total - m) / (1 - slope)
    return math.nan, math.nan, demand * math.nan, steps
