"""The arguments and options that several commands share, so that each means one thing."""

from pathlib import Path
from typing import Annotated

import typer

from edgeplace.models.keys import INSTANCE_KEYS, KEYS

InstanceFile = Annotated[
    Path,
    typer.Argument(
        metavar="FILE",
        help="An instance, a network or an episode: TOML, JSON, CSV, xlsx, .mat or .npz.",
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help='Override a key, as in "task_size=4 Mbit". Repeatable. The keys are '
        f"{', '.join(INSTANCE_KEYS)}. A network adds "
        f"{', '.join(key for key in KEYS if key not in INSTANCE_KEYS)}.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document instead of tables.")]
Force = Annotated[
    bool, typer.Option("--force", help="Let an output replace a file of another kind.")
]
ResultFile = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Write the result: .json, .csv, .tsv, .xlsx, .mat or .npz."),
]
Seed = Annotated[int, typer.Option(metavar="N", help="Seed of the random draws.")]
TimeLimit = Annotated[
    float | None,
    typer.Option(metavar="S", help="Seconds after which a search stops with its best answer."),
]
Quick = Annotated[bool, typer.Option("--quick", help="A small run, to see how it works.")]
Workers = Annotated[
    int | None,
    typer.Option(metavar="N", help="Local worker processes. Default: one for each core."),
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler."),
]
Gap = Annotated[
    float | None,
    typer.Option(metavar="G", help="Relative gap between the bounds that counts as a proof."),
]
