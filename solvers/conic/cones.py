"""The cones of a cone program, and the little geometry that checking a solver's vectors needs."""

from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array

from edgeplace.models.arrays import Bools, Floats, Ints


class Cones(NamedTuple):
    """The cones, in the order of their rows."""

    zero: int  # equations
    nonneg: int  # inequalities
    soc: list[int]  # the size of each second-order cone (t, w), with t >= |w|
    psd: list[int]  # the side of each semidefinite matrix
    exp: int  # exponential cones (x, y, z), with y exp(x / y) <= z
    power: list[float]  # the exponent p of each cone (u, v, w), with u^p v^(1 - p) >= |w|

    @property
    def linear(self) -> int:
        return self.zero + self.nonneg

    def sizes(self) -> Ints:
        """The number of rows of each cone. An equation or an inequality is a cone of its own."""
        triangles = [side * (side + 1) // 2 for side in self.psd]
        triples = [3] * (self.exp + len(self.power))
        return np.array([1] * self.linear + self.soc + triangles + triples, np.int64)

    def numbers(self) -> Ints:
        """The cone of each row."""
        sizes = self.sizes()
        return np.repeat(np.arange(len(sizes)), sizes)

    def first_rows(self) -> Ints:
        """The first row of each cone."""
        sizes = self.sizes()
        return np.cumsum(sizes) - sizes

    def select(self, rows: Bools) -> "Cones":
        """The cones of some rows, which must hold whole cones."""
        counts = [self.zero, self.nonneg, len(self.soc), len(self.psd), self.exp]
        zero, nonneg, soc, psd, exp, power = np.split(rows[self.first_rows()], np.cumsum(counts))
        return Cones(
            zero=int(zero.sum()),
            nonneg=int(nonneg.sum()),
            soc=list(compress(self.soc, soc)),
            psd=list(compress(self.psd, psd)),
            exp=int(exp.sum()),
            power=list(compress(self.power, power)),
        )

    def inward(self) -> Any:
        """A sparse matrix with a column for each cone, which points into it."""
        directions: list[Any] = [np.ones(self.linear)]
        directions += [np.eye(1, size)[0] for size in self.soc]
        directions += [np.eye(side)[np.triu_indices(side)] for side in self.psd]
        directions += [[-1, 1, 1]] * self.exp + [[1, 1, 0]] * len(self.power)
        entries = np.concatenate(directions)
        return coo_array((entries, (np.arange(len(entries)), self.numbers())))

    @np.errstate(all="ignore")
    def excess(self, slack: Floats) -> Floats:
        """How far a vector lies outside each cone; 0 or less where it is inside."""
        zero, nonneg, soc, psd, exp, power = self._split(slack)
        x, y, z = exp.reshape(-1, 3).T
        positive = np.maximum(y, 1e-12)
        p, (u, v, w) = np.array(self.power), power.reshape(-1, 3).T
        mean = np.maximum(u, 0) ** p * np.maximum(v, 0) ** (1 - p)
        first, norms = self._norms(soc)
        return np.concatenate(
            [
                abs(zero),
                -nonneg,
                norms - soc[first],
                [-_least_eigenvalue(triangle) for triangle in self._triangles(psd)],
                np.maximum(-y, positive * np.exp(x / positive) - z),
                np.maximum(-np.minimum(u, v), abs(w) - mean),
            ]
        )

    @np.errstate(all="ignore")
    def into_dual(self, multipliers: Floats) -> Floats:
        """A vector in the dual cone near these multipliers, which rounding can leave outside."""
        inside = multipliers.copy()
        _, nonneg, soc, psd, exp, power = self._split(inside)
        np.maximum(nonneg, 0, out=nonneg)
        first, norms = self._norms(soc)
        soc[first] = np.maximum(soc[first], norms)
        for triangle, side in zip(self._triangles(psd), self.psd, strict=True):
            triangle -= min(_least_eigenvalue(triangle), 0) * np.eye(side)[np.triu_indices(side)]

        u, v, w = exp.reshape(-1, 3).T  # the dual cone is  -u exp(v / u) <= e w,  with u <= 0
        np.maximum(w, 0, out=w)
        u[(u > 0) | (w == 0)] = 0
        np.maximum(v, np.where(u < 0, u * (1 - np.log(-u / w)), 0), out=v)

        p, (u, v, w) = np.array(self.power), power.reshape(-1, 3).T
        u[u < 0], v[v < 0] = 0, 0
        most = (u / p) ** p * (v / (1 - p)) ** (1 - p)
        np.clip(w, -most, most, out=w)
        return inside

    def _split(self, vector: Floats) -> list[Floats]:
        """Views of a vector's rows, for each kind of cone."""
        triangles = sum(side * (side + 1) // 2 for side in self.psd)
        return np.split(vector, np.cumsum([*self[:2], sum(self.soc), triangles, 3 * self.exp]))

    def _norms(self, rows: Floats) -> tuple[Ints, Floats]:
        """Where each second-order cone has its t, and its |w|."""
        sizes = np.array(self.soc, np.int64)
        first, squares = np.cumsum(sizes) - sizes, rows**2
        squares[first] = 0
        return first, np.sqrt(np.add.reduceat(squares, first))

    def _triangles(self, rows: Floats) -> list[Floats]:
        return np.split(rows, np.cumsum([s * (s + 1) // 2 for s in self.psd], dtype=int))[:-1]


def _least_eigenvalue(triangle: Floats) -> float:
    """Of a matrix given by its upper triangle, with sqrt(2) times each entry off the diagonal."""
    side = int(np.sqrt(2 * len(triangle)))
    matrix = np.zeros((side, side))
    matrix[np.triu_indices(side)] = triangle / np.sqrt(2)
    matrix[np.diag_indices(side)] *= np.sqrt(2)
    return float(np.linalg.eigvalsh(np.nan_to_num(matrix), UPLO="U")[0])
