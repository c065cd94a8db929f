"""`edgeplace allocate`."""

from typing import Annotated

import typer

import edgeplace
from edgeplace.cli.options import InstanceFile, Json, Settings
from edgeplace.cli.output import show
from edgeplace.models.errors import InputError, about


def command(
    file: InstanceFile,
    local: Annotated[
        str,
        typer.Option(
            metavar="USERS", help="Who receives the program: numbers from 0 (0,3), none or all."
        ),
    ],
    method: Annotated[
        str, typer.Option(metavar="M", help="closed-form, ellipsoid, ecos, scs or clarabel.")
    ] = "closed-form",
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Find the best resources for a given placement.

    \b
    Example:
      edgeplace allocate cell.toml --local 0,3 --method clarabel
    """
    instance = edgeplace.load(file, settings)
    with about(file):
        result = edgeplace.allocate(instance, _users(local), method)
    show(result, as_json)
    raise typer.Exit(1 if result.status == "failed" else 0)


def _users(text: str) -> str | list[int]:
    if (word := text.strip().lower()) in ("none", "all"):
        return word
    try:
        return sorted(int(number) for number in text.split(","))
    except ValueError:
        raise InputError(
            f"--local is {text!r}; give user numbers from 0, such as 0,3, or none or all"
        ) from None
