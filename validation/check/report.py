"""What the cross-check found, and its verdict."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from edgeplace.models.arrays import Bools, Ints
from edgeplace.models.kinds import kind_of
from edgeplace.models.tabular import Table, Tabular
from edgeplace.validation.wording import summary

# From best to worst. A heuristic's gap is only `measured`.
Verdict = Literal["measured", "pass", "skipped", "inconclusive", "FAIL"]
_SECTIONS = ("allocators", "formulas", "optimizers", "heuristics")


@dataclass(frozen=True)
class Finding:
    """The outcome for one method or formula, with the figures that it rests on."""

    name: str
    verdict: Verdict
    reason: str = ""
    values: dict[str, float] = field(default_factory=dict)

    @staticmethod
    def worst(findings: list["Finding"]) -> "Finding":
        """The worst verdict of several about one method, with the largest of each figure."""
        worst = max(findings, key=lambda finding: get_args(Verdict).index(finding.verdict))
        reasons = (f.reason for f in findings if f.verdict == worst.verdict and f.reason)
        keys = dict.fromkeys(key for finding in findings for key in finding.values)
        values = {key: float(np.max([f.values.get(key, 0) for f in findings])) for key in keys}
        return Finding(worst.name, worst.verdict, next(reasons, ""), values)

    def cell(self, key: str, style: str = ".1e") -> str:
        return format(self.values[key], style) if key in self.values else "-"


class Sections(NamedTuple):
    """What the cross-checks of a kind of problem found."""

    best: Any  # the cheapest result of any global method, or None
    infeasible: bool
    conclusive: dict[str, bool]  # for each party to the comparison
    allocators: Sequence[Finding]
    optimizers: Sequence[Finding]
    heuristics: Sequence[Finding]
    formulas: Sequence[Finding] = ()
    parties: str = "the hand derivation, CVXPY and Pyomo"
    allocated: str = ""  # the placements that the allocators got, if not the paper's two


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CheckReport(Tabular):
    """The outcome of `check`. It is true when it has `passed`."""

    passed: bool
    verdict: str
    conclusive: dict[str, bool]  # for each of the three routes
    users: int
    cost: float | None  # of the best placement found
    local: Bools | None = None
    access_point: Ints | None = None  # only for a network
    mode: tuple[str, ...] | None = None  # only for a model of modes
    infeasible: bool  # whether it was proved that no placement is feasible
    allocators: list[Finding]
    formulas: list[Finding]
    optimizers: list[Finding]
    heuristics: list[Finding]
    _titles: tuple[str, str]  # of the allocators' table, and of the global methods'

    @classmethod
    def of(cls, problem: Any, found: Sections) -> "CheckReport":
        """Draw the verdict."""
        kind, best = kind_of(problem), found.best
        sections: dict[str, Any] = {name: list(getattr(found, name)) for name in _SECTIONS}
        failed = [f.name for section in sections.values() for f in section if f.verdict == "FAIL"]
        silent = [party for party, answered in found.conclusive.items() if not answered]
        infeasible = found.infeasible and not failed
        verdict = f"PASSED: {found.parties} agree{' that it is infeasible' * infeasible}."
        if failed:
            verdict = f"FAILED: the routes disagree, at {', '.join(failed)}."
        elif silent:
            verdict = f"INCONCLUSIVE: nothing disagrees, but {' and '.join(silent)} proved nothing."
        placement = kind.placement(best) if best else {}
        optimum = f": {summary(problem, placement)}" if best else ""
        if infeasible:
            optimum = ": none, since no placement is feasible"
        allocated = f"the {'optimal' if best else 'all-local'} and all-edge placements"
        return cls(
            passed=not failed and not silent,
            verdict=verdict,
            conclusive=found.conclusive,
            users=problem.users,
            cost=best.cost if best else None,
            infeasible=infeasible,
            _titles=(
                f"Resources on {found.allocated or allocated}: errors against {kind.allocator}",
                f"The global optimum{optimum}",
            ),
            **{name: getattr(best, name) for name in placement},
            **sections,
        )

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return f"<CheckReport: {self.verdict}>"

    def tables(self) -> list[Table]:
        figures = {key: key for key in ("cost", "allocation", "multipliers")}
        figures["kkt"] = "KKT residual"
        if not any("kkt" in finding.values for finding in self.allocators):
            figures = {"cost": "cost"}
        tables = {
            "allocators": Table(
                self._titles[0],
                ["method", "verdict", *figures.values()],
                [[f.name, f.verdict, *map(f.cell, figures)] for f in self.allocators],
                _reasons(self.allocators),
            ),
            "formulas": Table(
                "The closed forms, and ADMM's steps against CVXPY",
                ["formula", *(f.name for f in self.formulas)],
                [
                    ["verdict", *(f.verdict for f in self.formulas)],
                    ["error", *(f.cell("error", ".0e") for f in self.formulas)],
                ],
                _reasons(self.formulas),
            ),
            "optimizers": Table(
                self._titles[1],
                ["method", "verdict", "cost", "lower bound"],
                [
                    [f.name, f.verdict, f.cell("cost", "#.11g"), f.cell("lower_bound", "#.11g")]
                    for f in self.optimizers
                ],
                _reasons(self.optimizers),
            ),
            "heuristics": Table(
                "How far the heuristics and baselines are above that cost",
                [f.name for f in self.heuristics],
                [[_gap(f) for f in self.heuristics]],
                _reasons(self.heuristics),
            ),
        }
        return [*(tables[name] for name in _SECTIONS if getattr(self, name)), Table(self.verdict)]

    def _frame_data(self) -> list[dict[str, Any]]:
        return [
            {"section": section, "name": f.name, "verdict": f.verdict, "reason": f.reason}
            | f.values
            for section in _SECTIONS
            for f in getattr(self, section)
        ]


def _gap(finding: Finding) -> str:
    if finding.verdict != "measured":
        return finding.verdict
    if "gap" not in finding.values:
        return "-"
    percent = 100 * finding.values["gap"]
    return f"{percent:z.2f}%" if percent < 1e4 else f"{percent:.1e}%"


def _reasons(findings: list[Finding]) -> list[str]:
    """One line for each distinct reason."""
    names: dict[str, list[str]] = {}
    for finding in findings:
        if finding.reason:
            names.setdefault(finding.reason, []).append(finding.name)
    return [
        reason if reason.startswith(those[0]) else f"{', '.join(those)}: {reason}"
        for reason, those in names.items()
    ]
