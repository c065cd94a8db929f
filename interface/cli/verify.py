"""`edgeplace verify`."""

from pathlib import Path
from typing import Annotated

import typer

import edgeplace
from edgeplace.cli.options import Gap, InstanceFile, Json, Settings
from edgeplace.cli.output import progress_display, show


def command(
    context: typer.Context,
    file: InstanceFile,
    certificate: Annotated[
        Path, typer.Argument(metavar="CERTIFICATE", help="A file from solve --certificate.")
    ],
    gap: Gap = 1e-8,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Check a proof of optimality, or of infeasibility, without any solver.

    For a network the default --gap is 1e-6, as in solve.

    \b
    Example:
      edgeplace solve cell.toml --certificate proof.json
      edgeplace verify cell.toml proof.json
    """
    instance = edgeplace.load(file, settings)
    source = context.get_parameter_source("gap")
    options = {} if gap is None or (source and source.name == "DEFAULT") else {"gap": gap}
    with progress_display() as progress:
        report = edgeplace.verify(instance, certificate, progress=progress, **options)
    show(report, as_json)
    raise typer.Exit(0 if report.passed else 1)
