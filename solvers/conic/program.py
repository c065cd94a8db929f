"""A CVXPY problem as the matrices that a solver gets:  minimise c x  with  b - A x  in a cone."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy.sparse import coo_array, csr_array

from edgeplace.models.arrays import Floats, Ints
from edgeplace.models.errors import InputError, shortened
from edgeplace.solvers.conic.cones import Cones

Matrix = Any  # a sparse array of SciPy's


class ConeData:
    """The matrices of a cone program, and what can be read from them.

    A product u v >= w^2 is written as the second-order cone (u + v, u - v, 2 w). `rotated` has the
    first row of each, and `rotation` takes the sum and the difference, which gives u and v back.
    """

    def __init__(self, a: Matrix, b: Floats, c: Floats, cones: Cones, rotated: Ints) -> None:
        self.a, self.b, self.c, self.cones, self.rotated = a, b, c, cones, rotated
        self.first_rows = cones.first_rows()
        self.rotation = _sum_and_difference(rotated, len(b))

    @cached_property
    def factors(self) -> tuple[Matrix, Floats]:
        """A and b, with the rows u and v in place of their sum and difference."""
        a = coo_array(self.rotation @ self.a)
        a.eliminate_zeros()
        return a, self.rotation @ self.b

    @cached_property
    def exponential(self) -> Ints:
        """The first row of each exponential cone."""
        end = len(self.first_rows) - len(self.cones.power)
        return self.first_rows[end - self.cones.exp : end]

    @cached_property
    def power(self) -> Ints:
        """The first row of each power cone."""
        return self.first_rows[len(self.first_rows) - len(self.cones.power) :]

    @cached_property
    def products(self) -> tuple[Ints, Floats]:
        """The rows (u, v, w) and the exponent p of each product u^p v^(1 - p) >= |w|.

        A semidefinite matrix implies one for each entry w off its diagonal.
        """
        triples = [np.concatenate([self.power, self.rotated]) + np.arange(3)[:, None]]
        start = self.cones.linear + sum(self.cones.soc)
        for side in self.cones.psd:
            i, j = np.triu_indices(side)
            rows = start + np.arange(len(i))
            diagonal = rows[i == j]
            triples.append(np.array([diagonal[i], diagonal[j], rows])[:, i != j])
            start += len(rows)
        products = np.hstack(triples)
        exponent = np.full(products.shape[1], 0.5)
        exponent[: len(self.power)] = self.cones.power
        return products, exponent

    @property
    def limits(self) -> tuple[Floats, Floats]:
        """The least and the most that each entry of x can be, as far as the linear rows show."""
        return self.tightening[:2]

    @cached_property
    def tightening(self) -> "Tightening":
        return self.tightened(np.full(len(self.c), -np.inf), np.full(len(self.c), np.inf))

    @np.errstate(all="ignore")
    def tightened(self, low: Floats, high: Floats) -> "Tightening":
        """Bound tightening, for an x that is known to lie between these limits.

        It also sees that u v >= w^2 with u = 0 needs w = 0, as when a server is switched off. No
        multipliers can prove that, since any u above 0 would do.
        """
        (a, b), ((u, v, w), _), exp = self.factors, self.products, self.exponential
        # The rows of A x <= b, followed by those of A x >= b, and which of them are known to hold.
        row, column = np.append(a.row, len(b) + a.row), np.tile(a.col, 2)
        value, b = np.append(a.data, -a.data), np.append(b, -b)
        holds = np.zeros(len(b), bool)
        at_most_0 = holds[len(self.b) :]
        holds[np.concatenate([np.arange(self.cones.linear), u, v, exp + 1, exp + 2])] = True
        at_most_0[: self.cones.zero] = True
        while True:
            known = holds[row]
            low, high = _tightened(row[known], column[known], value[known], b, low, high)
            least = value * np.where(value > 0, low[column], high[column])
            room, count = b - np.bincount(row, least, len(b)), holds.sum()
            empty = holds & (room < -1e-9 * (abs(b) + np.bincount(row, abs(least), len(b))))
            flat = w[(room[u] <= 0) | (room[v] <= 0)]
            holds[flat] = at_most_0[flat] = at_most_0[exp[room[exp + 1] <= 0]] = True
            if holds.sum() == count or empty.any():
                return Tightening(low, high, bool(empty.any()))


class Tightening(NamedTuple):
    low: Floats
    high: Floats
    infeasible: bool  # some row cannot be met within those limits


class ConeProgram(ConeData):
    """The data of a problem, and the way back from a solver's vectors to its variables."""

    def __init__(self, problem: Any) -> None:
        self.problem = problem
        try:
            data, self._chain, self._inverse = problem.get_problem_data(
                cp.SCS, ignore_dpp=True, solver_opts={"use_quad_obj": False}
            )
        except (cp.SolverError, NotImplementedError, ValueError) as error:
            cause = shortened(error, 200)
            raise InputError(f"CVXPY cannot write the model as cones: {cause}") from None
        dims = data["dims"]
        cones = Cones(dims.zero, dims.nonneg, dims.soc, dims.psd, dims.exp, dims.p3d)
        a = csr_array(data["A"])
        a.eliminate_zeros()
        rotated, difference = _products(a, cones)
        self._order = np.arange(a.shape[0])  # moves each u - v to the second row, and back
        self._order[difference], self._order[rotated + 1] = rotated + 1, difference
        super().__init__(a[self._order], data["b"][self._order], data["c"], cones, rotated)

    def _solution(self, x: Floats, y: Floats) -> Any:
        """Primal and dual vectors, sorted by the problem's variables and constraints."""
        info = {"status_val": 1, "pobj": 0, "iter": 0, "solve_time": 0, "setup_time": 0}
        return self._chain.invert({"x": x, "y": y[self._order], "info": info}, self._inverse)

    def unpack(self, x: Floats, y: Floats) -> None:
        """Set the problem's variables and multipliers."""
        self.problem.unpack(self._solution(x, y))

    def clear(self) -> None:
        """Leave the problem's variables and multipliers without values."""
        duals = [y for constraint in self.problem.constraints for y in constraint.dual_variables]
        for variable in self.problem.variables() + duals:
            variable.save_value(None)

    def columns(self, variables: Iterable[Any]) -> Ints:
        """The entries of x that hold these variables, which may have no attribute but nonneg."""
        numbers = self._numbering.primal_vars
        held = [np.ravel(numbers[x.id], order="F") for x in variables if x.id in numbers]
        return np.concatenate([[], *held]).astype(np.int64)

    def rows(self, constraint: Any) -> Ints:
        """The row of each entry of a comparison, or at least one row of each of its cones."""
        if isinstance(constraint, cp.PowConeND):  # CVXPY splits it into cones that it does not name
            return self.power
        numbers = self._numbering.dual_vars[constraint.id]
        if isinstance(constraint, cp.PSD):
            numbers = np.reshape(numbers, constraint.shape)[..., 0, 0]
        return np.array(np.rint(np.abs(numbers)), np.int64, ndmin=1)

    @property
    def offset(self) -> float:
        """The objective's constant term."""
        return float(self._numbering.opt_val)

    @cached_property
    def _numbering(self) -> Any:
        return self._solution(
            np.arange(len(self.c), dtype=float), np.arange(len(self.b), dtype=float)
        )


def _products(a: Matrix, cones: Cones) -> tuple[Ints, Ints]:
    """The first row of each second-order cone that is a product, and its row u - v."""
    rows = cones.linear + np.arange(sum(cones.soc))
    number = cones.numbers()[rows]
    first = cones.first_rows()[number]
    possible = (rows > first) & (cones.sizes()[number] > 2)
    rows, first = rows[possible], first[possible]
    u, v = (a[first] + sign * a[rows] != 0 for sign in (1, -1))
    cancels = (u != v).sum(axis=1) > 0
    sums, earliest = np.unique(first[cancels], return_index=True)
    return sums, rows[cancels][earliest]


def _sum_and_difference(first: Ints, count: int) -> Matrix:
    """The matrix that replaces each of these rows and the next by their sum and difference."""
    each, diagonal = np.arange(count), np.ones(count)
    diagonal[first + 1] = -1
    places = np.concatenate([each, first, first + 1]), np.concatenate([each, first + 1, first])
    return csr_array((np.append(diagonal, np.ones(2 * len(first))), places), shape=(count, count))


@np.errstate(all="ignore")
def _tightened(
    row: Ints, column: Ints, value: Floats, b: Floats, low: Floats, high: Floats
) -> tuple[Floats, Floats]:
    """Bound tightening on A x <= b: a term is at most b less the least that the others can be."""
    low, high = low.copy(), high.copy()
    positive = value > 0
    for _ in range(6):
        least = value * np.where(positive, low[column], high[column])
        unbounded = ~np.isfinite(least)
        least[unbounded] = 0
        others = np.bincount(row, least, len(b))[row] - least
        rounding = 1e-15 * np.bincount(row, abs(least), len(b))[row]
        limit = (b[row] - others + rounding) / value
        known = np.bincount(row, unbounded, len(b))[row] == unbounded
        # Limits that crossed by a rounding error would drive each other further apart.
        limit = np.clip(limit, low[column], high[column])
        np.minimum.at(high, column[known & positive], limit[known & positive])
        np.maximum.at(low, column[known & ~positive], limit[known & ~positive])
        np.minimum(low, high, out=low)
    return low, high
