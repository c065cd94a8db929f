"""By how much an allocation breaks a model's constraints, in a measure that has no unit."""

from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.add_expr import AddExpression
from scipy.sparse import block_array, csr_array, eye_array, hstack

from edgeplace.models.allocation import Allocation
from edgeplace.models.arrays import Floats
from edgeplace.models.conic.admission import COMPARISONS
from edgeplace.models.conic.resources import ResourceModel
from edgeplace.solvers.conic.backends import ATTEMPTS, Run, run
from edgeplace.solvers.conic.program import ConeProgram
from edgeplace.solvers.conic.scaling import ScaledProgram, Scaling, starting_point


class Constraints:
    """Some of a model's constraints, as they stand in a cone program."""

    def __init__(self, model: ResourceModel, program: ConeProgram, names: list[str]) -> None:
        self.model, self.program = model, program
        self.rows = {name: model.rows[name].scaled for name in names}
        self.own = program.columns(model.variables())
        own = {variable.id for variable in model.variables()}
        self._added_variables = [x for x in program.problem.variables() if x.id not in own]

    def violations(self, allocation: Allocation, x: Floats) -> dict[str, float]:
        """Each one's excess over its size, with the user's own variables as last unpacked from x.

        The size is that of the constraint's terms once the constants are folded and the user's
        variables are fixed, so neither a constant on both sides nor a big M is part of it.
        """
        point = self.point(allocation, x)
        for variable in self._added_variables:
            variable.save_value(variable.project(variable.value))
        if not self.rows:
            return {}
        scaling = Scaling(self.program, self.own, point, solved=True)
        found = {}
        for name, constraint in self.rows.items():
            if _outside_domain(constraint):
                excess = np.array(np.inf)
            elif isinstance(constraint, COMPARISONS):
                excess = self._excess(constraint, scaling, point)
            else:
                cones, rows = self.program.cones, self.program.rows(constraint)
                excess = cones.excess(scaling.scaled_slack())[cones.numbers()[rows]]
            found[name] = float(np.nan_to_num(np.max(excess, initial=0.0), nan=np.inf))
        return found

    def least_violations(self, solver: str, allocation: Allocation) -> dict[str, float]:
        """The same, once a solver has chosen the user's own variables to suit the allocation."""
        x = self.point(allocation, starting_point(self.program, self.own))
        split = any(isinstance(row, cp.PowConeND) for row in self.rows.values())
        if not (self._added_variables or split):  # splitting a cone brings variables too
            return self.violations(allocation, x)
        found = dict.fromkeys(self.rows, np.inf)
        free = np.delete(np.arange(len(x)), self.own)
        for attempt, settings in enumerate(ATTEMPTS[solver][:2]):
            scaled = Scaling(self.program, self.own, x, solved=attempt > 0).scaled()
            b = scaled.b - scaled.a[:, self.own].sum(axis=1)
            ended = phase_one(solver, scaled._replace(a=scaled.a[:, free], b=b), settings)
            if not np.isfinite(ended.x).all():
                continue
            x[free] = scaled.centre[free] + scaled.unit[free] * ended.x
            self.program.unpack(x, np.zeros(len(self.program.b)))
            found = self.violations(allocation, x)
            if max(found.values()) <= 1e-8:
                break
        return found

    def point(self, allocation: Allocation, x: Floats) -> Floats:
        """x with the model's own variables at an allocation, which its expressions take too."""
        self.model.assign(allocation)
        point = x.copy()
        point[self.own] = np.concatenate([variable.value for variable in self.model.variables()])
        return point

    def _excess(self, comparison: Any, scaling: Scaling, point: Floats) -> Floats:
        rows = self.program.rows(comparison).reshape(comparison.shape, order="F")
        size, limit = scaling.row_size[rows], abs(self.program.b[rows])
        # A limit on a difference may be far smaller than the terms, and is then the measure.
        size = np.where(limit > 0, np.clip(limit, size / 100, size), size)
        # Two sides that agree to the last digit may hide what was rounded away, as t in t + 1e16.
        rounding = 1e-16 * (abs(self.program.a) @ abs(point))[rows]
        residual = np.where(comparison.expr.value == 0, rounding, comparison.residual)
        excess: Floats = residual / np.where(size > 0, size, 1.0)
        return excess


def phase_one(solver: str, program: ScaledProgram, settings: dict[str, float]) -> Run:
    """Loosen every constraint by a slack variable, and minimise the sum of the slacks.

    This problem always has an answer. If the sum is positive, its multipliers prove that the
    original problem has none.
    """
    cones, count = program.cones, program.a.shape[1]
    loosening = hstack([cones.inward(), -eye_array(len(program.b), cones.zero)])
    slacks = loosening.shape[1]
    a = csr_array(block_array([[program.a, -loosening], [None, -eye_array(slacks)]]))
    rows = np.arange(a.shape[0])
    order = np.insert(rows[:-slacks], cones.linear, rows[-slacks:])
    loosened = program._replace(
        a=a[order],
        b=np.concatenate([program.b, np.zeros(slacks)])[order],
        c=np.concatenate([np.zeros(count), np.ones(slacks)]),
        cones=cones._replace(nonneg=cones.nonneg + slacks),
    )
    ended = run(solver, loosened, settings)
    return ended._replace(x=ended.x[:count], y=ended.y[order.argsort()][:-slacks])


def _outside_domain(constraint: Any) -> bool:
    """CVXPY gives a function a value even outside its domain, as 1 / x for inv_pos at x < 0."""
    for condition in (each for side in constraint.args for each in side.domain):
        size = max(map(_largest_term, condition.args))
        if np.max(condition.residual, initial=0.0) > 1e-9 * size:
            return True
    return False


def _largest_term(expression: Any) -> float:
    terms = expression.args if isinstance(expression, AddExpression) else [expression]
    return max(float(np.max(np.abs(term.value), initial=0.0)) for term in terms)
