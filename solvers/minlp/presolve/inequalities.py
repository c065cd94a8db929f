"""Linear constraints on a point, one at a time and stacked as the rows of a matrix."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from edgeplace.models.arrays import Bools, Floats, Ints
from edgeplace.solvers.minlp.reading.sums import Sum


class Inequality(NamedTuple):
    """The constraint slopes @ point[columns] <= limit."""

    columns: Ints
    slopes: Floats
    limit: float
    size: float = 0.0  # what a violation is relative to, where that is known

    @classmethod
    def of(cls, side: Sum) -> "Inequality":
        """The constraint side <= 0, for a linear sum."""
        slopes = np.array(list(side.slopes.values()), float)
        return cls(np.array(list(side.slopes), np.int64), slopes, -float(side.constant))

    def excess(self, point: Floats) -> float:
        return float(self.slopes @ point[self.columns]) - self.limit

    def sized_at(self, point: Floats, scale: Floats) -> "Inequality":
        """With its largest term at a point as its size, so that a tolerance is a relative one."""
        sizes = np.maximum(np.abs(point[self.columns]), 1e-3 * scale[self.columns])
        return self._replace(size=float(np.abs(self.slopes * sizes).max(initial=abs(self.limit))))


class Matrix(NamedTuple):
    """Rows, as a list of entries in the order of the rows."""

    row: Ints
    column: Ints
    value: Floats
    limit: Floats

    @classmethod
    def of(cls, rows: Sequence[Inequality]) -> "Matrix":
        matrix = cls(
            np.repeat(np.arange(len(rows)), [len(row.columns) for row in rows]),
            np.concatenate([np.zeros(0, np.int64), *(row.columns for row in rows)]),
            np.concatenate([np.zeros(0), *(row.slopes for row in rows)]),
            np.array([row.limit for row in rows], float),
        )
        return matrix.entries(matrix.value != 0)

    def entries(self, kept: Bools) -> "Matrix":
        return Matrix(self.row[kept], self.column[kept], self.value[kept], self.limit)

    def rows(self, kept: Bools) -> "Matrix":
        row, column, value, limit = self.entries(kept[self.row])
        return Matrix((kept.cumsum() - 1)[row], column, value, limit[kept])

    def starts(self) -> Ints:
        """Where each row's entries begin, and at last where they all end."""
        return np.searchsorted(self.row, np.arange(len(self.limit) + 1))

    def sums(self, values: Floats | Bools) -> Floats:
        """For each row, the sum of a value per entry."""
        return np.bincount(self.row, values, len(self.limit)).astype(float)

    def largest(self, values: Floats, default: float = 0.0) -> Floats:
        found = np.full(len(self.limit), default)
        np.maximum.at(found, self.row, values)
        return found

    def smallest(self, values: Floats, default: float = math.inf) -> Floats:
        return -self.largest(-values, -default)

    def written_in(self, variables: Sequence[Any]) -> Iterator[tuple[list[Any], float]]:
        """Each row's terms in a modelling library's variables, and its limit."""
        pairs = zip(self.value.tolist(), self.column.tolist(), strict=True)
        terms = [value * variables[j] for value, j in pairs]
        for limit, (first, last) in zip(self.limit.tolist(), pairwise(self.starts()), strict=True):
            yield terms[first:last], limit

    def least_terms(self, lower: Floats, upper: Floats) -> Floats:
        """The least that each entry contributes to its row within bounds."""
        return self.value * np.where(self.value > 0, lower[self.column], upper[self.column])
