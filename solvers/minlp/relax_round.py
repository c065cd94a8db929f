"""The field's usual baseline: relax the binaries of the Pyomo model, solve, and round them."""

import math

import numpy as np
import pyomo.environ as pyo

from edgeplace.models.arrays import Floats
from edgeplace.models.deployment import Deployment
from edgeplace.models.outcome import Answer
from edgeplace.models.progress import Progress, silent
from edgeplace.solvers.minlp.linear import Solution
from edgeplace.solvers.minlp.presolve.normal_form import Box
from edgeplace.solvers.minlp.reading.curves import ModeCurve
from edgeplace.solvers.minlp.reading.program import Program
from edgeplace.solvers.minlp.search.cutting_planes import CuttingPlanes, first_tangents
from edgeplace.solvers.minlp.search.outer_approximation import searching
from edgeplace.solvers.minlp.search.record import Record
from edgeplace.solvers.minlp.watching import Watch


def solve(
    instance: Deployment,
    *,
    model: pyo.ConcreteModel | None = None,
    time_limit: float = math.inf,
    progress: Progress = silent,
) -> Answer:
    """Make local the users whose relaxed b_k exceeds 1/2, and allocate for that placement.

    The lower bound is the relaxation's, and the history's one row of `local` has its fractions.
    """
    watch, fractions = Watch(time_limit, progress), None
    with searching(instance, model, 1e-6, watch) as (program, record):
        watch.news = "solving the continuous relaxation"
        point, bound = _relaxation(program, record, watch)
        record.end_round(bound)
        if point is not None:
            fractions = point[program.columns.of(program.original.local)]
            watch.news = "rounding"
            _round(program, record, watch, point)
        if record.best is None and watch.limit:
            for local in (False, True):
                record.offer(record.assess(program.plain_point(local, program.centre)))
        if record.best is None and not record.obstacle:
            record.obstacle = "rounding breaks a constraint, which pyomo-highs may be able to meet"
    answer = record.answer(watch.limit)
    if fractions is not None:
        answer = answer._replace(history={**(answer.history or {}), "local": fractions[None]})
    if answer.allocation and not watch.limit:
        return answer._replace(status="feasible", note=record.assumption(), limit=None)
    return answer


def _relaxation(program: Program, record: Record, watch: Watch) -> Solution:
    """Of the model as it is written: no perspective cut, and no rounded bound or tightened M."""
    constraints, continuous = program.linear_constraints(), np.zeros_like(program.integer)
    ends = program.lower, program.upper
    implied = program.implied(constraints, *ends, continuous, program.scale)
    box = Box(*ends, *implied, program.scale, continuous)
    planes = CuttingPlanes(program, record, watch)
    constraints += [*planes.cuts, *first_tangents(program, ModeCurve.tangent, watch.must_stop)]
    return planes.relax(constraints, box, ModeCurve.tangent, 1e-8)


def _round(program: Program, record: Record, watch: Watch, relaxed: Floats) -> None:
    """Round all at once. If that breaks a constraint, dive: round one, relax the rest again."""
    cut, columns = ModeCurve.perspective_cut, program.columns
    planes = CuttingPlanes(program, record, watch)
    planes.cuts += first_tangents(program, cut, watch.must_stop)
    constraints, decisions = program.linear_constraints(), program.decisions()
    held, values, point = decisions[:0], relaxed.copy(), relaxed
    while True:
        planes.fix(columns.point(columns.allocation(point), point))
        free = np.setdiff1d(decisions, held)
        if record.best or not len(free) or watch.must_stop():
            return
        distance = np.abs(point[free] - point[free].round())
        j = free[np.where(distance > 1e-6, distance, 1.0).argmin()]
        held, nearest = np.append(held, j), round(point[j])
        other = nearest + 1 if point[j] > nearest or nearest == 0 else nearest - 1
        for value in (nearest, other):
            values[j] = value
            box = program.box(constraints, held, values)
            if (
                found := planes.relax([*constraints, *planes.cuts], box, cut, 1e-5).point
            ) is not None:
                break
        else:
            return
        point = found
