"""Checking a problem's keywords against the table of keys, and bringing each to its shape."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from edgeplace.models.answers import is_number
from edgeplace.models.errors import InputError, shown
from edgeplace.models.keys import (
    ACCESS_POINT,
    GAINS,
    KEYS,
    MAX_SERVICES,
    MAX_USERS,
    NAMES,
    SERVICE,
    SLOT,
    USER,
    Key,
    check_size,
)
from edgeplace.models.labels import user_label

Axes = tuple[str, ...]
_SHARED_SIZE = 1000  # problems share the arrays of one repeated value, up to this size
_DTYPES = {float: np.float64, bool: np.bool_, int: np.int64}


def as_value(key: Key, value: Any, axes: Axes) -> Any:
    """One number or text for all, or else an array or a tuple with a dimension for each axis.

    Where there are two axes, a flat list runs over the users.
    """
    if key.dtype is str:
        return _as_names(key, value, axes[0])
    is_vector = (
        type(value) is np.ndarray and value.dtype.kind == "f" and value.ndim == len(axes) == 1
    )
    if is_vector or (type(value) is float and len(axes) < 2):
        return value
    if key.default == math.inf:
        value = _with_infinities(key, value)
    if len(axes) == 2 and isinstance(value, list | tuple) and value:
        _refuse_ragged(key, value, axes)
    refuse_masked(key.name, value)
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.asarray(None)
    if key.dtype is bool and array.dtype.kind == "O":  # pandas' own type for booleans
        array = np.asarray(array.tolist())
    if array.dtype.kind == "O" and is_number(value):
        array = array.astype(float)  # a fraction, or a very long integer
    if axes == (USER,) and array.shape[1:] == (1,):  # a column, as MATLAB and neural networks give
        array = array[:, 0]
    is_link = axes == (USER, ACCESS_POINT)
    kinds = "biuf" if key.dtype is bool else "iuf"
    if array.dtype.kind not in kinds or array.ndim > len(axes) or (is_link and not array.ndim):
        if key.dtype is float:
            refuse_unusable(key.name, value)
        raise InputError(f"{key.name} is {shown(value)}; {_advice(key, axes)}", key=key.name)
    if is_link:
        array = array[:, None] if array.ndim == 1 else array
        check_size(*array.shape)
    return array if array.ndim else float(array)


def find_sizes(values: Mapping[str, Any], axes_of: Mapping[str, Axes]) -> dict[str, int]:
    """The length of each axis. If lists disagree, the odd one out is refused."""
    lengths: dict[str, dict[str, int]] = defaultdict(dict)
    for key, value in values.items():
        if type(value) is not float and type(value) is not str:
            lengths[axes_of[key][-1]][key] = len(value)
            if type(value) is not tuple and value.ndim == 2:
                lengths[axes_of[key][0]][key], lengths[axes_of[key][1]][key] = value.shape
    if ACCESS_POINT in lengths and "downlink_gain" in lengths[ACCESS_POINT]:
        _require_same_shape(*(values[key].shape for key in GAINS))
    sizes = dict.fromkeys((SLOT, USER, ACCESS_POINT, SERVICE), 1)
    return sizes | {axis: _common_length(axis, found) for axis, found in lengths.items()}


def require_legal(
    key: Key, value: Any, axes: Collection[str], names: Mapping[str, Any] | None = None
) -> None:
    """Refuse the first number that is out of range, in a problem with these axes and names."""
    low, high = (value, value) if type(value) is float else map(float, (value.min(), value.max()))
    if key.legal[0] <= low <= high <= key.legal[1] and (key.dtype is float or low == high == 0):
        return
    valid = key.valid(np.asarray(value, float), axes)
    if not valid.all():
        raise illegal(key, value, valid, key.axes_in(axes), names or {})


def illegal(key: Key, value: Any, valid: Any, axes: Axes, names: Mapping[str, Any]) -> InputError:
    """The error for the first entry that is not valid. `names` has the keys that give names."""
    index = np.unravel_index(np.argmin(valid), np.shape(valid))
    at = {axis: int(n) for axis, n in zip(axes[len(axes) - len(index) :], index, strict=True)}
    who = f" of every {axes[-1]}" if axes and not at else whose(at, names)
    complaint = key.complaint(float(np.asarray(value)[index]), axes)
    return InputError(f"{key.name}{who} {complaint}", key=key.name, at=at)


def whose(at: Mapping[str, int], names: Mapping[str, Any]) -> str:
    """Words for a place in an array, such as " of user 3 (Ann) at access point 0"."""
    words = ""
    for axis in sorted(at, key=lambda axis: axis != USER):
        joint = "of" if not words else "in" if axis == SLOT else "at"
        words += f" {joint} {axis} {user_label(names.get(NAMES.get(axis, '')), at[axis])}"
    return words


def filled(key: Key, value: Any, shape: tuple[int, ...]) -> Any:
    """A read-only array of this shape, which shares no memory that someone could write to."""
    if key.dtype is str:
        return value if isinstance(value, tuple) else (value,) * shape[0]
    dtype = _DTYPES[key.dtype]
    if type(value) is not np.ndarray and math.prod(shape) <= _SHARED_SIZE:
        return _constant(value, shape, dtype)
    if type(value) is np.ndarray and value.shape == shape and value.dtype == dtype:
        flags = value.flags
        if flags.owndata and flags.c_contiguous and not flags.writeable:
            return value
    return _read_only(value, shape, dtype)


def _read_only(value: Any, shape: tuple[int, ...], dtype: type) -> np.ndarray:
    array: np.ndarray = np.empty(shape, dtype)
    array[...] = value
    array.setflags(write=False)
    return array


_constant = lru_cache(maxsize=256)(_read_only)


def refuse_masked(key: str, value: Any) -> None:
    """Refuse a masked entry, whose hidden number NumPy would use as if it were data."""
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        place = np.argwhere(np.atleast_1d(value.mask))[0]
        at = {USER: int(place[0])} if value.ndim and key in KEYS and USER in KEYS[key].axes else {}
        message = f"{key}{whose(at, {})} is masked; fill in the value, or leave that user out"
        raise InputError(message, key=key, at=at)
    if isinstance(value, list | tuple) and not set(map(type, value)) <= {float, int, str}:
        for item in value:
            refuse_masked(key, item)


def refuse_unusable(key: str, value: Any) -> None:
    """Name the cause if a value is no plain number because it is masked, text or complex."""
    refuse_masked(key, value)
    if isinstance(value, list | tuple):
        for item in value:
            if type(item) is not float:
                refuse_unusable(key, item)
    elif isinstance(value, str):
        raise InputError(
            f"{key} is the text {shown(value)}; give a number in SI units, or let "
            "edgeplace.load read the units, as in edgeplace.load({'task_size': '8 Mbit', ...})",
            key=key,
        )
    elif isinstance(value, complex | np.complexfloating):
        raise InputError(f"{key} {complex_complaint(key)}", key=key)
    elif hasattr(value, "__array__") and np.asarray(value).dtype.kind in "cOUT":
        refuse_unusable(key, np.asarray(value).tolist())


def complex_complaint(key: str) -> str:
    if key in GAINS:
        return "is complex, like a channel coefficient h; give the power gain, abs(h)^2"
    return "is complex; give a real number"


def _advice(key: Key, axes: Axes) -> str:
    if key.dtype is bool:
        return "give true or false, for everyone or in a list with one per user"
    if not axes:
        return "give one number, in SI units"
    if len(axes) == 2:
        noun = "gain" if key.name in GAINS else "value"
        return f"give a row for each {axes[0]}, with a {noun} for each {axes[1]}"
    if axes != (USER,):
        return f"give one number for all, or one for each {axes[0]}, in SI units"
    more = "; for several gains per user, use edgeplace.Network" if key.name in GAINS else ""
    return f"give one number, or a list with one per user, in SI units{more}"


def _as_names(key: Key, value: Any, axis: str) -> str | tuple[str, ...]:
    if isinstance(value, str):
        return value if axis == USER else (value,)
    names = list(value) if np.iterable(value) else [value]
    for n, name in enumerate(names):
        if not isinstance(name, str):
            message = f"name of {axis} {n} is {shown(name)}; give text, in quotes"
            raise InputError(message, key=key.name, at={axis: n})
    return tuple(map(str, names))


def _with_infinities(key: Key, limit: Any) -> Any:
    """A limit, or a list of them, with infinity in place of "none"."""
    refuse_masked(key.name, limit)
    if isinstance(limit, str):
        return math.inf if limit.strip().lower() == "none" else limit
    if isinstance(limit, list | tuple) or np.asarray(limit).dtype.kind == "O":
        return [_with_infinities(key, each) for each in limit] if np.iterable(limit) else limit
    return limit


def _refuse_ragged(key: Key, rows: Any, axes: Axes) -> None:
    lengths = [len(row) if isinstance(row, list | tuple) else np.size(row) for row in rows]
    if axes[1] == ACCESS_POINT:
        check_size(len(lengths), lengths[0])
    [(usual, _)] = Counter(lengths).most_common(1)
    for n, length in enumerate(lengths):
        if length != usual:
            message = f"{key.name} of {axes[0]} {n} has {length} values, not {usual}"
            raise InputError(f"{message}; {_advice(key, axes)}", key=key.name, at={axes[0]: n})


def _require_same_shape(shape: tuple[int, ...], other: tuple[int, ...]) -> None:
    if shape != other:
        raise InputError(
            f"uplink_gain is {shape[0]} x {shape[1]} but downlink_gain is {other[0]} x {other[1]}; "
            "give both a row for each user and a column for each access point"
        )


def _common_length(axis: str, lengths: dict[str, int]) -> int:
    """The gains count the access points. Elsewhere, the length that most lists have is right."""
    found = list(lengths.values())
    first = "uplink_gain" if "uplink_gain" in lengths else next(iter(lengths))
    if axis != ACCESS_POINT and len(set(found)) > 1:
        first = max(lengths, key=lambda key: (found.count(lengths[key]), key == first))
    count = lengths[first]
    for key, length in lengths.items():
        if length == count:
            continue
        message = f"{key} has {length} values for {count} {axis}s; give one for each {axis}"
        if axis == USER:
            message = (
                f"{key} has {length} values but {first} has {count}; "
                "give one value for everyone, or a list with one per user"
            )
        raise InputError(message, key=key)
    most = MAX_SERVICES if axis == SERVICE else MAX_USERS
    if not 1 <= count <= most:
        raise InputError(f"{first} lists {count:,} {axis}s; give from 1 to {most:,}", key=first)
    return count
