"""Linear programs in the normal form, held in HiGHS."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import compress
from typing import Any, NamedTuple

import highspy
import numpy as np

from edgeplace.models.arrays import Floats
from edgeplace.solvers.minlp.presolve.inequalities import Inequality, Matrix
from edgeplace.solvers.minlp.presolve.normal_form import Box, normal_form, scaled_costs
from edgeplace.solvers.minlp.watching import Watch

OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "small_matrix_value": 1e-12,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}
# Presolve, scaling and primal tolerance. The last basis or the presolve may mislead the first, and
# rounding alone can break its tolerance where an equation's large terms cancel.
ATTEMPTS = (("choose", 2, 1e-9), ("off", 2, 1e-7), ("off", 0, 1e-7))
Status = highspy.HighsModelStatus


class Solution(NamedTuple):
    """A point, if one was found, and a lower bound, which is inf if nothing is feasible."""

    point: Floats | None
    bound: float


@contextmanager
def own_thread_pool() -> Iterator[None]:
    """HiGHS keeps a pool for each calling thread, whose workers do not survive a fork."""
    name = "resetThreadScheduler"  # before HiGHS had this, the same function had the other name
    reset = getattr(highspy.Highs, name, None) or highspy.Highs.resetGlobalScheduler
    reset(False)
    try:
        yield
    finally:
        reset(False)


def new_highs(box: Box, **options: Any) -> Any:
    """A solver with the box's columns, scaled, and no rows."""
    highs = highspy.Highs()
    for name, value in (OPTIONS | options).items():
        checked(highs.setOptionValue(name, value))
    checked(highs.addVars(len(box.scale), *box.scaled_bounds()))
    return highs


def add_rows(highs: Any, matrix: Matrix) -> None:
    _, column, value, limit = matrix
    lower, starts = np.full(len(limit), -math.inf), matrix.starts()[:-1]
    checked(highs.addRows(len(limit), lower, limit, len(value), starts, column, value))


def checked(status: Any) -> None:
    """HiGHS does not raise: it returns a status, and goes on without what it refused."""
    if status == highspy.HighsStatus.kError:
        raise FloatingPointError("HiGHS refused a number as out of its range")


def point_of(scaled: Any, box: Box) -> Floats:
    point: Floats = np.array(scaled) * box.scale
    return point.clip(box.lower, np.maximum(box.lower, box.upper))


class LinearProgram:
    """Rows within a box, with integrality dropped."""

    def __init__(self, rows: Sequence[Inequality], box: Box, watch: Watch) -> None:
        self.box, self._watch = box, watch
        self._highs = new_highs(box)
        self._rows: list[Inequality | None] = []  # in HiGHS's order
        self._reach = 1e2  # how far an unbounded column may go, in its scale
        self.add(rows)

    def add(self, rows: Sequence[Inequality]) -> None:
        matrix, kept = normal_form(rows, self.box)
        add_rows(self._highs, matrix)
        self._rows += compress(rows, kept)

    def minimise(self, objective: Inequality, unit: float) -> Solution:
        """The least excess of a row. If there is none, a far point and a bound of -inf."""
        costs, constant = scaled_costs(objective, unit, self.box)
        largest = np.abs(costs).max()
        if 0 < largest < 1:
            unit *= largest
            costs, constant = scaled_costs(objective, unit, self.box)
        status = self._run(costs)
        if status == Status.kOptimal:
            value = self._highs.getInfo().objective_function_value - 1e-9 * bool(largest)
            return Solution(self._point(), constant + unit * value)
        if status == Status.kUnbounded:
            return Solution(self._far_point(costs), -math.inf)
        return Solution(None, math.inf if status == Status.kInfeasible else -math.inf)

    def minimise_within(
        self, objective: Inequality, unit: float, other: Inequality
    ) -> Floats | None:
        """The best point that also meets another row, which is then dropped again."""
        before = len(self._rows)
        self.add([other])
        point = self.minimise(objective, unit).point
        if len(self._rows) > before:
            self._highs.changeRowBounds(before, -math.inf, math.inf)
            self._rows[before] = None
        return point

    def supporting_rows(self) -> list[Inequality]:
        """The rows that the last optimum, or the last proof of infeasibility, rests on."""
        weights = np.ones(len(self._rows))
        if self._highs.getModelStatus() == Status.kOptimal:
            weights = np.array(self._highs.getSolution().row_dual)
        elif self._highs.getModelStatus() == Status.kInfeasible:
            _, exists, ray = self._highs.getDualRay()
            weights = ray if exists else weights
        return [row for row in compress(self._rows, weights != 0) if row]

    def _run(self, costs: Floats) -> Any:
        highs = self._highs
        checked(highs.changeColsCost(len(costs), np.arange(len(costs)), costs))
        # For a linear program, HiGHS holds the limit against the time of all its runs so far.
        highs.setOptionValue("time_limit", highs.getRunTime() + self._watch.seconds_left)
        for presolve, scaling, tolerance in ATTEMPTS:
            highs.setOptionValue("primal_feasibility_tolerance", tolerance)
            highs.setOptionValue("presolve", presolve)
            highs.setOptionValue("simplex_scale_strategy", scaling)
            highs.run()
            status = highs.getModelStatus()
            proved = presolve == "off" and status in (Status.kInfeasible, Status.kUnbounded)
            if proved or status in (Status.kOptimal, Status.kTimeLimit):
                break
            highs.clearSolver()
        return status

    def _far_point(self, costs: Floats) -> Floats | None:
        (lower, upper), every = self.box.scaled_bounds(), np.arange(len(costs))
        self._reach = min(3 * self._reach, 1e6)
        near = (np.clip(end, lower, upper) for end in (-self._reach, self._reach))
        self._highs.changeColsBounds(len(every), every, *near)
        point = self._point() if self._run(costs) == Status.kOptimal else None
        self._highs.changeColsBounds(len(every), every, lower, upper)
        return point

    def _point(self) -> Floats:
        return point_of(self._highs.getSolution().col_value, self.box)
