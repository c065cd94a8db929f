"""The value of one key, as TOML, JSON or Python gives it, in SI units."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from edgeplace.files.keys import PER_ACCESS_POINT, PER_SERVICE, PER_USER, TEXT_KEYS
from edgeplace.files.numerals import ambiguous, is_no_deadline, is_no_link, not_a_number, numeral
from edgeplace.files.units import find_unit
from edgeplace.models.errors import InputError, shortened
from edgeplace.models.instance import complex_complaint, refuse_masked, user_label
from edgeplace.models.network_input import GAINS, check_size


def to_si(key: str, value: Any, names: Any = None) -> Any:
    """A float, a list of floats or, for a network's gains, rows of them. Text keys stay text.

    `names` are those of the users, for an error.
    """
    refuse_masked(key, value)
    value = _as_lists(value)
    if key in TEXT_KEYS:
        return value
    if not isinstance(value, list):
        try:
            return _number(key, value)
        except InputError as error:
            raise InputError(f"{key} {error}") from None
    if not takes_list(key):
        raise InputError(f"{key} is a list; give one value, which all users share")
    if key not in GAINS or not any(isinstance(item, list | tuple | np.ndarray) for item in value):
        return _numbers(key, value, names)
    rows = [row if isinstance(row, list) else [row] for row in map(_as_lists, value)]
    check_size(len(rows), len(rows[0]))
    return [_numbers(key, row, names, k) for k, row in enumerate(rows)]


def takes_list(key: str) -> bool:
    """Whether the key can differ between users, access points or services."""
    return key in (*PER_USER, *PER_ACCESS_POINT, *PER_SERVICE, "distance")


def whose(key: str, place: Sequence[Any], names: Any) -> str:
    """The words after a key that tell which of its values is meant, as in " of user 2 (meter)"."""
    if key in PER_ACCESS_POINT:
        return f" of access point {place[0]}"
    if key in PER_SERVICE:
        return f" of service {place[0]}"
    user = user_label(names if isinstance(names, list | tuple) else None, place[0])
    return f" of user {user}" + "".join(f" at access point {m}" for m in place[1:])


def times_as_text(value: Any) -> Any:
    """An array of durations as text in seconds, since `tolist` may give bare nanoseconds."""
    kind = getattr(getattr(value, "dtype", None), "kind", "")
    if kind == "m":
        seconds = np.asarray(value) / np.timedelta64(1, "s")
        return np.char.add(np.asarray(seconds).astype(str), " s").astype(object)
    return np.asarray(value).astype(str).astype(object) if kind == "M" else value


def _as_lists(value: Any) -> Any:
    if hasattr(value, "__array__"):
        array = np.asanyarray(times_as_text(value))
        while array.ndim > 1 and array.shape[-1] == 1:  # a column, or a network's last axis
            array = array[..., 0]
        return array.tolist()
    return list(value) if isinstance(value, tuple | range) else value


def _numbers(key: str, items: list[Any], names: Any, *row: int) -> list[float]:
    numbers: list[float] = []
    try:
        for item in items:
            numbers.append(item if type(item) is float else _number(key, item))
    except InputError as error:
        raise InputError(f"{key}{whose(key, (*row, len(numbers)), names)} {error}") from None
    return numbers


def _number(key: str, value: Any) -> float:
    if isinstance(value, str):
        number = numeral(value)
        if number is None:
            if key == "deadline" and is_no_deadline(value):
                return math.inf
            if key in GAINS and is_no_link(value):
                return 0.0
            raise not_a_number(value, key)
        if len(number.readings) > 1 and number.separators == ",":
            raise ambiguous(value, number)
        reading = number.readings.get(".") or next(iter(number.readings.values()))
        return find_unit(key, number.unit).to_si(reading)
    if value is None:
        raise InputError("is null; give a value" + ', or "none"' * (key == "deadline"))
    if isinstance(value, complex | np.complexfloating):
        raise InputError(complex_complaint(key))
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"is {shortened(value, 40)}; give a number, with or without a unit")
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf  # type: ignore[operator]
