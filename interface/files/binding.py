"""The binder: values that carry labels are put in one order along each axis.

The labels may be a DataFrame's index and columns, or a table's headings and its column of names.
Instances, gains, answers and predictions are all matched here.
"""

import re
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from edgeplace.files.formats.table import Labels, taken
from edgeplace.models.arrays import Ints
from edgeplace.models.errors import InputError, InputWarning
from edgeplace.models.keys import GAINS, NAMES, SLOT
from edgeplace.models.labels import is_numbering, order_of

Order = list[int] | None  # the positions to take, or None if the order is right already


class Labelled(NamedTuple):
    """A list or a matrix, with each way in which its source labels the rows and the columns."""

    values: Any
    rows: Sequence[Labels] = ()
    columns: Sequence[Labels] = ()
    cell: Callable[[int, int], str] | None = None  # the place of a value in its source

    def labels(self, dimension: int) -> Sequence[Labels]:
        return self.columns if dimension else self.rows

    def take(self, order: Order, dimension: int = 0) -> "Labelled":
        """The same with its rows, or for dimension 1 its columns, in another order."""
        if order is None:
            return self
        labels, cell = [taken(each, order) for each in self.labels(dimension)], self.cell
        if dimension:
            place = None if cell is None else lambda row, column: cell(row, order[column])
            matrix = np.array(self.values) if isinstance(self.values, list) else self.values
            return Labelled(matrix.take(order, 1), self.rows, labels, place)
        place = None if cell is None else lambda row, column: cell(order[row], column)
        return Labelled(taken(self.values, order), labels, self.columns, place)


def unlabelled(value: Any) -> Any:
    return value.values if isinstance(value, Labelled) else value


def as_labelled(value: Any) -> Labelled:
    return value if isinstance(value, Labelled) else Labelled(value)


def shared_values(key: str, column: Labelled, groups: Ints | None = None, of: str = "") -> Labelled:
    """The one value that a column has in all its rows, or a list with that of each group of rows.

    `groups` has a number for each row, and `of` says what that stands for.
    """
    cells = np.asarray(column.values, object if isinstance(column.values, list) else None)
    numbers = np.zeros(len(cells), int) if groups is None else groups
    firsts = np.unique(numbers, return_index=True)[1]
    cell, expected = column.cell, cells[firsts][numbers]
    # NaN is unequal to itself. It is let through if it is first, to be refused as a value.
    if (differs := (cells != expected) & (expected == expected)).any():
        rows = int(differs.argmax()), int(firsts[numbers[differs.argmax()]])
        here, there = (cell(row, 0) if cell else f"user {row}" for row in rows)
        rule = "all users share it, so give the same value in every row"
        if groups is not None:
            rule = f"each {of} has one value, so give the same in all the rows of one {of}"
        raise InputError(f"{here}: {key} differs from {there}; {rule}")
    values = cells[firsts].tolist()
    place = None if cell is None else lambda group, _: cell(int(firsts[group]), 0)
    return Labelled(values[0] if groups is None else values, cell=place)


def bind(
    values: Mapping[str, Any],
    axes_of: Callable[[str, Any], Sequence[str]],
    later: Collection[str] = (),
) -> dict[str, Any]:
    """The values in the order of the names or else of the gains. Plain lists stay as they are.

    `axes_of` tells what the rows and the columns of a key's value stand for. The values that are
    given `later` follow the others, whose rows they may also label by number.
    """

    def rank(key: str) -> tuple[bool, ...]:
        is_matrix = bool(as_labelled(values[key]).columns)
        return (
            key not in NAMES.values(),
            key in later,
            key != GAINS[0],
            key not in GAINS,
            not is_matrix,
        )

    bound = dict(values)
    if not any(isinstance(value, Labelled) for value in values.values()):
        return bound
    known: dict[str, list[Labels]] = {}
    for key in sorted(values, key=rank):
        value = as_labelled(values[key])
        for dimension, axis in enumerate(axes_of(key, value.values)[:2]):
            orders, labels = known.setdefault(axis, []), value.labels(dimension)
            numbers: list[Labels] = []
            if key in later and labels:  # the index that pandas gives by default labels nothing
                numbers = [range(len(labels[0]))]
                labels = [each for each in labels if not is_numbering(list(each))]
                if not labels:  # this warns if the table's own index numbers its rows otherwise
                    indexes = [list(each) for each in orders if not is_text(each)]
                    default = range(len(numbers[0]))
                    order_of(key, axis, default, [*indexes, default])
            order = order_like(labels, orders + numbers, key, axis)
            if axis == SLOT and not orders:  # slots have an order of their own
                order, caution = in_index_order(labels)
                if caution:
                    warnings.warn(f"{key}: {caution}", InputWarning, stacklevel=3)
            value = value.take(order, dimension)
            if key == NAMES.get(axis) and isinstance(value.values, list):
                orders.append(list(map(str, value.values)))
            orders += [new for new in value.labels(dimension) if not _is_among(new, orders)]
        if isinstance(values[key], Labelled):
            bound[key] = value
    return bound


def order_like(
    labels: Sequence[Labels], known: Sequence[Labels], what: str = "", axis: str = ""
) -> Order:
    """The order that makes one of the `labels` equal to one of the `known` ones, names first.

    Along an axis that has names, such as the users, names that fit only in part are refused.
    """
    if not labels or not known or any(_is_among(own, known) for own in labels):
        return None
    first = next((each for each in known if not is_text(each)), ())
    if len(labels) == 1 and not is_text(labels[0]) and np.array_equal(labels[0], first):
        return None  # as for the Series of one DataFrame
    names, numbers = _names_and_numbers(labels, any(map(is_text, known)))
    known_names, known_numbers = _names_and_numbers(known, any(map(is_text, labels)))
    for candidates, orders in ((names, known_names), (numbers, known_numbers)):
        for own in candidates:
            distinct = set(own)
            same = [order for order in orders if distinct == set(order)]
            if same and len(distinct) == len(own):
                return order_of(what, axis, own, same)
        if axis in NAMES and candidates is names and (texts := list(filter(is_text, labels))):
            overlap = any(not set(texts[0]).isdisjoint(order) for order in orders)
            if overlap or not numbers:  # this refuses them, or warns that they name nobody
                return order_of(what, axis, list(texts[0]), [list(o) for o in known if is_text(o)])
    return None


def in_index_order(labels: Sequence[Labels]) -> tuple[Order, str]:
    """The order that sorts rows by an index that numbers them, or a warning about their order."""
    numeric = [np.asarray(each, float) for each in labels if _are_numbers(each)]
    unordered = bool(labels) and not numeric and not _ascending(labels[-1])
    for numbers in numeric:
        if (np.diff(numbers) > 0).all():
            continue
        order = np.argsort(numbers)
        first = numbers[order[0]]
        if first in (0, 1) and (numbers[order] == first + np.arange(len(numbers))).all():
            return order.tolist(), ""
        unordered |= not (np.diff(numbers) >= 0).all()
    if not unordered:
        return None, ""
    return None, (
        f"the index does not number the rows from 0 to {len(labels[0]) - 1:,}, so they are "
        "taken in the order in which they stand"
    )


def is_text(labels: Labels) -> bool:
    return len(labels) > 0 and isinstance(labels[0], str)


def _is_among(labels: Labels, others: Sequence[Labels]) -> bool:
    """Whether these are the very same labels, as the columns of one table have."""
    return any(labels is other for other in others)


def _are_numbers(labels: Labels) -> bool:
    return not is_text(labels) or all(label.isdecimal() for label in labels)


def _names_and_numbers(labels: Sequence[Labels], as_names: bool) -> tuple[list[Any], list[Any]]:
    """Lists of text and lists of numbers. An identifier such as 101 may be a name as well."""
    names = [list(each) for each in labels if is_text(each)]
    numbers = [np.asarray(each).tolist() for each in labels if not is_text(each)]
    if as_names:
        names += [[f"{n:.15g}" for n in each] for each in numbers if not is_numbering(each)]
    return names, numbers


def _ascending(names: Labels) -> bool:
    """Whether these are sorted, where row9 comes before row10."""
    padded = (re.sub(r"\d+", lambda digits: digits[0].zfill(20), name) for name in names)
    return all(earlier <= later for earlier, later in pairwise(padded))
