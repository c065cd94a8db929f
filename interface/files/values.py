"""The value of one key, as TOML, JSON or Python gives it, in SI units."""

import math
from numbers import Real
from typing import Any

import numpy as np

from edgeplace.files.numerals import ambiguous, not_a_number, numeral
from edgeplace.files.units import find_unit
from edgeplace.models.errors import InputError
from edgeplace.models.instance import USER_KEYS, user_label


def to_si(key: str, value: Any, names: Any = None) -> Any:
    """One float or a list of floats; for `name`, the text as it is. `names` label an error."""
    if hasattr(value, "__array__"):
        value = np.asarray(value).tolist()
    if isinstance(value, tuple | range):
        value = list(value)
    if key == "name":
        return value
    if not isinstance(value, list):
        try:
            return _number(key, value)
        except InputError as error:
            raise InputError(f"{key} {error}") from None
    if not takes_list(key):
        raise InputError(f"{key} is a list; give one value, which all users share")
    numbers: list[float] = []
    try:
        for item in value:
            numbers.append(item if type(item) is float else _number(key, item))
    except InputError as error:
        who = user_label(names if isinstance(names, list) else None, len(numbers))
        raise InputError(f"{key} of user {who} {error}") from None
    return numbers


def takes_list(key: str) -> bool:
    """Whether the key can differ from user to user."""
    return key in USER_KEYS or key == "distance"


def _number(key: str, value: Any) -> float:
    if isinstance(value, str):
        number = numeral(value)
        if number is None:
            raise not_a_number(value)
        if len(number.readings) > 1 and number.separators == ",":
            raise ambiguous(value, number)
        reading = number.readings.get(".") or next(iter(number.readings.values()))
        return find_unit(key, number.unit).to_si(reading)
    if value is None:
        raise InputError("is null; give a value")
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"is {value!s:.40}; give a number, with or without a unit")
    try:
        return float(value)
    except OverflowError:
        return math.inf
