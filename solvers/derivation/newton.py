"""One step of Newton's method for the maximum of a concave dual function, over positive prices."""

import math

import numpy as np

from edgeplace.models.instance import Floats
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

    # Cholesky's factorisation in place, row by row, with the forward substitution.
    step = gradient.copy()
    for i in range(n):
        row, first = curvature[i], 0
        while first < i and row[first] == 0:  # far-apart access points share no user
            first += 1
        pivot = row[i]
        for j in range(first, i):
            other, total = curvature[j], row[j]
            for k in range(first, j):
                total -= row[k] * other[k]
            row[j] = total / other[j]
            pivot -= row[j] ** 2
            step[i] -= row[j] * step[j]
        row[i] = math.sqrt(max(pivot, 1e-15 * row[i]))
        step[i] /= row[i]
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
