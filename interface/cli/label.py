"""`edgeplace label`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import edgeplace
from edgeplace.cli.model_option import Model, load_model, users_code
from edgeplace.cli.options import Gap, Json, Scheduler, Seed, TimeLimit, Workers
from edgeplace.cli.output import progress_display, show
from edgeplace.cli.scenario_options import with_scenario_options


@with_scenario_options
def command(
    *,
    context: typer.Context,
    out: Annotated[Path, typer.Option(metavar="FILE", help=".npz, .mat, .parquet or .csv.")],
    count: Annotated[
        int | None,
        typer.Option(metavar="N", help="Instances to draw, or the first N rows of --channels."),
    ] = None,
    seed: Seed = 0,
    scenario: dict[str, Any],
    channels: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="N x K (x M) gains in .mat, .npz, .npy, .parquet or CSV."
        ),
    ] = None,
    uplink: Annotated[
        str | None, typer.Option(metavar="NAME", help="The array of uplink gains in that file.")
    ] = None,
    downlink: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The array of downlink gains. Default: the same one."),
    ] = None,
    read: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY[=NAME]", help="Read this key from that file too. Repeatable."),
    ] = None,
    decibels: Annotated[bool, typer.Option("--decibels", help="Its gains are in dB.")] = False,
    transpose: Annotated[
        bool, typer.Option("--transpose", help="It is K x N: each row is a user.")
    ] = False,
    model: Model = None,
    gap: Gap = 1e-9,
    time_limit: TimeLimit = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    force: Annotated[
        bool,
        typer.Option("--force", help="Replace a finished file, or a job with other settings."),
    ] = False,
    as_json: Json = False,
) -> None:
    """Build a data set of proved optima.

    If it is cut short, the same command resumes. The exit status is 1 if a row was not proved
    within --time-limit, which applies to each row. A row that is proved infeasible is an answer.
    With --slots or --model, the default of --gap is 1e-6.

    \b
    Examples:
      edgeplace label --users 10 --count 30000 --seed 1 --out train.npz
      edgeplace label --count 500 --access-points 3 --out networks.npz
      edgeplace label --count 500 --model mine.py:model --out modes.npz
      edgeplace label --channels gains.mat --uplink G --downlink H --out train.mat
    """
    function, scenario["settings"] = load_model(model, scenario.get("settings"))
    if context.get_parameter_source("gap").name != "DEFAULT":  # type: ignore[union-attr]
        scenario["gap"] = gap
    try:
        with progress_display() as progress, users_code(model):
            report = edgeplace.label(
                out,
                count=count,
                seed=seed,
                channels=channels,
                uplink=uplink,
                downlink=downlink,
                read=read,
                decibels=decibels,
                transpose=transpose,
                model=function,
                time_limit=time_limit,
                workers=workers,
                scheduler=scheduler,
                force=force,
                progress=progress,
                **scenario,
            )
    except KeyboardInterrupt:
        print("interrupted; repeat the command to resume", file=sys.stderr)
        raise
    show(report, as_json)
    raise typer.Exit(1 if report.unproved else 0)
