"""Named arrays from a table in text, where the columns `local_0`, `local_1`, ... are `local`."""

import math
import re
from itertools import islice
from pathlib import Path

import numpy as np

from edgeplace.files.columns import Column, settle
from edgeplace.files.grid import HEAD, Row
from edgeplace.files.labels import column_groups, name_and_number, with_links
from edgeplace.files.matrices import with_digits
from edgeplace.files.sheets import open_sheet
from edgeplace.files.units import Unit
from edgeplace.models.errors import InputError, about
from edgeplace.validation.label.dataset import Arrays
from edgeplace.validation.label.schema import KEYS, VERSION_1_KEYS

_DATASET_HEADER = re.compile(rb"(?i)(?=.*uplink.?gain.?0(?:_0)?\b).*lower.?bound", re.DOTALL)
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
        groups = with_links(column_groups(header))
        columns = {
            index: Column("local", index, Unit(), key)
            for key in KEYS
            for index in np.ravel(groups.get(key, [])).tolist()
        }
        index_labels: list[str] = []  # pandas leaves the heading of its index empty
        if not columns:
            raise InputError("the header cannot be split into columns; separate them by commas")
        notes, metadata = groups.get("metadata", []), []
        last = max([*columns, *notes])
        for number, cells in map(with_digits, sheet.rows):
            if len(cells) <= last:
                raise InputError(f"row {number} is cut short; restore the file, or label again")
            if not header[0].strip():
                index_labels.append(cells[0].strip())
            metadata += [cells[index] for index in notes if "{" in cells[index]]
            for index, column in columns.items():
                if column.label in _MAY_BE_NAN and cells[index].strip() in ("", "nan"):
                    column.values.append(math.nan)
                else:
                    column.add(number, cells)
        settle(list(columns.values()), sheet)
    arrays = {}
    if index_labels and all(map(str.isdecimal, index_labels)):
        arrays["index"] = np.array([index_labels], float)
    for key in groups.keys() & KEYS:
        flat = np.column_stack([columns[index].values for index in np.ravel(groups[key])])
        arrays[key] = flat.reshape(len(flat), *np.shape(groups[key]))
    return arrays | ({"metadata": np.array(metadata[0])} if metadata else {})


def _known_headings(rows: list[Row]) -> int:
    words = (cell for _, cells in rows for cell in cells if cell.strip()[:1].isalpha())
    return sum(name_and_number(word)[0] in KEYS for word in words)
