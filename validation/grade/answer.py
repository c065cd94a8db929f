"""Someone's answer against the proved optimum: is it feasible, and what does it lose where?"""

import math
from dataclasses import replace

import numpy as np

from edgeplace.models.allocation import Allocation, within_budgets
from edgeplace.models.equations import evaluate
from edgeplace.models.network import Problem
from edgeplace.models.progress import Progress, silent
from edgeplace.models.result import Result
from edgeplace.solvers.methods import allocate, solve
from edgeplace.validation.grade.feasibility import (
    Violation,
    check_tolerance,
    missed_deadlines,
    out_of_reach,
    violations,
)
from edgeplace.validation.grade.report import Grade
from edgeplace.validation.grade.submission import Submission


def grade_submission(
    instance: Problem,
    answer: Submission | None,
    tolerance: float,
    time_limit: float | None = None,
    progress: Progress = silent,
) -> Grade:
    """Judge an answer that has been read, or for None the claim that the instance is infeasible.

    Nothing that an answer says of itself is believed.
    """
    check_tolerance(tolerance)
    best = solve(instance, time_limit=time_limit, progress=progress)
    if answer is None:
        return replace(_reference(best, best), passed=best.infeasible, claims_infeasible=True)

    given = answer.allocation
    placed, obstacles = _best_allocation(instance, answer)
    # Even a miss within the tolerance is no rounding if the placement has no feasible allocation.
    broken = (violations(instance, given, tolerance) if given else []) or obstacles
    cost = placed.cost if placed and not broken else None
    if placed and given and not broken:
        cost = _cost_of(instance, given, placed)
    if cost == math.inf:
        detail = "a user gets so little that its time overflows"
        cost, broken = None, [Violation("need for a finite time (10)", None, math.inf, detail)]

    if placed:
        _require_above(instance, placed.cost, math.inf if best.infeasible else best.lower_bound)
    grade = _reference(best, best if not placed or best.cost < placed.cost else placed)
    notes = _remarks(instance, given, tolerance) if given and placed else []
    if obstacles and broken != obstacles and not best.infeasible:
        notes.append("No other allocation would make this placement feasible.")
    claimed = answer.claimed_cost
    if cost and claimed is not None and not math.isclose(claimed, cost, rel_tol=1e-4):
        notes.append(f"The answer gives its cost as {claimed:.8g}, which (12a) does not confirm.")
    if placed and (optimum := grade.optimum):
        placement_gap = placed.cost / optimum - 1
        grade = replace(grade, placement_cost=placed.cost, placement_gap=placement_gap)
        if cost is not None:
            allocation_gap = max(cost - placed.cost, 0.0) / optimum
            gap = placement_gap + allocation_gap
            grade = replace(grade, cost=cost, gap=gap, allocation_gap=allocation_gap)
    return replace(
        grade,
        passed=not broken,
        feasible=not broken,
        violations=tuple(broken),
        allocation_given=given is not None,
        local=answer.local,
        access_point=answer.access_point,
        notes=(*notes, *grade.notes),
    )


def _reference(search: Result, cheapest: Result) -> Grade:
    """The part of a grade that is about the instance, from `exact` and the best allocation seen."""
    proved, found = search.status == "optimal" or search.infeasible, cheapest.status != "failed"
    notes = []
    if search.infeasible:
        notes.append(f"It is proved that no answer is feasible: {_reason(search)}.")
    elif not proved:
        consequence = ", so the gap may be larger" if found else ""
        notes.append(f"The optimum was not proved ({search.note}){consequence}.")
    return Grade(
        passed=False,
        infeasible=search.infeasible,
        optimum=cheapest.cost if found else None,
        lower_bound=search.lower_bound,
        proved=proved,
        optimal_local=cheapest.local if found else None,
        optimal_access_point=cheapest.access_point if found else None,
        notes=tuple(notes),
    )


def _best_allocation(
    instance: Problem, answer: Submission
) -> tuple[Result | None, list[Violation]]:
    """The best allocation for the answer's placement, or else why it has none."""
    if lost := list(out_of_reach(instance, answer.local, answer.access_point)):
        return None, lost
    placed = allocate(instance, answer.local, access_point=answer.access_point)
    if placed.infeasible:
        detail = f"no allocation for this placement is in time ({_reason(placed)})"
        return None, [Violation("deadline", None, math.inf, detail)]
    if placed.status == "failed":
        raise ArithmeticError(f"this placement could not be costed: {placed.note}")
    return placed, []


def _cost_of(instance: Problem, given: Allocation, placed: Result) -> float:
    """The cost without what was gained by an excess within the tolerance."""
    scaled = within_budgets(instance, given)
    cost = evaluate(instance, scaled).cost
    if any(missed_deadlines(instance, scaled, 0.0)):
        return max(cost, placed.cost)  # being on time costs at least this much
    _require_above(instance, cost, placed.cost)
    return cost


def _require_above(instance: Problem, cost: float, bound: float | None) -> None:
    # The price of a tight deadline magnifies the rounding error of a time.
    rounding = 1e-8 if instance.has_deadlines else 1e-10
    if not cost >= (bound or 0.0) * (1 - rounding):
        raise ArithmeticError("this answer beats a bound that edgeplace proved; please report it")


def _reason(infeasible: Result) -> str:
    return infeasible.note.removeprefix("infeasible").strip(":;,. ")


def _remarks(instance: Problem, given: Allocation, tolerance: float) -> list[str]:
    """The likely causes of a surprising grade: rounded digits, and frequencies in GHz."""
    notes = []
    excess = max((v.excess for v in violations(instance, given, 1e-12)), default=0.0)
    if 0 < excess <= tolerance:
        notes.append(f"An excess of {excess:.1e} over a limit was taken for rounding and removed.")
    elif 0 < excess < 1e-2:
        notes.append(
            f"The excess is only {excess:.1e}. If that is rounding, write more digits or raise "
            f"the tolerance from {tolerance:g}."
        )
    for key, needs, limit in (
        ("edge_frequency", ~given.local, np.min(instance.edge_capacity)),
        ("local_frequency", given.local, instance.max_frequency.min()),
    ):
        if 0 < getattr(given, key)[needs].max(initial=0.0) < min(1e-5 * limit, 1e5):
            notes.append(f"Every {key} is tiny. It is read in Hz; was it written in GHz or MHz?")
    return notes
