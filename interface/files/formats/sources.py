"""Any source, as a sheet or as arrays by name. The extension of a file tells its format."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from edgeplace.files.documents import parse_document
from edgeplace.files.formats.arrays import Contents, guarded, held, read_npy, read_npz
from edgeplace.files.formats.delimited import text_sheet
from edgeplace.files.formats.frames import by_column, frame_sheet, is_frame, mapping_sheet
from edgeplace.files.formats.geojson import is_geojson, point_records
from edgeplace.files.formats.matlab import flat_variables, read_mat
from edgeplace.files.formats.parquet import read_lists, read_parquet
from edgeplace.files.formats.table import Row, Sheet
from edgeplace.files.formats.workbooks import worksheets
from edgeplace.files.paths import is_path
from edgeplace.files.text import check_file, format_of, opener
from edgeplace.models.errors import InputError, InputWarning, shortened, shown
from edgeplace.models.keys import MAX_USERS
from edgeplace.validation.label.schema import MAX_CELLS

Likeness = Callable[[list[Row]], int]  # how much the first rows look like the wanted table

WORKBOOKS = (".xlsx", ".xlsm")
TABLES = (".csv", ".tsv", ".tab", ".txt", *WORKBOOKS)
DOCUMENTS = (".toml", ".json", ".geojson")
ARRAYS = (".mat", ".npz", ".npy")
MAX_ARRAY_BYTES = 64 * MAX_CELLS  # above the largest data set


def open_sheet(source: Any, likeness: Likeness, delimiters: str = "\t;,|") -> Sheet:
    """The table in a file or in memory. `likeness` chooses among delimiters, or worksheets."""
    if not is_path(source):
        return _memory_sheet(source)
    suffix = format_of(source)
    if suffix in WORKBOOKS:
        sheets = worksheets(source)
        return sheets[only_table(source, {title: likeness(sheets[title].head) for title in sheets})]
    if suffix in TABLES:
        return text_sheet(source, likeness, delimiters)
    if suffix == ".parquet":
        return frame_sheet(read_parquet(opener(source), MAX_USERS))
    if suffix in DOCUMENTS:
        return _memory_sheet(parse_document(source))
    if suffix in ARRAYS:
        return _arrays_sheet(*open_arrays(source))
    check_file(source)
    raise InputError(
        "has an unknown extension; use .toml, .json, .csv, .tsv, .xlsx, .parquet, .mat or .npz"
    )


def open_arrays(source: Any) -> Contents:
    """The arrays of a .mat, .npz, .npy or Parquet file, or of what `scipy.io.loadmat` returns."""
    if not is_path(source):
        return guarded(lambda: held(flat_variables(source)), ".mat")
    readers = {".npz": read_npz, ".npy": read_npy, ".mat": read_mat, ".parquet": read_lists}
    suffix, open_file = format_of(source), opener(source, MAX_ARRAY_BYTES)
    return guarded(lambda: readers[suffix](open_file), suffix)


def only_table(path: object, scores: dict[str, int]) -> str:
    """The title of the one worksheet that holds the table, given how much each looks like it."""
    if not scores:
        raise InputError("has no sheet of users; add one with uplink_gain and downlink_gain")
    tables = [title for title, score in scores.items() if score]
    if len(tables) > 1:
        raise InputError(
            f"the sheets {tables[0]!r} and {tables[1]!r} both hold a table; "
            "hide or delete all but one"
        )
    if tables and (others := [repr(title) for title in scores if title != tables[0]]):
        message = f"{path}: only sheet {tables[0]!r} is read, not {shortened(', '.join(others))}"
        warnings.warn(message, InputWarning, stacklevel=2)
    return (tables or list(scores))[0]


def _memory_sheet(data: Any) -> Sheet:
    if is_frame(data):
        return frame_sheet(data)
    if is_geojson(data):
        data = point_records(data)
    if isinstance(data, np.ndarray) and data.dtype.names:
        data = {name: data[name] for name in data.dtype.names}
    if isinstance(data, Mapping) and len(data) == 1:  # as in {"sites": [...]}
        (only,) = data.values()
        data = only if isinstance(only, Mapping) or is_records(only) else data
    if is_records(data):
        data = by_column(data)
    if not isinstance(data, Mapping):
        raise InputError(f"{shown(data)} is no table; give columns by name, or a list of records")
    # pandas writes a column to JSON as a mapping from the index to the values.
    columns = {k: list(v.values()) if isinstance(v, Mapping) else v for k, v in data.items()}
    return mapping_sheet(columns)


def is_records(data: Any) -> bool:
    return isinstance(data, list | tuple) and bool(data) and isinstance(data[0], Mapping)


def _arrays_sheet(shapes: dict[str, Any], load: Callable[[str], Any]) -> Sheet:
    """The longest vectors, as columns."""
    arrays = {name.rpartition(".")[2]: load(name) for name in shapes}
    if len(arrays) == 1 and (only := next(iter(arrays.values()))).dtype.names:
        return _memory_sheet(only)
    vectors = {name: a.ravel() for name, a in arrays.items() if a.size == max(a.shape, default=1)}
    count = max(map(len, vectors.values()), default=0)
    return mapping_sheet({name: array for name, array in vectors.items() if len(array) == count})
