"""Keys of an instance that are given as arrays in memory, with a row for each instance."""

import warnings
from typing import Any

import numpy as np

from edgeplace.files.frames import aligned_frames, frame_matrix, is_frame
from edgeplace.files.labels import Wanted
from edgeplace.files.plausibility import slip
from edgeplace.models.errors import InputError, InputWarning, about
from edgeplace.models.network_input import GAINS, NETWORK_KEYS
from edgeplace.validation.label.dataset import require_cells
from edgeplace.validation.label.schema import MAX_CELLS, VARYING

_LAYOUT = "a row for each instance and a column for each user"


def take_rows(keys: dict[str, Any]) -> dict[str, np.ndarray]:
    """Remove from `keys` those that have a row for each instance, and return them as arrays."""
    arrays = {}
    keys |= aligned_frames(keys)
    for key in [key for key in keys if key in NETWORK_KEYS and has_rows(keys[key])]:
        if key not in VARYING:
            raise InputError(
                f"{key} has a row for each instance, which only the gains, task_size, deadline "
                "and service may have; give what all instances share, or make one call for each"
            )
        with about(key):
            arrays[key] = as_matrix(keys.pop(key), key)
    return arrays


def has_rows(value: Any) -> bool:
    """Whether `value` has two axes or more, even if it is ragged."""
    if isinstance(value, list | tuple):
        return any(np.iterable(item) and not isinstance(item, str) for item in value[:1])
    return is_frame(value) or getattr(value, "ndim", 0) > 1


def as_matrix(value: Any, key: str, *, kinds: str = "iuf") -> np.ndarray:
    """N x K values of a key, or for gains also N x K x M. A last axis of length 1 is dropped."""
    if is_frame(value):
        arrays = frame_matrix(value, Wanted(key)).arrays((key,))
        value = (arrays.get(key) or arrays[""]).values
    if np.ma.is_masked(value):
        require_cells(~np.ma.getmaskarray(value), value, "give a value, or drop that instance")
    try:
        array = np.asarray(value)
        if array.dtype.kind in "OU":  # numbers beside "none"
            array = np.where(array.astype(str) == "none", np.inf, array.astype(object))
            array = array.astype(float)
    except (TypeError, ValueError):
        raise InputError(f"not a full matrix of numbers; give {_LAYOUT}, in SI units") from None
    if array.dtype.kind == "c":
        raise InputError("these are complex coefficients; give the power gains, abs(h)^2")
    if array.dtype.kind not in kinds:
        raise InputError(f"not a matrix of numbers; give {_LAYOUT}, in SI units")
    if array.shape[2:] == (1,):
        array = array[..., 0]
    if array.ndim not in ((2, 3) if key in GAINS else (2,)) or not array.size:
        raise InputError(f"the shape is {array.shape}; give {_LAYOUT}")
    if array.size > MAX_CELLS:
        raise InputError(f"{array.size:,} values are over the limit of {MAX_CELLS:,}; split them")
    return array


def aligned(arrays: dict[str, np.ndarray], listed: int = 1) -> dict[str, np.ndarray]:
    """The arrays as N x K, refused unless they agree. N x 1 gives each row's users one value.

    `listed` is the number of users, if the arrays do not tell it.
    """
    leader = max(arrays, key=lambda key: (key in GAINS, arrays[key].shape[1]))
    count, users = arrays[leader].shape[:2]
    if users == 1 and leader not in GAINS:
        users = listed
    for key, array in arrays.items():
        shapes = [arrays[leader].shape] if key in GAINS else [(count, users), (count, 1)]
        if array.shape not in shapes:
            raise InputError(
                f"{key} has the shape {array.shape} but {leader} has {arrays[leader].shape}; "
                f"give both {_LAYOUT}"
            )
    return {
        key: array if key in GAINS else np.broadcast_to(array, (count, users))
        for key, array in arrays.items()
    }


def warn_of_slips(arrays: dict[str, np.ndarray]) -> None:
    """Look for a slip of the unit in the rows that hold each array's least and greatest value."""
    for key, array in arrays.items():
        rows = (np.unravel_index(at, array.shape)[0] for at in (array.argmin(), array.argmax()))
        slips = (f"row {row}: {found}" for row in rows if (found := slip(key, array[row])))
        if message := next(slips, None):
            warnings.warn(message, InputWarning, stacklevel=4)
