"""Every constraint and optimality condition that an allocation breaks."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from edgeplace.models.allocation import RESOURCES, Allocation, within_budgets
from edgeplace.models.arrays import Floats
from edgeplace.models.equations import evaluate
from edgeplace.models.feasibility import violations
from edgeplace.models.instance import Instance
from edgeplace.solvers.conic.route import added_violations
from edgeplace.validation.check.kkt import cell_residuals
from edgeplace.validation.grade.functions.trials import Fault

_STATIONARITY = {
    "bandwidth_share": "stationarity in the bandwidth share (25)",
    "edge_frequency": "stationarity in the edge frequency (31)",
    "local_frequency": "stationarity in the local frequency (15)",
}
_SLACKNESS = {
    "bandwidth_share": "complementary slackness of the bandwidth",
    "edge_frequency": "complementary slackness of the edge CPU",
}


class Optimum(NamedTuple):
    """What an allocation is compared with."""

    instance: Instance
    allocation: Allocation
    cost: float
    eta: Floats  # the deadlines' multipliers
    model: Any = None  # the `ResourceModel`, if constraints were added to it

    def excess(self, key: str, amounts: Floats) -> float:
        """The relative rise in the cost, at the raised time weights, with one resource changed.

        That cost is a sum over the three resources, so each can be checked by itself.
        """
        resource: dict[str, Any] = {key: amounts}
        changed = evaluate(self.instance, replace(self.allocation, **resource))
        if changed.cost == math.inf:
            return math.inf
        delay = changed.time - evaluate(self.instance, self.allocation).time
        return float(changed.cost + self.eta @ delay) / self.cost - 1


def broken_conditions(best: Optimum, given: Allocation, tolerance: float) -> list[Fault]:
    """The faults of an allocation. If it passes, none has an error above the tolerance."""
    instance = best.instance
    faults = []
    for violation in violations(instance, given, 0.0):
        k = violation.user
        nan = k is not None and any(np.isnan(_needed(given, k, key)) for key in RESOURCES)
        condition = "returns NaN" if nan else f"breaks the {violation.constraint}"
        faults.append(Fault(violation.excess, condition, violation.detail))
    given = within_budgets(instance, given)
    loss = evaluate(instance, given).cost / best.cost - 1
    if loss < -1e-10 and not (instance.has_deadlines or best.model):
        raise ArithmeticError("edgeplace's own allocation is not optimal here; please report it")
    if best.model and loss < math.inf:
        for name, excess in added_violations(best.model, given).items():
            detail = f"{name} is exceeded by {excess:.1e} of its size"
            faults.append(Fault(excess, f"breaks the added constraint {name!r}", detail))

    losses = [fault for key in RESOURCES for fault in _losses(best, given, key)]
    if instance.has_deadlines and loss < math.inf:
        losses.append(_early(best, given))
    if max([loss, *(fault.error for fault in faults)]) <= tolerance:
        return [*faults, Fault(max(loss, 0.0), "", "")]
    losses.sort(key=lambda fault: -fault.error)
    if losses and losses[0].error < loss < math.inf:
        losses[0] = losses[0]._replace(error=loss)  # faults too small alone can fail together
    return faults + losses


def _needed(given: Allocation, k: int, key: str) -> float:
    """User k's amount of a resource, or 0 if it has no use for that."""
    return float(getattr(given, key)[k]) if given.local[k] == (key == "local_frequency") else 0.0


def _losses(best: Optimum, given: Allocation, key: str) -> Iterator[Fault]:
    """What one resource loses by how it is divided, and by what is left unused."""
    amounts, right = getattr(given, key), getattr(best.allocation, key)
    loss = best.excess(key, amounts)
    if loss == math.inf or not right.any():  # a user without the resource is a fault of its own
        return

    def fault(error: float, condition: str) -> Fault:
        k = int(np.argmax(abs(amounts - right)))
        detail = f"{key} of user {k} is {amounts[k]:.6g} and should be {right[k]:.6g}; "
        if best.model:  # the paper's KKT conditions lack the added constraints' terms
            return Fault(error, condition, f"{detail}that costs {error:.1e} too much, relative")
        residual = cell_residuals(best.instance, given, best.eta)[condition]
        detail += f"the KKT residual is {residual:.1e} and the cost {error:.1e} too high, relative"
        return Fault(error, f"breaks {condition}", detail)

    if best.model:
        yield fault(loss, f"is not optimal in the {key.replace('_', ' ')}")
    elif key in _SLACKNESS:
        division = best.excess(key, amounts * (right.sum() / amounts.sum()))
        yield fault(division, _STATIONARITY[key])
        yield fault(loss - division, _SLACKNESS[key])
    else:
        yield fault(loss, _STATIONARITY[key])


def _early(best: Optimum, given: Allocation) -> Fault:
    """What is lost by finishing before a deadline that binds at the optimum."""
    instance, binds = best.instance, best.eta > 0
    time = evaluate(instance, given).time
    wasted = best.eta * np.where(binds, np.maximum(instance.deadline - time, 0), 0)
    k = int(wasted.argmax())
    detail = (
        f"user {k} takes {time[k]:.6g} s and should use all of its {instance.deadline[k]:.6g} s"
    )
    condition = "breaks complementary slackness of the deadline"
    return Fault(float(wasted.sum()) / best.cost, condition, detail)
