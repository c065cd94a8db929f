"""Reading someone else's answer, in the forms that Python code and other programs produce."""

from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np

from edgeplace.models.allocation import Allocation, as_access_points
from edgeplace.models.errors import InputError, shown
from edgeplace.models.instance import Bools, Floats, Ints, user_label
from edgeplace.models.network import Network, Problem

RESOURCES = ("bandwidth_share", "edge_frequency", "local_frequency")
_WHOLE = 1e-5  # an integer solver's 1 may be 0.999999


def entry(answer: Any, key: str) -> Any:
    """A mapping's item or an object's attribute, or None."""
    return answer.get(key) if isinstance(answer, Mapping) else getattr(answer, key, None)


def with_keys(answer: Any) -> Any:
    """A placement on its own, or the pair `(local, access_point)`, as a mapping."""
    if isinstance(answer, tuple) and len(answer) == 2 and np.ndim(answer[1]) > 0:
        return {"local": answer[0], "access_point": answer[1]}
    return answer if isinstance(answer, Mapping) or hasattr(answer, "local") else {"local": answer}


def is_number(value: Any) -> bool:
    """Whether this is a real number that fits a float. JSON's integers can be of any size."""
    if isinstance(value, int):
        return not isinstance(value, bool) and abs(value) < 1e300
    return isinstance(value, Real)


def refuse_failed(answer: Any) -> None:
    """A failed result has an empty `local`, which must not be read as "nobody is local"."""
    status = entry(answer, "status")
    if isinstance(status, str) and status == "failed":
        note = entry(answer, "note")
        raise InputError(f"status is failed, so there is no answer{f' ({note})' if note else ''}")


def read_placement(instance: Problem, given: Any, numbers: bool = False) -> tuple[Bools, bool]:
    """Who is local, and whether that was given as user numbers rather than as a mask.

    With one or two users, [0], [0, 1] and [1, 0] could be either; `numbers` then decides.
    """
    users = instance.users
    if isinstance(given, str) and given in ("none", "all"):
        return np.full(users, given == "all"), False
    if isinstance(given, set | frozenset | range):
        given, numbers = list(given), True
    cells = _cells("local", given)
    if cells and all(isinstance(cell, bool | np.bool_) for cell in cells):
        if len(cells) != users:
            raise InputError(f"local has {len(cells):,} booleans; give one per user, {users:,}")
        return np.array(cells), False
    advice = f"give true or false (1 or 0) for each of the {users:,} users"
    for position, cell in enumerate(cells):
        if not (is_number(cell) or isinstance(cell, bool | np.bool_)) or not _is_whole(cell):
            raise InputError(f"local has {_shown(cell)} at position {position}; {advice}")
    values = np.rint(np.array(cells, float)).astype(np.intp)
    is_mask = len(values) == users and np.isin(values, (0, 1)).all()
    are_users = len(set(values)) == len(values) and ((values >= 0) & (values < users)).all()
    if are_users and (numbers or not is_mask):
        return np.isin(np.arange(users), values), True
    if is_mask:
        return values == 1, False
    raise InputError(
        f"local is {values[:12].tolist()}{'...' * (len(values) > 12)}, of length {len(values):,}; "
        f"{advice}, or distinct user numbers from 0 to {users - 1}"
    )


def read_access_points(instance: Problem, answer: Any, local: Bools) -> Ints:
    """Where each user offloads to, by number or by name. By default that is its home.

    The entry of a local user is not read, so it may be null or -1.
    """
    given = entry(answer, "access_point")
    cells = [] if given is None else _cells("access_point", given)
    if not cells:
        return as_access_points(instance, local)
    if len(cells) != instance.users:
        raise InputError(
            f"access_point has length {len(cells):,}; give one per user, {instance.users:,} in all"
        )
    names = instance.access_point_name if isinstance(instance, Network) else None
    by_name = {name: m for m, name in reversed(list(enumerate(names or ())))}
    numbers = np.zeros(instance.users, np.int64)
    for k in np.flatnonzero(~local).tolist():
        cell = by_name.get(cells[k], cells[k]) if isinstance(cells[k], str) else cells[k]
        if not (is_number(cell) and _is_whole(cell)):
            raise InputError(
                f"access_point of user {user_label(instance.name, k)} is {_shown(cell)}; "
                "give the name of an access point, or its number from 0"
            )
        numbers[k] = round(float(cell))
    return as_access_points(instance, local, numbers)


def read_allocation(instance: Problem, answer: Any, local: Bools) -> Allocation:
    """The three resources, from a mapping, an object, or a sequence in the order of RESOURCES.

    A resource that nobody needs may be left out. Gaps become NaN, for the feasibility check.
    """
    given = [entry(answer, key) for key in RESOURCES]
    if not isinstance(answer, Mapping) and all(value is None for value in given):
        rows = isinstance(answer, tuple | list) or np.ndim(answer) == 2
        if not rows or len(answer) != len(RESOURCES):
            raise InputError(
                f"the answer is {_shown(answer)}; give {', '.join(RESOURCES)}, "
                "by name or as a tuple in that order"
            )
        given = list(answer)
    needs = (~local, ~local, local)
    columns = zip(RESOURCES, given, needs, strict=True)
    share, edge, own = (_resource(instance, *column) for column in columns)
    if isinstance(instance, Network):
        return Allocation(local, share, edge, own, read_access_points(instance, answer, local))
    return Allocation(local, share, edge, own)


def _resource(instance: Problem, key: str, given: Any, needs: Bools) -> Floats:
    cells = [] if given is None else _cells(key, given)
    if not cells and not needs.any():
        return np.zeros(instance.users)
    if len(cells) != instance.users:
        found = "is missing" if given is None else f"has length {len(cells):,}"
        raise InputError(
            f"{key} {found}; give one number per user, {instance.users:,} in all, "
            "with 0 where it does not apply"
        )
    for k, cell in enumerate(cells):
        if not (cell is None or is_number(cell)):
            who = user_label(instance.name, k)
            raise InputError(
                f"{key} of user {who} is {_shown(cell)}; give a bare real number, in SI"
            )
    return np.array(cells, float)


def _cells(key: str, given: Any) -> list[Any]:
    """The entries of a row, a column or a scalar; MATLAB writes one user's list as a scalar."""
    if isinstance(given, Mapping):
        raise InputError(f"{key} is a mapping; give a list, in the order of the users")
    try:
        array = np.array(list(given) if isinstance(given, Iterator) else given, object)
    except ValueError:
        raise InputError(f"{key} has rows of unequal shapes; give one flat list") from None
    if sum(length > 1 for length in array.shape) > 1:
        raise InputError(f"{key} has shape {array.shape}; give one flat list")
    return [cell[()] if isinstance(cell, np.ndarray) else cell for cell in array.ravel()]


def _is_whole(value: float) -> bool:
    return abs(value) < 1e15 and abs(float(value) - round(float(value))) <= _WHOLE


def _shown(value: Any) -> str:
    return shown(value.item() if isinstance(value, np.generic) else value)
