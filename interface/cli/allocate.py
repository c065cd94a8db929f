"""`edgeplace allocate`."""

from typing import Annotated

import typer

import edgeplace
from edgeplace.cli.options import Force, InstanceFile, Json, ResultFile, Settings
from edgeplace.cli.output import show
from edgeplace.files.overwriting import guard_output
from edgeplace.files.saving import RESULT_FORMATS, check_format
from edgeplace.models.errors import InputError, about, shown
from edgeplace.models.network import Problem


def command(
    file: InstanceFile,
    local: Annotated[
        str,
        typer.Option(
            metavar="USERS", help="Who receives the program: numbers from 0 (0,3), none or all."
        ),
    ],
    access_point: Annotated[
        str | None,
        typer.Option(
            metavar="LIST",
            help="In a network, where each user offloads to: a number from 0 or a name for every "
            "user (0,1,1). That of a local user is not used. Default: each user's home.",
        ),
    ] = None,
    method: Annotated[
        str, typer.Option(metavar="M", help="closed-form, ellipsoid, ecos, scs or clarabel.")
    ] = "closed-form",
    out: ResultFile = None,
    settings: Settings = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Find the best resources for a given placement.

    \b
    Examples:
      edgeplace allocate cell.toml --local 0,3 --method clarabel
      edgeplace allocate network.toml --local 2 --access-point 0,1,1
    """
    if out:
        check_format(out, RESULT_FORMATS)
        guard_output(out, "result", force, file)
    instance = edgeplace.load(file, settings)
    with about(file):
        chosen = None if access_point is None else _access_points(access_point, instance)
        result = edgeplace.allocate(instance, _users(local), method, access_point=chosen)
    try:
        if out:
            edgeplace.save(result, out)
    finally:  # the answer outlives a file that cannot be written
        show(result, as_json)
    raise typer.Exit(1 if result.status == "failed" else 0)


def _access_points(text: str, instance: Problem) -> list[int]:
    names = list(getattr(instance, "access_point_name", None) or ())
    items = [item.strip() for item in text.strip().strip("[]").split(",")]
    if len(items) != instance.users:
        raise InputError(
            f"--access-point has {len(items):,} values for {instance.users:,} users; "
            "give one for every user, local or not, as in 0,1,1"
        )
    count = getattr(instance, "access_points", 1)
    # -1 is how a list of choices marks a local user.
    known = {name: number for number, name in enumerate(names) if names.count(name) == 1}
    known |= {str(number): number for number in range(-1, count)}
    for k, item in enumerate(items):
        if item not in known:
            raise InputError(
                f"--access-point of user {k} is {shown(item)}; give a number from 0 to {count - 1}"
                + ", or a name that one access point has" * bool(names)
            )
    return [known[item] for item in items]


def _users(text: str) -> str | list[int]:
    if (word := text.strip().lower()) in ("none", "all"):
        return word
    try:
        return sorted(int(number) for number in text.split(","))
    except ValueError:
        raise InputError(
            f"--local is {shown(text)}; give user numbers from 0, such as 0,3, or none or all"
        ) from None
