"""Tables in memory: a DataFrame, a mapping of columns, or a list of records."""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta
from numbers import Real
from typing import Any

import numpy as np

from edgeplace.files.formats.table import HEAD, Cells, Labels, Row, Sheet, Stored, Table, as_texts
from edgeplace.models.errors import InputError, shown
from edgeplace.models.values import refuse_masked

Columns = list[tuple[str, Cells]]


def is_frame(value: Any) -> bool:
    """Whether this is a DataFrame of pandas, or a table that converts itself to one."""
    is_table = hasattr(value, "iloc") or hasattr(value, "to_pandas")
    return is_table and len(getattr(value, "shape", ())) == 2


def frame_sheet(frame: Any) -> Sheet:
    """A DataFrame as the table that it would be saved as, less an index that only numbers rows."""
    frame = frame if hasattr(frame, "iloc") else frame.to_pandas()
    levels = [
        ("" if level.name is None else str(level.name), _cells(level))
        for level in map(frame.index.get_level_values, range(frame.index.nlevels))
        if level.name is not None or level.dtype.kind not in "iu"
    ]
    columns = [column for label, series in frame.items() for column in _columns(label, series)]
    return _sheet(levels + columns, len(frame), index_of(frame), len(levels))


def mapping_sheet(data: Mapping[Any, Any], repeat: bool = False) -> Sheet:
    """Columns by their headings. With `repeat`, a single value fills its column."""
    arrays = {}
    for title, value in data.items():
        refuse_masked(str(title), value)
        arrays[title] = np.atleast_1d(value if hasattr(value, "dtype") else np.array(value, object))
    count = max(map(len, arrays.values()), default=0)
    columns: Columns = []
    for title, array in arrays.items():
        if len(array) != count and not (repeat and len(array) == 1):
            raise InputError(
                f"the columns differ in length: {title} has {len(array):,} values, not {count:,}; "
                "give one for each row"
            )
        columns += _columns(title, np.broadcast_to(array, (count, *array.shape[1:])))
    return _sheet(columns, count, [np.arange(count)])


def by_column(records: Sequence[Any]) -> dict[Any, list[Any]]:
    """A list of records as columns. What a record lacks is None."""
    for position, record in enumerate(records):
        if not isinstance(record, Mapping):
            raise InputError(f"record {position} is {shown(record)}; give keys with their values")
    titles = dict.fromkeys(title for record in records for title in record)
    return {title: [record.get(title) for record in records] for title in titles}


def index_of(frame: Any) -> list[Labels]:
    """The ways in which a DataFrame or a Series labels its rows: by each level, and by all."""
    levels = map(frame.index.get_level_values, range(frame.index.nlevels))
    whole = [list(map(str, frame.index))] if frame.index.nlevels > 1 else []
    return [*map(_cells, levels), *whole]


def times_as_text(value: Any) -> Any:
    """Durations as text in seconds, since `tolist` and `float` may give bare nanoseconds."""
    if isinstance(value, timedelta):
        return Stored(f"{value.total_seconds()} s")
    kind = getattr(getattr(value, "dtype", None), "kind", "")
    if kind == "m":
        seconds = np.asarray(value) / np.timedelta64(1, "s")
        texts = [Stored("" if np.isnan(number) else f"{number} s") for number in seconds.flat]
        return np.array(texts, object).reshape(seconds.shape)[()]
    return np.asarray(value).astype(str).astype(object) if kind == "M" else value


def _sheet(columns: Columns, count: int, index: list[Labels], index_width: int = 0) -> Sheet:
    header = 1, [title for title, _ in columns]

    def rows() -> Iterator[Row]:
        if "".join(header[1]).strip():
            yield header
        for start in range(0, count, HEAD):
            part = (as_texts(cells[start : start + HEAD]) for _, cells in columns)
            for number, row in enumerate(zip(*part, strict=True), start + 2):
                if "".join(row).strip():
                    yield number, list(row)

    table = Table(header, np.arange(count) + 2, lambda at: columns[at][1], "", index, index_width)
    return Sheet(rows, "", lambda limit: count + 1 > limit, table)


def _columns(label: Any, values: Any) -> Columns:
    """A column with its heading. Two levels are joined, and a column of lists is numbered."""
    title = "_".join(filter(None, map(str, label))) if isinstance(label, tuple) else str(label)
    is_nested = values.dtype == object and values.ndim == 1 and len(values)
    if is_nested and isinstance(next(iter(values)), list | tuple | np.ndarray):
        try:
            values = np.array(values.tolist())
        except ValueError:
            if re.search("(?i)link|local", title):  # any other column of lists may be a note
                message = f"the lists of {title} differ in length; give them one length"
                raise InputError(message) from None
    if values.ndim == 1:
        return [(title, _cells(values))]
    parts = enumerate(values.swapaxes(0, 1))
    return [column for at, part in parts for column in _columns(f"{title}_{at}", part)]


def _cells(values: Any) -> Cells:
    """A column as an array if it holds only numbers of one type, and else as text."""
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "biufc":
        return np.asarray(values)
    items = np.array(times_as_text(values) if values.dtype.kind == "m" else values.astype(object))
    if hasattr(values, "isna"):
        items[np.asarray(values.isna())] = None
    listed = items.tolist()
    if set(map(type, listed)) in ({float}, {int}, {bool}):
        numbers = np.array(listed)
        if numbers.dtype != object:  # as it is for integers of more than 64 bits
            return numbers
    return [item if type(item) is str else cell_text(item) for item in listed]


def cell_text(value: Any) -> str:
    value = times_as_text(value)
    if isinstance(value, str):
        return value
    if isinstance(value, Real) and not isinstance(value, bool):
        return Stored(value)
    return "" if value is None else str(value)
