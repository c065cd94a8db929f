"""The value of one key, as TOML, JSON or Python gives it, in SI units."""

import math
import warnings
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from edgeplace.files.binding import Labelled
from edgeplace.files.formats.frames import frame_sheet, index_of, is_frame, times_as_text
from edgeplace.files.headers import heading
from edgeplace.files.keys import (
    PER_ACCESS_POINT,
    PER_SERVICE,
    PER_SLOT,
    PER_USER,
    TEXT_KEYS,
    axes_of,
    shape_of,
)
from edgeplace.files.labels import Wanted
from edgeplace.files.matrices import read_matrix
from edgeplace.files.numerals import ambiguous, is_flag, not_a_number, numeral, worded_number
from edgeplace.files.units import KINDS, SI, find_unit, is_unit
from edgeplace.models.errors import InputError, InputWarning, about, shortened
from edgeplace.models.keys import GAINS, check_size
from edgeplace.models.labels import has_labels
from edgeplace.models.values import complex_complaint, refuse_masked, whose


def labelled_si(key: str, value: Any, names: Any = None, in_slots: bool = False) -> Any:
    """Like `to_si`, but a Series or a DataFrame keeps its labels, and an array stays one."""
    shape = shape_of(value)
    in_slots |= key in PER_SLOT and key not in GAINS and len(shape) == 2 and shape[1] > 1
    if is_frame(value) and (key in GAINS or in_slots or (key in KINDS and shape[1] == 1)):
        with about(key):
            value = read_matrix(frame_sheet(value), Wanted(key, (key,), named=True), key)
    if has_labels(value) and shape[1:] in ((), (1,)):
        _warn_of_unit_in_name(key, value)
        names = list(map(str, value.index)) if value.index.dtype.kind == "O" else None
        return Labelled(to_si(key, value, names), index_of(value))
    if isinstance(value, Labelled):
        numbers = labelled_si(key, value.values, names, in_slots)
        has_columns = len(shape_of(numbers)) > 1
        return value._replace(values=numbers, columns=value.columns if has_columns else ())
    is_array = type(value) is np.ndarray and value.dtype.kind in "iuf" and value.ndim in (1, 2)
    if is_array and value.shape[-1] > 1 and key in PER_USER and key not in TEXT_KEYS:
        return value  # as lists, it would take four times the memory
    return to_si(key, value, names, in_slots)


def to_si(key: str, value: Any, names: Any = None, in_slots: bool = False) -> Any:
    """A float, a list of floats or rows of them. Text keys stay text.

    Only gains have rows, and any value `in_slots`. `names` are those of the users, for an error.
    """
    refuse_masked(key, value)
    value = _as_lists(value, least_axes=2 if in_slots else 1)
    if key in TEXT_KEYS:
        return value
    if not isinstance(value, list):
        try:
            return _number(key, value)
        except InputError as error:
            raise InputError(f"{key} {error}", key=key) from None
    if not takes_list(key):
        raise InputError(f"{key} is a list; give one value, which all users share", key=key)
    may_have_rows = key in GAINS or in_slots
    if not may_have_rows or not any(isinstance(item, list | tuple | np.ndarray) for item in value):
        return _numbers(key, value, names, axes_of(key, [0]))
    rows = [row if isinstance(row, list) else [row] for row in map(_as_lists, value)]
    if not in_slots:
        check_size(len(rows), len(rows[0]))
    axes = axes_of(key, [[0]], in_slots)
    return [_numbers(key, row, names, axes, number) for number, row in enumerate(rows)]


def takes_list(key: str) -> bool:
    """Whether the key can differ between users, access points or services."""
    return key in (*PER_USER, *PER_ACCESS_POINT, *PER_SERVICE, "distance")


def _warn_of_unit_in_name(key: str, series: Any) -> None:
    """A Series keeps its name through arithmetic, so a unit in it may no longer be true."""
    found = heading(name := str(getattr(series, "name", "")))
    if (
        found.key == key
        and key in KINDS
        and is_unit(key, found.unit)
        and find_unit(key, found.unit) != SI
    ):
        cure = "to apply that unit, give .to_frame(); if it is converted, rename it"
        warnings.warn(
            f"the Series {name!r} is read in SI units; {cure}", InputWarning, stacklevel=2
        )


def _as_lists(value: Any, least_axes: int = 1) -> Any:
    if hasattr(value, "__array__"):
        array = np.asanyarray(times_as_text(value))
        # A column, or the last axis of a network with one access point.
        while array.ndim > least_axes and array.shape[-1] == 1:
            array = array[..., 0]
        return array.tolist()
    return list(value) if isinstance(value, tuple | range) else value


def _numbers(key: str, items: list[Any], names: Any, axes: Sequence[str], *row: int) -> list[float]:
    numbers: list[float] = []
    try:
        for item in items:
            numbers.append(item if type(item) is float else _number(key, item))
    except InputError as error:
        at = dict(zip(axes, (*row, len(numbers)), strict=False))
        who = whose(at, {"name": names} if isinstance(names, list | tuple) else {})
        raise InputError(f"{key}{who} {error}", key=key, at=at) from None
    return numbers


def _number(key: str, value: Any) -> float:
    value = times_as_text(value)
    if is_flag(key) and isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, str):
        if (worded := worded_number(key, value)) is not None:
            return worded
        if (number := numeral(value)) is None:
            raise not_a_number(value, key)
        if len(number.readings) > 1 and number.separators == ",":
            raise ambiguous(value, number)
        return find_unit(key, number.unit).to_si(number.plain)
    if value is None:
        raise InputError("is null; give a value" + ', or "none"' * (key == "deadline"))
    if isinstance(value, complex | np.complexfloating):
        raise InputError(complex_complaint(key))
    if isinstance(value, bool) or not isinstance(value, Real):
        advice = "true or false" if is_flag(key) else "a number, with or without a unit"
        raise InputError(f"is {shortened(value, 40)}; give {advice}")
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf  # type: ignore[operator]
