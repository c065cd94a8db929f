"""`edgeplace check`."""

import typer

import edgeplace
from edgeplace.cli.model_option import Model, load_problem
from edgeplace.cli.options import InstanceFile, Json, Settings, TimeLimit
from edgeplace.cli.output import progress_display, show


def command(
    file: InstanceFile,
    time_limit: TimeLimit = 120.0,
    model: Model = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Solve every way, and show whether the answers agree.

    Exits 0 if nothing disagrees and the hand derivation, CVXPY and Pyomo each gave a conclusive
    answer, and 1 if not.

    \b
    Example:
      edgeplace check cell.toml --set "program_size=64 Mbit"
    """
    instance = load_problem(file, settings, model)
    assert time_limit is not None
    with progress_display() as progress:
        report = edgeplace.check(instance, time_limit=time_limit, progress=progress)
    show(report, as_json)
    raise typer.Exit(0 if report.passed else 1)
