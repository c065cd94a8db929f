"""The master problem: the model's integers and linear constraints, and tangents for the rest."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from edgeplace.models.arrays import Floats, Ints
from edgeplace.solvers.minlp.linear import Solution, point_of
from edgeplace.solvers.minlp.presolve.inequalities import Inequality, Matrix
from edgeplace.solvers.minlp.presolve.normal_form import Box, normal_form, scaled_costs
from edgeplace.solvers.minlp.reading.curves import ModeCurve
from edgeplace.solvers.minlp.reading.program import Program
from edgeplace.solvers.minlp.search.cutting_planes import CuttingPlanes
from edgeplace.solvers.minlp.search.record import Record
from edgeplace.solvers.minlp.watching import Watch


class MasterProblem(NamedTuple):
    """What a solver is given, in the normal form. It returns a `Solution` in the same units."""

    matrix: Matrix
    costs: Floats
    box: Box
    curves: list[ModeCurve]  # the matrix holds tangents of these, so a solver may leave them out
    start: Floats | None
    gap: float  # absolute
    careful: bool  # whether this is a second opinion, which must not rest on the presolve


Solver = Callable[[MasterProblem, Watch], Solution]


class Master:
    """Puts it to a solver, with the tangents that `planes` has gathered so far."""

    def __init__(
        self, solver: Solver, program: Program, record: Record, watch: Watch, planes: CuttingPlanes
    ) -> None:
        self._solver, self._program, self._record = solver, program, record
        self._watch, self._planes = watch, planes
        self.constraints = [*program.linear_constraints(), *program.ordering()]
        self.decisions = program.decisions()
        self._binary = bool(((program.lower == 0) & (program.upper == 1))[self.decisions].all())
        self.excluded: dict[
            bytes, Inequality
        ] = {}  # no-good cuts, by the key of what each excludes

    def exclude(self, point: Floats) -> bool:
        """Add a no-good cut, which asks that some binary differ. False if that cannot be done."""
        if not self._binary or self.key(point) in self.excluded:
            return False
        ones = point[self.decisions] > 0.5
        slopes = np.where(ones, 1.0, -1.0)
        self.excluded[self.key(point)] = Inequality(self.decisions, slopes, ones.sum() - 1.0)
        return True

    def key(self, point: Floats) -> bytes:
        """A point's choice of the integers."""
        return (point[self.decisions].round() + 0.0).tobytes()

    def box(self, held: Ints | None = None, at: Floats | None = None) -> Box:
        """The bounds of the points that are not much worse than the best so far."""
        record, objective, constraints = self._record, self._program.minimised, self.constraints
        if record.best:
            self._program.rescale(record.best.point)
            cutoff = objective._replace(limit=objective.limit + record.value + record.size())
            constraints = [*constraints, cutoff]
        return self._program.box(constraints, held, at)

    def solve(self, box: Box, careful: bool = False) -> Solution:
        """The optimum within a box, with a margin on its bound for the solver's tolerances."""
        program, record, unit = self._program, self._record, self._planes.unit()
        if box.is_empty:
            return Solution(None, math.inf)
        cuts = [*self._planes.cuts, *self.excluded.values(), *program.envelopes(box)]
        matrix, _ = normal_form([*self.constraints, *cuts], box)
        if (np.diff(matrix.starts()) == 0).any():
            return Solution(None, math.inf)
        costs, constant = scaled_costs(program.minimised, unit, box)
        start = record.best.point / box.scale if record.best and not careful else None
        gap = record.gap / 10 * record.size() / unit
        problem = MasterProblem(matrix, costs, box, program.curves, start, gap, careful)
        scaled, bound = self._solver(problem, self._watch)
        if bound == math.inf:
            return Solution(None, bound)
        point = None if scaled is None else point_of(scaled, box)
        margin = 1e-8 * unit + 1e-10 * record.size() + 1e-15 * abs(constant) if costs.any() else 0.0
        return Solution(point, constant + unit * bound - margin)
