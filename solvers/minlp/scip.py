"""The global optimum of the Pyomo model by SCIP, which takes its nonlinear constraints as they are.

An added nonlinear terms reach SCIP only as tangents. It would rewrite b^2 as b, which can spoil
convexity, and would rule out any point at which a term has only a limit.
"""

import math
import operator
from typing import Any

import numpy as np
import pyomo.environ as pyo

from edgeplace.models.deployment import Deployment
from edgeplace.models.errors import require
from edgeplace.models.outcome import Answer
from edgeplace.models.progress import Progress, silent
from edgeplace.solvers.minlp.linear import Solution
from edgeplace.solvers.minlp.reading.sums import Sum
from edgeplace.solvers.minlp.search.master import MasterProblem
from edgeplace.solvers.minlp.search.outer_approximation import run
from edgeplace.solvers.minlp.watching import Watch
from edgeplace.solvers.timing import loading

OPTIONS = {
    "constraints/nonlinear/assumeconvex": True,  # SCIP cannot see that (5) is concave
    "constraints/nonlinear/tightenlpfeastol": False,
    "misc/catchctrlc": False,
    "misc/usesymmetry": 0,
    "nlp/disable": True,
    "numerics/feastol": 1e-7,
    "presolving/donotaggr": True,
    "presolving/donotmultaggr": True,
    "presolving/maxrounds": 30,  # it can go on tightening bounds by tiny steps for ever
}


def solve(
    instance: Deployment,
    *,
    model: pyo.ConcreteModel | None = None,
    gap: float = 1e-6,
    time_limit: float = math.inf,
    progress: Progress = silent,
) -> Answer:
    """Solve (P2), or `model`: this instance's `placement_model`, with convex additions."""
    with loading():
        require("pyscipopt", "scip")
    return run(branch_and_bound, instance, model, gap, time_limit, progress)


def branch_and_bound(problem: MasterProblem, watch: Watch) -> Solution:
    import pyscipopt

    scip, variables = _build(pyscipopt, problem)
    scip.setSeparating(pyscipopt.SCIP_PARAMSETTING.FAST)  # the constraints already hold good cuts
    scip.setHeuristics(pyscipopt.SCIP_PARAMSETTING.FAST)
    if problem.careful:
        scip.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)
    limits = {"limits/absgap": problem.gap, "limits/time": min(watch.seconds_left, 1e20)}
    scip.setParams(OPTIONS | limits)

    def interrupt() -> None:
        stages = pyscipopt.SCIP_STAGE
        if scip.getStage() in (stages.PRESOLVING, stages.SOLVING):
            scip.interruptSolve()

    try:
        watch.run(scip.optimizeNogil, interrupt)
    except Exception as error:
        if not str(error).startswith("SCIP"):  # PySCIPOpt has no class for its errors
            raise
        return Solution(None, -math.inf)
    status, bound = scip.getStatus(), scip.getDualbound()
    if status in ("infeasible", "unbounded", "inforunbd"):
        return Solution(None, math.inf if status == "infeasible" else -math.inf)
    bound = -math.inf if scip.isInfinity(abs(bound)) else bound
    if not scip.getNSols():
        return Solution(None, bound)
    best = scip.getBestSol()
    # The margin covers what SCIP's tolerances may have cut off.
    bound = min(bound, scip.getSolObjVal(best) - problem.gap)
    return Solution(np.array([best[variable] for variable in variables]), bound)


def _build(pyscipopt: Any, problem: MasterProblem) -> tuple[Any, list[Any]]:
    scip, box = pyscipopt.Model(), problem.box
    scip.hideOutput()
    lower, upper = (np.clip(end, -1e20, 1e20).tolist() for end in box.scaled_bounds())
    variables = [
        scip.addVar(vtype="I" if integer else "C", lb=least, ub=most, obj=cost)
        for integer, least, most, cost in zip(box.integer, lower, upper, problem.costs, strict=True)
    ]
    for terms, limit in problem.matrix.written_in(variables):
        scip.addCons(pyscipopt.quicksum(terms) <= limit)

    functions: dict[str, Any] = {
        "*": operator.mul,
        "/": operator.truediv,
        "**": operator.pow,
        "log1p": lambda x: pyscipopt.log(1 + x),
    }

    def expression(part: Sum) -> Any:
        linear = (slope * float(box.scale[j]) * variables[j] for j, slope in part.slopes.items())
        calls = (w * functions[name](*map(expression, inner)) for w, (name, inner) in part.calls)
        return sum((*linear, *calls), part.constant)

    for curve in problem.curves:
        if box.free[curve.continuous].all():
            scip.addCons(expression(curve.function) <= 0)
    return scip, variables
