"""Named arrays from a table in text, where the columns `local_0`, `local_1`, ... are `local`."""

import math
import re
import warnings
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from edgeplace.files.columns import Column, settle
from edgeplace.files.grid import HEAD, Row
from edgeplace.files.numerals import tidy
from edgeplace.files.sheets import open_sheet
from edgeplace.files.units import Unit
from edgeplace.models.errors import InputError, InputWarning, about
from edgeplace.validation.label.dataset import Arrays
from edgeplace.validation.label.schema import KEYS, VERSION_1_KEYS

_UNIT = re.compile(r"[ _]?[\[(]?(?:db|linear)[\])]?$")
_NUMBERED = re.compile(r"(.*?)[ _.\-\[(]*(\d{1,9})[\])]?(\D*)")
_DATASET_HEADER = re.compile(rb"(?i)(?=.*uplink.?gain.?0(?:_0)?\b).*lower.?bound", re.DOTALL)
_LINK = re.compile(r"((?:up|down)link_gain)_(\d{1,9})")  # before the access point's number
_MAY_BE_NAN = ("cost", "lower_bound")  # in a row that is not proved


def has_dataset_header(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            lines = (line.replace(b"\0", b"") for line in islice(file, HEAD))  # UTF-16 too
            return any(map(_DATASET_HEADER.match, lines))
    except OSError:
        return False


def dataset_columns(path: Path) -> Arrays:
    """The arrays and the metadata of a data set in CSV, even after a spreadsheet has saved it."""
    with about(path), open_sheet(path, _known_headings) as sheet:
        least = len(VERSION_1_KEYS) / 2
        header = next((row[1] for row in sheet.rows if _known_headings([row]) > least), [])
        groups = _with_links(_groups(header))
        columns = {
            index: Column("local", index, Unit(), key)
            for key in KEYS
            for index in np.ravel(groups.get(key, [])).tolist()
        }
        if not columns:
            raise InputError("the header cannot be split into columns; separate them by commas")
        notes, metadata = groups.get("metadata", []), []
        last = max([*columns, *notes])
        for number, cells in sheet.rows:
            if len(cells) <= last:
                raise InputError(f"row {number} is cut short; restore the file, or label again")
            metadata += [cells[index] for index in notes if "{" in cells[index]]
            for index, column in columns.items():
                if column.label in _MAY_BE_NAN and cells[index].strip() in ("", "nan"):
                    column.values.append(math.nan)
                else:
                    column.add(number, cells)
        settle(list(columns.values()), sheet)
    arrays = {}
    for key in groups.keys() & KEYS:
        flat = np.column_stack([columns[index].values for index in np.ravel(groups[key])])
        arrays[key] = flat.reshape(len(flat), *np.shape(groups[key]))
    return arrays | ({"metadata": np.array(metadata[0])} if metadata else {})


def named_columns(headings: list[str], wanted: tuple[str, ...]) -> dict[str, list[int]]:
    """The groups of columns if the header has a wanted name, or else all of them, named ""."""
    groups = _groups(headings)
    spelling = {_parts(f"{name}_0")[0]: name for name in wanted}
    if groups.keys() & spelling.keys():
        return {spelling.get(name, name): columns for name, columns in groups.items()}
    numbers = [_parts(heading)[1] for heading in headings]
    if len(groups) == 1 and (np.diff(sorted(numbers)) == 1).all():  # user 1, user 10, user 2, ...
        return {"": np.argsort(numbers).tolist()}
    if wanted and len(groups) > 1 and max(map(len, groups.values())) > 1:
        warnings.warn(
            f"all {len(headings)} columns are read as users, though the header has the "
            f"groups {', '.join(map(repr, islice(groups, 4)))}; to use one, give its name",
            InputWarning,
            stacklevel=2,
        )
    return {"": list(range(len(headings)))}


def _parts(heading: str) -> tuple[str, int]:
    """The name and the number of `G_3`, `G[3] (dB)` or `user3_up`."""
    text = _UNIT.sub("", tidy(heading[:200]).lower())
    match = _NUMBERED.fullmatch(text)
    name, number = (match[1] + match[3], int(match[2])) if match else (text, 0)
    return re.sub("[ -]", "_", name).strip("_."), number


def _groups(headings: list[str]) -> dict[str, list[int]]:
    """The columns under each name, in the order of their numbers."""
    parts = list(map(_parts, headings))
    groups: dict[str, list[int]] = {name: [] for name, _ in parts}
    for index in sorted(range(len(parts)), key=lambda index: parts[index][1]):
        groups[parts[index][0]].append(index)
    return groups


def _with_links(groups: dict[str, list[int]]) -> dict[str, Any]:
    """The groups, with `uplink_gain_3_0` and its like as lists for each user."""
    links: dict[str, dict[int, list[int]]] = {}
    for name, columns in groups.items():
        if link := _LINK.fullmatch(name):
            links.setdefault(link[1], {})[int(link[2])] = columns
    for key, users in links.items():
        if len(set(map(len, users.values()))) > 1:
            raise InputError(f"a column of {key} is missing; restore the file, or label again")
    return groups | {key: [users[k] for k in sorted(users)] for key, users in links.items()}


def _known_headings(rows: list[Row]) -> int:
    words = (cell for _, cells in rows for cell in cells if cell.strip()[:1].isalpha())
    return sum(_parts(word)[0] in KEYS for word in words)
