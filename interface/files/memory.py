"""An instance or a network from data in memory: a DataFrame, a mapping or a list of records."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from edgeplace.files.frames import (
    aligned_frames,
    columns_sheet,
    frame_matrix,
    frame_sheet,
    is_frame,
    numbered_columns,
)
from edgeplace.files.headers import heading
from edgeplace.files.keys import known_key, known_section, overridden
from edgeplace.files.labels import Wanted
from edgeplace.files.problems import Given
from edgeplace.files.sections import read_sections
from edgeplace.files.tables import read_table
from edgeplace.files.values import times_as_text
from edgeplace.files.variables import read_variables
from edgeplace.models.errors import InputError, shown
from edgeplace.models.instance import Instance, refuse_masked
from edgeplace.models.network import Network
from edgeplace.models.network_input import GAINS
from edgeplace.models.tabular import FRAME_ATTRIBUTE

_AXES = ("user", "access point")  # of a DataFrame


def read_memory(data: Any, changes: dict[str, Any]) -> Given:
    """What `load` makes of anything that is not the name of a file."""
    skip = overridden(changes)
    if is_frame(data):
        return read_frame(data, changes)
    data = _as_mapping(data)
    if "__header__" in data:  # as scipy.io.loadmat returns it
        from edgeplace.files.datasets.arrays import ArrayFile

        file = ArrayFile(data)
        return read_variables(file.shapes, file.__getitem__, skip, from_matlab=True)
    if any(not known_key(str(title)) and heading(str(title)).key for title in data):
        return read_table(columns_sheet(_columns(data)), changes)  # headings with units or numbers
    data = _with_matrices(data)
    for title, content in data.items():
        if known_section(str(title)) == "users" and is_frame(content):
            rest = {other: value for other, value in data.items() if other != title}
            return read_frame(content, changes, read_sections(rest, skip, flat=True))
    return read_sections(data, skip, flat=True)


def read_frame(frame: Any, changes: dict[str, Any], beside: Given | None = None) -> Given:
    """A DataFrame of users. One from `to_frame` also carries the values that have no column."""
    beside = beside or Given({})
    carried = getattr(frame, "attrs", {}).get(FRAME_ATTRIBUTE)
    if carried:
        given = {*changes, *beside.values, *(heading(str(title)).key or "" for title in frame)}
        rest = read_sections(carried, given)
        beside = Given(rest.values | beside.values, rest.network or beside.network)
    return read_table(frame_sheet(frame), changes, beside)


def _as_mapping(data: Any) -> Mapping[Any, Any]:
    if isinstance(data, Instance | Network):
        return data.to_dict()
    if isinstance(data, list | tuple) and data and isinstance(data[0], Mapping):
        return {"users": data}
    if isinstance(data, np.ndarray) and data.dtype.names:
        return {name: data[name] for name in data.dtype.names}
    if not hasattr(data, "items"):
        raise InputError(
            f"{shown(data)} is no instance; give the name of a file, a DataFrame, or a mapping "
            "with the keys uplink_gain and downlink_gain"
        )
    return dict(data.items())


def _with_matrices(data: Mapping[Any, Any]) -> dict[Any, Any]:
    """The values with their rows in one order, and a DataFrame of gains as a matrix."""
    values = aligned_frames(data, _AXES)
    for title, value in values.items():
        if isinstance(value, Mapping) and known_section(str(title)):
            values[title] = _with_matrices(value)
        elif is_frame(value) and (key := known_key(str(title))) in GAINS:
            arrays = frame_matrix(value, Wanted(key, named=True)).arrays((key,))
            values[title] = (arrays.get(key) or arrays[""]).values
    return values


def _columns(data: Mapping[Any, Any]) -> list[tuple[str, np.ndarray]]:
    """A mapping as the columns of a table, in which a single value fills its column."""
    arrays = {}
    for title, value in aligned_frames(data, _AXES, table=True).items():
        refuse_masked(str(title), value)
        arrays[str(title)] = np.array(times_as_text(value), object, ndmin=1)
    rows = max(map(len, arrays.values()))
    columns = []
    for title, array in arrays.items():
        if len(array) not in (1, rows):
            raise InputError(f"{title} has {len(array):,} values, not {rows:,}; give one per user")
        columns += numbered_columns(title, np.broadcast_to(array, (rows, *array.shape[1:])))
    return columns
