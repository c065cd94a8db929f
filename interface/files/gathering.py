"""The columns of a table of users, gathered into one value for each key.

A network's table numbers or names its columns: `uplink_gain_1` and `edge_capacity_1` are those of
access point 1, and `program_size_vision` is that of the service vision.
"""

from typing import Any

import numpy as np

from edgeplace.files.binding import Labelled, shared_values
from edgeplace.files.formats.table import Labels, Table, cell_name
from edgeplace.files.headers import Heading
from edgeplace.files.keys import PER_SERVICE, PER_SLOT, PER_USER
from edgeplace.files.slots import Pairs
from edgeplace.models.errors import InputError

Columns = dict[int, Heading]  # those of one key, by their index, in the order of their numbers


def columns_by_key(header_row: int, headings: Columns) -> dict[str, Columns]:
    """The columns of each key, refused unless they count from 0 or from 1 without a gap."""
    groups: dict[str, Columns] = {}
    for index in sorted(headings, key=lambda index: headings[index].number or 0):
        groups.setdefault(str(headings[index].key), {})[index] = headings[index]
    for key, columns in groups.items():
        first = first_number(headings, of_services=key in PER_SERVICE)
        if all(found.number is None for found in columns.values()):
            continue
        for index, found in columns.items():
            if found.number is None:
                place = cell_name(header_row, index)
                raise InputError(f"{place}: {key} also has numbered columns; remove one or other")
        for expected, (index, found) in enumerate(columns.items(), first):
            if found.number != expected:
                raise InputError(
                    f"{cell_name(header_row, index)}: there is {found.label} but no "
                    f"{key}_{expected}; number the columns from 0, without a gap"
                )
    return groups


def first_number(headings: Columns, of_services: bool) -> int:
    """1 if the access points or services count from 1, as MATLAB's writetable has it, or else 0."""
    own = (found for found in headings.values() if (found.key in PER_SERVICE) == of_services)
    numbers = [found.number for found in own if found.number is not None]
    return int(min(numbers, default=0) == 1)


def gather(
    table: Table, key: str, columns: Columns, cells: dict[int, Any], users: list[Labels]
) -> Labelled:
    """The value of one key. A service's key in one column stays a value for each user."""
    indices, first = list(columns), next(iter(columns.values()))
    parts: list[Labels] = [np.array([found.number for found in columns.values()])]
    if first.part is not None:
        parts = [[str(found.part) for found in columns.values()]]
    elif first.number is None:
        parts = []

    def place(row: int, part: int) -> str:
        return table.place(row, indices[part])

    def column(part: int) -> Labelled:
        return Labelled(cells[indices[part]], users, (), lambda row, _: place(row, part))

    if not parts:
        return column(0) if key in (*PER_USER, *PER_SERVICE) else shared_values(key, column(0))
    if key in PER_USER:
        return Labelled(np.column_stack([cells[index] for index in indices]), users, parts, place)
    shared = [shared_values(key, column(part)).values for part in range(len(indices))]
    return Labelled(shared, parts, (), lambda part, _: place(0, part))


def by_slot(key: str, value: Labelled, pairs: Pairs, users: list[Labels]) -> Labelled:
    """A value with a row for each slot and user as T x K or, if it cannot change, as K values."""

    def place(slot: int, user: int) -> str:
        own = f" (slot {pairs.first_slot + slot} there)" if pairs.first_slot else ""
        return value.cell(pairs.rows[slot, user], 0) + own if value.cell else ""

    if key in PER_SLOT:
        return Labelled(value.values[pairs.rows], (), users, place)
    if key in PER_USER:
        return shared_values(key, value, pairs.users, "user")._replace(rows=users)
    return shared_values(key, value) if key in PER_SERVICE else value
