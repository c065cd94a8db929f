"""What `grade` returns."""

from dataclasses import dataclass, field
from typing import Any

from edgeplace.models.arrays import Bools, Ints
from edgeplace.models.kinds import Violation
from edgeplace.models.tabular import Table, Tabular
from edgeplace.validation.wording import listed

_CHOICES = ("local", "access_point", "mode")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Grade(Tabular):
    """Gaps are relative to the optimum, and `gap` = `placement_gap` + `allocation_gap`.

    What does not exist is None, such as the cost of an infeasible answer or the optimum of an
    infeasible instance.
    """

    passed: bool  # the answer is feasible, or it rightly claims that no answer is
    feasible: bool = False  # of the answer
    infeasible: bool  # of the instance: it is proved that no answer is feasible
    claims_infeasible: bool = False
    cost: float | None = None  # (12a), recomputed
    gap: float | None = None
    placement_gap: float | None = None  # what the placement loses even with its best allocation
    allocation_gap: float | None = None  # what the allocation loses on top; 0 if none was given
    violations: tuple[Violation, ...] = ()
    allocation_given: bool = False
    placement_cost: float | None = None  # V*(K_1)
    optimum: float | None
    lower_bound: float | None
    proved: bool  # whether `optimum` or `infeasible` is; if not, the true gaps may be larger
    local: Bools | None = None  # the placement, as it was read
    optimal_local: Bools | None = None
    access_point: Ints | None = None
    optimal_access_point: Ints | None = None
    mode: tuple[str, ...] | None = None  # for a model of modes, in place of the four above
    optimal_mode: tuple[str, ...] | None = None
    notes: tuple[str, ...]
    _groups: dict[str, str] = field(default_factory=dict)  # who takes each choice, in words
    _optimal_groups: dict[str, str] = field(default_factory=dict)

    def tables(self) -> list[Table]:
        costs = {
            "the answer": self.cost if self.allocation_given else None,
            "its placement, best allocated": self.placement_cost,
            self._best: self.optimum,
            "a lower bound on the optimum": None if self.proved else self.lower_bound,
        }
        rows = [[name, f"{cost:.12g}"] for name, cost in costs.items() if cost is not None]
        broken = [f"Breaks the {v.constraint}: {v.detail}." for v in self.violations]
        tables = [
            Table(self._verdict(), notes=broken),
            Table("", ["", "cost"], rows),
            Table("", notes=[*self._losses(), *self._placements(), *self.notes]),
        ]
        return [table for table in tables if table.title or table.rows or table.notes]

    @property
    def _best(self) -> str:
        return "the optimum" if self.proved else "the best found"

    def _verdict(self) -> str:
        if self.gap is not None:
            return f"feasible: cost {self.cost:.12g}, {_percent(self.gap)} above {self._best}"
        if not self.claims_infeasible:
            return "infeasible"
        if self.infeasible:
            return "right: the instance is infeasible, as the answer claims"
        if self.optimum is None:
            return "undecided: the claim of infeasibility was neither proved nor refuted"
        return "wrong: the answer claims infeasibility, but the instance is feasible"

    def _losses(self) -> list[str]:
        if self.placement_gap is None:
            return []
        lost = _percent(self.placement_gap)
        if self.allocation_gap is None:
            return [f"The placement alone loses {lost}."]
        if not self.allocation_given:
            return [
                f"The placement loses {lost}. No allocation was given, so it gets the best one."
            ]
        return [f"The placement loses {lost} and the allocation {_percent(self.allocation_gap)}."]

    def _placements(self) -> list[str]:
        placements = {"the answer": self._groups, self._best: self._optimal_groups}
        lines = [
            f"{heading} in {name}: {users}"
            for name, groups in placements.items()
            for heading, users in groups.items()
        ]
        if self.local is not None and self.optimal_local is not None:
            moved = self.access_point != self.optimal_access_point
            if (elsewhere := moved & ~self.local & ~self.optimal_local).any():
                lines.append(f"Users who offload elsewhere in {self._best}: {listed(elsewhere)}")
        return lines

    def _frame_data(self) -> Any:
        lists = (*_CHOICES, "violations", "notes", "groups")
        return [{key: value for key, value in vars(self).items() if not key.endswith(lists)}]

    def __repr__(self) -> str:
        broken = "".join(f"; {violation.constraint}" for violation in self.violations)
        return f"<Grade: {self._verdict()}{broken}>"


def _percent(gap: float) -> str:
    return f"{100 * gap:.4g}%" if gap >= 1e-12 else "0%"
