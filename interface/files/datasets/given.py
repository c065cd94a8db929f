"""Keys of an instance that are given as arrays in memory, with a row for each instance."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from edgeplace.files.formats.frames import is_frame
from edgeplace.files.frames import aligned_frames, frame_values
from edgeplace.files.labels import is_numbered
from edgeplace.files.plausibility import unusual
from edgeplace.models.batch import Arrays, row_of
from edgeplace.models.errors import InputError, InputWarning, about
from edgeplace.models.keys import ACCESS_POINT, GAINS, KEYS, SLOT, USER
from edgeplace.models.labels import as_names, has_labels
from edgeplace.validation.label.dataset import require_cells
from edgeplace.validation.label.schema import MAX_CELLS


def matched(values: Mapping[str, Any]) -> dict[str, Any]:
    """The values that are given, with every Series and DataFrame in the order of the uplink's."""
    keys = sorted(values, key=lambda key: key not in ("uplink_gain", "uplink", "channels"))
    return aligned_frames({key: as_number(values[key]) for key in keys if values[key] is not None})


def user_labels(gains: Any) -> list[str]:
    """The names that a DataFrame or a Series of gains has for the users, if it has any."""
    names = list(as_names(gains.axes[-1].tolist()) or ()) if has_labels(gains) else []
    return [] if not names or is_numbered(names) else names


def as_number(value: Any) -> Any:
    """The number in a 0-d array. Anything else stays as it is."""
    is_number = isinstance(value, np.ndarray) and not value.ndim and value.dtype.kind in "biuf"
    return value.item() if is_number and not np.ma.is_masked(value) else value


def take_rows(keys: dict[str, Any], slots: int | None = None) -> dict[str, np.ndarray]:
    """Remove from `keys` those that have a row for each instance, and return them as arrays."""
    arrays = {}
    for key in [key for key in keys if key in KEYS and has_rows(keys[key], key, slots)]:
        if KEYS[key].dtype is str:
            raise InputError(f"{key} has a row for each instance; give the names that all share")
        with about(key):
            arrays[key] = as_matrix(keys.pop(key), key, slots)
    return arrays


def has_rows(value: Any, key: str = "", slots: int | None = None) -> bool:
    """Whether `value` has more axes than one instance's value would, even if it is ragged."""
    return _dimensions(value) > (2 if SLOT in _axes(key, slots) else 1)


def as_matrix(value: Any, key: str, slots: int | None = None) -> np.ndarray:
    """A key's or a placement's array of numbers. An axis of one access point is dropped."""
    axes = _axes(key, slots)
    layout = _layout(key, axes)
    if is_frame(value):
        value = frame_values(value, key)
    if np.ma.is_masked(value):
        require_cells(~np.ma.getmaskarray(value), value, "give a value, or drop that row", axes)
    try:
        array = np.asarray(value)
        if array.dtype.kind in "OU":  # numbers beside "none"
            array = np.where(array.astype(str) == "none", np.inf, array.astype(object))
            array = array.astype(float)
    except (TypeError, ValueError):
        raise InputError(f"not a full matrix of numbers; give {layout}, in SI units") from None
    if array.dtype.kind == "m" and key in KEYS and KEYS[key].unit == "s":
        array = array / np.timedelta64(1, "s")
    if array.dtype.kind == "c":
        raise InputError("these are complex coefficients; give the power gains, abs(h)^2")
    is_flag = key not in KEYS or KEYS[key].dtype is bool
    if array.dtype.kind not in ("biuf" if is_flag else "iuf"):
        raise InputError(f"not a matrix of numbers; give {layout}, in SI units")
    if array.shape[2:] == (1,) and SLOT not in axes:
        array = array[..., 0]
    if array.ndim > 1 + max(1, len(axes)) or not array.size:
        episodes = ", or give slots for episodes" if array.ndim == 3 and not slots else ""
        raise InputError(f"the shape is {array.shape}; give {layout}{episodes}")
    if array.size > MAX_CELLS:
        raise InputError(f"{array.size:,} values are over the limit of {MAX_CELLS:,}; split them")
    return array


def count_rows(arrays: Arrays, slots: int | None = None) -> tuple[int, int]:
    """N and K, as far as the arrays tell. One row serves for all, and so does one column."""
    leaders: dict[str, str] = {}  # the key that first gave each axis its length
    sizes: dict[str, int] = {}
    for key in sorted(arrays, key=lambda key: (key != "uplink_gain", key not in GAINS)):
        shape, axes = arrays[key].shape, _axes(key, slots)
        layout = _layout(key, axes)
        if (SLOT in axes and shape[1] != slots) or (not axes and shape[1] > 1):
            raise InputError(f"{key} has the shape {shape}; give {layout}", key=key)
        # Gains without the axis of the access points have one access point.
        for axis, length in zip(("row", *axes), (*shape, 1), strict=False):
            if length == 1 and (axis == "row" or key not in GAINS):
                continue
            leader = leaders.setdefault(axis, key)
            if sizes.setdefault(axis, length) != length:
                raise InputError(
                    f"{key} has the shape {shape} but {leader} has {arrays[leader].shape}; "
                    f"give {layout}",
                    key=key,
                )
    return sizes.get("row", 1), sizes.get(USER, 1)


@contextmanager
def first_row(arrays: Arrays, shared: Mapping[str, Any], count: int) -> Iterator[None]:
    """An error in building it names the row, or a list that may have been meant to have rows."""
    try:
        yield
    except InputError as error:
        message = f"row 0: {error}" if error.key in arrays else str(error)
        system = [key for key in shared if USER not in KEYS[key].axes and error.key in (key, None)]
        if not error.at and any(np.shape(shared[key]) == (count,) for key in system):
            message += ". For a value in each instance, give a column: N x 1"
        raise InputError(message, key=error.key, at=error.at) from None


def warn_of_unit_mistakes(arrays: Arrays, slots: int | None) -> None:
    """Look for a unit mistake in the rows that hold each array's least and greatest value."""
    for key, array in arrays.items():
        if not KEYS[key].usual:
            continue
        least = array.argmin() if array.all() else np.where(array > 0, array, np.inf).argmin()
        for row in dict.fromkeys(place // array[0].size for place in (least, array.argmax())):
            value, axes = row_of({key: array}, row)[key], _axes(key, slots)
            if found := unusual(key, value, axes[: value.ndim], {}):
                warnings.warn(f"row {row}: {found}", InputWarning, stacklevel=4)
                break


def _axes(key: str, slots: int | None) -> tuple[str, ...]:
    """Of a key or a placement, in episodes or else in networks, of which a cell is one."""
    placement = (SLOT, USER) if key in ("local", "access_point") else ()
    axes = KEYS[key].axes if key in KEYS else placement
    return tuple(axis for axis in axes if axis != (ACCESS_POINT if slots else SLOT))


def _layout(key: str, axes: tuple[str, ...]) -> str:
    if SLOT in axes:
        return "N x T x K, by instance, slot and user, where T is slots"
    if not axes:
        return "N x 1, one value for each instance"
    columns = f"a row for each instance and a column for each {axes[0]}"
    return columns if axes[0] == USER else f"{columns}, or N x 1"


def _dimensions(value: Any) -> int:
    if isinstance(value, list | tuple):
        return 1 + (_dimensions(value[0]) if value else 0)
    return 2 if is_frame(value) else int(getattr(value, "ndim", isinstance(value, range)))
