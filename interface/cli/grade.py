"""`edgeplace grade`."""

from pathlib import Path
from typing import Annotated

import typer

import edgeplace
from edgeplace.cli.model_option import Model, load_model, load_problem, users_code
from edgeplace.cli.options import Json, Settings, TimeLimit
from edgeplace.cli.output import progress_display, show
from edgeplace.models.errors import InputError


def command(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="An instance, a network, an episode or a data set."),
    ],
    answer: Annotated[
        Path,
        typer.Argument(
            metavar="ANSWER",
            help="JSON, CSV, xlsx, .mat, .npz or .npy with local, and perhaps access_point, "
            "bandwidth_share, edge_frequency and local_frequency. With --model: mode, and perhaps "
            "the variables. "
            "For a data set: an N x K matrix of predicted placements.",
        ),
    ],
    tolerance: Annotated[
        float | None,
        typer.Option(
            metavar="T", help="Relative excess over a limit that counts as rounding. Default: 1e-5."
        ),
    ] = None,
    array: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="For a data set: which array holds the predictions."),
    ] = None,
    time_limit: TimeLimit = None,
    model: Model = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Check an answer from any program against the optimum.

    Gives its feasibility, its true cost, and its gap, split into what the placement and the
    allocation lose. An infeasible answer exits with status 1, and so does a wrong claim of
    infeasibility, which is written {"infeasible": true}.

    \b
    Examples:
      edgeplace solve cell.toml --method greedy --json > answer.json
      edgeplace grade cell.toml answer.json
      edgeplace grade labels.npz predictions.csv
    """
    from edgeplace.files.datasets.loading import is_dataset  # here, so that --help stays quick

    if is_dataset(file):
        function, settings = load_model(model, settings)
        if settings or tolerance is not None or time_limit is not None:
            raise InputError(
                f"{file}: is a data set; leave out --set, --tolerance and --time-limit"
            )
        with progress_display() as progress, users_code(model):
            scores = edgeplace.grade_dataset(
                file, answer, array=array, model=function, progress=progress
            )
        show(scores, as_json)
        return
    instance = load_problem(file, settings, model)
    if array is not None:
        raise InputError(f"{file}: is an instance, not a data set; leave out --array")
    options = {} if tolerance is None else {"tolerance": tolerance}
    with progress_display() as progress:
        grade = edgeplace.grade(
            instance, answer, time_limit=time_limit, progress=progress, **options
        )
    show(grade, as_json)
    raise typer.Exit(0 if grade.passed else 1)
