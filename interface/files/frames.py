"""A DataFrame, read by the same rules as the file that it would be saved as."""

import warnings
from collections.abc import Iterator, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from edgeplace.files.grid import HEAD, Row, Sheet, Stored
from edgeplace.files.keys import PER_ACCESS_POINT, PER_SERVICE, known_key
from edgeplace.files.labels import (
    Matrix,
    Wanted,
    index_columns,
    order_like,
    refuse_instance_header,
    unit_of,
)
from edgeplace.files.numerals import is_complex, numeral
from edgeplace.files.units import KINDS, Unit
from edgeplace.files.values import times_as_text, to_si
from edgeplace.models.errors import InputError, InputWarning, about, require, shortened, shown
from edgeplace.models.instance import MAX_USERS
from edgeplace.models.network_input import GAINS

_ROWS_AT_ONCE = 10_000
Columns = list[tuple[str, np.ndarray]]


def is_frame(value: Any) -> bool:
    """Whether this is a DataFrame of pandas, or a table that converts itself to one."""
    is_table = hasattr(value, "iloc") or hasattr(value, "to_pandas")
    return is_table and len(getattr(value, "shape", ())) == 2


def read_parquet(path: Path) -> Any:
    """A Parquet file with a row for each user, as a DataFrame."""
    arrow, parquet = require("pyarrow", "data"), require("pyarrow.parquet", "data")
    require("pandas", "data")
    try:
        with parquet.ParquetFile(path) as file:
            if file.metadata.num_rows > MAX_USERS:
                raise InputError(f"has more rows than the limit of {MAX_USERS:,} users; split it")
            return file.read().to_pandas()
    except (arrow.ArrowException, OSError) as error:
        raise InputError(f"is not readable Parquet ({shortened(error)}); save it again") from None


def frame_sheet(frame: Any) -> Sheet:
    """The cells of a DataFrame. An index that only numbers the rows is left out."""
    frame = _of_pandas(frame)
    return columns_sheet([*_levels(frame, numbers=False), *_columns(frame)])


def columns_sheet(columns: Columns) -> Sheet:
    """The cells of named columns of one length, under their header."""
    count = len(columns[0][1]) if columns else 0

    def rows() -> Iterator[Row]:
        if any(title.strip() for title, _ in columns):
            yield 1, [title for title, _ in columns]
        for start in range(0, count, _ROWS_AT_ONCE):
            part = (values[start : start + _ROWS_AT_ONCE].tolist() for _, values in columns)
            for number, row in enumerate(zip(*part, strict=True), start + 2):
                cells = list(map(_text, row))
                if "".join(cells).strip():
                    yield number, cells

    return Sheet(rows(), "", lambda limit: count + 1 > limit)


def frame_matrix(frame: Any, wanted: Wanted) -> Matrix:
    """The numbers of a DataFrame, without the columns that label its rows or hold notes."""
    frame = _of_pandas(frame)
    columns = _columns(frame)
    refuse_instance_header([title for title, _ in _levels(frame) + columns], wanted)
    found = [(title, _numbers(values)) for title, values in columns]
    remarks = [
        f"column {shown(title)} holds no numbers, and is ignored"
        for at, (title, numbers) in enumerate(found)
        if numbers is None and at
    ]
    kept = [(title, numbers) for title, numbers in found if numbers is not None]
    if not kept or not len(frame):
        raise InputError("not a matrix of numbers; give a row of them for each instance")
    sample = np.column_stack([_sample(numbers[:HEAD]) for _, numbers in kept])
    labels, guesses = index_columns([title for title, _ in kept], sample, wanted)
    for remark in remarks + guesses:
        warnings.warn(remark, InputWarning, stacklevel=3)
    index = frame_index(frame) + [_sample(kept[at][1]) for at in labels]
    used = [column for at, column in enumerate(kept) if at not in labels]
    values = np.column_stack([_in_si(title, numbers, wanted) for title, numbers in used])
    return Matrix(values, [title for title, _ in used], index, None, frame_names(frame))


def frame_index(frame: Any) -> list[np.ndarray]:
    """The levels of a DataFrame's index that are numbers."""
    return [
        values.astype(float)
        for _, values in _levels(frame)
        if values.dtype.kind in "iuf" or all(str(label).isdecimal() for label in values)
    ]


def frame_names(frame: Any) -> list[str]:
    """The labels of a DataFrame's rows, unless they are numbers."""
    return [] if frame.index.dtype.kind in "iuf" else list(map(str, frame.index))


def aligned_frames(
    values: Mapping[Any, Any], axes: tuple[str, str] = ("instance", "user"), table: bool = False
) -> dict[Any, Any]:
    """The values, with each DataFrame and Series in the order of the first labels of its kind.

    `axes` says what the rows and the columns of a DataFrame are. The gains lead. A value with
    other labels stays as it is, like an array. In a `table`, every Series has a row for each user.
    """
    labelled = {key: value for key, value in values.items() if hasattr(value, "iloc")}
    leaders: dict[str, Any] = {}
    gains_first = dict.fromkeys([*filter(labelled.__contains__, GAINS), *labelled])
    for key in sorted(gains_first, key=lambda key: -labelled[key].ndim):
        value = labelled[key]
        kinds = axes if value.ndim == 2 else ("user" if table else _owner(str(key)),)
        for axis, (kind, labels) in enumerate(zip(kinds, value.axes, strict=True)):
            if kind not in leaders:
                leaders[kind] = _as_read(labels) if axis else labels
            elif not labels.equals(leaders[kind]) and (order := order_like(labels, leaders[kind])):
                labelled[key] = labelled[key].take(order, axis=axis)
    return {**values, **labelled}


def _owner(title: str) -> str:
    """What a list under this title has one value for."""
    key = known_key(title)
    if key in PER_SERVICE:
        return "service"
    return "access point" if key in PER_ACCESS_POINT else "user"


def _as_read(columns: Any) -> Any:
    """The labels of columns, sorted if they are numbered."""
    positions = Matrix(np.arange(len(columns))[None], list(map(str, columns)))
    return columns[positions.arrays(())[""].values[0]]


def _of_pandas(frame: Any) -> Any:
    return frame if hasattr(frame, "iloc") else frame.to_pandas()


def _levels(frame: Any, numbers: bool = True) -> Columns:
    """The levels of the index, perhaps without those that have no name and hold whole numbers."""
    levels = map(frame.index.get_level_values, range(frame.index.nlevels))
    return [
        ("" if level.name is None else str(level.name), _array(level))
        for level in levels
        if numbers or level.name is not None or level.dtype.kind not in "iu"
    ]


def _columns(frame: Any) -> Columns:
    """Each column with its heading. Two levels are joined, and a column of lists is numbered."""
    columns: Columns = []
    for label, series in frame.items():
        title = "_".join(filter(None, map(str, label))) if isinstance(label, tuple) else str(label)
        columns += numbered_columns(title, _array(series))
    return columns


def numbered_columns(title: str, values: np.ndarray) -> Columns:
    """A column as it is or, if its cells are lists, a numbered column for each place in them."""
    if values.dtype.kind == "O" and len(values) and np.ndim(values[0]):
        if len(set(map(np.shape, values))) > 1:
            raise InputError(f"the lists of {title} differ in length; give them one length")
        values = np.array(values.tolist())
    if values.ndim == 1:
        return [(title, values)]
    parts = enumerate(values.swapaxes(0, 1))
    return [column for at, part in parts for column in numbered_columns(f"{title}_{at}", part)]


def _array(series: Any) -> np.ndarray:
    """A column as NumPy's. Where its type is one of pandas' own, a gap is None."""
    plain = isinstance(series.dtype, np.dtype) and series.dtype.kind in "biufc"
    if plain:
        return np.asarray(series)
    held = times_as_text(series) if series.dtype.kind == "m" else series.astype(object)
    values = np.array(held, object)
    values[np.asarray(series.isna())] = None
    is_whole = series.dtype.kind in "iu" and not series.isna().any()
    return values.astype(np.int64) if is_whole else values


def plain_array(value: Any) -> np.ndarray:
    """An array, with numbers in place of the objects that a nullable column of pandas gives."""
    array = np.asarray(value)
    if array.dtype.kind == "O" and all(isinstance(item, Real | np.bool_) for item in array.flat):
        return array.astype(float)
    return array


def _text(value: Any) -> str:
    if isinstance(value, Real) and not isinstance(value, bool):
        return Stored(value)
    return "" if value is None else str(value)


def _numbers(values: np.ndarray) -> np.ndarray | None:
    """A column as numbers or as text that spells them, and None if it holds something else."""
    if values.dtype.kind != "O":
        return values
    kinds = set(map(type, values)) - {type(None)}
    if all(issubclass(kind, Real | np.bool_) for kind in kinds):
        return values.astype(float)
    texts = map(str, values[:HEAD])
    meant = any(numeral(text) or is_complex(text) or text == "none" for text in texts)
    return values if meant else None


def _sample(numbers: np.ndarray) -> np.ndarray:
    return numbers.astype(float) if numbers.dtype.kind in "biuf" else np.full(len(numbers), np.nan)


def _in_si(title: str, numbers: np.ndarray, wanted: Wanted) -> np.ndarray:
    with about(f"column {shown(title)}"):
        unit = unit_of(title, wanted)
        if numbers.dtype.kind == "O":
            return np.array([_cell_in_si(cell, unit, wanted) for cell in numbers])
    if numbers.dtype.kind == "c":
        return numbers
    return unit.scaled(numbers)


def _cell_in_si(cell: Any, unit: Unit, wanted: Wanted) -> float:
    if cell is None or isinstance(cell, bool | np.bool_):
        return np.nan if cell is None else float(cell)
    key = wanted.key if wanted.key in KINDS else "local"
    number = numeral(cell) if isinstance(cell, str) else None
    value = to_si(key, cell)
    return float(value) if number and number.unit else float(unit.scaled(np.array(value)))
