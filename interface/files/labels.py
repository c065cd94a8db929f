"""What the labels of a matrix mean. The rules are the same for a DataFrame and for every file.

Column names sort the columns into arrays and put the users in order. An index is no user.
"""

import re
import warnings
from collections.abc import Callable, Sequence
from itertools import islice, pairwise
from typing import Any, NamedTuple

import numpy as np

from edgeplace.files.headers import heading
from edgeplace.files.keys import squash
from edgeplace.files.numerals import tidy
from edgeplace.files.units import KINDS, Unit, find_unit, is_unit
from edgeplace.models.errors import InputError, InputWarning, shown
from edgeplace.models.instance import Floats
from edgeplace.models.network_input import GAINS

_UNIT = re.compile(r"[ _]?(?:[\[(]?(?:db|linear)[\])]?|[\[(][a-z/%]+[\])])$")
_NUMBERED = re.compile(r"(.*?)[ _.\-\[(]*(\d{1,9})[\])]?(\D*)")
_LINK = re.compile(r"((?:up|down)link_gain)_(\d{1,9})")  # before the access point's number
_INDEX = re.compile(
    r"unnamed0\d?|(index)?level\d+|index|idx|no"
    r"|(id|row|instance|sample|draw|trial|run|seed|slot|frame|step"
    r"|episode|reali[sz]ation|time(slot|stamp|step|s|ms)?)(id|no|number|index)?"
)


class Wanted(NamedTuple):
    """The matrix that a table is read for."""

    key: str  # of its values, such as "uplink_gain", or "local" for placements
    names: tuple[str, ...] = ()  # a header with one of these splits the table into arrays
    unit: str = ""  # of the numbers for which neither cell nor header gives one
    shape: tuple[int, ...] | None = None  # where it is known
    named: bool = False  # whether the user named the array, and so vouches for it


class Matrix(NamedTuple):
    """The numbers of a table in SI units, with its labels."""

    values: Any
    headings: list[str]  # "" where a column has none
    row_labels: Sequence[Floats] = ()  # the columns of numbers that label the rows
    cell: Callable[[int, int], str] | None = None  # the place of a value in a file
    row_names: Sequence[str] = ()  # an index or a first column of text

    def arrays(self, names: tuple[str, ...]) -> dict[str, "Matrix"]:
        """A matrix for each group of columns, if one has a wanted name, or else one named ""."""
        return {name: self._of(at) for name, at in _named_columns(self.headings, names).items()}

    def _of(self, columns: list[Any]) -> "Matrix":
        flat, cell = np.ravel(columns).tolist(), self.cell
        place = None if cell is None else lambda row, column: cell(row, flat[column])
        headings = [self.headings[i] for i in flat]
        return self._replace(values=self.values[:, columns], headings=headings, cell=place)

    def orders_like(self, leader: "Matrix") -> tuple[list[int] | None, list[int] | None]:
        """The orders that give it the rows and the columns of `leader`, where their labels tell."""
        pairs = [*zip(self.row_labels, leader.row_labels, strict=False)]
        orders = (order_like(*pair) for pair in [*pairs, (self.row_names, leader.row_names)])
        return next(filter(None, orders), None), order_like(self.headings, leader.headings)


def name_and_number(title: str) -> tuple[str, int]:
    """The name and the number of `G_3`, `G[3] (dB)` or `user3_up`."""
    text = _UNIT.sub("", tidy(title[:200]).lower())
    match = _NUMBERED.fullmatch(text)
    name, number = (match[1] + match[3], int(match[2])) if match else (text, 0)
    return re.sub("[ -]", "_", name).strip("_."), number


def column_groups(headings: list[str]) -> dict[str, list[int]]:
    """The columns under each name, in the order of their numbers."""
    parts = list(map(name_and_number, headings))
    groups: dict[str, list[int]] = {name: [] for name, _ in parts}
    for index in sorted(range(len(parts)), key=lambda index: parts[index][1]):
        groups[parts[index][0]].append(index)
    return groups


def with_links(groups: dict[str, list[int]]) -> dict[str, Any]:
    """The groups, with `uplink_gain_3_0` and its like as lists for each user."""
    links: dict[str, dict[int, list[int]]] = {}
    for name, columns in groups.items():
        if link := _LINK.fullmatch(name):
            links.setdefault(link[1], {})[int(link[2])] = columns
    for key, users in links.items():
        if len(set(map(len, users.values()))) > 1:
            raise InputError(f"a column of {key} is missing; give each user every access point")
    others = {name: columns for name, columns in groups.items() if not _LINK.fullmatch(name)}
    return others | {key: [users[k] for k in sorted(users)] for key, users in links.items()}


def _named_columns(headings: list[str], wanted: tuple[str, ...]) -> dict[str, list[Any]]:
    groups = with_links(column_groups(headings))
    numbers = [name_and_number(title)[1] for title in headings]
    spelling = {name_and_number(f"{name}_0")[0]: name for name in wanted}
    for name in groups.keys() & spelling.keys():
        titles = [headings[index] for index in np.ravel(groups[name])]
        if len(set(titles)) < len(titles) and any(re.search(r"\d", title) for title in titles):
            twice = next(title for title in titles if titles.count(title) > 1)
            raise InputError(f"two columns are named {shown(twice)}; remove or rename one")
    if groups.keys() & spelling.keys():
        return {spelling.get(name, name): columns for name, columns in groups.items()}
    if len(groups) == 1 and (np.diff(sorted(numbers)) == 1).all():  # user 1, user 10, user 2, ...
        return {"": np.argsort(numbers).tolist()}
    if wanted and len(groups) > 1 and max(map(len, groups.values())) > 1:
        cure = "to use one, give its name"
        if groups.keys() >= {"g", "h"}:
            cure = "for the paper's symbols, add --uplink g --downlink h"
        warnings.warn(
            f"all {len(headings)} columns are read as users, though the header has the "
            f"groups {', '.join(map(repr, islice(groups, 4)))}; {cure}",
            InputWarning,
            stacklevel=2,
        )
    return {"": list(range(len(headings)))}


def index_columns(
    headings: list[str], sample: Floats, wanted: Wanted
) -> tuple[list[int], list[str]]:
    """The columns that label the rows, and a remark on each that is only guessed to.

    `sample` holds the numbers of the first rows as they are written, and NaN for text.
    """
    titles = ["" if re.fullmatch(r"unnamed\d+", squash(title)) else title for title in headings]
    width = len(titles)
    whole = ((sample >= 0) & (sample == np.floor(sample))).all(axis=0)
    distinct = [len(set(column)) == len(column) for column in sample.T.tolist()]
    # pandas and R leave the heading of the index empty.
    blank = next((index for index, title in enumerate(titles) if title), 0)
    is_header = all(titles[blank:]) and (width - blank > 1 or (whole[0] and distinct[0]))
    sure = set(range(blank if is_header else 0))
    if sum(map(bool, titles)) > max(width / 2, 1):
        sure |= {index for index, title in enumerate(titles) if not title and whole[index]}
    sure |= {index for index, title in enumerate(headings) if _INDEX.fullmatch(squash(title))}
    if not any(titles):  # pandas makes up such names for all the columns under an empty header
        sure = set()
    users = wanted.shape[1] if wanted.shape else None
    if len(sure) == width or width == users:
        return [], []
    if width - len(sure) == users or wanted.key not in (*GAINS, "local"):
        return sorted(sure), []

    # Whole numbers above 1 beside real gains, or beside zeros and ones, cannot be values.
    numbered = {i for at in column_groups(titles).values() if len(at) > 1 for i in at}
    alone = [i for i in range(width) if i == 0 or (titles[i] and i not in numbered)]
    guessed = [i for i in alone if i not in sure and whole[i] and sample[:, i].max() > 1]
    rest = np.delete(sample, [*sure, *guessed], axis=1)
    limit = 0.1 if wanted.key in GAINS else 1
    if not rest.size or (rest > limit).any():
        guessed = []
    first = sample[0, 0]
    counts = first in (0, 1) and (sample[:, 0] == first + np.arange(len(sample))).all()
    if counts and width > 1 and (wanted.key in GAINS or width - 1 == users or sample[-1, 0] > 1):
        sure.add(0)
    remarks = [
        f"column {shown(titles[i] or i + 1)} holds whole numbers, and is ignored as a label"
        for i in guessed
        if i or not distinct[i]
    ]
    return sorted({*sure, *guessed}), remarks


def unit_of(title: str, wanted: Wanted) -> Unit:
    """The unit that a heading names for its column, or else the one that was given for all."""
    if wanted.key in GAINS:
        named = re.search(r"(?i)(?<![a-z])(db[mwi]?|linear)(?![a-z])", title)
        return find_unit(wanted.key, named[0] if named else wanted.unit)
    named = re.search(r"[(\[](.+)[)\]]\s*$", title)
    if named and wanted.key in KINDS and is_unit(wanted.key, named[1]):
        return find_unit(wanted.key, named[1])
    return Unit()


def refuse_instance_header(titles: Sequence[str], wanted: Wanted) -> None:
    """A table with a row for each user would be misread as instances, with a key for a user."""
    if wanted.key not in GAINS or wanted.named:
        return
    titles = [title for title in titles[:2000] if re.search(r"[^\W\d]", title)]
    if len(set(titles)) < len(titles):  # the upper level of a header with two
        return
    found = [heading(title) for title in titles if not re.fullmatch(r"\D{0,6}\d+", title)]
    plain = {each.key for each in found if each.key and each.number is None}
    words = {re.sub(r"[(\[].*", "", title).strip().lower() for title in titles}
    by_other_names = words >= {"uplink", "downlink"} or (
        words >= {"g", "h"} and (len(words) == 2 or plain)
    )
    of_one_cell = len(plain) > 1 and plain & set(GAINS)
    # A task or a deadline may also belong to a row of channels.
    system = plain - {*GAINS, "name", "task_size", "deadline", "x", "y"}
    of_network = system and any(each.key in GAINS for each in found)
    if by_other_names or of_one_cell or of_network:
        raise InputError(
            "this is the table of one instance, with a row for each user; give it to solve. Many "
            "instances need a row each, and columns uplink_gain_0, uplink_gain_1, ... for the users"
        )


def in_index_order(matrix: Matrix) -> tuple[np.ndarray | None, str]:
    """The order that sorts the rows by an index that numbers them, or a doubt about their order."""
    count = len(matrix.row_labels[0] if matrix.row_labels else matrix.row_names)
    numeric = [labels for labels in matrix.row_labels if not np.isnan(labels).all()]
    unordered = not numeric and not _ascending(matrix.row_names)
    for labels in numeric:
        if (np.diff(labels) > 0).all():
            continue
        order = np.argsort(labels)
        first = labels[order[0]]
        if first in (0, 1) and (labels[order] == first + np.arange(len(labels))).all():
            return order, ""
        unordered |= not (np.diff(labels) >= 0).all()
    doubt = (
        f"the index does not number the rows from 0 to {count - 1:,}, so they are "
        "taken in the order in which they stand"
    )
    return None, doubt if unordered else ""


def _ascending(names: Sequence[str]) -> bool:
    """Whether these are sorted, where row9 comes before row10."""
    padded = (re.sub(r"\d+", lambda digits: digits[0].zfill(20), name) for name in names)
    return all(earlier <= later for earlier, later in pairwise(padded))


def order_like(labels: Any, wanted: Any) -> list[int] | None:
    """The positions of the `wanted` labels, if these are the same ones in another order."""
    if len(labels) != len(wanted) or np.array_equal(labels, wanted):
        return None
    places = {label: at for at, label in enumerate(labels)}
    if len(places) < len(labels) or places.keys() != set(wanted):
        return None
    return [places[label] for label in wanted]


def reordered(values: np.ndarray, rows: list[int] | None, columns: list[int] | None) -> Any:
    """An array with its rows and its columns in these orders, where one is given."""
    for axis, order in enumerate((rows, columns)):
        values = values.take(order, axis) if order else values
    return values
