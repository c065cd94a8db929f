"""Evidence, the verdict that follows from it, and the audit's report."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from edgeplace.models.instance import Instance
from edgeplace.models.tabular import Table, Tabular

Verdict = Literal["holds", "conditional", "counterexample", "inconclusive"]
_ANSWERS = {True: "true", False: "false", None: "unknown"}


@dataclass(frozen=True)
class Example:
    """An instance on which a statement is false."""

    name: str
    instance: Instance
    shows: str
    commands: tuple[str, ...]  # with FILE for the instance, until it is saved
    file: Path | None = None


@dataclass(frozen=True)
class Condition:
    """What a claim needs in order to hold."""

    text: str  # completes "holds if"
    reason: str


@dataclass(frozen=True)
class Evidence:
    """A statement that was put to the test.

    One with a `condition` probes the edge of a claim. If it is false, the claim needs that
    condition; any other false statement counts against the claim itself.
    """

    kind: Literal["symbolic", "numerical"]
    statement: str
    true: bool | None  # None: the algebra could not show it, or no solver was conclusive
    condition: Condition | None = None
    _example: Example | None = None


def symbolic(statement: str, shown: bool) -> Evidence:
    """A step of a proof. That SymPy cannot show it does not make it false."""
    return Evidence("symbolic", statement, True if shown else None)


@dataclass(frozen=True)
class Claim(Tabular):
    """One claim, with its verdict. `check_claim` makes one."""

    name: str
    statement: str
    verdict: Verdict
    proved: bool  # for all positive data; otherwise the verdict rests on instances alone
    conditions: tuple[Condition, ...]
    evidence: tuple[Evidence, ...]
    examples: tuple[Example, ...]
    remark: str
    ours: bool = False  # a derivation of this project, which the paper does not have

    def row(self) -> list[str]:
        """The name, the verdict, and what that rests on."""
        if self.verdict in ("counterexample", "inconclusive"):
            return [
                self.name,
                self.verdict,
                "an instance" if self.verdict == "counterexample" else "-",
            ]
        needs = " and ".join(condition.text for condition in self.conditions)
        basis = "proof, samples" if self.proved else "samples only"
        return [self.name, f"holds if {needs}" if needs else "holds", basis]

    def tables(self) -> list[Table]:
        rows = [[e.kind, _ANSWERS[e.true], e.statement] for e in self.evidence]
        notes = [condition.reason for condition in self.conditions]
        notes += [self.remark] if self.remark else []
        title = f"{self.name}: {self.statement}"
        return [Table(title, ["evidence", "found", "statement"], rows, notes)]

    def _frame_data(self) -> Any:
        return [{"kind": e.kind, "true": e.true, "statement": e.statement} for e in self.evidence]


def check_claim(name: str, statement: str, evidence: Iterable[Evidence], remark: str = "") -> Claim:
    """Compute the verdict. Only an instance refutes, and nothing unknown counts in favour."""
    evidence = tuple(evidence)
    core = [e for e in evidence if not e.condition]
    conditions = tuple(e.condition for e in evidence if e.condition and e.true is False)
    verdict: Verdict = "conditional" if conditions else "holds"
    if any(e.true is False and e._example for e in core):
        verdict = "counterexample"
    elif not all(e.true for e in core) or any(e.true is None for e in evidence):
        verdict = "inconclusive"
    stands = verdict in ("holds", "conditional")
    return Claim(
        name,
        statement,
        verdict,
        proved=stands and any(e.kind == "symbolic" for e in core),
        conditions=conditions if stands else (),
        evidence=evidence,
        examples=tuple(e._example for e in evidence if e._example and e.true is False),
        remark=remark,
    )


@dataclass(frozen=True, repr=False)
class Audit(Tabular):
    """A counterexample is a finding, so `conclusive` says only that each claim has a verdict."""

    seed: int
    conclusive: bool
    claims: tuple[Claim, ...]

    def tables(self) -> list[Table]:
        rows = [claim.row() for claim in self.claims]
        legend = (
            "A proof is SymPy's algebra, for all positive data. Samples are seeded instances "
            "solved by CVXPY and Pyomo."
        )
        if any(claim.ours for claim in self.claims):
            legend += " A claim marked as ours is not in the paper, and is sampled by CVXPY."
        conditions = [f"{c.name}: {needed.reason}" for c in self.claims for needed in c.conditions]
        open_points = [
            f"{claim.name}: {e.statement}"
            for claim in self.claims
            if claim.verdict == "inconclusive"
            for e in claim.evidence
            if e.true is None or not (e.true or e.condition)
        ]
        tables = [Table("Audit of the paper", ["claim", "verdict", "rests on"], rows, [legend])]
        tables += [Table("Conditions", notes=conditions)] if conditions else []
        tables += [Table("Not established", notes=open_points)] if open_points else []
        for claim in self.claims:
            kind = (
                "counterexample" if claim.verdict == "counterexample" else "without its condition"
            )
            for example in claim.examples:
                commands = [f"  {command}" for command in example.commands]
                tables.append(Table(f"{claim.name}, {kind}", notes=[example.shows, *commands]))
        return tables

    def _frame_data(self) -> Any:
        keys = ("name", "statement", "verdict", "proved", "ours")
        return [
            {key: getattr(claim, key) for key in keys}
            | {"condition": " and ".join(condition.text for condition in claim.conditions)}
            for claim in self.claims
        ]

    def __repr__(self) -> str:
        return f"<Audit: {'; '.join(f'{claim.name} {claim.verdict}' for claim in self.claims)}>"
