"""The best resources for a placement, from the CVXPY model and Clarabel, ECOS or SCS.

Every solver's result is checked. An answer is `optimal` when it meets every constraint, and
its cost by the plain equations meets a bound that is recomputed from the solver's multipliers. If
it does not, the problem is scaled afresh at that answer and solved again.
"""

import math
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from edgeplace.models.allocation import Allocation
from edgeplace.models.arrays import Bools, Floats, Ints
from edgeplace.models.conic.resources import ResourceModel
from edgeplace.models.deployment import Deployment
from edgeplace.models.equations import evaluate, late
from edgeplace.models.errors import InputError
from edgeplace.models.outcome import Answer
from edgeplace.solvers.conic.backends import ATTEMPTS, LOCK, require_cones, require_solver, run
from edgeplace.solvers.conic.duality import lower_bound, proves_infeasible
from edgeplace.solvers.conic.feasibility import Constraints, phase_one
from edgeplace.solvers.conic.program import ConeProgram
from edgeplace.solvers.conic.scaling import ScaledProgram, Scaling, starting_point

# Half of the 1e-6 that a result promises, since a size and a residual's effect are estimates.
GAP = VIOLATION = 5e-7


class _Candidate(NamedTuple):
    """The outcome of one run of a solver."""

    allocation: Allocation
    cost: float
    bound: float
    broken: list[str]  # the constraints that the allocation does not meet
    x: Floats
    y: Floats


@np.errstate(all="ignore")  # a solver in trouble returns anything, and is checked by the gap
def allocate(
    method: str,
    instance: Deployment,
    local: Bools,
    access_point: Ints | None = None,
    *,
    model: ResourceModel | None = None,
) -> Answer:
    """Solve (15) and (17), or `model`: a `ResourceModel` with constraints added."""
    require_solver(method)
    with LOCK:
        if model is None:
            model = ResourceModel(instance, local, access_point)
        _check_model(model, instance, local, access_point)
        extensions = model.extensions()
        whole = Constraints(model, _program(model), extensions)
        require_cones(method, whole.program)
        answer = _extended(method, whole) if extensions else _minimise(method, whole)
        if answer.allocation is None:
            whole.program.clear()
    return answer._replace(extensions=tuple(map(str, extensions)))


@np.errstate(all="ignore")
def added_violations(model: ResourceModel, allocation: Allocation) -> dict[str, float]:
    """By how much anyone's allocation breaks each constraint that was added to a model."""
    with LOCK:
        whole = Constraints(model, _program(model), model.extensions())
        return whole.least_violations("clarabel", allocation)


def _program(model: ResourceModel) -> ConeProgram:
    """The solver sees a cost near 1 for each user, so its multipliers are in that unit too."""
    constraints = model.problem().constraints
    return ConeProgram(cp.Problem(cp.Minimize(model.cost / model.cost_unit), constraints))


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
    limits = [str(name) for name in constraints.rows]
    if model.instance.has_deadlines:
        limits.append("the deadlines")
    scaled = Scaling(program, own, starting_point(program, own), solved=False).scaled()
    best: _Candidate | None = None
    note, iterations = f"{solver} lost accuracy and found no allocation", 0
    for settings in ATTEMPTS[solver]:
        # Tight constraints can raise the cost far above that of the typical allocation.
        weight = max(1.0, float(abs(scaled.c).mean()))
        ended = run(solver, scaled._replace(c=scaled.c / weight), settings)
        iterations += ended.iterations
        found = _candidate(constraints, scaled, ended.x, ended.y * weight)

        if found and not found.broken:
            if best is None or found.cost < best.cost:
                best = found
            # An earlier allocation that costs less than the bound would refute it.
            gap = max(found.cost - found.bound, found.bound - best.cost) / found.cost
            if gap <= GAP:
                prices = model.multipliers()
                return Answer("optimal", found.allocation, iterations, multipliers=prices)
            if best is found:
                note = f"{solver} lost accuracy: its bound and the true cost differ by {gap:.0e}"
        elif limits and best is None:
            if not proves_infeasible(scaled, ended.y):
                ended = phase_one(solver, scaled, settings)
                iterations += ended.iterations
            if proves_infeasible(scaled, ended.y):
                cause = f"no allocation for this placement meets {', '.join(limits)}"
                return Answer.proved_infeasible(cause, iterations)
            if found:
                name = found.broken[0]
                note = f"{solver} found no allocation that keeps {name} by the plain equations"
        if found:
            point = constraints.point(found.allocation, found.x)
            scaled = Scaling(program, own, point, solved=True).scaled()

    if best is None:
        return Answer("failed", None, iterations, note=note)
    program.unpack(best.x, best.y * model.cost_unit)
    constraints.violations(best.allocation, best.x)  # gives the expressions their true values
    return Answer("stopped", best.allocation, iterations, note=note)


def _candidate(
    constraints: Constraints, scaled: ScaledProgram, scaled_x: Floats, scaled_y: Floats
) -> _Candidate | None:
    """A solver's vectors, checked by the plain equations; None if they give no finite cost."""
    if not (np.isfinite(scaled_x).all() and np.isfinite(scaled_y).all()):
        return None
    model, program, own = constraints.model, constraints.program, constraints.own
    x, y = scaled.original(scaled_x, scaled_y)
    # A solver may round a small resource to nothing, and its user would never finish.
    x[own] = np.maximum(x[own], 1e-5 * scaled.unit[own])
    program.unpack(x, y * model.cost_unit)
    allocation = model.allocation()
    spent = evaluate(model.instance, allocation)
    if spent.cost == math.inf:
        return None

    violations = constraints.violations(allocation, x)
    broken = [name for name, excess in violations.items() if excess > VIOLATION]
    if late(model.instance, spent.time, VIOLATION).any():
        broken.append("the deadlines")
    offset = program.offset + float(program.c @ scaled.centre)
    bound = (offset + lower_bound(scaled, scaled_x, scaled_y)) * model.cost_unit
    return _Candidate(allocation, spent.cost, bound, broken, x, y)


def _check_model(
    model: object, instance: Deployment, local: Bools, access_point: Ints | None
) -> None:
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
