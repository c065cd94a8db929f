"""The one reader of placements: who is local, and where the others offload to."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from edgeplace.models.answers import cells, is_whole, quoted
from edgeplace.models.arrays import Bools, Ints
from edgeplace.models.deployment import Deployment
from edgeplace.models.errors import InputError, InputWarning, shown
from edgeplace.models.keyed import Keyed
from edgeplace.models.keys import USER
from edgeplace.models.labels import has_labels, in_order, user_label


def read_local(problem: Keyed, given: Any, numbers: bool = False) -> tuple[Bools, bool]:
    """Who is local, and whether that was given as user numbers rather than as a mask.

    With one or two users, [0], [0, 1] and [1, 0] could be either; `numbers` then decides.
    """
    users = problem.users
    if isinstance(given, str) and given in ("none", "all"):
        return np.full(users, given == "all"), False
    if isinstance(given, set | frozenset | range):
        given, numbers = list(given), True
    values = _entries(by_user(problem, "local", given), users)
    if values.dtype.kind == "b":
        if len(values) != users:
            raise InputError(f"local has {len(values):,} booleans; give one per user, {users:,}")
        return values, False
    outside = values[(values < 0) | (values >= users)]
    is_mask = len(values) == users and 0 <= values.min() <= values.max() <= 1
    counts = np.bincount(np.clip(values, 0, users - 1), minlength=users)
    if not outside.size and counts.max() <= 1 and (numbers or not is_mask):
        return counts > 0, True
    if is_mask:
        return values == 1, False
    fault = f"user {outside[0]}" if outside.size else f"user {counts.argmax()} twice"
    raise InputError(
        f"local names {fault}, in a list of length {len(values):,}; {_advice(users)}", key="local"
    )


def as_placement(problem: Keyed, local: Any) -> Bools:
    """Who is local, as `allocate` takes it: integers that could be user numbers are those."""
    local = list(local) if isinstance(local, Iterator) else local
    placement, numbers = read_local(problem, local)
    if numbers or problem.users > 2 or (given := np.asarray(local)).dtype.kind not in "iu":
        return placement
    placement, numbers = read_local(problem, given, numbers=True)
    if numbers and (given.flat[0] == 1 or given.itemsize == 1):
        message = f"local is {given.tolist()}, read as user numbers; pass a mask as booleans"
        warnings.warn(message, InputWarning, stacklevel=4)
    return placement if numbers else read_local(problem, local)[0]


def as_access_points(problem: Deployment, local: Bools, access_point: Any = None) -> Ints:
    """Each user's access point: its home if it is local, and by default.

    `access_point` has a number or a name for every user. That of a local user is not read, so it
    may be null or -1.
    """
    if access_point is None:
        return problem.home
    given, count = by_user(problem, "access_point", access_point), problem.access_points
    if not (isinstance(given, np.ndarray) and given.dtype.kind == "i" and given.ndim == 1):
        given = cells("access_point", given)
    if not len(given):
        return problem.home
    advice = f"give each of the {problem.users:,} users an access point from 0 to {count - 1}"
    advice += ", or its name" if problem.access_point_name else ""
    if len(given) != problem.users:
        raise InputError(f"access_point has length {len(given):,}; {advice}", key="access_point")
    numbers = given
    if isinstance(given, list):
        by_name = {
            name: m for m, name in reversed(list(enumerate(problem.access_point_name or ())))
        }
        named = (by_name.get(cell, cell) if isinstance(cell, str) else cell for cell in given)
        numbers = np.array([round(float(cell)) if is_whole(cell) else -1 for cell in named])
    if (wrong := ~local & ((numbers < 0) | (numbers >= count))).any():
        k = int(wrong.argmax())
        message = f"access_point of user {user_label(problem.name, k)} is {quoted(given[k])}"
        raise InputError(f"{message}; {advice}", key="access_point", at={USER: k})
    return np.where(local, problem.home, numbers).astype(np.int64)


def require_reach(problem: Deployment, local: Bools, access_point: Ints) -> None:
    """Refuse a placement that uses a link of gain 0."""
    if (lost := problem.out_of_reach(local, access_point)).any():
        k = int(lost.argmax())
        who = user_label(problem.name, k)
        where = user_label(problem.access_point_name, access_point[k])
        message = f"user {who} cannot reach access point {where}; give it another"
        if local[k]:
            message = f"no broadcast reaches user {who}, so it cannot be local"
        raise InputError(message, at={USER: k})


def by_user(problem: Keyed, key: str, given: Any) -> Any:
    """A Series or a DataFrame with a row for each user in the users' order; else `given`."""
    if has_labels(given) and len(given) == problem.users:
        return in_order(key, given, {USER: problem.labels(USER)})
    return given


def _entries(given: Any, users: int) -> np.ndarray:
    """A flat array of booleans, or of integers."""
    if isinstance(given, np.ndarray) and given.dtype.kind in "bi" and given.ndim == 1:
        return np.array(given)
    if given is None or isinstance(given, str):
        raise InputError(f'local is {shown(given)}; {_advice(users)}, "none" or "all"', key="local")
    entries = cells("local", given)
    types = set(map(type, entries))
    if entries and types <= {bool, np.bool_}:
        return np.array(entries)
    for position, cell in enumerate(entries):
        if not (isinstance(cell, bool | np.bool_) or is_whole(cell)):
            message = f"local has {quoted(cell)} at position {position}; {_advice(users)}"
            raise InputError(message, key="local")
    return np.array(np.rint(np.array(entries, float)), np.int64)


def _advice(users: int) -> str:
    return (
        f"give true or false (1 or 0) for each of the {users:,} users, "
        f"or distinct user numbers from 0 to {users - 1}"
    )
