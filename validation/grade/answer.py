"""Someone's answer against the proved optimum: is it feasible, and what does it lose where?"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from edgeplace.models.allocation import Allocation, within_budgets
from edgeplace.models.equations import evaluate
from edgeplace.models.instance import Bools, Instance
from edgeplace.models.progress import Progress, silent
from edgeplace.models.tabular import Table, Tabular
from edgeplace.solvers.methods import allocate, solve
from edgeplace.validation.grade.feasibility import Violation, check_tolerance, violations
from edgeplace.validation.grade.submission import Submission

_LISTED_USERS = 15


@dataclass(frozen=True, eq=False, repr=False)
class Grade(Tabular):
    """Gaps are relative to the optimum, and `gap` = `placement_gap` + `allocation_gap`.

    An infeasible answer has no `cost`, `gap` or `allocation_gap`.
    """

    feasible: bool
    cost: float | None  # (12a), recomputed
    gap: float | None
    placement_gap: float  # what the placement loses even with its best allocation
    allocation_gap: float | None  # what the allocation loses on top; 0 if none was given
    violations: tuple[Violation, ...]
    allocation_given: bool
    placement_cost: float  # V*(K_1)
    optimum: float
    lower_bound: float | None
    proved: bool  # whether `optimum` is; if not, the true gaps may be larger
    local: Bools  # the placement, as it was read
    optimal_local: Bools
    notes: tuple[str, ...]

    def tables(self) -> list[Table]:
        best = "the optimum" if self.proved else "the best found"
        rows = [
            ["its placement, best allocated", f"{self.placement_cost:.12g}"],
            [best, f"{self.optimum:.12g}"],
        ]
        if self.cost is None or self.gap is None or self.allocation_gap is None:
            title = "infeasible"
            facts = [f"Breaks the {v.constraint}: {v.detail}." for v in self.violations]
            split = f"The placement alone loses {_percent(self.placement_gap)}."
        else:
            title = f"feasible: cost {self.cost:.12g}, {_percent(self.gap)} above {best}"
            facts = []
            split = f"The placement loses {_percent(self.placement_gap)}"
            if self.allocation_given:
                rows.insert(0, ["the answer", f"{self.cost:.12g}"])
                split += f" and the allocation {_percent(self.allocation_gap)}."
            else:
                split += ". No allocation was given, so it gets the best one."
        placements = [
            f"Local users in the answer: {_listed(self.local)}",
            f"Local users in {best}: {_listed(self.optimal_local)}",
        ]
        return [
            Table(title, notes=facts),
            Table("", ["", "cost"], rows),
            Table("", notes=[split, *placements, *self.notes]),
        ]

    def _frame_data(self) -> Any:
        return [{key: v for key, v in vars(self).items() if not isinstance(v, tuple | np.ndarray)}]

    def __repr__(self) -> str:
        broken = "".join(f"; {violation.constraint}" for violation in self.violations)
        return f"<Grade: {self.tables()[0].title}{broken}>"


def grade_submission(
    instance: Instance, answer: Submission, tolerance: float, progress: Progress = silent
) -> Grade:
    """Judge an answer that has been read. Nothing that it says of itself is believed."""
    check_tolerance(tolerance)
    given = answer.allocation
    broken = violations(instance, given, tolerance) if given else []
    placement_cost = allocate(instance, answer.local).cost
    cost: float | None = placement_cost
    if given:
        # Scaled back, or rounding upwards would let an answer beat the optimum.
        cost = None if broken else evaluate(instance, within_budgets(instance, given)).cost
    if cost == math.inf:
        detail = "a user gets so little that its time overflows"
        cost, broken = None, [Violation("need for a finite time (10)", None, math.inf, detail)]

    best = solve(instance, progress=progress)
    lowest = min(placement_cost, cost or math.inf)
    if not lowest >= max(best.lower_bound or 0.0, placement_cost) * (1 - 1e-10):
        raise ArithmeticError("this answer beats a bound that edgeplace proved; please report it")
    optimum = min(best.cost, placement_cost)
    placement_gap = placement_cost / optimum - 1
    allocation_gap = None if cost is None else max(cost - placement_cost, 0.0) / optimum

    notes = _remarks(instance, given, tolerance) if given else []
    claimed = answer.claimed_cost
    if cost and claimed is not None and not math.isclose(claimed, cost, rel_tol=1e-4):
        notes.append(f"The answer gives its cost as {claimed:.8g}, which (12a) does not confirm.")
    if best.status != "optimal":
        notes.append(f"The optimum was not proved ({best.note}), so the gap may be larger.")
    return Grade(
        feasible=not broken,
        cost=cost,
        gap=None if allocation_gap is None else placement_gap + allocation_gap,
        placement_gap=placement_gap,
        allocation_gap=allocation_gap,
        violations=tuple(broken),
        allocation_given=given is not None,
        placement_cost=placement_cost,
        optimum=optimum,
        lower_bound=best.lower_bound,
        proved=best.status == "optimal",
        local=answer.local,
        optimal_local=best.local if best.cost < placement_cost else answer.local,
        notes=tuple(notes),
    )


def _remarks(instance: Instance, given: Allocation, tolerance: float) -> list[str]:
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
        ("edge_frequency", ~given.local, instance.edge_capacity),
        ("local_frequency", given.local, instance.max_frequency.min()),
    ):
        if 0 < getattr(given, key)[needs].max(initial=0.0) < min(1e-5 * limit, 1e5):
            notes.append(f"Every {key} is tiny. It is read in Hz; was it written in GHz or MHz?")
    return notes


def _percent(gap: float) -> str:
    return f"{100 * gap:.4g}%" if gap >= 1e-12 else "0%"


def _listed(local: Bools) -> str:
    users = np.flatnonzero(local)
    more = f" and {len(users) - _LISTED_USERS:,} more" if len(users) > _LISTED_USERS else ""
    return (", ".join(map(str, users[:_LISTED_USERS])) or "none") + more
