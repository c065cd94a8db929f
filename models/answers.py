"""Reading the entries of someone's answer, in the forms that code and other programs produce."""

from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np

from edgeplace.models.errors import InputError, shown

_WHOLE = 1e-5  # an integer solver's 1 may be 0.999999


def entry(answer: Any, key: str) -> Any:
    """A mapping's item or an object's attribute, or None."""
    return answer.get(key) if isinstance(answer, Mapping) else getattr(answer, key, None)


def cells(key: str, given: Any) -> list[Any]:
    """The entries of a row, a column or a scalar; MATLAB writes one user's list as a scalar."""
    if isinstance(given, Mapping):
        raise InputError(f"{key} is a mapping; give a list, in the order of the users", key=key)
    try:
        array = np.array(list(given) if isinstance(given, Iterator) else given, object)
    except ValueError:
        raise InputError(f"{key} has rows of unequal shapes; give one flat list", key=key) from None
    if sum(length > 1 for length in array.shape) > 1:
        raise InputError(f"{key} has shape {array.shape}; give one flat list", key=key)
    return [cell[()] if isinstance(cell, np.ndarray) else cell for cell in array.ravel()]


def is_number(value: Any) -> bool:
    """Whether this is a real number that fits a float. JSON's integers can be of any size."""
    if isinstance(value, int):
        return not isinstance(value, bool) and abs(value) < 1e300
    return isinstance(value, Real)


def is_whole(value: Any) -> bool:
    """Whether this is a whole number, to an integer solver's tolerance."""
    return is_number(value) and abs(value) < 1e15 and abs(value - round(float(value))) <= _WHOLE


def quoted(value: Any) -> str:
    """An entry as a message shows it."""
    return shown(value.item() if isinstance(value, np.generic) else value)


def refuse_failed(answer: Any) -> None:
    """A failed result has an empty `local`, which must not be read as "nobody is local"."""
    status = entry(answer, "status")
    if isinstance(status, str) and status == "failed":
        note = entry(answer, "note")
        raise InputError(f"status is failed, so there is no answer{f' ({note})' if note else ''}")
