"""What the cross-check found, and its verdict."""

from dataclasses import dataclass, field
from typing import Any, Literal, get_args

import numpy as np

from edgeplace.models.instance import Bools, Ints
from edgeplace.models.network import Network, Problem
from edgeplace.models.result import Result
from edgeplace.models.tabular import Table, Tabular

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


@dataclass(frozen=True, eq=False, repr=False)
class CheckReport(Tabular):
    """The outcome of `check`. It is true when it has `passed`."""

    passed: bool
    verdict: str
    conclusive: dict[str, bool]  # for each of the three routes
    users: int
    cost: float | None  # of the best placement found
    local: Bools | None
    access_point: Ints | None  # only for a network
    infeasible: bool  # whether it was proved that no placement meets the deadlines
    allocators: list[Finding]
    formulas: list[Finding]
    optimizers: list[Finding]
    heuristics: list[Finding]

    @classmethod
    def of(
        cls,
        instance: Problem,
        best: Result | None,
        infeasible: bool,
        conclusive: dict[str, bool],
        **sections: list[Finding],
    ) -> "CheckReport":
        """Draw the verdict."""
        failed = [f.name for section in sections.values() for f in section if f.verdict == "FAIL"]
        silent = [route for route, answered in conclusive.items() if not answered]
        verdict = "PASSED: the hand derivation, CVXPY and Pyomo agree."
        if infeasible:
            verdict = "PASSED: the hand derivation, CVXPY and Pyomo agree that it is infeasible."
        if failed:
            verdict = f"FAILED: the routes disagree, at {', '.join(failed)}."
        elif silent:
            verdict = f"INCONCLUSIVE: nothing disagrees, but {' and '.join(silent)} proved nothing."
        cost, local = (best.cost, best.local) if best else (None, None)
        passed = not failed and not silent
        at = best.access_point if best and isinstance(instance, Network) else None
        infeasible = infeasible and not failed
        users = instance.users
        return cls(passed, verdict, conclusive, users, cost, local, at, infeasible, **sections)

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return f"<CheckReport: {self.verdict}>"

    def tables(self) -> list[Table]:
        figures = ("cost", "allocation", "multipliers", "kkt")
        other = "all-local" if self.local is None else "optimal"
        return [
            Table(
                f"Resources on the {other} and all-edge placements: errors against closed-form",
                ["method", "verdict", "cost", "allocation", "multipliers", "KKT residual"],
                [[f.name, f.verdict, *map(f.cell, figures)] for f in self.allocators],
                _reasons(self.allocators),
            ),
            Table(
                "The closed forms, and ADMM's steps against CVXPY",
                ["formula", *(f.name for f in self.formulas)],
                [
                    ["verdict", *(f.verdict for f in self.formulas)],
                    ["error", *(f.cell("error", ".0e") for f in self.formulas)],
                ],
                _reasons(self.formulas),
            ),
            Table(
                self._optimum_title(),
                ["method", "verdict", "cost", "lower bound"],
                [
                    [f.name, f.verdict, f.cell("cost", "#.11g"), f.cell("lower_bound", "#.11g")]
                    for f in self.optimizers
                ],
                _reasons(self.optimizers),
            ),
            Table(
                "How far the heuristics and baselines are above that cost",
                [f.name for f in self.heuristics],
                [[_gap(f) for f in self.heuristics]],
                _reasons(self.heuristics),
            ),
            Table(self.verdict),
        ]

    def _optimum_title(self) -> str:
        if self.infeasible:
            return "The global optimum: none, since no placement meets the deadlines"
        if self.local is None:
            return "The global optimum"
        chosen = np.flatnonzero(self.local)
        who = f" ({', '.join(map(str, chosen))})" if 0 < len(chosen) <= 8 else ""
        return f"The global optimum: {len(chosen):,} of {self.users:,} users local{who}"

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
