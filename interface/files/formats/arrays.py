"""Arrays by name, and NumPy's files of them. Nothing is ever unpickled."""

import math
import zipfile
from collections.abc import Callable, Mapping
from typing import IO, Any

import numpy as np

from edgeplace.files.text import Opener, damage_explained
from edgeplace.models.errors import InputError
from edgeplace.validation.label.schema import MAX_CELLS

# The shape of each array, which is None for one of MATLAB's objects, and how to load an array.
Contents = tuple[dict[str, Any], Callable[[str], Any]]


def held(arrays: Mapping[str, Any]) -> Contents:
    """Arrays that are in memory already."""
    shapes = {name: None if array is None else np.shape(array) for name, array in arrays.items()}
    return shapes, arrays.__getitem__


def guarded(read: Callable[[], Contents], suffix: str) -> Contents:
    """The contents of a file, with a clear error if it is damaged or an array cannot be loaded."""
    with damage_explained(f"{suffix} file"):
        shapes, load = read()

    def checked_load(name: str) -> np.ndarray:
        if math.prod(shapes[name] or ()) > MAX_CELLS:
            raise InputError(
                f"{name or 'the array'} has the shape {shapes[name]}, "
                f"over the limit of {MAX_CELLS:,} values; split it"
            )
        with damage_explained(f"{suffix} file"):
            array = None if shapes[name] is None else load(name)
        if array is None:
            raise is_object(name)
        return np.asarray(array)

    return shapes, checked_load


def is_object(name: str) -> InputError:
    return InputError(
        f"{name} is a MATLAB object, such as a table or a string, which only MATLAB can read; save "
        "plain arrays, from table2array, table2struct, cellstr or full"
    )


def read_npy(open_file: Opener) -> Contents:
    def load(_: str) -> np.ndarray:
        with open_file() as file:
            return _npy_array(file)

    with open_file() as file:
        return {"": _npy_header(file)[0]}, load


def read_npz(open_file: Opener) -> Contents:
    def load(name: str) -> np.ndarray:
        with open_file() as file, zipfile.ZipFile(file).open(f"{name}.npy") as member:
            return _npy_array(member)

    shapes = {}
    with open_file() as file, zipfile.ZipFile(file) as archive:
        for name in archive.namelist():
            if name.endswith(".npy"):
                with archive.open(name) as member:
                    shapes[name.removesuffix(".npy")] = _npy_header(member)[0]
    return shapes, load


def _npy_header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    npy = np.lib.format
    first = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(file)
    return shape, dtype


def _npy_array(file: IO[bytes]) -> np.ndarray:
    shape, dtype = _npy_header(file)
    if dtype.hasobject:
        raise InputError(
            "the array is pickled, and unpickling can run code; save it with dtype=float"
        )
    if math.prod(shape) * dtype.itemsize > 8 * MAX_CELLS:
        raise InputError(f"the array is over the limit of {8 * MAX_CELLS:,} bytes; split it")
    file.seek(0)
    return np.lib.format.read_array(file, allow_pickle=False)
