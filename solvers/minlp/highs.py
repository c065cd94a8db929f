"""The global optimum of the Pyomo model by outer approximation, with HiGHS.

HiGHS takes only linear constraints, so each convex constraint is replaced by tangents. That is a
relaxation: its optimum, by HiGHS's branch and bound, is a lower bound.
"""

import math
import threading

import highspy
import numpy as np
import pyomo.environ as pyo

from edgeplace.models.deployment import Deployment
from edgeplace.models.outcome import Answer
from edgeplace.models.progress import Progress, silent
from edgeplace.solvers.minlp.linear import Solution, Status, add_rows, checked, new_highs
from edgeplace.solvers.minlp.search.master import MasterProblem
from edgeplace.solvers.minlp.search.outer_approximation import run
from edgeplace.solvers.minlp.watching import Watch


def solve(
    instance: Deployment,
    *,
    model: pyo.ConcreteModel | None = None,
    gap: float = 1e-6,
    time_limit: float = math.inf,
    progress: Progress = silent,
) -> Answer:
    """Solve (P2), or `model`: this instance's `placement_model`, with convex additions.

    The history has the bound and the best objective after each round.
    """
    return run(branch_and_bound, instance, model, gap, time_limit, progress)


def branch_and_bound(problem: MasterProblem, watch: Watch) -> Solution:
    highs = new_highs(
        problem.box,
        mip_feasibility_tolerance=1e-8,
        mip_rel_gap=0.0,
        mip_abs_gap=problem.gap,
        time_limit=watch.seconds_left,
        presolve="off" if problem.careful else "choose",
    )
    every = np.arange(len(problem.costs))
    add_rows(highs, problem.matrix)
    checked(highs.changeColsCost(len(every), every, problem.costs))
    checked(highs.changeColsIntegrality(len(every), every, problem.box.integer.astype(np.uint8)))
    if problem.start is not None:
        highs.setSolution(len(every), every, problem.start)
    stop = threading.Event()
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(stop.is_set()))
    watch.run(highs.run, stop.set)

    status, info = highs.getModelStatus(), highs.getInfo()
    if status not in (Status.kOptimal, Status.kTimeLimit, Status.kInterrupt):
        return Solution(None, math.inf if status == Status.kInfeasible else -math.inf)
    bound = info.mip_dual_bound
    if not problem.box.integer.any():  # a linear program has no such bound
        bound = info.objective_function_value if status == Status.kOptimal else -math.inf
    if info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return Solution(None, bound)
    # A node within the gap of the incumbent is discarded, so no more than this is proved.
    bound = min(bound, info.objective_function_value - problem.gap)
    return Solution(np.array(highs.getSolution().col_value), bound)
