"""The named arrays of a file or a mapping, in any format, with whatever labels they have."""

import warnings
from collections.abc import Callable, Mapping
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from edgeplace.files.binding import Labelled, as_labelled
from edgeplace.files.datasets.wide_tables import dataset_columns, has_dataset_header
from edgeplace.files.formats.arrays import Contents, held, is_object
from edgeplace.files.formats.frames import frame_sheet, index_of, is_frame
from edgeplace.files.formats.parquet import read_parquet
from edgeplace.files.formats.sources import (
    ARRAYS,
    MAX_ARRAY_BYTES,
    TABLES,
    WORKBOOKS,
    only_table,
    open_arrays,
    open_sheet,
)
from edgeplace.files.formats.table import Labels, Sheet
from edgeplace.files.formats.workbooks import worksheets
from edgeplace.files.keys import refuse_measurement, squash
from edgeplace.files.labels import Wanted
from edgeplace.files.matrices import DELIMITERS, numbers_in, read_matrices, read_matrix
from edgeplace.files.text import check_file, format_of, opener
from edgeplace.models.errors import InputError, InputWarning, about, shortened, unknown
from edgeplace.models.keys import GAINS
from edgeplace.validation.label.dataset import require_cells


class ArrayFile:
    """The shapes are read at once, an array only when it is asked for and is not too large.

    A matrix without a name has the name "". One in a struct answers to `struct.field`, and to
    `field` if that is unambiguous. A table is read only for a matrix that is `wanted`.
    """

    def __init__(
        self, source: Path | Mapping[Any, Any], wanted: Wanted | None = None, name: str = ""
    ) -> None:
        self.place = source if isinstance(source, Path) else name  # how messages name it
        self.shapes: dict[str, tuple[int, ...]] = {}
        self.objects: list[str] = []  # MATLAB's, which only MATLAB can read
        self._loaders: dict[str, Callable[[], Any]] = {}
        self._index: list[Labels] = []  # of the rows of all the arrays
        with about(self.place):
            if isinstance(source, Path):
                self._open(source, wanted)
            elif "__header__" in source:  # as scipy.io.loadmat returns it
                self._add(open_arrays(source))
            else:
                self._take(source, wanted or Wanted("local"))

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
            raise is_object(self.objects[0])
        names = names or list(self.shapes)
        if not names:
            raise InputError("it holds no arrays; save the matrix as a plain numeric array")
        if len(names) > 1:
            listed = ", ".join(f"{name} {self.shapes[name]}" for name in names[:12])
            if {"g", "h"} <= set(map(str.lower, names)) and option.startswith("--uplink"):
                option += ". In the paper, g is the uplink and h the downlink"
            raise InputError(f"it holds several arrays: {listed}; choose with {option}")
        if self.objects:
            message = f"{names[0]} is read, since {is_object(self.objects[0])}"
            warnings.warn(message, InputWarning, stacklevel=2)
        return names[0]

    def load(self, name: str) -> Labelled | np.ndarray:
        """An array or, if it is from a table, one with its labels and with its units applied."""
        own = self.find(name)
        if own is None:
            if "" in self:
                raise InputError(f"it holds one matrix without a name, so no {name!r}")
            raise unknown("array", name, self.shapes)
        loaded: Labelled | np.ndarray = self._loaders[own]()
        return loaded

    def labelled(self, name: str) -> Labelled:
        loaded = self.load(name)
        return loaded if isinstance(loaded, Labelled) else Labelled(loaded, self._index)

    def __getitem__(self, name: str) -> np.ndarray:
        return np.asarray(as_labelled(self.load(name)).values)

    def __contains__(self, name: str) -> bool:
        return self.find(name) is not None

    def _add(self, contents: Contents) -> None:
        shapes, load = contents
        self.objects += [name for name, shape in shapes.items() if shape is None]
        self.shapes |= {name: shape or () for name, shape in shapes.items()}
        self._loaders |= {name: partial(load, name) for name in shapes}

    def _add_sheet(self, name: str, sheet: Sheet, wanted: Wanted, source: object) -> None:
        """A table's arrays. One that has a name itself, such as a worksheet, is a single array."""
        if not name:
            self._add(read_matrices(sheet, wanted, source))
            return
        matrix = read_matrix(sheet, wanted.of(name)._replace(names=(name,)), source)
        self._add(({name: matrix.values.shape}, lambda _: matrix))

    def _open(self, path: Path, wanted: Wanted | None) -> None:
        suffix = format_of(path)
        check_file(path, MAX_ARRAY_BYTES)
        if suffix in (*ARRAYS, ".parquet"):
            self._add(open_arrays(path))
            if suffix == ".parquet" and wanted:
                self._parquet(path, wanted)
        elif suffix not in TABLES:
            raise InputError(
                "the extension tells the format; use .npz, .npy, .mat, .parquet, .csv or .xlsx"
            )
        elif has_dataset_header(path):
            contents, self._index = dataset_columns(path)
            self._add(contents)
        elif wanted and suffix in WORKBOOKS:
            self._workbook(path, wanted)
        elif wanted:
            sheet = open_sheet(path, partial(numbers_in, wanted=wanted), DELIMITERS)
            self._add_sheet("", sheet, wanted, path)

    def _take(self, values: Mapping[Any, Any], wanted: Wanted) -> None:
        for name, value in values.items():
            if is_frame(value):
                self._add_sheet(str(name), frame_sheet(value), wanted, "")
                continue
            if np.ma.is_masked(value):
                require_cells(~np.ma.getmaskarray(value), value, "give a value, or drop that row")
            try:
                array = np.asarray(value)
            except ValueError:
                raise InputError("the rows differ in length; give a value for each user") from None
            # A nullable column of pandas gives its numbers as objects.
            if array.dtype == object and all(isinstance(x, Real | np.bool_) for x in array.flat):
                array = array.astype(float)
            self._add(held({str(name): array}))

    def _workbook(self, path: Path, wanted: Wanted) -> None:
        sheets = worksheets(path)
        scores = {title: numbers_in(sheet.head, wanted) for title, sheet in sheets.items()}
        titles = [title for title, score in scores.items() if score]
        named = [title for title in titles if squash(title) in map(squash, wanted.names)]
        if not named and len(titles) < 2:
            title = only_table(path, scores)
            if wanted.key in GAINS:
                refuse_measurement(title)
            self._add_sheet("", sheets[title], wanted, path)
            return
        # Beside a sheet with a wanted name, the others may hold anything.
        for title in named or titles:
            with about(f"sheet {title!r}"):
                self._add_sheet(title, sheets[title], wanted, path)
        if others := [repr(title) for title in titles if named and title not in named]:
            message = f"{path}: these sheets are not read: {shortened(', '.join(others))}"
            warnings.warn(message, InputWarning, stacklevel=2)

    def _parquet(self, path: Path, wanted: Wanted) -> None:
        """Columns of lists are arrays, which only lack the index. Without any, it is a table."""
        open_file = opener(path, MAX_ARRAY_BYTES)
        if self.shapes:
            self._index = index_of(read_parquet(open_file, columns=[]))
        else:
            self._add_sheet("", frame_sheet(read_parquet(open_file)), wanted, path)
