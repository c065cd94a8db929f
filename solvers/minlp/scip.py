"""The global optimum of the Pyomo model by SCIP, which takes nonlinear constraints as they are."""

import math
from functools import partial

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition

from edgeplace.models.errors import require
from edgeplace.models.instance import Instance
from edgeplace.models.progress import Progress, silent
from edgeplace.models.result import Answer
from edgeplace.solvers.minlp.curves import AddedCurve
from edgeplace.solvers.minlp.program import Program
from edgeplace.solvers.minlp.record import Record
from edgeplace.solvers.minlp.search import Clock, run

OPTIONS = {
    "numerics/feastol": 1e-8,
    "nlp/disable": True,
    "presolving/donotaggr": True,
    "presolving/donotmultaggr": True,
}


def solve(
    instance: Instance,
    *,
    model: pyo.ConcreteModel | None = None,
    gap: float = 1e-6,
    time_limit: float = math.inf,
    progress: Progress = silent,
) -> Answer:
    """Solve (P2), or `model`: this instance's `placement_model`, with convex constraints added."""
    require("pyscipopt", "scip")
    return run(partial(_search, gap=gap, progress=progress), instance, model, gap, time_limit)


def _search(program: Program, record: Record, clock: Clock, gap: float, progress: Progress) -> None:
    progress("SCIP is searching")
    # SCIP cannot see that (5) is concave, and must be told. But it rewrites b^2 as b, which could
    # turn a user's convex constraint on b into one that is not.
    convex = not any(
        isinstance(curve, AddedCurve) and program.integer[curve.columns].any()
        for curve in program.curves
    )
    found = SolverFactory("scip_direct").solve(
        program.model,
        rel_gap=gap / 4,
        time_limit=min(clock.seconds_left, 1e20),
        solver_options=OPTIONS | {"constraints/nonlinear/assumeconvex": convex},
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    if found.termination_condition == TerminationCondition.interrupted:
        clock.interrupt()
    bound = found.objective_bound
    if found.incumbent_objective is not None:
        values = found.solution_loader.get_vars()
        point = [values.get(v, x) for v, x in zip(program.variables, program.centre, strict=True)]
        record.offer(np.clip(point, program.lower, program.upper), converged=True)
        # The margin covers what SCIP's tolerances may have cut off.
        bound = min(bound, found.incumbent_objective * (1 - gap / 4))
    record.end_round(bound * program.model.cost_unit)
