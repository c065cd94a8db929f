"""`edgeplace audit`."""

from pathlib import Path
from typing import Annotated

import typer

import edgeplace
from edgeplace.cli.options import Force, Json, Seed
from edgeplace.cli.output import progress_display, show


def command(
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Folder for the counterexamples' instance files.")
    ] = Path("counterexamples"),
    seed: Seed = 0,
    evidence: Annotated[
        bool, typer.Option("--evidence", help="Also list every statement that was tested.")
    ] = False,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Test the paper's derivations, and ours for deadlines, by algebra and solvers.

    Each claim holds, holds under a stated condition, or has a counterexample, which is saved with
    the command that shows it. A counterexample is a finding: the exit status is 1 only if a claim
    is left without a verdict.

    \b
    Example:
      edgeplace audit --out counterexamples --evidence
    """
    with progress_display() as progress:
        report = edgeplace.audit(out=out, seed=seed, force=force, progress=progress)
    if evidence and not as_json:
        for claim in report.claims:
            show(claim, as_json=False)
            print()
    show(report, as_json)
    raise typer.Exit(0 if report.conclusive else 1)
