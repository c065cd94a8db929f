"""What each kind of source says about a problem: a file, a workbook, or data in memory."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from edgeplace.files.binding import Labelled
from edgeplace.files.documents import parse_document
from edgeplace.files.formats.frames import is_frame, mapping_sheet
from edgeplace.files.formats.parquet import read_parquet
from edgeplace.files.formats.sources import (
    WORKBOOKS,
    is_records,
    only_table,
    open_arrays,
    open_sheet,
)
from edgeplace.files.formats.table import COMPLETE, find_header
from edgeplace.files.formats.workbooks import worksheets
from edgeplace.files.frames import aligned_frames
from edgeplace.files.headers import header_score, headings_of, likeness
from edgeplace.files.keys import PER_SLOT, known_key, known_section, overridden
from edgeplace.files.labels import Wanted
from edgeplace.files.matrices import read_matrix
from edgeplace.files.problems import Given
from edgeplace.files.sections import read_sections, sheet_keys, with_attributes
from edgeplace.files.slots import label_columns
from edgeplace.files.tables import read_table
from edgeplace.files.text import format_of, opener
from edgeplace.files.variables import read_variables
from edgeplace.models.errors import InputError, about, shown
from edgeplace.models.keyed import Keyed
from edgeplace.models.keys import ACCESS_POINT, GAINS, MAX_USERS


def read_file(file: Path, changes: Mapping[str, Any]) -> Given:
    suffix = format_of(file)
    if suffix in (".toml", ".json"):
        return read_sections(parse_document(file), changes)
    if suffix in (".mat", ".npz"):
        return read_variables(open_arrays(file), overridden(changes), suffix == ".mat")
    if suffix in WORKBOOKS:
        return _read_workbook(file, changes)
    if suffix == ".parquet":
        return with_attributes(read_parquet(opener(file), MAX_USERS), changes, {})
    return read_table(open_sheet(file, likeness), changes, Given({}))


def read_memory(data: Any, changes: Mapping[str, Any]) -> Given:
    """What `load` makes of anything that is not the name of a file."""
    data = _as_mapping(data)
    if "__header__" in data:  # as scipy.io.loadmat returns it
        return read_variables(open_arrays(data), overridden(changes), from_matlab=True)
    if _are_headings(list(map(str, data))):
        sheet = mapping_sheet(aligned_frames(data, as_table=True), repeat=True)
        return read_table(sheet, changes, Given({}))
    frames = [title for title in data if known_section(str(title)) == "users"]
    if frames and is_frame(data[frames[0]]) and "slots" not in data:
        rest = {title: value for title, value in data.items() if title != frames[0]}
        return with_attributes(data[frames[0]], changes, rest)
    return read_sections(data, changes, flat=True)


def _as_mapping(data: Any) -> Mapping[Any, Any]:
    if is_frame(data):
        return {"users": data}
    if isinstance(data, Keyed):
        return data.to_dict()
    if is_records(data):
        return {"slots" if len(label_columns(list(map(str, data[0])))) == 2 else "users": data}
    if isinstance(data, np.ndarray) and data.dtype.names:
        return {name: data[name] for name in data.dtype.names}
    if not hasattr(data, "items"):
        raise InputError(
            f"{shown(data)} is no instance; give the name of a file, a DataFrame, or a mapping "
            "with the keys uplink_gain and downlink_gain"
        )
    return dict(data.items())


def _are_headings(titles: list[str]) -> bool:
    """Whether a mapping's titles have units, numbers or slots, as only a table's headings do."""
    others = [title for title in titles if not known_key(title) and not known_section(title)]
    return len(label_columns(others)) == 2 or any(found.key for found in headings_of(others))


def _read_workbook(path: Path, changes: Mapping[str, Any]) -> Given:
    """The table of users, with what the sheets that are named after a section or a gain add."""
    sheets = worksheets(path)
    scores = {title: likeness(sheet.head) for title, sheet in sheets.items()}
    whole = [title for title in sheets if scores[title] >= COMPLETE]
    keys = {title: known_key(title) or known_key(f"{title} gain") for title in sheets}
    has_matrices = not whole and not set(GAINS).isdisjoint(keys.values())
    parts: dict[str, Any] = {}
    remarks: list[str] = []
    for title, sheet in sheets.items() if len(sheets) > 1 else ():
        section, key = known_section(title), keys[title]
        with about(f"sheet {title!r}"):
            if has_matrices and key in PER_SLOT:
                parts[key] = read_matrix(sheet, Wanted(key, (key,), named=True), path)
            elif section == "slots" and scores[title]:
                parts[section] = sheet
            elif section == "users":
                has_key = not whole and any(found.key for found in headings_of(sheet.head[0][1]))
                scores[title] = find_header(sheet.head, header_score)[1] or has_key
            elif section and title not in whole and (found := sheet_keys(sheet, section, remarks)):
                parts[section] = found
        if section in parts or key in parts:
            del scores[title]
    if any(scores.values()) or not parts.keys() & {*GAINS, "slots"}:
        parts["users"] = sheets[only_table(path, scores)]
    else:
        remarks += [f"sheet {title!r} is not read" for title in scores]
    given = read_sections(parts, changes, flat=True)
    if ACCESS_POINT not in given.axes:  # like MATLAB, a sheet cannot tell a row from a column
        rows = {key: v for key, v in given.values.items() if key in parts and len(v.values) == 1}
        given.values.update({key: Labelled(v.values[0], v.columns) for key, v in rows.items()})
    return given._replace(remarks=[*remarks, *given.remarks])
