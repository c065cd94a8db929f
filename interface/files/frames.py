"""Keywords that are DataFrames and Series, such as the arrays of a batch, matched by label."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from edgeplace.files.binding import Labelled, bind
from edgeplace.files.formats.frames import frame_sheet, index_of
from edgeplace.files.formats.table import taken
from edgeplace.files.keys import axes_of, known_key
from edgeplace.files.labels import Wanted, is_numbered, named_arrays
from edgeplace.files.matrices import column_labels, read_matrix
from edgeplace.models.keys import ACCESS_POINT, NAMES, USER
from edgeplace.models.labels import has_labels


def frame_values(frame: Any, key: str) -> np.ndarray:
    """The numbers of a DataFrame in SI units, without the columns that label its rows."""
    return np.asarray(read_matrix(frame_sheet(frame), Wanted(key, (key,)), "").values)


def aligned_frames(values: Mapping[Any, Any], as_table: bool = False) -> dict[Any, Any]:
    """The values, with each DataFrame and Series in one order: that of the names, or of the gains.

    A DataFrame has a row for each instance and a column for each user, access point or service.
    In the columns of one table, every value has a row for each user.
    """

    def axes(key: str, positions: Any) -> tuple[str, ...]:
        if as_table:
            return (USER, ACCESS_POINT)[: np.ndim(positions)]
        own = axes_of(known_key(str(key)) or "", [0])
        if np.ndim(positions) == 1:
            return own
        return ("instance", *own) if np.shape(positions)[1] > 1 else ("instance",)

    # The binder orders the positions of the entries, so that the frames keep their types.
    positions = {key: _positions(value) for key, value in values.items() if has_labels(value)}
    if not positions:
        return dict(values)
    names = {key: list(values[key]) for key in NAMES.values() if np.ndim(values.get(key, "")) == 1}
    bound = bind(names | positions, axes)
    return {**values, **{key: _at(values[key], bound[key].values) for key in positions}}


def _positions(value: Any) -> Labelled:
    """The number of each entry, with the columns in the order in which they would be read."""
    positions = np.arange(value.size).reshape(value.shape)
    if value.ndim == 1 or not value.size:
        return Labelled(positions, index_of(value))
    headings = list(map(str, value.columns))
    order = named_arrays(headings, Wanted("local"))[""]
    return Labelled(positions[:, order], index_of(value), column_labels(taken(headings, order)))


def _at(value: Any, positions: np.ndarray) -> Any:
    if value.ndim == 1 or not value.size:
        return value.take(positions) if value.size else value
    width = value.shape[1]
    moved = value.take(positions[:, 0] // width).take(positions[0] % width, axis=1)
    headings = list(map(str, moved.columns))
    # Numbered headings would be sorted again when the frame is read.
    if is_numbered(headings) and (np.diff(named_arrays(headings, Wanted("local"))[""]) < 0).any():
        return moved.set_axis(value.columns[_positions(value).values[0]], axis=1)
    return moved
