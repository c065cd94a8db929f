"""The linear master problem of the outer approximation, held in HiGHS."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import highspy
import numpy as np

from edgeplace.models.instance import Floats
from edgeplace.solvers.minlp.program import Program
from edgeplace.solvers.minlp.rows import Row
from edgeplace.solvers.minlp.search import Clock

OPTIONS = {
    "output_flag": False,
    "small_matrix_value": 1e-12,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "mip_feasibility_tolerance": 1e-8,
    "mip_abs_gap": 0.0,
}
Status = highspy.HighsModelStatus


class Solution(NamedTuple):
    """A point, if one was found, and a lower bound on the cost, which is inf if there is none."""

    point: Floats | None
    bound: float


class Master:
    """The program's linear rows, with as many tangents of its curves as have been added."""

    def __init__(self, program: Program, clock: Clock) -> None:
        self._program, self._clock = program, clock
        self._integers = np.flatnonzero(program.integer)
        self._unit: float = program.model.cost_unit
        highs = self._highs = highspy.Highs()
        for name, value in OPTIONS.items():
            highs.setOptionValue(name, value)
        highs.addVars(len(program.lower), program.lower, program.upper)
        columns, costs, limit = program.objective
        highs.changeColsCost(len(columns), columns, costs)
        highs.changeObjectiveOffset(-limit)
        self.add([row.balanced() for row in program.rows])

    def __len__(self) -> int:
        return int(self._highs.getNumRow())

    def add(self, rows: Sequence[Row]) -> None:
        if not rows:
            return
        rows = [self._without_specks(row) for row in rows]
        starts = np.cumsum([0] + [len(row.columns) for row in rows])
        self._highs.addRows(
            len(rows),
            np.full(len(rows), -math.inf),
            np.array([row.limit for row in rows]),
            starts[-1],
            starts[:-1],
            np.concatenate([row.columns for row in rows]),
            np.concatenate([row.slopes for row in rows]),
        )

    def drop_idle(self, first: int) -> None:
        """Remove the rows from `first` on that the last linear solution did not rest on."""
        statuses = self._highs.getBasis().row_status[first:]
        idle = first + np.flatnonzero([s == highspy.HighsBasisStatus.kBasic for s in statuses])
        self._highs.deleteRows(len(idle), idle)

    def hold(self, point: Floats | None) -> None:
        """Hold the integer variables at their values in a point or, given None, let them go."""
        j = self._integers
        lower, upper = self._program.lower[j], self._program.upper[j]
        if point is not None:
            lower = upper = np.clip(point[j].round(), np.ceil(lower), np.floor(upper))
        self._highs.changeColsBounds(len(j), j, lower, upper)

    def solve_linear(self) -> Solution:
        """The optimum with integrality dropped."""
        highs = self._highs
        self._set_integrality(False)
        # For a linear program, HiGHS holds the limit against the time of all its runs so far.
        highs.setOptionValue("time_limit", highs.getRunTime() + self._clock.seconds_left)
        highs.run()
        if highs.getModelStatus() not in (Status.kOptimal, Status.kTimeLimit):
            highs.clearSolver()  # the last basis may be what misled it
            highs.run()
        if highs.getModelStatus() == Status.kOptimal:
            return Solution(self._point(), highs.getInfo().objective_function_value * self._unit)
        return self._nothing()

    def branch_and_bound(
        self, gap: float, start: Floats | None, stop: Callable[[], bool]
    ) -> Solution:
        """The optimum over all placements, or the best point and bound when `stop` turns true."""
        highs = self._highs
        self.hold(None)
        self._set_integrality(True)
        highs.setOptionValue("mip_rel_gap", gap)
        highs.setOptionValue("time_limit", self._clock.seconds_left)
        highs.clearSolver()
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start)), start)
        highs.cbMipInterrupt.clear()
        highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(stop()))
        highs.run()
        if highs.getModelStatus() not in (Status.kOptimal, Status.kTimeLimit, Status.kInterrupt):
            return self._nothing()
        info = highs.getInfo()
        if info.primal_solution_status != highspy.kSolutionStatusFeasible:
            return Solution(None, info.mip_dual_bound * self._unit)
        # A node within the gap of the incumbent is discarded, so no more than this is proved.
        bound = min(info.mip_dual_bound, info.objective_function_value * (1 - gap))
        return Solution(self._point(), bound * self._unit)

    def _nothing(self) -> Solution:
        infeasible = self._highs.getModelStatus() == Status.kInfeasible
        return Solution(None, math.inf if infeasible else -math.inf)

    def _point(self) -> Floats:
        values: Floats = np.array(self._highs.getSolution().col_value)
        return values.clip(self._program.lower, self._program.upper)

    def _set_integrality(self, integer: bool) -> None:
        j = self._integers
        self._highs.changeColsIntegrality(len(j), j, np.full(len(j), integer, np.uint8))

    def _without_specks(self, row: Row) -> Row:
        """Move terms too small for HiGHS into the limit, at the bound that keeps the row valid."""
        tiny = np.abs(row.slopes) < 1e-9
        if not tiny.any():
            return row
        lower, upper = self._program.lower[row.columns], self._program.upper[row.columns]
        least = row.slopes * np.select([row.slopes > 0, row.slopes < 0], [lower, upper])
        tiny &= np.isfinite(least)
        return Row(row.columns[~tiny], row.slopes[~tiny], row.limit - least[tiny].sum())
