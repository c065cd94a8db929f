"""A table with a row for each slot and user, in any order, as arrays with a row for each slot."""

import re
from typing import Any, NamedTuple

import numpy as np

from edgeplace.files.columns import Column, read_columns
from edgeplace.files.formats.table import Cells, Labels, Table, as_texts
from edgeplace.files.headers import Heading
from edgeplace.files.keys import squash
from edgeplace.files.numerals import numeral
from edgeplace.models.arrays import Ints
from edgeplace.models.errors import InputError, shown

_HEADINGS = {
    "slot": re.compile(r"(time)?slot(id|index|no|number)?"),
    "user": re.compile(r"user(id|index|no|number)?"),
}
_BLANKS = {"", " ", "nan", "NaN", "NA", "N/A", "#N/A"}
_ZEROS = {"uplink_gain": "-inf dB", "downlink_gain": "-inf dB", "workload": "0"}  # in any column


class Pairs(NamedTuple):
    """Where each slot and user is in a table."""

    rows: Ints  # T x K positions
    users: Ints  # the user of each row, from 0
    labels: list[Any]  # of the users, as the table has them
    first_slot: int  # likewise

    @property
    def names(self) -> list[str] | None:
        """The labels as names, unless they only count the users."""
        count = len(self.labels)
        only_count = self.labels in (list(range(count)), list(range(1, count + 1)))
        return None if only_count else list(map(str, self.labels))


def label_columns(headings: list[str]) -> dict[str, int]:
    """The columns headed `slot` and `user`, as far as there are such."""
    letters = [squash(title[:100]) if title[:100].isascii() else "" for title in headings]
    found = {axis: [*filter(pattern.fullmatch, letters)] for axis, pattern in _HEADINGS.items()}
    return {axis: letters.index(min(titles, key=len)) for axis, titles in found.items() if titles}


def row_labels(table: Table, names: list[list[str]], columns: list[int]) -> list[Labels]:
    """Each way in which the rows are labelled: by names, by these columns, and by an index."""
    found = [*names, *(_user_labels(table, column) for column in columns), *table.frame_index]
    return [labels for labels in found if any(map(str, labels))]


def _user_labels(table: Table, column: int) -> list[str] | Ints:
    """A column that tells the users apart: whole numbers, or else names."""
    cells = table.cells(column)
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "iu":
        return cells
    texts = table.names(column)
    if all(re.fullmatch(r"\d{1,18}(\.0)?", text) for text in set(texts)):
        return np.array([int(text.removesuffix(".0")) for text in texts], int)
    return texts


def with_idle_zeros(table: Table, headings: dict[int, Heading]) -> Table:
    """An episode's table with 0 for each blank gain or workload of a user who has no task."""
    tasks = next((at for at, found in headings.items() if found.key == "task_size"), None)
    if tasks is None or "slot" not in label_columns(table.headings):
        return table

    def cells(column: int) -> Cells:
        found, zero = table.cells(column), _ZEROS.get(str(headings[column].key))
        if zero is None or not _has_blank(found):
            return found
        pairs = zip(as_texts(found), table.texts(tasks), strict=True)
        return [zero if cell in _BLANKS and _is_zero(task) else cell for cell, task in pairs]

    return table._replace(cells=cells)


def _has_blank(cells: Cells) -> bool:
    return not _BLANKS.isdisjoint(cells) if isinstance(cells, list) else bool(np.isnan(cells).any())


def _is_zero(cell: str) -> bool:
    number = numeral(cell)
    return number is not None and float(number.plain) == 0


def find_pairs(table: Table, slot_column: int, user_column: int) -> Pairs:
    """Refuse a table unless it has each slot and user exactly once."""
    slots, first = _slot_numbers(table, slot_column)
    labels = _user_labels(table, user_column)
    if isinstance(labels, list):
        if "" in labels:
            raise InputError(
                f"{table.place(labels.index(''), user_column)}: user is empty; name it"
            )
        numbers = {name: number for number, name in enumerate(dict.fromkeys(labels))}
        known, users = list(numbers), np.array([numbers[name] for name in labels])
    else:
        distinct, users = np.unique(labels, return_inverse=True)
        known = distinct.tolist()

    order = np.lexsort((users, slots))
    repeated = (np.diff(slots[order]) == 0) & (np.diff(users[order]) == 0)
    if repeated.any():
        earlier, later = order[repeated.argmax() :][:2]
        raise InputError(
            f"row {table.rows[later]}: slot {first + slots[later]} has user "
            f"{shown(known[users[later]])} twice, here and in row {table.rows[earlier]}; remove one"
        )
    present, counts = np.unique(slots, return_counts=True)
    ragged = (present != np.arange(len(present))) | (counts < len(known))
    if ragged.any():
        slot = int(ragged.argmax())
        absent = min(set(range(len(known))).difference(users[slots == slot].tolist()))
        raise InputError(
            f"slot {first + slot} has no row for user {shown(known[absent])}; give each slot a row "
            "for every user, with a task_size of 0 for no task"
        )
    return Pairs(order.reshape(-1, len(known)), users, known, first)


def _slot_numbers(table: Table, column: int) -> tuple[Ints, int]:
    """Each row's slot counted from 0, and the number that the table gives to the first slot."""
    reader = Column(column, "local", label="slot")
    (numbers,), _ = read_columns(table, [reader])
    whole = (numbers == np.floor(numbers)) & (numbers >= 0) & (numbers < 1e15)
    if not whole.all():
        row = int(whole.argmin())
        raise reader.refusal(table, row, f"is {numbers[row]:g}; give a whole number, from 0")
    return (numbers - numbers.min()).astype(int), int(numbers.min())
