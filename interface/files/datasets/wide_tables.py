"""Named arrays from a table in text, where the columns `local_0`, `local_1`, ... are `local`."""

import gzip
import re
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from edgeplace.files.columns import Column, read_columns
from edgeplace.files.formats.arrays import Contents
from edgeplace.files.formats.sources import open_sheet
from edgeplace.files.formats.table import COMPLETE, HEAD, Labels, find_header
from edgeplace.files.keys import squash
from edgeplace.files.labels import grouped
from edgeplace.files.matrices import TRUTHS, with_digits
from edgeplace.models.errors import InputError

_DATASET_HEADER = re.compile(
    rb"(?is)(?=.*(?:uplink.?gain.?0(?:_0)*\b|\bmetadata\b))(?=.*\bcost\b).*lower.?bound"
)


def has_dataset_header(path: Path) -> bool:
    try:
        with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
            lines = (line.replace(b"\0", b"") for line in islice(file, HEAD))  # UTF-16 too
            return any(map(_DATASET_HEADER.match, lines))
    except Exception:  # whoever reads the file says what is wrong with it
        return False


def dataset_columns(path: Path) -> tuple[Contents, list[Labels]]:
    """The arrays of a data set in CSV and any index, even after a spreadsheet has saved it."""
    sheet = open_sheet(path, lambda rows: find_header(rows, _score)[1])
    position, score = find_header(sheet.head, _score)
    if not score:
        raise InputError("the header cannot be split into columns; separate them by commas")
    table = sheet.table(sheet.head[position], position + 1)
    # A header that was retyped without underscores may have lost those before the numbers too.
    numbered = r"(.*?)((?:[ _.\-]\d+)*)" if "_" in "".join(table.headings) else r"(.*?)([ .\-\d]*)"
    parts = [re.fullmatch(numbered, title.strip(), re.DOTALL) for title in table.headings]
    numbers = [(part[1], tuple(map(int, re.findall(r"\d+", part[2])))) for part in parts if part]
    groups = grouped(numbers)
    groups.pop("", None)
    short = np.array(table.lengths) <= max(group.max() for group in groups.values())
    if short.any():
        row = table.rows[short.argmax()]
        raise InputError(f"row {row} is cut short; restore the file, or label again")
    digits = table.mapped(lambda cells: with_digits(cells, TRUTHS))

    def load(name: str) -> Any:
        if squash(name) == "metadata":
            return np.array(
                next((cell for cell in table.texts(groups[name][0]) if "{" in cell), "")
            )
        columns = [Column(int(at), "local", label=name, gaps=True) for at in groups[name].flat]
        return np.column_stack(read_columns(digits, columns)[0]).reshape(shapes[name])

    shapes = {name: (len(table.rows), *group.shape) for name, group in groups.items()}
    first = [] if table.headings[0].strip() else table.texts(0)  # the index, as pandas writes it
    is_index = first and all(cell.strip().isdecimal() for cell in first)
    return (shapes, load), [np.array(first, float)] if is_index else []


def _score(cells: list[str]) -> int:
    return COMPLETE + 1 if "lowerbound" in (squash(cell[:100]) for cell in cells) else 0
