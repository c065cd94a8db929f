"""The best resources for a placement, from the CVXPY model and Clarabel, ECOS or SCS.

No solver's verdict is taken on trust. An answer is `optimal` when it meets every constraint, and
its cost by the plain equations meets a bound that is recomputed from the solver's multipliers. If
it does not, the problem is scaled afresh at that answer and solved again.
"""

import math

import cvxpy as cp
import numpy as np

from edgeplace.models.allocation import Allocation
from edgeplace.models.conic.resources import DEADLINE, ResourceModel
from edgeplace.models.equations import evaluate, late
from edgeplace.models.errors import InputError
from edgeplace.models.instance import Bools, Ints
from edgeplace.models.network import Problem
from edgeplace.models.result import Answer
from edgeplace.solvers.conic.backends import ATTEMPTS, LOCK, require_cones, require_solver, run
from edgeplace.solvers.conic.duality import lower_bound, proves_infeasible
from edgeplace.solvers.conic.feasibility import Constraints, phase_one
from edgeplace.solvers.conic.program import ConeProgram
from edgeplace.solvers.conic.scaling import Scaling, starting_point

# Half of the 1e-6 that a result promises, since a size and a residual's effect are estimates.
GAP = VIOLATION = 5e-7


@np.errstate(all="ignore")  # a solver in trouble returns anything, and is judged by the gap
def allocate(
    solver: str,
    instance: Problem,
    local: Bools,
    access_point: Ints | None = None,
    *,
    model: ResourceModel | None = None,
) -> Answer:
    """Solve (15) and (17), or `model`: a `ResourceModel` with constraints added."""
    require_solver(solver)
    with LOCK:
        if model is None:
            model = ResourceModel(instance, local, access_point)
        _check_model(model, instance, local, access_point)
        extensions = model.extensions()
        whole = Constraints(model, ConeProgram(model.problem()), extensions)
        require_cones(solver, whole.program)
        answer = _extended(solver, whole) if extensions else _minimise(solver, whole)
        if answer.allocation is None:
            whole.program.clear()
    return answer._replace(extensions=tuple(map(str, extensions)))


@np.errstate(all="ignore")
def added_violations(model: ResourceModel, allocation: Allocation) -> dict[str, float]:
    """By how much anyone's allocation breaks each constraint that was added to a model."""
    with LOCK:
        whole = Constraints(model, ConeProgram(model.problem()), model.extensions())
        return whole.least_violations("clarabel", allocation)


def _extended(solver: str, whole: Constraints) -> Answer:
    """Solve without the added constraints first. An answer that meets them refutes any other."""
    model = whole.model
    built_in = [row.scaled for name, row in model.rows.items() if name not in whole.rows]
    program = ConeProgram(cp.Problem(whole.program.problem.objective, built_in))
    plain = _minimise(solver, Constraints(model, program, []))
    if plain.infeasible:
        return plain
    if plain.status == "optimal" and plain.allocation:
        duals = [(y, y.value) for row in built_in for y in row.dual_variables]
        duals += [(y, np.zeros(y.shape)) for row in whole.rows.values() for y in row.dual_variables]
        if max(whole.least_violations(solver, plain.allocation).values()) <= VIOLATION / 10:
            for dual, value in duals:
                dual.save_value(value)
            return plain
    answer = _minimise(solver, whole)
    return answer._replace(iterations=plain.iterations + answer.iterations)


def _minimise(solver: str, constraints: Constraints) -> Answer:
    """Run the solver until it proves something, and leave the answer's values in the model."""
    model, program, own = constraints.model, constraints.program, constraints.own
    instance, start = model.instance, starting_point(program, own)
    point = start
    best, least_cost, iterations = None, math.inf, 0
    note = f"{solver} lost accuracy and found no allocation"
    for settings in ATTEMPTS[solver]:
        scaled = Scaling(program, own, point, solved=point is not start).scaled()
        ended = run(solver, scaled, settings)
        iterations += ended.iterations
        if np.isfinite(ended.x).all() and np.isfinite(ended.y).all():
            x, y = scaled.original(ended.x, ended.y)
            # A solver may round a small resource to nothing, and its user would never finish.
            x[own] = np.maximum(x[own], 1e-5 * scaled.unit[own])
            program.unpack(x, y)
            offset = program.offset + program.c @ scaled.centre
            bound = (offset + lower_bound(scaled, ended.x, ended.y)) * model.cost_unit

            allocation = model.allocation()
            spent = evaluate(instance, allocation)
            broken = [n for n, v in constraints.violations(allocation, x).items() if v > VIOLATION]
            broken += [DEADLINE] * bool(late(instance, spent.time, VIOLATION).any())
            gap = max(abs(spent.cost - bound), bound - least_cost) / spent.cost
            if not broken and gap <= GAP:
                return Answer("optimal", allocation, iterations, multipliers=model.multipliers())
            if not broken and spent.cost < least_cost:
                best, least_cost = (allocation, x, y), spent.cost
                note = f"{solver} lost accuracy: its bound and the true cost differ by {gap:.0e}"
            elif broken and not best:
                note = f"{solver} found no allocation that keeps {broken[0]} by the plain equations"
            if spent.cost < math.inf:
                point = constraints.point(allocation, x)
        if not best and (constraints.rows or instance.has_deadlines):
            if not proves_infeasible(scaled, ended.y):
                ended = phase_one(solver, scaled, settings)
                iterations += ended.iterations
            if proves_infeasible(scaled, ended.y):
                limits = [*map(str, constraints.rows), *["the deadlines"] * instance.has_deadlines]
                note = f"infeasible: no allocation for this placement meets {', '.join(limits)}"
                return Answer("failed", None, iterations, note=note, infeasible=True)
    if not best:
        return Answer("failed", None, iterations, note=note)
    allocation, x, y = best
    program.unpack(x, y)
    constraints.violations(allocation, x)
    return Answer("stopped", allocation, iterations, note=note)


def _check_model(model: object, instance: Problem, local: Bools, access_point: Ints | None) -> None:
    cure = "ResourceModel(instance, local)"
    if not isinstance(model, ResourceModel):
        fault = "is not a ResourceModel"
    elif model.instance is not instance and model.instance != instance:
        fault = "was built for another instance"
    elif not np.array_equal(model.local, local):
        fault = "was built for another placement"
    elif access_point is not None and not np.array_equal(model.access_point, access_point):
        fault = "was built for other access points"
        cure = "the access_point that allocate gets, such as model.access_point"
    else:
        return
    raise InputError(f"model {fault}; build it with {cure}")
