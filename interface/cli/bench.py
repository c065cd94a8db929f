"""`edgeplace bench`."""

from pathlib import Path
from typing import Annotated

import typer

import edgeplace
from edgeplace.cli.options import Force, Json, Quick
from edgeplace.cli.output import progress_display, show
from edgeplace.files.overwriting import guard_output


def command(
    parts: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="PART",
            help="speed, deadlines, networks, cities, modes, episodes, labelling, arrays, "
            "heuristics. Default: all.",
        ),
    ] = None,
    quick: Quick = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="OUT", help="Draw time against users (.png, .pdf, .svg).")
    ] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Time the methods side by side.

    Each part takes some minutes, and wants an otherwise idle machine. A missed target is shown,
    but is no error.

    \b
    Example:
      edgeplace bench speed --plot scaling.png
    """
    if plot:
        guard_output(plot, "picture", force)
    with progress_display() as progress:
        report = edgeplace.bench(parts, quick=quick, plot=plot, progress=progress)
    show(report, as_json)
