"""Someone's answer against the proved optimum: is it feasible, and what does it lose where?"""

import math
from dataclasses import replace
from typing import Any

from edgeplace.models.errors import check_tolerance
from edgeplace.models.kinds import Values, Violation, kind_of
from edgeplace.models.outcome import Outcome, relative_excess
from edgeplace.models.progress import Progress, silent
from edgeplace.solvers.methods import allocate_placement, solve
from edgeplace.validation.grade.report import Grade
from edgeplace.validation.grade.submission import Submission
from edgeplace.validation.wording import groups


def grade_submission(
    problem: Any,
    answer: Submission | None,
    tolerance: float,
    time_limit: float | None = None,
    progress: Progress = silent,
) -> Grade:
    """Check an answer that has been read, or for None the claim that the problem is infeasible.

    Nothing that an answer says of itself is believed.
    """
    check_tolerance(tolerance)
    kind, best = kind_of(problem), solve(problem, time_limit=time_limit, progress=progress)
    if answer is None:
        return replace(_reference(best, best), passed=best.infeasible, claims_infeasible=True)

    given = None if answer.resources is None else answer.placement | answer.resources
    placed, obstacles = _best_allocation(problem, answer.placement)
    # Even a miss within the tolerance is no rounding if the placement has no feasible allocation.
    broken = (kind.violations(problem, given, tolerance) if given else []) or obstacles
    cost = placed.cost if placed and not broken else None
    if placed and given and not broken:
        cost = _cost_of(problem, given, placed)
    if cost is not None and not math.isfinite(cost):
        detail = "a user gets so little that its time overflows"
        cost, broken = None, [Violation("need for a finite time (10)", None, math.inf, detail)]

    if placed:
        _require_above(best, placed.cost, math.inf if best.infeasible else best.lower_bound)
    grade = _reference(best, best if not placed or best.cost < placed.cost else placed)
    notes = _remarks(problem, given, tolerance) if given and placed else []
    if placed and placed.status != "optimal":
        notes.append(f"The best allocation for this placement was not proved ({placed.note}).")
    if obstacles and broken != obstacles and not best.infeasible:
        notes.append("No other allocation would make this placement feasible.")
    claimed = answer.claimed_cost
    if cost is not None and claimed is not None and not math.isclose(claimed, cost, rel_tol=1e-4):
        notes.append(f"The answer gives its cost as {claimed:.8g}, which (12a) does not confirm.")
    if placed and (optimum := grade.optimum) is not None:
        placement_gap = relative_excess(placed.cost, optimum, best._scale)
        grade = replace(grade, placement_cost=placed.cost, placement_gap=placement_gap)
        if cost is not None:
            allocation_gap = max(cost - placed.cost, 0.0) / (max(abs(optimum), best._scale) or 1.0)
            gap = placement_gap + allocation_gap
            grade = replace(grade, cost=cost, gap=gap, allocation_gap=allocation_gap)
    return replace(
        grade,
        passed=not broken,
        feasible=not broken,
        violations=tuple(broken),
        allocation_given=given is not None,
        notes=(*notes, *grade.notes),
        _groups=groups(problem, answer.placement),
        **kind.reported(problem, answer.placement),
    )


def _reference(search: Outcome, cheapest: Outcome) -> Grade:
    """The part of a grade that is about the problem, from `exact` and the best allocation seen."""
    proved, found = search.status == "optimal" or search.infeasible, cheapest.status != "failed"
    notes = []
    if search.infeasible:
        notes.append(f"It is proved that no answer is feasible: {search._cause}.")
    elif not proved:
        consequence = ", so the gap may be larger" if found else ""
        notes.append(f"The optimum was not proved ({search.note}){consequence}.")
    grade = Grade(
        passed=False,
        infeasible=search.infeasible,
        optimum=cheapest.cost if found else None,
        lower_bound=search.lower_bound,
        proved=proved,
        notes=tuple(notes),
    )
    if not found:
        return grade
    problem, kind = search._instance, kind_of(search._instance)
    placement = kind.placement(cheapest)
    optimal = {f"optimal_{key}": value for key, value in kind.reported(problem, placement).items()}
    return replace(grade, _optimal_groups=groups(problem, placement), **optimal)


def _best_allocation(problem: Any, placement: Values) -> tuple[Outcome | None, list[Violation]]:
    """The best allocation for a placement, or else why it has none."""
    if obstacles := kind_of(problem).obstacles(problem, placement):
        return None, obstacles
    placed = allocate_placement(problem, placement)
    if placed.infeasible:
        constraint = "deadline" if "deadline" in problem.features else "constraints"
        detail = f"no allocation for this placement is feasible ({placed._cause})"
        return None, [Violation(constraint, None, math.inf, detail)]
    if placed.status == "failed":
        raise ArithmeticError(f"this placement could not be costed: {placed.note}")
    return placed, []


def _cost_of(problem: Any, given: Values, placed: Outcome) -> float:
    """The cost without what was gained by an excess within the tolerance."""
    kind = kind_of(problem)
    cost = kind.cost(problem, given)
    if kind.violations(problem, given, 0.0):
        return max(cost, placed.cost)  # meeting every constraint costs at least this much
    _require_above(placed, cost, placed.cost if placed.status == "optimal" else None)
    return cost


def _require_above(proof: Outcome, cost: float, bound: float | None) -> None:
    problem = proof._instance
    # The price of a tight deadline magnifies the rounding error of a time.
    rounding = max(kind_of(problem).rounding, 1e-8 * ("deadline" in problem.features))
    if bound is not None and not cost >= bound - rounding * max(abs(cost), proof._scale):
        raise ArithmeticError("this answer beats a bound that edgeplace proved; please report it")


def _remarks(problem: Any, given: Values, tolerance: float) -> list[str]:
    """The likely causes of a surprising grade, such as rounded digits."""
    kind, notes = kind_of(problem), []
    excess = max((v.excess for v in kind.violations(problem, given, 1e-12)), default=0.0)
    if 0 < excess <= tolerance:
        notes.append(f"An excess of {excess:.1e} over a limit was taken for rounding and removed.")
    elif 0 < excess < 1e-2:
        notes.append(
            f"The excess is only {excess:.1e}. If that is rounding, write more digits or raise "
            f"the tolerance from {tolerance:g}."
        )
    return notes + kind.hints(problem, given)
