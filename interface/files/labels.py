"""What the headings of a matrix mean. The rules are the same for a DataFrame and for every file.

Headings sort the columns into arrays and put the users in order. An index is no user.
"""

import math
import re
import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from edgeplace.files.headers import heading
from edgeplace.files.keys import refuse_measurement, squash
from edgeplace.files.numerals import tidy
from edgeplace.files.units import KINDS, SI, Unit, find_unit, is_unit
from edgeplace.models.arrays import Bools, Floats, Ints
from edgeplace.models.errors import InputError, InputWarning, shown
from edgeplace.models.keys import GAINS

_UNIT = re.compile(r"[ _]?(?:[\[(]?(?:db|linear)[\])]?|[\[(][a-z/%]+[\])])$")
_NUMBERED = re.compile(r"(.*?)[ _.\-\[(]*(\d{1,9})[\])]?(\D*)")
_INDEX = re.compile(
    r"unnamed0\d?|(index)?level\d+|index|idx|no"
    r"|(id|row|instance|sample|draw|trial|run|seed|slot|frame|step"
    r"|episode|reali[sz]ation|time(slot|stamp|step|s|ms)?)(id|no|number|index)?"
)
_LARGEST = {
    "local": 1.0,
    "mode": math.inf,
    **dict.fromkeys(GAINS, 0.1),
}  # of the values that such a matrix holds


class Wanted(NamedTuple):
    """The matrix that a table is read for."""

    key: str  # of its values, such as "uplink_gain", or "local" for placements
    names: tuple[str, ...] = ()  # a header with one of these splits the table into arrays
    unit: str = ""  # of the numbers for which neither cell nor header gives one
    shape: tuple[int, ...] | None = None  # where it is known
    named: bool = False  # whether the user named the array, and so vouches for it
    words: Mapping[str, int] = {}  # the numbers that names stand for, such as those of modes
    keys: Mapping[str, str] = {}  # the key of each array that holds another, by its squashed name

    def of(self, name: str) -> "Wanted":
        """What is wanted of the array with this name."""
        return self._replace(key=self.keys[squash(name)]) if squash(name) in self.keys else self


def name_and_number(title: str) -> tuple[str, int]:
    """The name and the number of `G_3`, `G[3] (dB)` or `user3_up`."""
    text = _UNIT.sub("", tidy(title[:200]).lower())
    match = _NUMBERED.fullmatch(text)
    name, number = (match[1] + match[3], int(match[2])) if match else (text, 0)
    return re.sub("[ -]", "_", name).strip("_."), number


def column_groups(headings: Iterable[str], deep: Collection[str] = GAINS) -> dict[str, Ints]:
    """The columns under each name. Those that are `deep` may have two numbers, as `local_3_0`."""
    parts = []
    for name, number in map(name_and_number, headings):
        outer, _, digits = name.rpartition("_")
        is_deep = outer in deep and digits.isdecimal()
        parts.append((outer, (int(digits), number)) if is_deep else (name, (number,)))
    return grouped(parts)


def grouped(parts: Iterable[tuple[str, tuple[int, ...]]]) -> dict[str, Ints]:
    """From each column's name and numbers, an array of the columns of each name."""
    members: dict[str, list[tuple[tuple[int, ...], int]]] = {}
    for column, (name, numbers) in enumerate(parts):
        members.setdefault(name, []).append((numbers, column))
    groups = {}
    for name, found in members.items():
        numbering, columns = zip(*sorted(found), strict=True)
        shape = [len(set(axis)) for axis in zip(*numbering, strict=False)]
        if len(shape) > 1 and math.prod(shape) != len(columns):
            raise InputError(f"a column of {name} is missing or repeated; give each number once")
        groups[name] = np.reshape(columns, shape if len(shape) > 1 else -1)
    return groups


def named_arrays(headings: list[str], wanted: Wanted) -> dict[str, Ints]:
    """The columns of each array, if one has a wanted name. Otherwise all are one, named ""."""
    deep = wanted.names if len(wanted.shape or ()) > 2 else ()
    groups = column_groups(headings, (*GAINS, *deep))
    spelling = {name_and_number(f"{name}_0")[0]: name for name in wanted.names}
    for name in groups.keys() & spelling.keys():
        titles = [headings[column] for column in groups[name].flat]
        if len(set(titles)) < len(titles) and any(re.search(r"\d", title) for title in titles):
            twice = next(title for title in titles if titles.count(title) > 1)
            raise InputError(f"two columns are named {shown(twice)}; remove or rename one")
    if groups.keys() & spelling.keys():
        return {spelling.get(name, name): columns for name, columns in groups.items()}
    if is_numbered(headings):
        return {"": np.argsort([name_and_number(title)[1] for title in headings])}
    if wanted.names and len(groups) > 1 and max(map(len, groups.values())) > 1:
        cure = "to use one, give its name"
        if groups.keys() >= {"g", "h"}:
            cure = "for the paper's symbols, add --uplink g --downlink h"
        warnings.warn(
            f"all {len(headings)} columns are read as users, though the header has the "
            f"groups {', '.join(map(repr, islice(groups, 4)))}; {cure}",
            InputWarning,
            stacklevel=2,
        )
    return {"": np.arange(len(headings))}


def is_numbered(headings: Sequence[str]) -> bool:
    """Whether these are one name with consecutive numbers, as user 1, user 10, user 2, ..."""
    names, numbers = zip(*map(name_and_number, headings), strict=True)
    return len(set(names)) == 1 and bool((np.diff(sorted(numbers)) == 1).all())


def index_columns(
    headings: list[str], sample: Floats, wanted: Wanted
) -> tuple[list[int], list[str]]:
    """The columns that label the rows, and a remark on each that is only guessed to.

    The headings are asked first, then the number of users if that is known, and last the numbers.
    `sample` holds those of the first rows as they are written, with NaN for text.
    """
    # pandas reads an empty heading back as "Unnamed: 3".
    titles = ["" if re.fullmatch(r"unnamed\d+", squash(title)) else title for title in headings]
    labels = set()
    if any(titles):
        labels = {at for at, title in enumerate(headings) if _INDEX.fullmatch(squash(title))}
        labels |= _without_heading(titles, sample)

    width, users = len(titles), math.prod(wanted.shape[1:]) if wanted.shape else None
    if len(labels) == width or width == users:
        return [], []
    if width - len(labels) == users or wanted.key not in _LARGEST:
        return sorted(labels), []

    guessed = _too_large(titles, sample, labels, _LARGEST[wanted.key])
    # A first column 0, 1 of a placement with two rows may be a user.
    cannot_be_user = wanted.key in GAINS or width - 1 == users or sample[-1, 0] > 1
    if width > 1 and _counts_rows(sample[:, 0]) and cannot_be_user:
        labels.add(0)
    remarks = [
        f"column {shown(titles[at] or at + 1)} holds whole numbers, and is ignored as a label"
        for at in guessed
        if at > 0 or not _are_distinct(sample[:, at])
    ]
    return sorted({*labels, *guessed}), remarks


def _without_heading(titles: list[str], sample: Floats) -> set[int]:
    """The columns of an index as pandas and R write it: with no heading, where others have one."""
    whole = _are_whole(sample)
    first_titled = next(at for at, title in enumerate(titles) if title)
    headed = titles[first_titled:]
    # A single heading may be a title above the last column, unless the first looks like an index.
    is_header = all(headed) and (len(headed) > 1 or (whole[0] and _are_distinct(sample[:, 0])))
    found = set(range(first_titled)) if is_header else set()
    if sum(map(bool, titles)) > max(len(titles) / 2, 1):
        found |= {at for at, title in enumerate(titles) if not title and whole[at]}
    return found


def _too_large(titles: list[str], sample: Floats, labels: set[int], largest: float) -> list[int]:
    """The columns of whole numbers above 1, if all others hold real gains, or zeros and ones."""
    in_groups = {
        at for group in column_groups(titles).values() if group.size > 1 for at in group.flat
    }
    alone = [at for at, title in enumerate(titles) if at == 0 or (title and at not in in_groups)]
    large = _are_whole(sample) & (sample > 1).any(axis=0)
    found = [at for at in alone if large[at] and at not in labels]
    others = np.delete(sample, [*labels, *found], axis=1)
    return found if others.size and not (others > largest).any() else []


def _are_whole(sample: Floats) -> Bools:
    return np.asarray(((sample >= 0) & (sample == np.floor(sample))).all(axis=0))


def _are_distinct(numbers: Floats) -> bool:
    return len(set(numbers.tolist())) == len(numbers)


def _counts_rows(numbers: Floats) -> bool:
    return numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())


def unit_of(title: str, wanted: Wanted) -> Unit:
    """The unit that a heading names for its column, or else the one that was given for all."""
    if wanted.key in GAINS:
        named = re.search(r"(?i)(?<![a-z])(db[mwi]?|linear)(?![a-z])", title)
        unit = find_unit(wanted.key, named[0] if named else wanted.unit)
        refuse_measurement(title)
        return unit
    named = re.search(r"[(\[](.+)[)\]]\s*$", title)
    if named and wanted.key in KINDS and is_unit(wanted.key, named[1]):
        return find_unit(wanted.key, named[1])
    return SI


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
