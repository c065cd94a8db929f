"""What a check of a user's function found."""

from dataclasses import dataclass
from math import inf
from typing import Any

from edgeplace.models.instance import Instance
from edgeplace.models.tabular import Table, Tabular
from edgeplace.validation.cases.shrinking import Case, as_code


@dataclass(frozen=True)
class Finding:
    """One way in which the function fails, at the smallest instance found that shows it."""

    condition: str  # the broken KKT condition or constraint, or what else went wrong
    count: int  # how many of the instances fail in this way
    instance: Instance
    local: list[bool] | None  # the placement that an allocator was given
    error: float  # on this instance
    detail: str
    modes: list[str] | None = None  # in place of `local`, for a model of modes

    @classmethod
    def of(cls, case: Case, count: int, error: float, condition: str, detail: str) -> "Finding":
        choice = None if case.choice is None else case.choice.tolist()
        local, modes = (None, choice) if choice and isinstance(choice[0], str) else (choice, None)
        return cls(condition, count, case.instance, local, error, detail, modes)

    def arguments(self) -> str:
        """The function's arguments, as Python."""
        choice = self.local or self.modes
        return as_code(self.instance) + (f", np.array({choice})" if choice else "")


@dataclass(frozen=True)
class FamilyOutcome:
    """How the function did on one kind of instance."""

    family: str
    instances: int
    failures: int
    worst_error: float


@dataclass(frozen=True, repr=False)
class FunctionReport(Tabular):
    """True exactly when the function passed, so that `assert report` is a test.

    An error is the relative excess of the cost over the optimum, or of a resource over its limit.
    It is infinite (null in JSON) where there is no usable answer.
    """

    function: str
    passed: bool
    tolerance: float
    instances: int
    failures: int
    worst_error: float
    findings: tuple[Finding, ...]  # the most frequent first
    families: tuple[FamilyOutcome, ...]
    left_out: dict[str, int]  # for each reason, how many cases had no optimum to compare with

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        # One line, the cause first: pytest cuts the middle out of a long one.
        if self.passed:
            return f"<{self._headline()}>"
        first, *others = self.findings
        more = "".join(f"; {other.condition}" for other in others)
        cause = f"{first.condition}: {first.detail}" if first.error == inf else first.condition
        return f"<{self._headline()}: {cause}{more}. Smallest: {first.arguments()}>"

    def __str__(self) -> str:
        lines = [self._headline(), *self._left_out()]
        for table in self._findings():
            lines += ["", table.title, *(f"  {note}" for note in table.notes)]
        if not self.passed:
            clean = [row.family for row in self.families if not row.failures]
            lines += ["", f"No failure in: {'; '.join(clean)}." if clean else "No family passes."]
        return "\n".join(lines)

    def tables(self) -> list[Table]:
        rows = [
            [row.family, str(row.instances), str(row.failures), f"{row.worst_error:.1e}"]
            for row in self.families
        ]
        families = Table("", ["family", "instances", "failures", "worst error"], rows)
        return [Table(self._headline(), notes=self._left_out()), *self._findings(), families]

    def _headline(self) -> str:
        outcome = "passes on all" if self.passed else f"FAILS on {self.failures} of"
        return (
            f"{self.function} {outcome} {self.instances} instances, "
            f"worst error {self.worst_error:.1e}"
        )

    def _left_out(self) -> list[str]:
        return [f"Left out: {count} more ({reason})." for reason, count in self.left_out.items()]

    def _findings(self) -> list[Table]:
        return [
            Table(
                f"On {finding.count} of them: {finding.condition}",
                notes=[f"Smallest found: {finding.arguments()}", f"There, {finding.detail}."],
            )
            for finding in self.findings
        ]

    def _frame_data(self) -> Any:
        return [vars(row) for row in self.families]
