"""What `reproduce` returns: the findings, and the files that it wrote."""

from dataclasses import asdict, dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

from edgeplace.models.tabular import Table, Tabular
from edgeplace.validation.reproduce.verdicts import MARKS, Finding

PAPER_DRAWS = 100


@dataclass(frozen=True, repr=False)
class Reproduction(Tabular):
    """Section V's statements against our data. A claim that fails is a finding, not an error."""

    figures: tuple[str, ...]
    draws: int
    seed: int
    correlation_models: tuple[str, ...]  # the pictures show the first
    findings: tuple[Finding, ...]  # one for each claim and reading
    files: tuple[Path, ...]

    def tables(self) -> list[Table]:
        header = ["claim, and what it needs", *self.correlation_models]
        tables = [
            Table(f"Figure {figure}", header, _rows(list(findings)))
            for figure, findings in groupby(self.findings, lambda finding: finding.figure)
        ]
        written = (
            f"Wrote {len(self.files)} files to {self.files[0].parent}, from {self.draws:,} draws "
            f"of seed {self.seed}. The pictures show the reading {self.correlation_models[0]}."
        )
        return [*tables, Table("", notes=[*self._summary(), written])]

    def _summary(self) -> list[str]:
        if not self.findings:
            return []
        claims = len(self.findings) // len(self.correlation_models)
        held = [f.correlation_model for f in self.findings if f.verdict == "holds"]
        counts = ", ".join(f"{held.count(name)} under {name}" for name in self.correlation_models)
        notes = [f"Of {claims} claims, these hold on the means: {counts}."]
        if used := "".join(finding.marks for finding in self.findings):
            notes.append("In brackets, what would change a verdict:")
            notes += [f"  {mark}: {text}" for mark, text in MARKS.items() if mark in used]
        if "10" in self.figures:
            notes.append("Figure 10 times our code on this machine, not the authors' on theirs.")
        if self.draws < PAPER_DRAWS:
            notes.append(f"The paper takes {PAPER_DRAWS} draws; with fewer, rely on no verdict.")
        return notes

    def _frame_data(self) -> list[dict[str, Any]]:
        return [asdict(finding) for finding in self.findings]

    def __repr__(self) -> str:
        return f"<Reproduction of figures {', '.join(self.figures)}, {self.draws:,} draws>"


def _rows(findings: list[Finding]) -> list[list[str]]:
    """Two for each claim: its verdicts, and under them the criterion and the measured values."""
    rows = []
    for claim, group in groupby(findings, lambda finding: finding.claim):
        readings = list(group)
        rows.append([claim, *(f.verdict + (f" ({f.marks})" if f.marks else "") for f in readings)])
        rows.append([f"  {readings[0].measure}: {readings[0].needs}", *(f.shown for f in readings)])
    return rows
