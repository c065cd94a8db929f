"""A table with a row for each user, read as the values of an instance."""

import re
import warnings
from array import array
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from edgeplace.files.columns import Column, settle
from edgeplace.files.grid import HEAD, Row, cell_name
from edgeplace.files.headers import find_header, likeness, read_header
from edgeplace.files.keys import KEYS, squash
from edgeplace.files.numerals import numeral, tidy
from edgeplace.files.sheets import open_sheet
from edgeplace.files.text import FilePath
from edgeplace.files.units import find_unit, is_unit
from edgeplace.files.writing import from_text
from edgeplace.models.errors import InputError, InputWarning
from edgeplace.models.instance import SYSTEM_KEYS

_SUMMARIES = (
    *("total", "totals", "subtotal", "grandtotal", "sum"),
    *("mean", "average", "avg", "median", "std", "stdev", "stddev"),
)


class UserTable(NamedTuple):
    """The values that a table gives, in SI units, and where each stands."""

    values: dict[str, Any]
    columns: dict[str, int]
    rows: Sequence[int]

    def cell(self, key: str, user: int) -> str:
        return cell_name(self.rows[user], self.columns[key])


def read_table(path: FilePath, skip: Collection[str]) -> UserTable:
    """Read every column that is ours, but for the keys to skip."""
    with open_sheet(path, likeness) as sheet:
        head = list(islice(sheet.rows, HEAD))
        at = find_header(head)
        header, below = head[at], head[at + 1 :]
        found = read_header(header)
        indices = {key: index for key, (index, _) in found.items()}
        units = {key: (header[0], unit) for key, (_, unit) in found.items() if key != "name"}
        above = head[:at]
        for side, nearest in ((above, -1), (below, 0)):
            if side and _is_row_of_units(side[nearest][1], found):
                number, cells = side.pop(nearest)
                units |= {k: (number, unit) for k in units if (unit := _unit_in(cells, indices[k]))}
        columns = [_column(key, indices[key], *units[key]) for key in units if key not in skip]
        remarks = [*_above_header(above, indices), *_foreign(header, indices.values())]
        rows, names = array("q"), []
        for number, cells in body_rows(header, chain(below, sheet.rows), sheet.delimiter, remarks):
            rows.append(number)
            try:
                for column in columns:
                    column.add(number, cells)
            except InputError as error:
                raise _with_row_advice(error, cells) from None
            if "name" in indices:
                name = "".join(cells[indices["name"] : indices["name"] + 1]).strip()
                names.append(from_text(name) if sheet.delimiter else name)
        remarks += settle(columns, sheet)
    if not rows:
        raise InputError(f"has no users below its header in row {header[0]}; add a row for each")
    for label in (next(filter(str.strip, cells)), *names[-1:]):
        if squash(label) in _SUMMARIES:
            raise InputError(f"row {rows[-1]} ({label}) looks like a summary; delete or rename it")
    for remark in remarks:
        warnings.warn(f"{path}: {remark}", InputWarning, stacklevel=2)
    table = UserTable({"name": names} if names and "name" not in skip else {}, indices, rows)
    for column in columns:
        numbers = np.array(column.values)
        shared = column.key in SYSTEM_KEYS
        table.values[column.key] = _shared(table, column.key, numbers) if shared else numbers
    return table


def _column(key: str, index: int, row: int, unit: str) -> Column:
    try:
        return Column(key, index, find_unit(key, unit))
    except InputError as error:
        raise InputError(f"{cell_name(row, index)}: {key} {error}") from None


def _unit_in(cells: list[str], index: int) -> str:
    return tidy("".join(cells[index : index + 1])).strip("()[]-=")


def _is_row_of_units(cells: list[str], found: dict[str, tuple[int, str]]) -> bool:
    """Whether these cells give the units that the header lacks, or only rule it off."""
    units = {key: _unit_in(cells, index) for key, (index, _) in found.items()}
    name = units.pop("name", "")
    if any(unit and found[key][1] not in ("", unit) for key, unit in units.items()):
        return False
    if not any(units.values()):
        return not name and any("-" in cell or "=" in cell for cell in cells)
    return not any(map(numeral, units.values())) and any(
        unit and is_unit(key, unit) for key, unit in units.items()
    )


def _with_row_advice(error: InputError, cells: list[str]) -> InputError:
    label = next(filter(str.strip, cells))
    if squash(label) in _SUMMARIES or not any(map(numeral, cells)):
        return InputError(f"{error}, or delete the row ({label!r:.30}) if it is not a user")
    return error


def _above_header(rows: list[Row], indices: dict[str, int]) -> Iterator[str]:
    """Remarks on the rows of a title that look like data, or like units."""
    for number, cells in rows:
        text = squash("".join(cells))
        keyed = any(
            re.search(rf"{squash(key)}[a-z]{{0,6}}\d", text) for key in KEYS if key != "name"
        )
        if keyed or sum(numeral(cell) is not None for cell in cells) > 1:
            yield f"row {number} is above the header and is ignored; put values in columns"
        elif any(
            key != "name" and (unit := _unit_in(cells, index)) and is_unit(key, unit)
            for key, index in indices.items()
        ):
            yield f"row {number} is above the header and is ignored; put its units in the header"


def _foreign(header: Row, ours: Collection[int]) -> Iterator[str]:
    for index, text in enumerate(header[1]):
        if tidy(text) and index not in ours:
            place = cell_name(header[0], index)
            yield f"{place}: column {text.strip()!r:.60} is not a key, and is ignored"


def body_rows(
    header: Row, rows: Iterator[Row], delimiter: str, remarks: list[str]
) -> Iterator[Row]:
    """The rows that are not comments. Cells under no heading are refused, or remarked on."""
    width = len(header[1])
    unnamed = [index for index, text in enumerate(header[1]) if not tidy(text)]
    remarked, usual = False, 0
    for number, cells in _without_comments(rows, delimiter, remarks):
        if unnamed or len(cells) > width:
            indices = chain(unnamed[: bisect_left(unnamed, len(cells))], range(width, len(cells)))
            stray = [index for index in indices if cells[index].strip()]
            if stray and delimiter and stray[-1] >= width:
                raise InputError(
                    f"{cell_name(number, stray[-1])}: the row has more cells than the header; "
                    f"add a heading, or put quotes round any value that contains {delimiter!r}"
                )
            if delimiter == "," and len(cells) > max(width, usual or len(cells)):
                # A comma in a number would shift the cells that follow, even into an empty one.
                raise InputError(f"row {number} has more cells than those above; check its commas")
            if stray and not remarked:
                remarks.append(f"{cell_name(number, stray[0])} has no heading, and is ignored")
                remarked = True
        usual = usual or len(cells)
        yield number, cells


def _without_comments(rows: Iterator[Row], delimiter: str, remarks: list[str]) -> Iterator[Row]:
    """A row of a text file that starts with # and holds numbers is remarked on, either way."""
    doubtful: dict[str, list[int]] = defaultdict(list)
    for number, cells in rows:
        first = cells[0]
        if first.startswith("# "):
            if not any(map(numeral, cells[1:])):
                continue
            if delimiter:
                doubtful["skipped as a comment"].append(number)
                continue
        elif delimiter and first.startswith("#") and re.match(r"#\D", first):  # "#1" is a name
            doubtful["read as a user; a comment starts with '# '"].append(number)
        yield number, cells
    for fate, (number, *others) in doubtful.items():
        more = f" (and {len(others):,} more)" if others else ""
        remarks.append(f"row {number}{more} starts with #, and is {fate}")


def _shared(table: UserTable, key: str, numbers: Any) -> float:
    """The one value of a column that holds a key of the system."""
    for user in np.flatnonzero(numbers[1:] != numbers[0])[:1] + 1:
        raise InputError(
            f"{table.cell(key, user)}: {key} differs from {table.cell(key, 0)}; "
            "all users share it, so give the same value in every row"
        )
    return float(numbers[0])
