"""The named arrays of a .npz, .npy, .mat, .parquet or text file. Nothing is ever unpickled."""

import math
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from edgeplace.files.datasets.wide_tables import dataset_columns, has_dataset_header, named_columns
from edgeplace.files.matrices import Matrix
from edgeplace.files.sheets import TABLES
from edgeplace.files.text import checked_size
from edgeplace.models.errors import (
    InputError,
    InputWarning,
    MissingDependencyError,
    about,
    require,
    unknown,
)
from edgeplace.validation.label.dataset import Arrays
from edgeplace.validation.label.schema import MAX_CELLS

Shapes = dict[str, tuple[int, ...]]
Contents = tuple[Shapes, Callable[[str], Any]]

_MAX_FILE_BYTES = 64 * MAX_CELLS  # above the largest data set


class ArrayFile:
    """The shapes are read at once, an array only when it is asked for and is not too large.

    A file that holds one matrix without a name has the name "". `read_table` reads a table in
    text or xlsx, unless that is a data set. A table is split into arrays if its header has one of
    the `wanted` names.
    """

    def __init__(
        self,
        path: Path,
        read_table: Callable[[Path], Matrix] | None = None,
        wanted: tuple[str, ...] = (),
    ) -> None:
        self._suffix = suffix = path.suffix.lower()
        readers: dict[str, Callable[[Path], Contents]] = {".npz": _npz, ".npy": _npy, ".mat": _mat}
        readers[".parquet"] = partial(_parquet, wanted=wanted)
        with about(path):
            checked_size(path, _MAX_FILE_BYTES)
            if suffix in readers:
                with self._reading():
                    self.shapes, self._load = readers[suffix](path)
                return
            if suffix not in TABLES:
                raise InputError(f"the extension tells the format; use {', '.join(readers)}, .csv")
        arrays: Arrays = {}
        if has_dataset_header(path):
            arrays = dataset_columns(path)
        elif read_table:
            table = read_table(path)
            groups = named_columns(table.headings, wanted)
            arrays = {name: table.values[:, columns] for name, columns in groups.items()}
        self.shapes = {name: array.shape for name, array in arrays.items()}
        self._load = arrays.__getitem__

    @classmethod
    def of(cls, arrays: Arrays) -> "ArrayFile":
        """Arrays that are in memory already."""
        file = cls.__new__(cls)
        file.shapes = {name: array.shape for name, array in arrays.items()}
        file._suffix, file._load = "", arrays.__getitem__
        return file

    def choose(self, usual: tuple[str, ...], option: str) -> str:
        """The first of the usual names that is here, or else the only matrix."""
        matrices = [name for name, shape in self.shapes.items() if sum(n > 1 for n in shape) > 1]
        names = [name for name in usual if name in self][:1] or matrices or list(self.shapes)
        if not names:
            raise InputError("it holds no arrays; save the matrix as a plain numeric array")
        if len(names) > 1:
            listed = ", ".join(f"{name} {self.shapes[name]}" for name in names[:12])
            raise InputError(f"it holds several arrays: {listed}; choose with {option}")
        return names[0]

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self:
            if "" in self:
                raise InputError(f"it holds one matrix without a name, so no {name!r}")
            raise unknown("array", name, self.shapes)
        if math.prod(self.shapes[name]) > MAX_CELLS:
            raise InputError(
                f"{name or 'the array'} has the shape {self.shapes[name]}, "
                f"over the limit of {MAX_CELLS:,} values; split it"
            )
        with self._reading():
            return np.asarray(self._load(name))

    def __contains__(self, name: object) -> bool:
        return name in self.shapes

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (InputError, InputWarning, MissingDependencyError):
            raise
        except Exception as error:  # on a damaged file, the libraries raise errors of every kind
            raise InputError(
                f"not a readable {self._suffix} file ({error!s:.80}); save or copy it again"
            ) from None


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


def _npy(path: Path) -> Contents:
    def load(_: str) -> np.ndarray:
        with path.open("rb") as file:
            return _npy_array(file)

    with path.open("rb") as file:
        return {"": _npy_header(file)[0]}, load


def _npz(path: Path) -> Contents:
    def load(name: str) -> np.ndarray:
        with zipfile.ZipFile(path) as archive, archive.open(f"{name}.npy") as member:
            return _npy_array(member)

    shapes = {}
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if name.endswith(".npy"):
                with archive.open(name) as member:
                    shapes[name.removesuffix(".npy")] = _npy_header(member)[0]
    return shapes, load


def _mat(path: Path) -> Contents:
    from scipy.io import loadmat, matlab, whosmat

    if matlab.matfile_version(str(path))[0] == 2:
        return _mat_hdf5(path)
    shapes = {name: shape for name, shape, _ in whosmat(str(path))}
    return shapes, lambda name: loadmat(str(path), variable_names=[name])[name]


def _mat_hdf5(path: Path) -> Contents:
    """MATLAB's -v7.3 is HDF5, with the axes reversed and text as UTF-16."""
    h5py = require("h5py", "data")

    def load(name: str) -> Any:
        with h5py.File(path) as file:
            array, kind = file[name][()].T, file[name].attrs.get("MATLAB_class")
        if array.dtype.names == ("real", "imag"):
            return array["real"] + 1j * array["imag"]
        return array.tobytes().decode("utf-16-le") if kind == b"char" else array

    with h5py.File(path) as file:
        stored = {name: item for name, item in file.items() if isinstance(item, h5py.Dataset)}
        return {name: item.shape[::-1] for name, item in stored.items()}, load


def _parquet(path: Path, wanted: tuple[str, ...]) -> Contents:
    """A column of lists is a matrix. Without any, it is a table like one in text."""
    arrow, parquet = require("pyarrow", "data"), require("pyarrow.parquet", "data")

    def load(name: str) -> Any:
        if name == "metadata":
            return notes[b"metadata"].decode()
        with parquet.ParquetFile(path) as file:
            column = file.read([name]).column(0).combine_chunks()
        for _ in widths.get(name, ()):
            if column.null_count or np.ptp(column.value_lengths().to_numpy()):
                raise InputError(f"the lists of {name} differ in length; give one for each user")
            column = column.flatten()
        return column.to_numpy(zero_copy_only=False).reshape(shapes[name])

    with parquet.ParquetFile(path) as file:
        schema, rows = file.schema_arrow, file.metadata.num_rows
        index = (schema.pandas_metadata or {}).get("index_columns", [])
        names = [name for name in schema.names if name not in index]
        lists = [name for name in names if arrow.types.is_nested(schema.field(name).type)]
        if not lists:
            types = {name: schema.field(name).type for name in names}
            return _parquet_table(path, rows, types, wanted)
        first = next(file.iter_batches(1, columns=lists))
    widths = {name: np.shape(first[name][0].as_py()) for name in lists}
    shapes: Shapes = {name: (rows, *widths.get(name, ())) for name in names}
    notes = schema.metadata or {}
    return shapes | ({"metadata": ()} if b"metadata" in notes else {}), load


def _parquet_table(
    path: Path, rows: int, types: dict[str, Any], wanted: tuple[str, ...]
) -> Contents:
    arrow, parquet = require("pyarrow", "data"), require("pyarrow.parquet", "data")

    def load(name: str) -> Any:
        with parquet.ParquetFile(path) as file:
            table = file.read([names[index] for index in groups[name]])
        return np.column_stack([column.to_numpy() for column in table.columns])

    tests = (arrow.types.is_floating, arrow.types.is_integer, arrow.types.is_boolean)
    names = [name for name, kind in types.items() if any(test(kind) for test in tests)]
    for name in sorted(types.keys() - names):
        message = f"{path}: column {name!r:.60} holds no numbers, and is ignored"
        warnings.warn(message, InputWarning, stacklevel=2)
    groups = named_columns(names, wanted)
    return {name: (rows, len(columns)) for name, columns in groups.items()}, load
