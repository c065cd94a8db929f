"""`edgeplace export`."""

import json
from pathlib import Path
from typing import Annotated

import typer

import edgeplace
from edgeplace.cli.options import Force, InstanceFile, Json, Settings
from edgeplace.files.overwriting import guard_output
from edgeplace.models.tabular import printable


def command(
    file: InstanceFile,
    out: Annotated[
        Path, typer.Option(metavar="FILE", help=".nl for AMPL, .gms for GAMS or .bar for BARON.")
    ],
    force: Force = False,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Write the Pyomo model for another solver.

    The file's objective is the cost itself, so the solver's optimum can be compared with ours.

    \b
    Example:
      edgeplace export cell.toml --out model.nl
    """
    guard_output(out, "model", force, file)
    instance = edgeplace.load(file, settings)
    edgeplace.export(instance, out, force=force)
    if as_json:
        print(json.dumps({"out": str(out), "users": instance.users}))
    else:
        print(printable(f"{out} holds the model of {file}. Its objective is the cost."))
