"""A table with a row for each user, read as the values of an instance or a network."""

import re
from array import array
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from itertools import chain, islice
from typing import Any

import numpy as np

from edgeplace.files.columns import Column, settle
from edgeplace.files.gathering import Layout
from edgeplace.files.grid import HEAD, Quoted, Row, Sheet, cell_name
from edgeplace.files.headers import Heading, find_header, read_header, shows_network
from edgeplace.files.keys import (
    INSTANCE_KEYS,
    PER_SERVICE,
    TEXT_KEYS,
    known_key,
    overridden,
    squash,
)
from edgeplace.files.numerals import numeral, tidy
from edgeplace.files.problems import Given, needs_network
from edgeplace.files.units import find_unit, is_unit
from edgeplace.files.writing import from_text, is_summary
from edgeplace.models.errors import InputError, shown
from edgeplace.models.instance import MAX_USERS, user_label
from edgeplace.models.network_input import GAINS, MAX_LINKS, check_size


def read_table(sheet: Sheet, changes: Mapping[str, Any], beside: Given | None = None) -> Given:
    """Read every column that is ours and is not among the `changes`, after what is `beside` it."""
    beside = beside or Given({})
    elsewhere = {**beside.values, **changes}
    head = list(islice(sheet.rows, HEAD))
    at = find_header(head)
    above, header, below = head[:at], head[at], head[at + 1 :]
    titles = set(map(squash, header[1]))
    if {"cost", "lowerbound"} <= titles and "uplinkgain" not in titles:
        raise InputError("is a result or a data set, not an instance; give a row for each user")
    services_known = any(isinstance(elsewhere.get(key), list) for key in PER_SERVICE)
    network = shows_network(header[1]) or needs_network(elsewhere) or beside.network
    network |= services_known
    headings = read_header(header, network, supplied=any(key in elsewhere for key in GAINS))
    layout = Layout(header[0], headings)
    units = _units(headings, header, above, below)
    not_users = [row for row in head[: len(head) - len(below)] if not row[1][0].startswith("# ")]
    _refuse_too_many(sheet, len(not_users), len(layout.indices.get("uplink_gain", "1")))

    skip = overridden(changes)
    for key in beside.values.keys() & layout.indices.keys():
        raise InputError(f"{key} is given twice, in the table of users and beside it; remove one")
    columns = [_column(headings[i], i, *units[i]) for i in units if headings[i].key not in skip]
    texts: dict[int, list[str]] = {i: [] for i in headings if i not in units}
    names = texts[layout.indices["name"][0]] if "name" in layout.indices else []
    remarks = [*_above_header(above, headings), *_foreign(header, headings)]
    layout.rows = rows = array("q")
    for number, cells in body_rows(header, chain(below, sheet.rows), sheet.delimiter, remarks):
        rows.append(number)
        for index, found in texts.items():
            text = cells[index].strip() if index < len(cells) else ""
            found.append(from_text(text) if sheet.delimiter else text)
        try:
            for column in columns:
                column.add(number, cells)
        except InputError as error:
            raise _with_row_advice(error, cells, user_label(names, len(rows) - 1)) from None
    remarks += settle(columns, sheet)
    if not rows:
        raise InputError(f"has no users below its header in row {header[0]}; add a row for each")
    refuse_summary(rows[-1], cells, layout.indices.get("name", []))
    if names and is_summary(names[-1]):
        names[-1] = names[-1].removeprefix("'")

    read: dict[int, Any] = {i: found for i, found in texts.items() if headings[i].key not in skip}
    read |= {column.index: np.array(column.values) for column in columns}
    values, doubts = layout.gather(read, services_known)
    remarks = [*beside.remarks, *remarks, *doubts]
    return Given(beside.values | values, network, remarks, len(rows), layout.cell)


def _units(
    headings: dict[int, Heading], header: Row, above: list[Row], below: list[Row]
) -> dict[int, tuple[int, str]]:
    """The unit of each column of numbers, with its row. A row of units is taken off its side."""
    units = {i: (header[0], h.unit) for i, h in headings.items() if h.key not in TEXT_KEYS}
    for side, nearest in ((above, -1), (below, 0)):
        if side and _is_row_of_units(side[nearest][1], headings):
            number, cells = side.pop(nearest)
            units |= {i: (number, unit) for i in units if (unit := _unit_in(cells, i))}
    return units


def _refuse_too_many(sheet: Sheet, other_rows: int, access_points: int) -> None:
    check_size(1, access_points)
    most = min(MAX_USERS, MAX_LINKS // access_points)
    if sheet.longer_than(most + other_rows):
        links = f" at {access_points:,} access points ({MAX_LINKS:,} links)" * (most < MAX_USERS)
        raise InputError(f"has more rows than the limit of {most:,} users{links}; split it")


def refuse_summary(number: int, cells: list[str], name_indices: list[int]) -> None:
    labels = [next(filter(str.strip, cells)), *(cells[i] for i in name_indices if i < len(cells))]
    for label in labels:
        if is_summary(label) and not (isinstance(label, Quoted) or label.lstrip().startswith("'")):
            raise InputError(
                f"row {number} ({label.strip()}) looks like a summary; delete it or, if it is a "
                "user, put an apostrophe before the name"
            )


def _column(found: Heading, index: int, row: int, unit: str) -> Column:
    key = str(found.key)
    try:
        return Column(key, index, find_unit(key, unit), found.label)
    except InputError as error:
        raise InputError(f"{cell_name(row, index)}: {found.label} {error}") from None


def _unit_in(cells: list[str], index: int) -> str:
    return tidy("".join(cells[index : index + 1])).strip("()[]-=")


def _is_row_of_units(cells: list[str], headings: dict[int, Heading]) -> bool:
    """Whether these cells give the units that the header lacks, or only rule it off."""
    named = any(_unit_in(cells, i) for i, found in headings.items() if found.key == "name")
    units = {h: _unit_in(cells, i) for i, h in headings.items() if h.key not in TEXT_KEYS}
    if any(unit and found.unit not in ("", unit) for found, unit in units.items()):
        return False
    if not any(units.values()):
        return not named and any("-" in cell or "=" in cell for cell in cells)
    return not any(map(numeral, units.values())) and any(
        unit and is_unit(str(found.key), unit) for found, unit in units.items()
    )


def _with_row_advice(error: InputError, cells: list[str], user: str) -> InputError:
    label = next(filter(str.strip, cells))
    if is_summary(label) or not any(map(numeral, cells)):
        return InputError(f"{error}, or delete the row ({shown(label, 30)}) if it is not a user")
    return InputError(f"{error}. The row is that of user {user}")


def _above_header(rows: list[Row], headings: dict[int, Heading]) -> Iterator[str]:
    """Remarks on the rows of a title that look like data, or like units."""
    keys = [squash(key) for key in INSTANCE_KEYS if key != "name"]
    for number, cells in rows:
        text = squash("".join(cells))
        keyed = any(re.search(rf"{key}[a-z]{{0,6}}\d", text) for key in keys)
        if keyed or sum(numeral(cell) is not None for cell in cells) > 1:
            yield f"row {number} is above the header and is ignored; put values in columns"
        elif any(
            found.key not in TEXT_KEYS
            and (unit := _unit_in(cells, i))
            and is_unit(str(found.key), unit)
            for i, found in headings.items()
        ):
            yield f"row {number} is above the header and is ignored; put its units in the header"


def _foreign(header: Row, ours: Collection[int]) -> Iterator[str]:
    for index, text in enumerate(header[1]):
        if tidy(text) and index not in ours:
            column = f"{cell_name(header[0], index)}: column {shown(text.strip(), 60)}"
            if known_key(text):
                yield f"{column} is ignored; it needs a network, whose gains start at uplink_gain_0"
            else:
                yield f"{column} is not a key, and is ignored"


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
