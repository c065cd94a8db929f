"""`edgeplace sweep`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import edgeplace
from edgeplace.cli.model_option import Model, literal, load_model, users_code
from edgeplace.cli.options import Force, Json, Scheduler, Seed, TimeLimit, Workers
from edgeplace.cli.output import progress_display, show
from edgeplace.cli.scenario_options import with_scenario_options
from edgeplace.models.errors import InputError
from edgeplace.validation.model_functions import own_keywords

_INTERRUPTED = 130  # the exit status that a shell gives Ctrl-C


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
    model: Model = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="A row for each value, method and draw (.csv), or the table (.tex).",
        ),
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the methods' curves (.png, .pdf, .svg)."),
    ] = None,
    statistic: Annotated[
        str, typer.Option(metavar="KIND", help="What --plot draws: mean or median.")
    ] = "mean",
    x: Annotated[
        str, typer.Option("--x", metavar="KIND", help="Its horizontal axis: value, or as for --y.")
    ] = "value",
    y: Annotated[
        str,
        typer.Option(
            "--y",
            metavar="KIND",
            help="Its vertical axis: cost, gap, seconds, objective, time or energy.",
        ),
    ] = "cost",
    scenario: dict[str, Any],
    time_limit: TimeLimit = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Compare methods while one parameter varies.

    Every value and method gets the same random draws. Infeasible draws and a method's failures
    are counted, and the exit status is still 0. Ctrl-C keeps the draws that are complete.

    \b
    Examples:
      edgeplace sweep --vary "users=[5, 10, 20]" --methods exact,greedy
      edgeplace sweep --vary "task_size=[2, 4, 8] Mbit" --out c.csv --plot c.pdf
    """
    from edgeplace.api.sweep import checked_outputs, write_outputs
    from edgeplace.validation.parallel import worker_count
    from edgeplace.validation.sweep.report import check_axes

    key, equals, text = vary[0].partition("=")
    if not equals or len(vary) > 1:
        raise InputError('give --vary once, with a key and its values: --vary "users=[5, 10, 20]"')
    check_axes(x, y)
    files = checked_outputs(out, plot, force, scenario)
    function, scenario["settings"] = load_model(model, scenario.get("settings"))
    values = _literals(text) if key.strip() in own_keywords(function) else text
    ending = None
    with progress_display() as progress, users_code(model):
        try:
            report = edgeplace.sweep(
                {key.strip(): values},
                ",".join(methods or ["exact"]),
                draws,
                seed,
                model=function,
                statistic=statistic,
                time_limit=time_limit,
                workers=workers if scheduler is not None else worker_count(workers),
                scheduler=scheduler,
                progress=progress,
                **scenario,
            )
        except Exception as error:
            if "report" not in vars(error):
                raise
            report, ending = vars(error)["report"], error
    try:
        show(report, as_json)
    finally:
        write_outputs(report, files, plot, statistic, x=x, y=y)
    if ending:
        with users_code(model):
            raise ending
    if report.interrupted:
        raise typer.Exit(_INTERRUPTED)


def _literals(text: str) -> list[Any]:
    """The values of a model function's keyword, in which words need no quotes."""
    if isinstance(values := literal(text), list | tuple):
        return list(values)
    return [literal(word.strip()) for word in text.strip("[] ").split(",") if word.strip()]
