"""The allocators against each other, on one placement."""

import math
from collections.abc import Callable
from typing import Any

from edgeplace.models.outcome import Limit, Outcome
from edgeplace.solvers.catalogue import CONIC
from edgeplace.validation.check.report import Finding
from edgeplace.validation.check.runs import Absent, Attempt, strict_cost

TOLERANCE = 1e-6  # of a cost
ROUNDING = 1e-9  # what a closed form may be off by

# Takes a method's name, its result, and the reference's result, or None if that has no allocation.
ResultCheck = Callable[[str, Any, Any], Finding]


def compare(
    attempts: dict[str, Attempt], reference: str, check_result: ResultCheck
) -> dict[str, Finding]:
    """A finding for each allocator. `check_result` sees only results with an allocation."""
    found = {
        name: attempt
        for name, attempt in attempts.items()
        if isinstance(attempt, Outcome) and attempt.status != "failed"
    }
    return {
        name: check_result(name, attempt, found.get(reference))
        if name in found
        else _check_failure(name, attempt, list(found.values()))
        for name, attempt in attempts.items()
    }


def check_cost(name: str, result: Any, reference: Any) -> Finding:
    """Whether the costs agree."""
    if reference is None:
        return Finding(name, "inconclusive", "the reference gave nothing to compare")
    if result is reference and result.status == "optimal":
        return Finding(name, "pass")
    values = {"cost": abs(reference._excess(result.cost))}
    rounding = TOLERANCE if reference.method in CONIC else ROUNDING
    cheaper = reference._excess(strict_cost(result)) < -rounding
    if cheaper and reference.status == "optimal":
        return Finding(name, "FAIL", f"it is cheaper than {reference.method}'s optimum", values)
    for each in (result, reference):
        if each.status != "optimal":
            return Finding(name, "inconclusive", each.note, values)
    if not values["cost"] <= TOLERANCE:
        return Finding(name, "FAIL", f"it differs from {reference.method} in its cost", values)
    return Finding(name, "pass", values=values)


def _check_failure(name: str, attempt: Attempt, others: list[Outcome]) -> Finding:
    if isinstance(attempt, Absent):
        return Finding(name, *attempt)
    if attempt.infeasible:
        for other in others:
            if strict_cost(other) < math.inf:
                return Finding(name, "FAIL", f"it says infeasible where {other.method} is feasible")
        return Finding(name, "pass", "proved that a placement is infeasible")
    # A solver can break down, but formulas that give no allocation are wrong, unless the limits
    # are so near the least possible that rounding decides.
    excused = name in CONIC or attempt._limit is Limit.ROUNDING
    return Finding(name, "inconclusive" if excused else "FAIL", attempt.note)
