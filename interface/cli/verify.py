"""`edgeplace verify`."""

from pathlib import Path
from typing import Annotated

import typer

import edgeplace
from edgeplace.cli.options import Gap, InstanceFile, Json, Settings
from edgeplace.cli.output import progress_display, show


def command(
    file: InstanceFile,
    certificate: Annotated[
        Path, typer.Argument(metavar="CERTIFICATE", help="A file from solve --certificate.")
    ],
    gap: Gap = 1e-8,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Check a proof of optimality without any solver.

    \b
    Example:
      edgeplace solve cell.toml --certificate proof.json
      edgeplace verify cell.toml proof.json
    """
    instance = edgeplace.load(file, settings)
    assert gap is not None
    with progress_display() as progress:
        report = edgeplace.verify(instance, certificate, gap=gap, progress=progress)
    show(report, as_json)
    raise typer.Exit(0 if report.passed else 1)
