"""`edgeplace generate`."""

import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

import edgeplace
from edgeplace.cli.options import Json, Seed
from edgeplace.cli.output import show
from edgeplace.cli.scenario_options import with_scenario_options
from edgeplace.files.paths import as_path
from edgeplace.files.writing import toml_lines
from edgeplace.models.errors import InputError
from edgeplace.models.keyed import Keyed
from edgeplace.models.keys import ACCESS_POINT, SLOT, USER
from edgeplace.models.tabular import printable


@with_scenario_options
def command(
    *,
    seed: Seed = 0,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help=".toml, .json, .csv, .tsv, .xlsx, .mat or .npz. Default: print TOML.",
        ),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Overwrite an existing file.")] = False,
    scenario: dict[str, Any],
    as_json: Json = False,
) -> None:
    """Draw an instance of the paper's scenario, a network or an episode.

    \b
    Examples:
      edgeplace generate --users 10 --seed 1 --out cell.toml
      edgeplace generate --tasks unequal --distance 300 --set "program_size=8 MB"
      edgeplace generate --users 40 --access-points 4 --services 2 --out grid.toml
      edgeplace generate --users 8 --slots 20 --request-rate 0.5 --out life.toml
    """
    instance = edgeplace.generate(seed=seed, **scenario)
    if out is not None:
        if force or not as_path(out).is_file() or not as_path(out).stat().st_size:
            edgeplace.save(instance, out)
        elif not _holds(out, instance):
            raise InputError(f"{out}: exists and differs; choose another name, or add --force")
    if as_json:
        show(instance, as_json)
    elif out is None:
        print(*toml_lines(instance), sep="\n")
    else:
        sizes = {axis: instance.sizes[axis] for axis in (USER, ACCESS_POINT, SLOT)}
        counts = [
            f"{n:,} {axis}{'s' * (n > 1)}" for axis, n in sizes.items() if axis in instance.axes
        ]
        print(printable(f"{out} holds {' and '.join(counts)}, drawn with seed {seed}."))


def _holds(file: Path, instance: Keyed) -> bool:
    """Whether the file has this very instance, as it does when a command is repeated."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return bool(edgeplace.load(file) == instance)
    except InputError:
        return False
