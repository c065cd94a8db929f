"""One step of Newton's method for the maximum of a concave dual function, over positive prices."""

import math

import numpy as np

from edgeplace.models.arrays import Floats
from edgeplace.solvers.derivation.kernel import compiled

LEAST_PRICE = 1e-100


@compiled
def newton_step(prices: Floats, gradient: Floats, curvature: Floats, typical: float) -> Floats:
    """The step, given minus the Hessian in the lower triangle of `curvature`, which is used up.

    The function may be flat, and a price may be best at 0. So the diagonal gets a term that keeps
    a step about as large as its price, or as a `typical` one. That term vanishes at the maximum.
    """
    n = len(prices)
    for i in range(n):
        reach = prices[i] if gradient[i] < 0 else 4 * prices[i] + typical
        curvature[i, i] = max(curvature[i, i], 0.0) * (1 + 1e-14)
        curvature[i, i] += (abs(gradient[i]) + 1e-17) / reach

    # Cholesky's factorisation in place, column by column, with the forward substitution.
    step, column, least = gradient.copy(), np.empty(n), np.empty(n)
    for j in range(n):
        least[j] = 1e-15 * curvature[j, j]
    for j in range(n):
        pivot = curvature[j, j] = math.sqrt(max(curvature[j, j], least[j]))
        step[j] /= pivot
        for i in range(j + 1, n):
            factor = column[i] = curvature[i, j] = curvature[i, j] / pivot
            if factor != 0:  # far-apart access points share no user
                step[i] -= factor * step[j]
                row, known = curvature[i, j + 1 : i + 1], column[j + 1 : i + 1]
                for k in range(i - j):
                    row[k] -= factor * known[k]
    for i in range(n - 1, -1, -1):
        step[i] /= curvature[i, i]
        for j in range(i):
            step[j] -= curvature[i, j] * step[i]
    return step


@compiled
def moved(prices: Floats, step: Floats, length: float) -> Floats:
    """The prices after part of a step. None falls by more than a factor of 100."""
    new = np.empty(len(prices))
    for i in range(len(prices)):
        new[i] = max(prices[i] + length * step[i], prices[i] / 100, LEAST_PRICE)
    return new
