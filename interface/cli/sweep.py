"""`edgeplace sweep`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import edgeplace
from edgeplace.cli.options import Force, Json, Scheduler, Seed, TimeLimit, Workers
from edgeplace.cli.output import progress_display, show
from edgeplace.cli.scenario_options import with_scenario_options
from edgeplace.models.errors import InputError


@with_scenario_options
def command(
    *,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="KEY=[...]",
            help="Any key of --set, or any option below, with its values: task_size=[2, 4] Mbit.",
        ),
    ],
    methods: Annotated[
        list[str] | None, typer.Option(metavar="A,B", help="Methods of solve. Default: exact.")
    ] = None,
    draws: Annotated[int, typer.Option(metavar="N", help="Instances for each value.")] = 100,
    seed: Seed = 0,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A row for each value, method and draw (.csv)."),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the costs (.png, .pdf, .svg).")
    ] = None,
    statistic: Annotated[
        str, typer.Option(metavar="KIND", help="What --plot draws: mean or median.")
    ] = "mean",
    scenario: dict[str, Any],
    time_limit: TimeLimit = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Compare methods while one parameter varies.

    Every value and method gets the same random draws. Infeasible draws and a method's failures
    are counted, and the exit status is still 0.

    \b
    Examples:
      edgeplace sweep --vary "users=[5, 10, 20]" --methods exact,greedy
      edgeplace sweep --vary "task_size=[2, 4, 8] Mbit" --out c.csv --plot c.pdf
    """
    key, equals, values = vary[0].partition("=")
    if not equals or len(vary) > 1:
        raise InputError('give --vary once, with a key and its values: --vary "users=[5, 10, 20]"')
    with progress_display() as progress:
        report = edgeplace.sweep(
            {key: values},
            ",".join(methods or ["exact"]),
            draws,
            seed,
            out=out,
            plot=plot,
            statistic=statistic,
            time_limit=time_limit,
            workers=workers,
            scheduler=scheduler,
            force=force,
            progress=progress,
            **scenario,
        )
    show(report, as_json)
