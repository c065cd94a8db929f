"""The best resources for a placement, from the CVXPY model and ECOS, SCS or Clarabel.

A solver's own "optimal" is not taken on trust. An answer is `optimal` when its cost, recomputed
by the plain equations, meets both the solver's objective and its dual bound, and it keeps every
constraint. Otherwise the model is scaled afresh at that answer and solved again.
"""

import math

import numpy as np

from edgeplace.models.conic.model import ResourceModel
from edgeplace.models.equations import evaluate
from edgeplace.models.errors import InputError
from edgeplace.models.instance import Bools, Instance
from edgeplace.models.result import Answer
from edgeplace.solvers.conic.backends import ATTEMPTS, require_solver, run

# Half of the 1e-6 that `optimal` promises: the dual residual's effect is a first-order estimate.
GAP = 5e-7
VIOLATION = 1e-6
_SCALE_ADVICE = "; if a constraint takes a function of a frequency, write it in GHz"


@np.errstate(all="ignore")  # a solver in trouble returns anything, and is judged by the gap
def allocate(
    solver: str, instance: Instance, local: Bools, *, model: ResourceModel | None = None
) -> Answer:
    """Solve (15) and (17), or `model`: a `ResourceModel` with constraints added."""
    require_solver(solver)
    if model is None:
        model = ResourceModel(instance, local)
    else:
        _check_model(model, instance, local)
        model.rescale()  # so that the answer does not depend on earlier solves
    extensions = model.extensions()

    best = Answer("failed", None, note=f"{solver} lost accuracy and found no allocation")
    least_cost, iterations = math.inf, 0
    for settings in ATTEMPTS[solver]:
        ended = run(solver, model.problem(), settings)
        iterations += ended.iterations
        if ended.outcome == "infeasible" and extensions and best.allocation is None:
            note = f"infeasible: no allocation for this placement meets {', '.join(extensions)}"
            return Answer("failed", None, iterations, note=note)
        if ended.outcome != "answered":
            continue

        allocation = model.allocation()
        cost = evaluate(instance, allocation).cost
        own_figures = np.array([ended.primal, ended.dual]) * model.cost_unit
        gap = (np.abs(own_figures - cost).max() + ended.doubt * model.cost_unit) / cost
        violations = model.violations(allocation)
        broken = [name for name in extensions if not violations[name] <= VIOLATION]
        if not broken and gap <= GAP:
            return Answer("optimal", allocation, iterations, multipliers=model.multipliers())
        if not broken and cost < least_cost:
            note = f"{solver} lost accuracy: its bound and the true cost differ by {gap:.0e}"
            best, least_cost = Answer("stopped", allocation, note=note), cost
        elif broken and best.allocation is None:
            note = f"{solver} found no allocation that keeps {broken[0]} by the plain equations"
            best = best._replace(note=note)
        if cost == math.inf:
            break
        model.rescale(allocation)
    advice = _SCALE_ADVICE if extensions else ""
    return best._replace(iterations=iterations, note=best.note + advice)


def _check_model(model: object, instance: Instance, local: Bools) -> None:
    if not isinstance(model, ResourceModel):
        fault = "is not a ResourceModel"
    elif model.instance is not instance and model.instance != instance:
        fault = "was built for another instance"
    elif not np.array_equal(model.local, local):
        fault = "was built for another placement"
    else:
        return
    raise InputError(f"model {fault}; build it with ResourceModel(instance, local)")
