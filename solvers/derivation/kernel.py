"""How much of the band a user buys at a given price, and the price at which the band is used up.

Uploading with share a costs u(a) = w / (a y), where y = ln(1 + x) and x = s / a is the SNR.
Put (21), with its rate constraint tight, into the stationarity condition (26) behind Proposition
3.2. That removes lambda, and with m = sqrt(mu) it leaves

    a m = sqrt(w H),    H = (y - x / (1 + x)) / y^2.

Either side is the user's demand, so its share is a = demand / m. H falls slowly from 1/2, so
x sqrt(H) = m s / sqrt(w) is nearly linear in x, and Newton's method needs few steps.
"""

import math

import numpy as np

from edgeplace.models.arrays import Bools, Floats
from edgeplace.solvers.derivation.compiling import compiled as compiled
from edgeplace.solvers.derivation.compiling import inlined
from edgeplace.solvers.derivation.logarithm import log1p

_LAST_STEP = 1e-8  # relative; the errors left in the demand and in the cost are its square
_BLOCK = 128  # users who take their Newton steps together


@inlined
def efficiency(x: float) -> tuple[float, float, float]:
    """At SNR x: y, H, and the elasticity d ln H / d ln x."""
    y = log1p(x)
    if y > 0.05:
        h = (y - x / (1 + x)) / (y * y)
    else:  # the difference cancels at low SNR; this is the series of H in y
        h = 1.0
        for n in range(10, 2, -1):
            h = 1 - y * h * (1 / n)
        h /= 2
    v = 1 - y * h  # equal to x / ((1 + x) y)
    return y, h, v * v / h - 2 * v


@inlined
def _newton_step(w: float, s: float, m: float, demand: float) -> tuple[float, float, bool]:
    """u(a) + m^2 a at this demand, a better demand, and whether both are now accurate."""
    if not demand > 0:
        demand = math.sqrt(w / 2)  # the demand at low SNR, an upper bound
    y, h, elasticity = efficiency(m * s / demand)
    cost, wanted = m * (w / (demand * y) + demand), math.sqrt(w * h)
    step = (demand / wanted - 1) / (1 + elasticity / 2)  # relative, in x
    return cost, demand / (1 + step) if step > -0.5 else wanted, abs(step) < _LAST_STEP


@compiled
def buy_bandwidth(w: float, s: float, m: float, demand: float) -> tuple[float, float]:
    """The least u(a) + m^2 a, and the demand that attains it. `demand` is a guess, or 0."""
    for _ in range(50):
        cost, demand, accurate = _newton_step(w, s, m, demand)
        if accurate:
            return cost, demand
    return math.nan, math.nan


@compiled
def all_buy_bandwidth(w: Floats, s: Floats, m: float, demand: Floats, cost: Floats) -> None:
    """The same for many users, with vector instructions. Fills in `demand` and `cost`."""
    for first in range(0, len(w), _BLOCK):
        # Numba tests a signed index for being negative, which would rule out those instructions.
        block = range(np.uint64(first), np.uint64(min(first + _BLOCK, len(w))))
        for _ in range(50):
            done = True
            for k in block:
                paid, demand[k], accurate = _newton_step(w[k], s[k], m, demand[k])
                cost[k] = paid if accurate else math.nan
                done &= accurate
            if done:
                break


@compiled
def share_band(w: Floats, s: Floats, local: Bools) -> tuple[float, float, Floats, int]:
    """Find the price at which the offloading users' shares sum to 1, that is, m = total demand.

    Returns their total cost of uploading, mu, the shares and the number of secant steps.
    """
    share, packed = np.zeros(len(w)), np.empty((4, len(w)))  # the offloading users, side by side
    n, m = 0, 0.0
    for k in range(len(w)):
        if not local[k]:
            packed[0, n], packed[1, n], packed[2, n] = w[k], s[k], math.sqrt(w[k] / 2)
            n, m = n + 1, m + packed[2, n]
    if n == 0:
        return 0.0, 0.0, share, 0
    demand, paid = packed[2], packed[3]
    last_m = last_total = 0.0
    for steps in range(1, 100):
        all_buy_bandwidth(packed[0, :n], packed[1], m, demand, paid)
        cost = total = 0.0
        for i in range(n):
            cost += paid[i]
            total += demand[i]
        if abs(total - m) <= (1e-14 + 1e-16 * len(w)) * m:
            for k in range(len(w) - 1, -1, -1):
                if not local[k]:
                    n -= 1
                    share[k] = demand[n] / total
            return cost - m * m, m * m, share, steps
        slope = 0.0  # of the total demand, which cannot rise with the price
        if steps > 1:
            slope = min((total - last_total) / (m - last_m), 0.0)
        last_m, last_total = m, total
        m += (total - m) / (1 - slope)
    for k in range(len(w)):
        share[k] = math.nan
    return math.nan, math.nan, share, steps
