"""`edgeplace reproduce`."""

from pathlib import Path
from typing import Annotated

import typer

import edgeplace
from edgeplace.cli.options import Force, Json, Quick, Scheduler, Seed, Workers
from edgeplace.cli.output import progress_display, show


def command(
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for the pictures and their numbers.")
    ],
    figures: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="FIGURE",
            help="2 to 10, or extra, which carries Figure 8 to 1,000 users. Default: all.",
        ),
    ] = None,
    quick: Quick = False,
    draws: Annotated[
        int | None,
        typer.Option(metavar="N", help="Draws for each point. Default: 100, or 3 with --quick."),
    ] = None,
    seed: Seed = 0,
    correlation_model: Annotated[
        str | None,
        typer.Option(
            metavar="M",
            help="What is correlated: power, amplitude or mixed. "
            "Default: test all three, and draw power.",
        ),
    ] = None,
    picture_format: Annotated[
        str, typer.Option("--format", metavar="KIND", help="png, pdf or svg.")
    ] = "png",
    workers: Workers = None,
    scheduler: Scheduler = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Redraw the paper's figures and test what it says of them.

    A claim that the data contradict is a finding: the exit status is still 0.

    \b
    Example:
      edgeplace reproduce --quick --out figures
      edgeplace reproduce 4 7 --format pdf --out figures
    """
    try:
        with progress_display() as progress:
            report = edgeplace.reproduce(
                figures,
                out=out,
                quick=quick,
                draws=draws,
                seed=seed,
                correlation_model=correlation_model,
                format=picture_format,
                workers=workers,
                scheduler=scheduler,
                force=force,
                progress=progress,
            )
    except ArithmeticError as error:
        typer.echo(f"error: {error}", err=True)
        raise typer.Exit(1) from None
    show(report, as_json)
