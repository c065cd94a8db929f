"""Scaling a cone program, so that the units in which it was written do not reach the solver.

Only the model's own variables have a known size. Every other one, the user's or one that CVXPY
brings for a nonlinear function, gets the smallest step that changes some row by that row's own
size. The rows that it enters then have a size too, and so on outwards. Where no size is known,
`estimated_sizes` gives a first one.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array
from scipy.sparse.linalg import splu

from edgeplace.models.arrays import Floats, Ints
from edgeplace.solvers.conic.cones import Cones
from edgeplace.solvers.conic.program import ConeData, Matrix


class ScaledProgram(NamedTuple):
    """A cone program in the variables (x - centre) / unit, with rows of size 1."""

    a: Matrix
    b: Floats
    c: Floats
    cones: Cones
    centre: Floats
    unit: Floats
    rows: Matrix  # turns the original rows into these
    limits: tuple[Floats, Floats]
    b_error: Floats  # what rounding may have done to b, as when a big M was added to a limit
    rotation: Matrix  # see `ConeData`

    def original(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """A primal and a dual vector of this program, as those of the original one."""
        return self.centre + self.unit * x, self.rows.T @ y


class Scaling:
    """The size of each variable and each row near a `point`, at which `own` are the model's.

    The point is `solved` if a solver chose it, so that the other variables' values tell something.
    No other variable gets a unit above `most`, and one that nothing sizes gets `fallback`.
    """

    @np.errstate(all="ignore")
    def __init__(
        self,
        program: ConeData,
        own: Ints,
        point: Floats,
        solved: bool,
        most: Floats | float = np.inf,
        fallback: Floats | None = None,
    ) -> None:
        self.program, self.point, self._most = program, point, most
        entries, self._b = program.factors
        self._a, self._terms = csr_array(entries), abs(entries)
        self._slack = self._b - self._a @ point
        self._group = _groups(program)
        self._constant = self._largest(np.diff(self._a.indptr)) == 0

        self.unit = np.zeros(len(point))  # 0 while it is unknown
        self.unit[own] = point[own]
        # The other variables count by their sum with the constant, in which a big M cancels.
        self._rest = abs(self._b - self._a @ (point - self.unit))
        while not self.unit.all():
            coupled = self._constant | (self._largest(self._term_sums(self.unit)) > 0)
            if self._spread(self._through_cones(self._sizes(self.unit) * coupled)):
                continue
            # What is left shares no row with the rest, and is sized by its constants and values.
            # A value alone gives no size, since it may be a solver's rounding of 0.
            sizes = self._largest(abs(self._b) + self._term_sums(abs(point)))
            if self._spread(sizes * (self._largest(abs(self._b)) > 0)):
                continue
            if fallback is None:
                self.unit[np.argmin(self.unit)] = 1.0
            else:
                self.unit = np.where(self.unit > 0, self.unit, fallback)
        self._own = own
        if solved:
            self._refine()
        self.row_size = self._sizes(self.unit)

    def scaled(self) -> ScaledProgram:
        """The program for the solver."""
        program, cones = self.program, self.program.cones
        unit = np.maximum(self.unit, self._steps_needed())
        unit[self._own] = self.unit[self._own]
        row_map = self._row_map(unit)
        # At a low SNR the rate's row gives its logarithm a tiny unit, at which the cone stalls.
        first = program.exponential
        exponent = coo_array(abs(self._a[first]))
        alone = np.diff(self._a.indptr)[first][exponent.row] == 1
        steps = self.row_size[first + 1][exponent.row] / exponent.data
        np.maximum.at(unit, exponent.col[alone], steps[alone])
        centre = np.where(abs(self.point) > 10 * unit, self.point, 0.0)
        b = self._b - self._a @ centre

        # A row without variables that holds would only trouble the solver.
        holds = np.concatenate([b[: cones.zero] == 0, b[cones.zero : cones.linear] >= 0])
        idle = np.flatnonzero(holds & self._constant[: cones.linear])[: len(b) - 1]  # it needs one
        kept = np.delete(np.arange(len(b)), idle)
        equations = int((idle < cones.zero).sum())
        cones = cones._replace(
            zero=cones.zero - equations, nonneg=cones.nonneg - len(idle) + equations
        )

        transform = row_map[kept]
        low, high = program.limits
        return ScaledProgram(
            a=transform @ self._a @ diags_array(unit),
            b=transform @ b,
            c=program.c * unit,
            cones=cones,
            centre=centre,
            unit=unit,
            rows=transform @ program.rotation,
            limits=((low - centre) / unit, (high - centre) / unit),
            b_error=abs(transform) @ np.spacing(abs(self._b)),
            rotation=program.rotation[kept][:, kept],
        )

    def scaled_slack(self) -> Floats:
        """b - A x at the point, with rows of size 1."""
        slack: Floats = self._row_map(self.unit) @ self._slack
        return slack

    def _term_sums(self, unit: Floats) -> Floats:
        terms = self._terms
        return np.bincount(terms.row, terms.data * unit[terms.col], len(self._b)).astype(float)

    def _sizes(self, unit: Floats) -> Floats:
        return self._largest(np.maximum(self._term_sums(unit), self._rest))

    def _largest(self, values: Floats | Ints) -> Floats:
        """For each row, the largest value among the rows that must share its scale."""
        largest = np.zeros(len(values))
        np.maximum.at(largest, self._group, values)
        return largest[self._group]

    def _spread(self, sizes: Floats) -> bool:
        """Give a unit to each variable that lacks one and is in a row of known size."""
        terms, steps = self._terms, np.full(len(self.unit), np.inf)
        known = sizes[terms.row] > 0
        np.minimum.at(steps, terms.col[known], (sizes[terms.row] / terms.data)[known])
        found = (self.unit == 0) & (steps > 0) & (steps < np.inf)
        self.unit[found] = np.minimum(steps, self._most)[found]
        return bool(found.any())

    def _refine(self) -> None:
        """Pass a small unit back to the variables that got theirs first, as after a big M."""
        terms = self._terms
        shared = (terms.row < self.program.cones.linear) & (np.diff(self._a.indptr)[terms.row] > 1)
        shared &= ~np.isin(terms.col, self._own)
        row, column, coefficient = terms.row[shared], terms.col[shared], terms.data[shared]
        for _ in range(8):
            total = self._term_sums(self.unit)[row]
            others = np.maximum(total - coefficient * self.unit[column], 1e-15 * total)
            step = np.maximum(others, self._rest[row]) / coefficient
            far_smaller = step < self.unit[column] / 100
            if not far_smaller.any():
                return
            np.minimum.at(self.unit, column[far_smaller], step[far_smaller])

    def _steps_needed(self) -> Floats:
        """How far each variable would have to go to mend the linear rows that the point breaks."""
        terms, cones, steps = self._terms, self.program.cones, np.zeros(len(self.unit))
        excess = np.zeros(len(self._b))
        excess[: cones.linear] = -self._slack[: cones.linear]
        excess[: cones.zero] = abs(excess[: cones.zero])
        # The variables of a row share the work, in proportion to their units.
        multiple = excess[terms.row] / self._term_sums(self.unit)[terms.row]
        np.maximum.at(steps, terms.col, multiple * self.unit[terms.col])
        return steps

    @np.errstate(all="ignore")
    def _through_cones(self, sizes: Floats) -> Floats:
        """Where two arguments of a cone have a size and the third has 0, its boundary gives one."""

        def fill(rows: Ints, size: Floats) -> None:
            usable = (sizes[rows] == 0) & np.isfinite(size)
            np.maximum.at(filled, rows[usable], size[usable])

        filled = sizes.copy()
        rows, p = self.program.products
        u, v, w = sizes[rows]
        fill(rows[0], (w / v ** (1 - p)) ** (1 / p))
        fill(rows[1], (w / u**p) ** (1 / (1 - p)))
        fill(rows[2], u**p * v ** (1 - p))

        first = self.program.exponential
        x, y, z = (sizes[first + i] for i in range(3))
        fill(first, y)
        fill(first + 1, np.where(x > 0, x, z))
        fill(first + 2, (x > 0) * y * np.exp(np.clip(self._slack[first] / y, -100, 100)))
        return self._largest(filled)

    def _row_map(self, unit: Floats) -> Matrix:
        """The linear map that brings the rows to size 1, and leaves each cone as it is."""
        sizes = self._through_cones(self._sizes(unit))
        (u, v, w), p = self.program.products
        for factor in (u, v):  # where both are 0, only w can tell how small is small
            sizes[factor] = np.where(sizes[factor] > 0, sizes[factor], sizes[w])
        sizes[sizes == 0] = 1.0
        divisor = sizes.copy()
        divisor[w] = sizes[u] ** p * sizes[v] ** (1 - p)
        divisor = divisor[self._group]
        divisor[self.program.rotated] *= 2  # rotating twice doubles the two rows
        divisor[self.program.rotated + 1] *= 2

        # With (x, y, z), also (x - y ln q, y, z / q) lies in the exponential cone.
        first, shift = self.program.exponential, np.zeros(len(sizes) - 1)
        y, z = sizes[first + 1], sizes[first + 2]
        divisor[first], shift[first] = y, -np.log(z / y) / y
        return self.program.rotation @ csr_array(diags_array([1 / divisor, shift], offsets=[0, 1]))


def starting_point(program: ConeData, own: Ints) -> Floats:
    """The model's variables at 1 and the others at 0, or as near to that as their limits allow."""
    point = np.zeros(len(program.c))
    point[own] = 1.0
    low, high = program.limits
    point = np.where(low <= high + 1e-9 * abs(high), np.clip(point, low, high), point)
    point[own] = np.where(point[own] > 1e-14, point[own], 1.0)
    return point


def estimated_sizes(program: ConeData, unitless: Ints) -> Floats:
    """A size for each variable, from the data alone. Those that are `unitless` get 1.

    This is Curtis and Reid's scaling. With a factor for each row and column, it brings the
    logarithms of all entries as near to 0 as least squares can, so a change of units cancels. The
    rows of a cone get only factors that leave it the same cone.
    """
    (a, b), c = program.factors, program.c
    rows, count = len(b) + 1, len(b) + len(c) + 2  # the cost is the last row, and b the last column
    group = np.append(_groups(program), len(b))
    group[program.exponential] = program.exponential + 1
    row = np.concatenate([a.row, np.flatnonzero(b), np.full(np.count_nonzero(c), len(b))])
    column = np.concatenate([a.col, np.full(np.count_nonzero(b), len(c)), np.flatnonzero(c)])
    target = -np.log(abs(np.concatenate([a.data, b[b != 0], c[c != 0]])))

    def sums(*terms: tuple[Ints, Floats | float]) -> Matrix:
        """Rows that add up some of the unknowns, which are the logarithms of the factors."""
        unknowns = np.array([unknown for unknown, _ in terms]).T
        weights = np.array([np.broadcast_to(weight, len(unknowns)) for _, weight in terms]).T
        starts = len(terms) * np.arange(len(unknowns) + 1)
        return csr_array((weights.ravel(), unknowns.ravel(), starts), (len(unknowns), count))

    (u, v, w), p = program.products
    fits, means = (
        sums((group[row], 1.0), (rows + column, 1.0)),
        sums((u, p), (v, 1 - p), (group[w], -1.0)),
    )
    pinned = np.isin(np.arange(count) - rows, [*unitless, len(c)])
    ties, weight = 1e3 * (means.T @ means) + diags_array(1e3 * pinned + 1e-9), np.ones(len(row))
    for _ in range(3):
        weighted = sums((group[row], weight), (rows + column, weight)).T
        factors = _solve_normal_equations(weighted @ fits + ties, weighted @ target)
        # An entry that fits badly, such as a bound that is far too wide, counts less next time.
        weight = 1 / np.maximum(abs(fits @ factors - target), 1)
    sizes: Floats = np.exp(factors[rows:-1])
    sizes[unitless] = 1.0
    return sizes


def _solve_normal_equations(matrix: Matrix, right: Floats) -> Floats:
    """With the few full rows last, and no pivoting, each user's block fills in only itself."""
    order = np.argsort(np.diff(matrix.indptr), kind="stable")
    factors = splu(matrix[order][:, order].tocsc(), "NATURAL", diag_pivot_thresh=0)
    solution: Floats = factors.solve(right[order])[order.argsort()]
    return solution


def _groups(program: ConeData) -> Ints:
    """For each row, the first of the rows with which it must share its scale."""
    first = program.first_rows[program.cones.numbers()]
    three_parts = np.concatenate([program.rotated, program.exponential, program.power])
    position = np.arange(len(first)) - first
    group: Ints = first + np.where(np.isin(first, three_parts), np.minimum(position, 2), 0)
    rows, _ = program.products
    group[rows] = rows  # so each row and column of a semidefinite matrix may have its own unit
    return group
