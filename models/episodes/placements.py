"""Reading a placement of an episode, as code and other programs write it."""

from typing import Any

import numpy as np

from edgeplace.models.answers import cells, is_whole, quoted
from edgeplace.models.arrays import Bools
from edgeplace.models.episodes.episode import Episode, in_time_order
from edgeplace.models.errors import InputError, shown
from edgeplace.models.keys import SLOT, USER
from edgeplace.models.labels import has_labels, in_order
from edgeplace.models.placements import by_user


def as_placement(episode: Episode, local: Any) -> Bools:
    """Who is local in each slot, from T x K booleans, "none" or "all"."""
    if isinstance(local, str) and local in ("none", "all"):
        return episode.active & (local == "all")
    rows = as_rows(episode, "local", local)
    return np.array([read_slot("local", row, episode, t) for t, row in enumerate(rows)])


def as_rows(episode: Episode, key: str, given: Any) -> list[Any]:
    """The T rows of a T x K array. A single slot or user may be written as a flat list."""
    advice = f"give a row for each of the {episode.slots:,} slots, with an entry for each user"
    if has_labels(given) and given.ndim == 2:
        known: dict[str, Any] = {axis: episode.labels(axis) for axis in episode.axes}
        given = in_order(key, in_time_order(given), known)
    if hasattr(given, "__array__"):
        given = np.atleast_1d(np.asarray(given))
    if not isinstance(given, list | tuple | np.ndarray):
        raise InputError(f"{key} is {shown(given)}; {advice}", key=key)
    if episode.slots == 1 and not any(map(np.iterable, given)):
        return [given]
    if len(given) != episode.slots:
        raise InputError(f"{key} has length {len(given):,}; {advice}", key=key)
    return list(given)


def read_slot(what: str, given: Any, episode: Episode, slot: int) -> Bools:
    """One slot's K booleans, or 0s and 1s. The entry of a user without a task is not read."""
    given, active = by_user(episode, what, given), episode.active[slot]
    plain = type(given) is np.ndarray and given.dtype.kind in "biuf"
    if plain and given.shape == active.shape and (given == (given > 0)).all():
        return np.asarray((given > 0) & active)
    advice = f"give true or false (1 or 0) for each of the {len(active):,} users"
    try:
        entries = cells(f"{what} in slot {slot}", given)
    except InputError as error:
        raise InputError(str(error), key="local", at={SLOT: slot}) from None
    if len(entries) != len(active):
        fault = f"has length {len(entries):,}" if np.iterable(given) else f"is {shown(given)}"
        raise InputError(f"{what} in slot {slot} {fault}; {advice}", key="local", at={SLOT: slot})
    local = np.zeros(len(active), bool)
    for k in np.flatnonzero(active).tolist():
        entry = entries[k]
        if not (isinstance(entry, bool | np.bool_) or (is_whole(entry) and -0.5 < entry < 1.5)):
            message = f"{what} in slot {slot} has {quoted(entry)} for user {k}; {advice}"
            raise InputError(message, key="local", at={SLOT: slot, USER: k})
        local[k] = entry > 0.5
    return local
