"""The one form in which constraints reach a solver: constants folded, big Ms cut, all scaled.

Every step relaxes the problem or leaves its integer solutions alone, so a bound stays valid.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edgeplace.models.arrays import Bools, Floats
from edgeplace.solvers.minlp.presolve.inequalities import Inequality, Matrix

TINY = 1e-9  # solvers drop smaller coefficients without regard to what that cuts off
WIDEST = 1e7  # beyond this ratio to an integer's coefficient, a term drowns in the tolerances
HUGE = 1e12  # a scaled bound or limit beyond this is none


class Box(NamedTuple):
    """The columns: their bounds, the tighter ones that constraints imply, and their sizes."""

    lower: Floats
    upper: Floats
    least: Floats
    most: Floats
    scale: Floats
    integer: Bools

    @property
    def is_empty(self) -> bool:
        slack = 1e-9 * np.minimum(np.abs(self.least), np.abs(self.most))
        return bool((self.least > self.most + slack).any())

    @property
    def free(self) -> Bools:
        return self.lower < self.upper

    def scaled_bounds(self) -> tuple[Floats, Floats]:
        lower, upper = self.lower / self.scale, np.maximum(self.lower, self.upper) / self.scale
        lower = np.where(self.free & (lower < -HUGE), -math.inf, lower)
        return lower, np.where(self.free & (upper > HUGE), math.inf, upper)


@np.errstate(invalid="ignore", over="ignore")
def implied_bounds(
    rows: Sequence[Inequality],
    lower: Floats,
    upper: Floats,
    integer: Bools,
    scale: Floats | None = None,
) -> tuple[Floats, Floats]:
    """Bound tightening: what each row allows one column when the others help all they can.

    With a `scale`, a limit may be off by the rounding error of terms of that size.
    """
    matrix = Matrix.of(rows)
    row, column, value, limit = matrix
    if scale is not None:
        limit = limit + _noise(matrix, np.where(integer, 0.0, scale))
    for _ in range(12):
        terms = matrix.least_terms(lower, upper)
        unbounded = ~np.isfinite(terms)
        terms[unbounded] = 0.0
        rounding = 1e-14 * (matrix.sums(np.abs(terms)) + np.abs(limit))
        bound = ((limit + rounding - matrix.sums(terms))[row] + terms) / value
        bound += 1e-7 * np.abs(bound) * np.sign(value)
        known = (matrix.sums(unbounded)[row] == unbounded) & (np.abs(bound) < 1e100)
        least, most = lower.copy(), upper.copy()
        np.minimum.at(most, column[known & (value > 0)], bound[known & (value > 0)])
        np.maximum.at(least, column[known & (value < 0)], bound[known & (value < 0)])
        least[integer], most[integer] = (
            np.ceil(least[integer] - 1e-7),
            np.floor(most[integer] + 1e-7),
        )
        settled = np.allclose([least, most], [lower, upper], rtol=1e-2, atol=0)
        lower, upper = least, most
        if settled or (lower > upper).any():
            break
    return lower, upper


def normal_form(rows: Sequence[Inequality], box: Box) -> tuple[Matrix, Bools]:
    """The rows in the scaled columns, and which of them are kept. An empty row cannot be met."""
    size = np.array([row.size for row in rows], float)
    matrix, violated = _without_fixed_columns(Matrix.of(rows), box)
    matrix = matrix._replace(value=matrix.value * box.scale[matrix.column])
    least, most = box.least / box.scale, box.most / box.scale
    if (box.integer & box.free).any():
        matrix = _with_tight_switches(matrix, box, size == 0)
        switch = matrix.largest(np.abs(matrix.value) * box.integer[matrix.column]) * (size == 0)
        matrix = _without_terms_below(switch / WIDEST, matrix, least, most)
    size = np.where(size > 0, size, _sizes(matrix, box.integer))
    size = np.maximum(size, matrix.largest(np.abs(matrix.value)) / WIDEST / 10)
    matrix = _without_terms_below(TINY * size, matrix, least, most)
    limit = np.where(violated, -1.0, matrix.limit / size)
    kept = violated | ((np.diff(matrix.starts()) > 0) & (limit < HUGE))
    return matrix._replace(value=matrix.value / size[matrix.row], limit=limit).rows(kept), kept


def scaled_costs(objective: Inequality, unit: float, box: Box) -> tuple[Floats, float]:
    """The objective as unit * (costs @ scaled point) + constant, or a function just below it."""
    costs = np.zeros(len(box.scale))
    costs[objective.columns] = objective.slopes
    fixed = ~box.free
    constant = math.fsum([-objective.limit, *(costs[fixed] * box.lower[fixed])])
    costs = np.where(fixed, 0.0, costs * box.scale / unit)
    # A solver takes a tiny cost for none, and would miss what a long way in that column gains.
    far = np.where(costs > 0, box.least, box.most) / box.scale
    missed = (costs != 0) & (np.abs(costs) < 1e-7) & (np.where(costs > 0, -far, far) > 1e3)
    constant += unit * float(costs[missed] @ far[missed])
    costs[missed] = 0.0
    return np.where(box.lower >= 0, np.minimum(costs, 1e9), costs), constant


def _without_fixed_columns(matrix: Matrix, box: Box) -> tuple[Matrix, Bools]:
    """Move them into the limits. Also gives the rows that have no other, and do not hold."""
    fixed = ~box.free[matrix.column]
    terms = matrix.value * np.where(fixed, box.lower[matrix.column], 0.0)
    switches = matrix.value * box.integer[matrix.column]
    rounding = 1e-15 * matrix.sums(np.abs(terms) + np.abs(switches))
    limit = matrix.limit - matrix.sums(terms) + rounding
    tolerance = 1e-8 * matrix.sums(np.abs(terms)) + _noise(matrix, box.scale)
    violated = (matrix.sums(~fixed) == 0) & (limit < -tolerance)
    return matrix.entries(~fixed)._replace(limit=limit), violated


def _noise(matrix: Matrix, scale: Floats) -> Floats:
    """What constants that should cancel may leave in a limit, as in (x + 0.1) * 3 <= 0.3."""
    return 1e-12 * matrix.sums(np.abs(matrix.value) * scale[matrix.column])


@np.errstate(invalid="ignore")
def _with_tight_switches(matrix: Matrix, box: Box, chosen: Bools) -> Matrix:
    """Coefficient tightening: a big M need only cover the most that the rest of its row can be."""
    row, column, value, limit = matrix
    binary = (box.integer & (box.lower == 0) & (box.upper == 1))[column]
    greatest = matrix.least_terms(box.most / box.scale, box.least / box.scale)
    excess = matrix.sums(greatest) - limit + 1e-14 * matrix.sums(np.abs(greatest))
    enough = (np.maximum(excess, 0) + matrix.smallest(np.abs(value), 1e300))[row]
    loose = binary & chosen[row] & (np.abs(value) > 10 * enough)
    tight = np.where(loose, np.sign(value) * enough, value)
    return Matrix(row, column, tight, limit - matrix.sums(np.maximum(value - tight, 0)))


def _without_terms_below(threshold: Floats, matrix: Matrix, least: Floats, most: Floats) -> Matrix:
    """Move small terms into the limit, at the bound that keeps the row valid."""
    small = np.abs(matrix.value) < threshold[matrix.row]
    if not small.any():
        return matrix
    moved = matrix.sums(np.where(small, matrix.least_terms(least, most), 0.0))
    return matrix.entries(~small)._replace(limit=matrix.limit - moved)


def _sizes(matrix: Matrix, integer: Bools) -> Floats:
    """What centres each row's slopes on 1. An integer's counts only where there is no other."""
    continuous = ~integer[matrix.column]
    counted = continuous | (matrix.sums(continuous) == 0)[matrix.row]
    largest = matrix.largest(np.abs(matrix.value) * counted)
    least = matrix.smallest(np.where(counted, np.abs(matrix.value), 1e300), 1e300)
    size = np.sqrt(largest) * np.sqrt(least)
    limit = np.abs(matrix.limit)
    size = np.where(limit > 1e-7 * largest, np.minimum(size, limit), size)
    return np.where(largest > 0, np.maximum(size, 1e-6 * largest), 1.0)
