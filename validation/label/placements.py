"""Placements that are given for many rows at once, as arrays of flags, numbers or names."""

from collections.abc import Sequence

import numpy as np

from edgeplace.models.arrays import Bools, Ints
from edgeplace.models.errors import InputError
from edgeplace.validation.label.dataset import require_cells
from edgeplace.validation.label.schema import Schema


def as_local(schema: Schema, given: np.ndarray, unread: Bools | bool = False) -> Bools:
    """Who is local. Nothing is rounded. Where `unread`, an entry may be anything."""
    if given.dtype.kind not in "biuf":
        raise InputError("not a matrix of numbers; give 1 for a local user and 0 for the others")
    advice = "give 1 for a local user and 0 for one that offloads, rounding any probabilities"
    if schema.access_points:
        advice += ", and the access points as access_point"
    require_cells((given == 0) | (given == 1) | unread, given, advice, schema.axes)
    return np.asarray(given == 1)


def as_access_points(
    schema: Schema, given: np.ndarray, names: Sequence[str], unread: Bools
) -> Ints:
    """Where each user offloads to, by number or by name."""
    count = schema.access_points or 1
    advice = f"give each user who offloads an access point from 0 to {count - 1}"
    return _numbers(given, names, count, unread, advice + ", or its name" * bool(names))


def as_modes(schema: Schema, given: np.ndarray, unread: Bools) -> Ints:
    """Each user's mode, by number or by name."""
    names = schema.mode_names
    advice = f"give a number from 0 to {len(names) - 1}, or one of {', '.join(names)}"
    if given.dtype.kind == "b":
        raise InputError(f"true and false name no mode; {advice}")
    return _numbers(given, names, len(names), unread, advice)


def _numbers(
    given: np.ndarray, names: Sequence[str], count: int, unread: Bools, advice: str
) -> Ints:
    numbers = given
    if given.dtype.kind not in "biuf":  # in a table of text, a number is text too
        known = {text: n for n in range(count) for text in (f"{n}", f"{n}.0")}
        known |= {name: n for n, name in reversed(list(enumerate(names)))}
        texts, places = np.unique(given.astype(str), return_inverse=True)
        numbers = np.array([known.get(text, -1) for text in texts])[places].reshape(given.shape)
    valid = np.isin(numbers, range(count))
    require_cells(valid | unread, given, advice)
    return np.where(valid, numbers, 0).astype(np.int64)
