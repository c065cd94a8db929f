"""Which users are identical, so that exchanging two of them leaves the whole hull as it is."""

import numpy as np

from edgeplace.models.arrays import Ints
from edgeplace.solvers.modes.cone_form import MODEL, UNUSED
from edgeplace.solvers.modes.hull import Hull


def classes(hull: Hull) -> Ints:
    """A number for each user. Users of one number have the same data, to the last digit.

    A user's columns, and the rows that hold no other user, are compared by their order among its
    own. Any other row or column is compared by its number.
    """
    (users, modes), program = hull.z.shape, hull.form.program
    cones, kept = program.cones, hull.row_block[hull.a.row] != UNUSED
    row, column, value = hull.a.row[kept], hull.a.col[kept], hull.a.data[kept]
    column_user = np.where(hull.block >= 0, hull.block // modes, -1)

    # A row of the model can change places if it is linear, or an entry of a vector in a norm.
    number, cone = np.arange(len(hull.row_block)), cones.numbers()
    place = number - program.first_rows[cone]
    in_norm = (place > 0) & (number < cones.linear + sum(cones.soc))
    movable = (hull.row_block == MODEL) & ((number < cones.linear) | in_norm)
    first, last = np.full(len(number), users), np.full(len(number), -1)
    np.minimum.at(first, row, np.where(column_user[column] >= 0, column_user[column], users))
    np.maximum.at(last, row, column_user[column])
    row_user = np.where(movable & (first == last), last, -1)
    row_user = np.where(hull.row_block >= 0, hull.row_block // modes, row_user)

    exponent = np.zeros(len(number))
    exponent[program.power] = cones.power
    starts = [
        cones.zero,
        cones.linear,
        cones.linear + sum(cones.soc),
        len(number) - 3 * len(cones.power),
    ]
    kind = np.searchsorted(starts, number, side="right")
    within = np.where(movable & in_norm, -1 - cone, place)
    mode = np.where(hull.row_block >= 0, hull.row_block % modes, -1)
    entry_user = np.maximum(row_user[row], column_user[column])
    tables = [
        _by_user(users, row_user, _label(row_user), kind, within, exponent, mode),
        _by_user(
            users, column_user, _label(column_user), hull.block % modes, hull.low, hull.high, hull.c
        ),
        _by_user(users, entry_user, _label(row_user)[row], _label(column_user)[column], value),
    ]
    seen: dict[tuple[bytes, ...], int] = {}
    return np.array([seen.setdefault(data, len(seen)) for data in zip(*tables, strict=True)])


def _label(user: Ints) -> Ints:
    """For each row or column: its order among those of its user, or else a negative number."""
    order = np.argsort(user, kind="stable")
    rank = np.empty_like(order)
    rank[order] = np.arange(len(user)) - np.searchsorted(user[order], user[order])
    return np.where(user >= 0, rank, -1 - rank)


def _by_user(users: int, user: Ints, *fields: np.ndarray) -> list[bytes]:
    """Each user's records, in a fixed order."""
    order = np.lexsort((*fields[1::-1], user))
    parts = np.split(np.column_stack(fields)[order], np.searchsorted(user[order], range(users)))
    return [part.tobytes() for part in parts[1:]]
