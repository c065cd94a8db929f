"""The rows of a table that hold no data: titles, units, a summary, and rows that do not fit."""

import re
from collections.abc import Collection, Iterator

import numpy as np

from edgeplace.files.formats.table import Quoted, Row, Table, cell_at
from edgeplace.files.headers import Heading
from edgeplace.files.keys import INSTANCE_KEYS, TEXT_KEYS, squash
from edgeplace.files.numerals import numeral, tidy
from edgeplace.files.units import is_any_unit, is_unit
from edgeplace.files.writing import is_summary
from edgeplace.models.errors import InputError


def check_rows(table: Table) -> list[str]:
    """Refuse rows that do not fit under the header, and remark on cells that have no heading."""
    width = len(table.headings)
    if table.outside and table.delimiter:
        raise InputError(
            f"{table.outside}: the row has more cells than the header; "
            f"add a heading, or put quotes round any value that contains {table.delimiter!r}"
        )
    if table.delimiter == "," and max(table.lengths) > (usual := max(width, table.lengths[0])):
        # A comma in a number would shift the cells that follow, even into an empty one.
        row = table.rows[np.argmax(np.array(table.lengths) > usual)]
        raise InputError(f"row {row} has more cells than those above; check its commas")
    unheaded = (column for column, title in enumerate(table.headings) if not tidy(title))
    stray = table.first_filled(unheaded) or table.outside
    remark = f"{stray} has no heading, so it gives no key; if it has the names, head it name"
    return [*table.remarks, remark] if stray else list(table.remarks)


def refuse_summary(table: Table, name_columns: Collection[int] = ()) -> None:
    cells = list(table.last or table.row(len(table.rows) - 1))
    named = (cells[column] for column in name_columns if column < len(cells))
    for label in (next(filter(str.strip, cells), ""), *named):
        if is_summary(label) and not (isinstance(label, Quoted) or label.lstrip().startswith("'")):
            raise InputError(
                f"row {table.rows[-1]} ({label.strip()}) looks like a summary; delete it or, if it "
                "is a user, put an apostrophe before the name"
            )


def without_units(head: list[Row], position: int) -> int:
    """The position of the first row below the header that is neither a rule nor only units."""
    cells = head[position + 1][1] if position + 1 < len(head) else ["0"]
    texts = [_unit_in(cells, column) for column in range(len(cells))]
    plain = ("", "SI", "deg", "degrees", "\u00b0")
    is_units = all(text in plain or (is_any_unit(text) and len(text) > 1) for text in texts)
    return position + 1 + is_units


def column_units(
    head: list[Row], position: int, headings: dict[int, Heading]
) -> tuple[dict[int, tuple[int, str]], int, list[str]]:
    """Each column's unit with its row, the position of the first user, and remarks on any title."""
    units = {column: (head[position][0], found.unit) for column, found in headings.items()}
    above, start = head[:position], position + 1
    rows_of_units = []
    if above and _is_row_of_units(above[-1][1], headings):
        rows_of_units.append(above.pop())
    if start < len(head) and _is_row_of_units(head[start][1], headings):
        rows_of_units.append(head[start])
        start += 1
    for number, cells in rows_of_units:
        units |= {column: (number, unit) for column in units if (unit := _unit_in(cells, column))}
    return units, start, list(_above_header(above, headings))


def _unit_in(cells: list[str], index: int) -> str:
    return tidy(cell_at(cells, index)).strip("()[]-=")


def _is_row_of_units(cells: list[str], headings: dict[int, Heading]) -> bool:
    """Whether these cells give the units that the header lacks, or only rule it off."""
    named = any(_unit_in(cells, i) for i, found in headings.items() if found.key == "name")
    units = {h: _unit_in(cells, i) for i, h in headings.items() if h.key not in TEXT_KEYS}
    if any(unit and found.unit not in ("", unit) for found, unit in units.items()):
        return False
    if not any(units.values()):
        return not named and any("-" in cell or "=" in cell for cell in cells)
    return not any(map(numeral, units.values())) and _has_a_unit(cells, headings)


def _has_a_unit(cells: list[str], headings: dict[int, Heading]) -> bool:
    """Whether any of these cells is a unit of its column's key."""
    keys = {at: str(found.key) for at, found in headings.items() if found.key not in TEXT_KEYS}
    return any((unit := _unit_in(cells, at)) and is_unit(keys[at], unit) for at in keys)


def _above_header(rows: list[Row], headings: dict[int, Heading]) -> Iterator[str]:
    """Remarks on the rows of a title that look like data, or like units."""
    keys = [squash(key) for key in INSTANCE_KEYS if key != "name"]
    for number, cells in rows:
        text = squash("".join(cells))
        keyed = any(re.search(rf"{key}[a-z]{{0,6}}\d", text) for key in keys)
        if keyed or sum(numeral(cell) is not None for cell in cells) > 1:
            yield f"row {number} is above the header and is ignored; put values in columns"
        elif _has_a_unit(cells, headings):
            yield f"row {number} is above the header and is ignored; put its units in the header"
