"""The named arrays of a file or a mapping, in any format. Nothing is ever unpickled."""

import math
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from edgeplace.files.datasets.matlab import Contents, flat_variables, read_mat
from edgeplace.files.datasets.wide_tables import dataset_columns, has_dataset_header
from edgeplace.files.frames import frame_index, frame_matrix, is_frame, plain_array
from edgeplace.files.keys import squash
from edgeplace.files.labels import Matrix, Wanted
from edgeplace.files.matrices import DELIMITERS, numbers_in, read_matrix
from edgeplace.files.sheets import TABLES, WORKBOOKS, open_sheet
from edgeplace.files.text import checked_size
from edgeplace.files.workbooks import only_table, open_workbook, sheet_scores
from edgeplace.models.errors import (
    InputError,
    InputWarning,
    MissingDependencyError,
    about,
    require,
    shortened,
    unknown,
)
from edgeplace.validation.label.dataset import require_cells
from edgeplace.validation.label.schema import MAX_CELLS

_MAX_FILE_BYTES = 64 * MAX_CELLS  # above the largest data set


class ArrayFile:
    """The shapes are read at once, an array only when it is asked for and is not too large.

    A matrix without a name has the name "". One in a struct answers to `struct.field`, and to
    `field` if that is unambiguous. A table is read only for a matrix that is `wanted`.
    """

    def __init__(self, source: Path | Mapping[Any, Any], wanted: Wanted | None = None) -> None:
        self.shapes: dict[str, tuple[int, ...]] = {}
        self.objects: list[str] = []  # MATLAB's, which only MATLAB can read
        self._tables: dict[str, Matrix] = {}
        self._index: list[np.ndarray] = []
        self._suffix = source.suffix.lower() if isinstance(source, Path) else ""
        if isinstance(source, Path):
            shapes, self._load = self._open(source, wanted)
        else:
            shapes, self._load = self._take(source, wanted or Wanted("local"))
        for name, shape in shapes.items():
            self.shapes[name] = shape or ()
            if shape is None:
                self.objects.append(name)
        self.shapes |= {name: table.values.shape for name, table in self._tables.items()}

    def find(self, name: str) -> str | None:
        """The whole name of the array that answers to this one, in any case and spacing."""
        if name in self.shapes:
            return name
        for same in (str, squash):
            found = [own for own in self.shapes if same(own.rpartition(".")[2]) == same(name)]
            if len(found) == 1 and same(name):
                return found[0]
        return None

    def choose(self, usual: tuple[str, ...], option: str) -> str:
        """The first of the usual names that is here, or else the only matrix."""
        if known := [name for name in usual if name in self]:
            return known[0]
        names = [name for name, shape in self.shapes.items() if sum(n > 1 for n in shape) > 1]
        if self.objects and len(names) != 1:
            raise _is_object(self.objects[0])
        names = names or list(self.shapes)
        if not names:
            raise InputError("it holds no arrays; save the matrix as a plain numeric array")
        if len(names) > 1:
            listed = ", ".join(f"{name} {self.shapes[name]}" for name in names[:12])
            if {"g", "h"} <= set(map(str.lower, names)) and option.startswith("--uplink"):
                option += ". In the paper, g is the uplink and h the downlink"
            raise InputError(f"it holds several arrays: {listed}; choose with {option}")
        if self.objects:
            message = f"{names[0]} is read, since {_is_object(self.objects[0])}"
            warnings.warn(message, InputWarning, stacklevel=2)
        return names[0]

    def table(self, name: str) -> Matrix | None:
        """An array with its labels, if it is from a table. Its units are then applied already."""
        return self._tables.get(self.find(name) or "") if name in self else None

    def labelled(self, name: str) -> Matrix:
        """An array with whatever labels it has."""
        return self.table(name) or Matrix(self[name], [], self._index)

    def __getitem__(self, name: str) -> np.ndarray:
        own = self.find(name)
        if own is None:
            if "" in self:
                raise InputError(f"it holds one matrix without a name, so no {name!r}")
            raise unknown("array", name, self.shapes)
        if own in self._tables:
            return np.asarray(self._tables[own].values)
        if math.prod(self.shapes[own]) > MAX_CELLS:
            raise InputError(
                f"{name or 'the array'} has the shape {self.shapes[own]}, "
                f"over the limit of {MAX_CELLS:,} values; split it"
            )
        with self._reading():
            array = None if own in self.objects else self._load(own)
        if array is None:
            raise _is_object(own)
        return np.asarray(array)

    def __contains__(self, name: str) -> bool:
        return self.find(name) is not None

    def _open(self, path: Path, wanted: Wanted | None) -> Contents:
        readers = {".npz": _npz, ".npy": _npy, ".mat": read_mat}
        with about(path):
            checked_size(path, _MAX_FILE_BYTES)
            with self._reading():
                if self._suffix in readers:
                    return readers[self._suffix](path)
                if self._suffix == ".parquet":
                    return self._parquet(path, wanted)
            if self._suffix not in TABLES:
                raise InputError(
                    "the extension tells the format; use .npz, .npy, .mat, .parquet, .csv or .xlsx"
                )
        if has_dataset_header(path):
            columns = dataset_columns(path)
            self._index = list(columns.get("index", ()))
            return _held({name: array for name, array in columns.items() if name != "index"})
        with about(path):
            if wanted and self._suffix in WORKBOOKS:
                self._workbook(path, wanted)
            elif wanted:
                with open_sheet(path, numbers_in, DELIMITERS) as sheet:
                    self._add("", read_matrix(sheet, wanted, path), wanted)
        return _held({})

    def _take(self, values: Mapping[Any, Any], wanted: Wanted) -> Contents:
        if "__header__" in values:
            return _held(flat_variables(values))
        arrays = {}
        for name, value in values.items():
            if is_frame(value):
                self._add(str(name), frame_matrix(value, wanted), wanted)
                continue
            if np.ma.is_masked(value):
                require_cells(~np.ma.getmaskarray(value), value, "give a value, or drop that row")
            try:
                arrays[str(name)] = plain_array(value)
            except ValueError:
                raise InputError("the rows differ in length; give a value for each user") from None
        return _held(arrays)

    def _add(self, name: str, matrix: Matrix, wanted: Wanted) -> None:
        """A table's arrays. One that has a name itself, such as a sheet, is a single array."""
        arrays = matrix.arrays((name,) if name else wanted.names)
        self._tables |= {name: arrays.get(name) or arrays[""]} if name else arrays

    def _workbook(self, path: Path, wanted: Wanted) -> None:
        with open_workbook(path) as sheets:
            scores = sheet_scores(sheets, numbers_in)
            titles = [title for title, score in scores.items() if score]
            named = [title for title in titles if squash(title) in map(squash, wanted.names)]
            if not named and len(titles) < 2:
                sheet = sheets[only_table(path, scores)]()
                self._add("", read_matrix(sheet, wanted, path), wanted)
                return
            # Beside a sheet with a wanted name, the others may hold anything.
            for title in named or titles:
                with about(f"sheet {title!r}"):
                    self._add(title, read_matrix(sheets[title](), wanted, path), wanted)
            if others := [repr(title) for title in titles if named and title not in named]:
                message = f"{path}: these sheets are not read: {shortened(', '.join(others))}"
                warnings.warn(message, InputWarning, stacklevel=2)

    def _parquet(self, path: Path, wanted: Wanted | None) -> Contents:
        """A column of lists is a matrix. Without any, it is a table like a DataFrame."""
        arrow, parquet = require("pyarrow", "data"), require("pyarrow.parquet", "data")
        if wanted:
            require("pandas", "data")

        def load(name: str) -> Any:
            if name == "metadata":
                return notes[b"metadata"].decode()
            with parquet.ParquetFile(path) as file:
                column = file.read([name]).column(0).combine_chunks()
            for _ in widths.get(name, ()):
                if column.null_count or np.ptp(column.value_lengths().to_numpy()):
                    raise InputError(f"the lists of {name} differ in length; give them one length")
                column = column.flatten()
            return column.to_numpy(zero_copy_only=False).reshape(shapes[name])

        with parquet.ParquetFile(path) as file:
            schema, rows = file.schema_arrow, file.metadata.num_rows
            index = (schema.pandas_metadata or {}).get("index_columns", [])
            names = [name for name in schema.names if name not in index]
            lists = [name for name in names if arrow.types.is_nested(schema.field(name).type)]
            if wanted and not lists:
                if rows * len(names) > MAX_CELLS:
                    raise InputError(f"is over the limit of {MAX_CELLS:,} values; split it")
                self._add("", frame_matrix(file.read().to_pandas(), wanted), wanted)
            if not lists:
                return _held({})
            if wanted and index:
                self._index = frame_index(
                    file.read(lists[:1], use_pandas_metadata=True).to_pandas()
                )
            first = next(file.iter_batches(1, columns=lists))
        widths = {name: np.shape(first[name][0].as_py()) for name in lists}
        shapes: dict[str, Any] = {name: (rows, *widths.get(name, ())) for name in names}
        notes = schema.metadata or {}
        return shapes | ({"metadata": ()} if b"metadata" in notes else {}), load

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (InputError, InputWarning, MissingDependencyError):
            raise
        except Exception as error:  # on a damaged file, the libraries raise errors of every kind
            raise InputError(
                f"not a readable {self._suffix} file ({shortened(error)}); save or copy it again"
            ) from None


def _is_object(name: str) -> InputError:
    return InputError(
        f"{name} is a MATLAB object, such as a table or a string, which only MATLAB can read; save "
        "plain arrays, from table2array, table2struct, cellstr or full"
    )


def _held(arrays: Mapping[str, Any]) -> Contents:
    shapes = {name: None if array is None else np.shape(array) for name, array in arrays.items()}
    return shapes, arrays.__getitem__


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

    shapes: dict[str, Any] = {}
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if name.endswith(".npy"):
                with archive.open(name) as member:
                    shapes[name.removesuffix(".npy")] = _npy_header(member)[0]
    return shapes, load
