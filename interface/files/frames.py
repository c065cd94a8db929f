"""Keywords that are DataFrames and Series, such as the arrays of a batch, matched by label."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from edgeplace.files.binding import Labelled, bind
from edgeplace.files.formats.frames import frame_sheet, index_of
from edgeplace.files.keys import axes_of, known_key, shape_of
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

    def axes(key: str, value: Any) -> tuple[str, ...]:
        if as_table:
            return (USER, ACCESS_POINT)[: np.ndim(value)]
        own = axes_of(known_key(str(key)) or "", [0])
        if np.ndim(value) == 1:
            return own
        return ("instance", *own) if value.shape[1] > 1 else ("instance",)

    frames = {key: _labelled(value) for key, value in values.items() if has_labels(value)}
    names = {key: list(values[key]) for key in NAMES.values() if shape_of(values.get(key))}
    bound, aligned = bind(names | frames, axes), dict(values)
    for key, (frame, _, columns, _) in frames.items():
        aligned[key] = bound[key].values
        # Reading would sort numbered headings again. Their numbers now count the users.
        if columns and is_numbered(list(map(str, frame.columns))):
            aligned[key] = aligned[key].set_axis(frame.columns, axis=1)
    return aligned


def _labelled(value: Any) -> Labelled:
    """A Series, or a DataFrame with its columns in the order in which they would be read."""
    if value.ndim == 1 or not value.size:
        return Labelled(value, index_of(value))
    frame = value.take(named_arrays(list(map(str, value.columns)), Wanted("local"))[""], axis=1)
    return Labelled(frame, index_of(frame), column_labels(list(map(str, frame.columns))))
