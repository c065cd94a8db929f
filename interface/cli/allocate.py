"""`edgeplace allocate`."""

from typing import Annotated, Any

import typer

import edgeplace
from edgeplace.cli.model_option import Model, load_problem
from edgeplace.cli.options import Force, InstanceFile, Json, ResultFile, Settings
from edgeplace.cli.output import show
from edgeplace.files.overwriting import guard_output
from edgeplace.files.saving import RESULT_FORMATS, check_format
from edgeplace.models.errors import InputError, about, shown
from edgeplace.models.kinds import Field, kind_of


def command(
    file: InstanceFile,
    local: Annotated[
        str | None,
        typer.Option(
            metavar="USERS",
            help="Who computes locally: numbers from 0 (0,3), none or all. In an episode, such a "
            'list for each slot, with semicolons between ("0,3;none;3").',
        ),
    ] = None,
    modes: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="With --model, each user's mode (local,offload,local)."),
    ] = None,
    access_point: Annotated[
        str | None,
        typer.Option(
            metavar="LIST",
            help="In a network, where each user offloads to: a number from 0 or a name for every "
            "user (0,1,1). That of a local user is not used. Default: each user's home.",
        ),
    ] = None,
    method: Annotated[
        str,
        typer.Option(
            metavar="M",
            help="closed-form, ellipsoid, ecos, scs or clarabel. With --model: clarabel.",
        ),
    ] = "closed-form",
    out: ResultFile = None,
    model: Model = None,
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
    instance = load_problem(file, settings, model)
    with about(file):
        choice = _choice(kind_of(instance).fields(instance)[0], local, modes)
        chosen = None if access_point is None else _access_points(access_point, instance)
        options = {} if method == "closed-form" and model else {"method": method}
        result = edgeplace.allocate(instance, choice, access_point=chosen, **options)
    try:
        if out:
            edgeplace.save(result, out)
    finally:  # the answer outlives a file that cannot be written
        show(result, as_json)
    raise typer.Exit(1 if result.status == "failed" else 0)


def _choice(field: Field, local: str | None, modes: str | None) -> Any:
    """What `allocate` takes for this first field of an answer."""
    if field.labels:
        if modes is None or local is not None:
            raise InputError(f"give --modes, and not --local, with one of {field.labels} per user")
        items = [item.strip() for item in modes.strip().strip("[]").split(",")]
        return [int(m) if m.isdecimal() and m not in field.labels else m for m in items]
    if local is None or modes is not None:
        raise InputError("give --local, as in --local 0,3; --modes needs --model")
    if len(field.shape) == 1 or _users(local.split(";")[0]) == local.strip().lower():
        return _users(local)
    rows, users = [_users(row or "none") for row in local.split(";")], range(field.shape[-1])
    if len(rows) != field.shape[0]:
        raise InputError(
            f'--local needs a list for each of {field.shape[0]} slots, as in "0,3;none;3"'
        )
    if strange := {k for row in rows if isinstance(row, list) for k in row}.difference(users):
        raise InputError(f"--local names user {min(strange)}; give numbers from 0 to {users[-1]}")
    return [[row == "all" if isinstance(row, str) else k in row for k in users] for row in rows]


def _access_points(text: str, instance: Any) -> list[int]:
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


def _users(text: str) -> Any:
    if (word := text.strip().lower()) in ("none", "all"):
        return word
    try:
        numbers = sorted(int(number) for number in text.split(","))
    except ValueError:
        raise InputError(
            f"--local is {shown(text)}; give user numbers from 0, such as 0,3, or none or all"
        ) from None
    if len(set(numbers)) < len(numbers):
        raise InputError(f"--local is {shown(text)}; list each local user once, by its number")
    return numbers
