"""A table with a row for each user, or for each slot and user, read as the values of a problem."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from edgeplace.files import documents
from edgeplace.files.binding import unlabelled
from edgeplace.files.columns import CellError, Column, read_columns
from edgeplace.files.formats.table import (
    Labels,
    Quoted,
    Row,
    Sheet,
    Table,
    cell_at,
    cell_name,
    find_header,
)
from edgeplace.files.gathering import by_slot, columns_by_key, first_number, gather
from edgeplace.files.headers import (
    Heading,
    header_score,
    no_header,
    read_header,
    share_position_units,
    shows_network,
)
from edgeplace.files.keys import (
    INSTANCE_KEYS,
    PER_SERVICE,
    TEXT_KEYS,
    known_key,
    overridden,
    squash,
)
from edgeplace.files.numerals import numeral, tidy
from edgeplace.files.problems import Given, needs_network, no_network_in_slots
from edgeplace.files.slots import find_pairs, label_columns, user_labels
from edgeplace.files.units import find_unit, is_any_unit, is_unit
from edgeplace.files.writing import from_text, is_summary
from edgeplace.models.errors import InputError, shown
from edgeplace.models.keys import ACCESS_POINT, GAINS, MAX_LINKS, MAX_USERS, SLOT, check_size
from edgeplace.models.labels import user_label


def read_table(sheet: Sheet, changes: Mapping[str, Any], beside: Given) -> Given:
    """What is `beside` a table, and every column that is ours and is not among the `changes`."""
    elsewhere = {**beside.values, **changes}
    position, score = find_header(sheet.head, header_score)
    if not score and not (beside.values.keys() & GAINS and sheet.head):
        raise no_header(sheet.head)
    header = sheet.head[position]
    titles = set(map(squash, header[1]))
    if {"cost", "lowerbound"} <= titles and "uplinkgain" not in titles:
        raise InputError("is a result or a data set, not an instance; give a row for each user")
    network = shows_network(header[1]) or ACCESS_POINT in beside.axes
    if SLOT not in beside.axes and "slot" not in label_columns(header[1]):
        network |= needs_network(elsewhere)
        network |= any(isinstance(unlabelled(elsewhere.get(key)), list) for key in PER_SERVICE)
    headings = read_header(
        header, network, supplied=bool(elsewhere.keys() & {*GAINS, "has_program"})
    )
    groups = columns_by_key(header[0], headings)
    if twice := beside.values.keys() & groups.keys():
        raise InputError(f"{min(twice)} is given twice, in a table and beside it; remove one")

    units, start, remarks = _units(sheet.head, position, headings)
    _refuse_too_many(sheet, start, len(groups.get("uplink_gain", "1")))
    table = sheet.table(header, start)
    if not len(table.rows):
        raise InputError(f"has no users below its header in row {header[0]}; add a row for each")
    remarks += check_rows(table)
    wanted = {at: found for at, found in headings.items() if found.key not in overridden(changes)}
    names = _names(table, *groups["name"]) if "name" in groups else []
    cells, guesses = _read_cells(table, wanted, units, names)
    refuse_summary(table, groups.get("name", ()))

    labels = _label_columns(table, groups.get("name", ()), names, network)
    users: list[Labels] = [*([names] if names else []), *table.index]
    users += [user_labels(table, labels["user"])] if labels.keys() == {"user"} else []
    values = {
        key: gather(table, key, columns, cells, users)
        for key, columns in groups.items()
        if columns.keys() <= cells.keys()
    }
    remarks += [*guesses, *_foreign(header, headings, labels, bool(beside.values))]
    if first_number(headings):
        remarks.append("the columns are numbered from 1, but results count from 0")
    if "slot" in labels:
        return beside.joined(_in_slots(table, values, labels, elsewhere)._replace(remarks=remarks))
    sites = [found.part for found in groups.get("uplink_gain", {}).values() if found.part]
    named = {"access_point_name": sites} if sites and "access_point_name" not in elsewhere else {}
    by_user = [key for key in PER_SERVICE if key in values and values[key].rows is users]
    axes = frozenset([ACCESS_POINT] * network)
    return beside.joined(Given(named | values, axes, remarks, len(table.rows), by_user))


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
    unheaded = (
        table.place(row, column)
        for column, title in enumerate(table.headings)
        if not tidy(title)
        for row, cell in enumerate(table.texts(column))
        if cell.strip()
    )
    stray = next(unheaded, table.outside)
    return [*table.remarks, *[f"{stray} has no heading, and is ignored"] * bool(stray)]


def refuse_summary(table: Table, name_columns: Collection[int] = ()) -> None:
    cells = list(table.last or table.row(len(table.rows) - 1))
    named = (cells[column] for column in name_columns if column < len(cells))
    for label in (next(filter(str.strip, cells), ""), *named):
        if is_summary(label) and not (isinstance(label, Quoted) or label.lstrip().startswith("'")):
            raise InputError(
                f"row {table.rows[-1]} ({label.strip()}) looks like a summary; delete it or, if it "
                "is a user, put an apostrophe before the name"
            )


def text_column(table: Table, column: int) -> list[str]:
    """Cells without their padding, or the apostrophe that keeps a name from being a formula."""
    texts = [text.strip() for text in table.texts(column)]
    return list(map(from_text, texts)) if table.delimiter else texts


def without_units(head: list[Row], position: int) -> int:
    """The position of the first row below the header that is neither a rule nor only units."""
    cells = head[position + 1][1] if position + 1 < len(head) else ["0"]
    texts = [_unit_in(cells, column) for column in range(len(cells))]
    plain = ("", "SI", "deg", "degrees", "\u00b0")
    is_units = all(text in plain or (is_any_unit(text) and len(text) > 1) for text in texts)
    return position + 1 + is_units


def _names(table: Table, column: int) -> list[str]:
    names = text_column(table, column)
    if is_summary(names[-1]):  # it has an apostrophe if it is a user
        names[-1] = names[-1].removeprefix("'")
    return names


def _read_cells(
    table: Table, headings: dict[int, Heading], units: dict[int, tuple[int, str]], names: list[str]
) -> tuple[dict[int, Any], list[str]]:
    """The text or the numbers of each column, and remarks on what was guessed."""
    cells: dict[int, Any] = {}
    written, remarks = share_position_units({headings[at].label: units[at][1] for at in headings})
    readers = []
    for column, found in headings.items():
        key = str(found.key)
        if key in TEXT_KEYS:
            cells[column] = names if key == "name" else text_column(table, column)
            continue
        try:
            readers.append(Column(column, key, find_unit(key, written[found.label]), found.label))
        except InputError as error:
            place = cell_name(units[column][0], column)
            raise InputError(f"{place}: {found.label} {error}") from None
    try:
        numbers, guesses = read_columns(table, readers)
    except CellError as error:
        raise _with_row_advice(error, table, names) from None
    cells |= {reader.index: values for reader, values in zip(readers, numbers, strict=True)}
    return cells, remarks + guesses


def _label_columns(
    table: Table, name_columns: Collection[int], names: list[str], network: bool
) -> dict[str, int]:
    """The columns of the slot and the user, if they make an episode; else at most the user's."""
    labels = label_columns(table.headings)
    if "slot" in labels and "user" not in labels and len(set(names)) < len(names):
        labels["user"] = min(name_columns)
    is_episode = len(labels) == 2
    if is_episode and network and len(set(table.texts(labels["slot"]))) > 1:
        raise no_network_in_slots()
    return (
        labels if is_episode and not network else {k: labels[k] for k in labels.keys() - {"slot"}}
    )


def _in_slots(
    table: Table, values: dict[str, Any], labels: dict[str, int], elsewhere: Collection[str]
) -> Given:
    pairs = find_pairs(table, labels["slot"], labels["user"])
    users: list[Labels] = [pairs.names or np.arange(pairs.rows.shape[1])]
    if "name" in values:
        users.insert(0, by_slot("name", values["name"], pairs, users).values)
    values = {key: by_slot(key, value, pairs, users) for key, value in values.items()}
    if pairs.names and "name" not in (*values, *elsewhere):
        values["name"] = pairs.names
    return Given(values, frozenset([SLOT]), users=pairs.rows.shape[1])


def _units(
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


def _refuse_too_many(sheet: Sheet, start: int, access_points: int) -> None:
    check_size(1, access_points)
    most_links = MAX_LINKS if sheet.frame else documents.MAX_LINKS
    most = min(MAX_USERS, most_links // access_points)
    not_users = sum(not cells[0].startswith("# ") for _, cells in sheet.head[:start])
    if sheet.longer_than(most + not_users):
        links = f" at {access_points:,} access points ({most_links:,} links)" * (most < MAX_USERS)
        raise InputError(f"has more rows than the limit of {most:,} users{links}; split it")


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
    return not any(map(numeral, units.values())) and any(
        unit and is_unit(str(found.key), unit) for found, unit in units.items()
    )


def _with_row_advice(error: CellError, table: Table, names: list[str]) -> InputError:
    cells, labels = table.row(error.position), label_columns(table.headings)
    label = next(filter(str.strip, cells), "")
    if is_summary(label) or not any(map(numeral, cells)):
        return InputError(f"{error}, or delete the row ({shown(label, 30)}) if it is not a user")
    who = user_label(names, error.position)
    if len(labels) == 2:
        who = f"{cells[labels['user']].strip()} in slot {cells[labels['slot']].strip()}"
    return InputError(f"{error}. The row is that of user {who}")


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


def _foreign(
    header: Row, ours: Collection[int], labels: dict[str, int], joined: bool
) -> Iterator[str]:
    """Remarks on the other columns. Those that label the rows serve an episode, or other tables."""
    used = {*ours, *(labels.values() if joined or "slot" in labels else ())}
    for index, text in enumerate(header[1]):
        if tidy(text) and index not in used:
            column = f"{cell_name(header[0], index)}: column {shown(text.strip(), 60)}"
            if known_key(text):
                yield f"{column} is ignored; it needs a network, whose gains start at uplink_gain_0"
            elif "slot" in label_columns([text]):
                yield f"{column} is ignored; an episode needs the column user too, and one cell"
            else:
                yield f"{column} is not a key, and is ignored"
