"""Putting the hull's rows at a node together, as the matrices of one cone program."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from edgeplace.models.arrays import Bools, Floats, Ints
from edgeplace.solvers.conic.program import ConeData


class Relaxation(NamedTuple):
    """The hull at a node, as a cone program in the columns that are not fixed there."""

    program: ConeData
    offset: float  # the constant part of the cost
    columns: Ints  # the hull's column for each of the program's
    position: Ints  # the program's column for each of the hull's, or -1
    fixed: Floats  # the values of those with -1
    row_of: Ints  # the same for the cone form's rows
    floor_of: Ints  # for each of the hull's columns, the row of its lower limit, or -1

    def expanded(self, x: Floats) -> Floats:
        """A point of the program, in the hull's columns."""
        return np.where(self.position >= 0, np.append(x, 0)[self.position], self.fixed)

    def limits(self) -> tuple[Floats, Floats]:
        """The least and the most that each of the hull's columns can be."""
        low, high = self.program.limits
        return self.expanded(low), self.expanded(high)


class Rows:
    """Linear rows  sum of coefficient x column (= or <=) 0,  as the entries of a sparse matrix."""

    def __init__(self) -> None:
        self.count = self.equations = 0  # the equations come first
        self.floors = np.empty(0, np.int64)  # for each column, the row of its lower limit, or -1
        self.rows: list[Ints] = []
        self.columns: list[Ints] = []
        self.values: list[Floats] = []

    def add(self, wanted: Bools, *terms: tuple[Any, Any]) -> Ints:
        """A row wherever it is `wanted`. Returns the number of each, or -1."""
        numbers = np.where(wanted, self.count + np.cumsum(wanted) - 1, -1)
        for columns, coefficients in terms:
            zeros = np.zeros(np.shape(columns) or len(wanted), np.int64)
            self.rows.append((zeros.T + numbers).T[wanted].ravel())
            self.columns.append((zeros + columns)[wanted].ravel())
            self.values.append((zeros + 1.0 * coefficients)[wanted].ravel())
        self.count += int(wanted.sum())
        return numbers

    def joined_to(
        self, hull: ConeData, kept: Bools, free: Bools, position: Ints, fixed: Floats
    ) -> Relaxation:
        """These rows, between the equations and the inequalities that are `kept` of the hull."""
        cones, row_of = hull.cones.select(kept), np.cumsum(kept) - 1
        row_of = np.where(kept, row_of + self.count * (row_of >= cones.zero), -1)
        read = kept[hull.a.row]
        row = np.concatenate([row_of[hull.a.row[read]], *(cones.zero + r for r in self.rows)])
        column = np.concatenate([hull.a.col[read], *self.columns])
        value = np.concatenate([hull.a.data[read], *self.values])
        height, width = int(kept.sum()) + self.count, int(free.sum())

        constants = -value * fixed[column]
        b, size, count = (
            np.bincount(row, weights, height).astype(float)
            for weights in (constants, abs(constants), constants != 0)
        )
        b[abs(b) < count * np.spacing(size)] = 0  # only a rounding error, as in 0.1 + 0.2 <= 0.3
        stays = (position[column] >= 0) & (value != 0)
        a = csr_array((value[stays], (row[stays], position[column[stays]])), (height, width))
        c = np.bincount(position + 1, hull.c, width + 1)[1:].astype(float)

        floor_of = np.where(self.floors >= 0, cones.zero + self.floors, -1)
        inequalities, rotated = self.count - self.equations, row_of[hull.rotated]
        cones = cones._replace(zero=cones.zero + self.equations, nonneg=cones.nonneg + inequalities)
        program = ConeData(a, b, c, cones, rotated[rotated >= 0])
        offset = float(hull.c @ fixed)
        return Relaxation(program, offset, np.flatnonzero(free), position, fixed, row_of, floor_of)
