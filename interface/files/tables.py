"""A table with a row for each user, or for each slot and user, read as the values of a problem."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from edgeplace.files import documents
from edgeplace.files.columns import CellError, Column, read_columns
from edgeplace.files.formats.table import Labels, Row, Sheet, Table, cell_at, cell_name, find_header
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
    PER_ACCESS_POINT,
    PER_SERVICE,
    TEXT_KEYS,
    known_key,
    overridden,
    shape_of,
    squash,
)
from edgeplace.files.numerals import numeral, tidy
from edgeplace.files.problems import Given, needs_network, needs_slots, no_network_in_slots
from edgeplace.files.rows import check_rows, column_units, refuse_summary
from edgeplace.files.slots import find_pairs, label_columns, row_labels, with_idle_zeros
from edgeplace.files.units import find_unit
from edgeplace.files.writing import is_summary
from edgeplace.models.errors import InputError, shown
from edgeplace.models.keys import ACCESS_POINT, GAINS, KEYS, MAX_LINKS, MAX_USERS, SLOT, check_size
from edgeplace.models.labels import user_label

_LONG = 10_000  # lines; the first rows of a longer file are checked before the rest is split
# `to_frame` writes all of these, and a table that was typed seldom has them all, spelt so.
_FRAME_HEADINGS = {"max_frequency", "energy_coefficient", "transmit_power", "receive_power"}
_BUDGETS = [key for key in PER_ACCESS_POINT if KEYS[key].default]
_LOST_ATTRIBUTES = (
    "has the columns of to_frame(), but not the budgets and the program size that it keeps in "
    "attrs, which pandas drops in a join and in CSV or xlsx; the defaults are used. Copy attrs to "
    "the new frame, write it with edgeplace.save, or give edge_capacity and the other keys"
)


def read_table(sheet: Sheet, changes: Mapping[str, Any], beside: Given) -> Given:
    """What is `beside` a table, and every column that is ours and is not among the `changes`."""
    elsewhere = {**beside.values, **changes}
    position, headings, network = _find_keys(sheet.head, beside, elsewhere)
    header = sheet.head[position]
    groups = columns_by_key(header[0], headings)
    joining = {"name"} if "slot" in label_columns(header[1]) else set()
    if twice := beside.values.keys() & (groups.keys() - joining):
        raise InputError(f"{min(twice)} is given twice, in a table and beside it; remove one")

    units, start, remarks = column_units(sheet.head, position, headings)
    _refuse_too_many(sheet, start, len(groups.get("uplink_gain", "1")))
    wanted = {at: found for at, found in headings.items() if found.key not in overridden(changes)}
    if sheet.lines > _LONG and len((top := sheet.top().table(header, start)).rows):
        check_rows(top)
        _read_cells(top, wanted, units, _names(top, groups), settle=False)
    table = sheet.table(header, start)
    if not len(table.rows):
        raise InputError(f"has no users below its header in row {header[0]}; add a row for each")
    remarks += check_rows(table)
    names = _names(table, groups)
    cells, guesses = _read_cells(table, wanted, units, names)
    refuse_summary(table, groups.get("name", ()))

    labels = _label_columns(table, groups, network)
    remarks += [*guesses, *_foreign(header, headings, labels, bool(beside.values or beside.axes))]
    if first_number(headings, of_services=False) or first_number(headings, of_services=True):
        remarks.append("the columns are numbered from 1, but results count from 0")
    if set(header[1]) >= _FRAME_HEADINGS and {*groups, *elsewhere}.isdisjoint(_BUDGETS):
        remarks.append(_LOST_ATTRIBUTES)

    index = [] if header[1][0].strip() or table.is_frame else [0]  # as pandas writes it
    users = [] if "slot" in labels else row_labels(table, [names], [*labels.values(), *index])
    values = {
        key: gather(table, key, columns, cells, users)
        for key, columns in groups.items()
        if columns.keys() <= cells.keys()
    }
    if "slot" in labels:
        return beside.joined(_in_slots(table, values, labels, elsewhere)._replace(remarks=remarks))
    sites = [found.part for found in groups.get("uplink_gain", {}).values() if found.part]
    named = {"access_point_name": sites} if sites and "access_point_name" not in elsewhere else {}
    by_user = [found.key for found in wanted.values() if found.label in PER_SERVICE and found.key]
    axes = frozenset([ACCESS_POINT] * network)
    return beside.joined(Given(named | values, axes, remarks, len(table.rows), by_user))


def _find_keys(
    head: list[Row], beside: Given, elsewhere: dict[str, Any]
) -> tuple[int, dict[int, Heading], bool]:
    """The position of the header, the columns that are ours, and whether it is a network's."""
    position, score = find_header(head, header_score)
    has_slots = SLOT in beside.axes or needs_slots(elsewhere)
    # Where the gains stand elsewhere, a single key makes a header.
    if not score and not (head and (has_slots or beside.values.keys() & GAINS)):
        raise no_header(head)
    cells = head[position][1]
    titles = set(map(squash, cells))
    if {"cost", "lowerbound"} <= titles and "uplinkgain" not in titles:
        raise InputError("is a result or a data set, not an instance; give a row for each user")
    network = shows_network(cells) or ACCESS_POINT in beside.axes
    if not has_slots and len(label_columns(cells)) < 2:
        network |= needs_network(elsewhere)
        network |= any(shape_of(elsewhere.get(key)) for key in PER_SERVICE)
    supplied = has_slots or bool(elsewhere.keys() & {*GAINS, "has_program"})
    return position, read_header(head[position], network, supplied), network


def _names(table: Table, groups: dict[str, Any]) -> list[str]:
    names = table.names(*groups["name"]) if "name" in groups else []
    if names and is_summary(names[-1]):  # it has an apostrophe if it is a user
        names[-1] = names[-1].removeprefix("'")
    return names


def _read_cells(
    table: Table,
    headings: dict[int, Heading],
    units: dict[int, tuple[int, str]],
    names: list[str],
    settle: bool = True,
) -> tuple[dict[int, Any], list[str]]:
    """The text or the numbers of each column, and remarks on what was guessed."""
    cells: dict[int, Any] = {}
    entries = {found.label: cell_at(table.first, at) for at, found in headings.items()}
    own_units = {found.label: units[at][1] for at, found in headings.items()}
    written, remarks = share_position_units(own_units, entries)
    readers = []
    for column, found in headings.items():
        key = str(found.key)
        if key in TEXT_KEYS:
            cells[column] = names if key == "name" else table.names(column)
            continue
        try:
            readers.append(Column(column, key, find_unit(key, written[found.label]), found.label))
        except InputError as error:
            place = cell_name(units[column][0], column)
            raise InputError(f"{place}: {found.label} {error}") from None
    try:
        numbers, guesses = read_columns(with_idle_zeros(table, headings), readers, settle)
    except CellError as error:
        raise _with_row_advice(error, table, names) from None
    cells |= {reader.index: values for reader, values in zip(readers, numbers, strict=True)}
    return cells, remarks + guesses


def _label_columns(table: Table, groups: dict[str, Any], network: bool) -> dict[str, int]:
    """The columns of the slot and the user, if they make an episode; else at most the user's."""
    labels = label_columns(table.headings)
    slot = labels.pop("slot", None)
    user = labels.get("user", min(groups.get("name", ()), default=None))
    if slot is None or user is None:
        return labels
    users_return = len(set(table.names(user))) < len(table.rows)
    one_slot = len(set(table.names(slot))) == 1
    if users_return and network and "user" in labels and not one_slot:
        raise no_network_in_slots()
    # Where each user has one row and the slots differ, they are a note, such as a TDMA schedule.
    is_episode = "user" in labels and "deadline" not in groups if one_slot else users_return
    return {"slot": slot, "user": user} if is_episode and not network else labels


def _in_slots(
    table: Table, values: dict[str, Any], labels: dict[str, int], elsewhere: Collection[str]
) -> Given:
    pairs = find_pairs(table, labels["slot"], labels["user"])
    users: list[Labels] = [pairs.labels]
    if "name" in values:
        users.insert(0, by_slot("name", values["name"], pairs, users).values)
    values = {key: by_slot(key, value, pairs, users) for key, value in values.items()}
    if "name" in elsewhere:
        values.pop("name", None)
    elif pairs.names:
        values.setdefault("name", pairs.names)
    return Given(values, frozenset([SLOT]), users=pairs.rows.shape[1])


def _refuse_too_many(sheet: Sheet, start: int, access_points: int) -> None:
    check_size(1, access_points)
    most_links = MAX_LINKS if sheet.frame else documents.MAX_LINKS
    most = min(MAX_USERS, most_links // access_points)
    not_users = sum(not cells[0].startswith("# ") for _, cells in sheet.head[:start])
    if sheet.longer_than(most + not_users):
        links = f" at {access_points:,} access points ({most_links:,} links)" * (most < MAX_USERS)
        raise InputError(f"has more rows than the limit of {most:,} users{links}; split it")


def _with_row_advice(error: CellError, table: Table, names: list[str]) -> InputError:
    cells, labels = table.row(error.position), label_columns(table.headings)
    label = next(filter(str.strip, cells), "")
    if is_summary(label) or not any(map(numeral, cells)):
        return InputError(f"{error}, or delete the row ({shown(label, 30)}) if it is not a user")
    who = user_label(names, error.position)
    if len(labels) == 2:
        who = f"{cells[labels['user']].strip()} in slot {cells[labels['slot']].strip()}"
    return InputError(f"{error}. The row is that of user {who}")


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
                yield f"{column} is ignored; an episode has a row for each slot and user"
            else:
                yield f"{column} is not a key, and is ignored"
