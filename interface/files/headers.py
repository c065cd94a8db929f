"""The header of a table of users: where it is, and the key and unit of each column."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from edgeplace.files.grid import Row, cell_name
from edgeplace.files.keys import KEYS, known_key, resembled_key
from edgeplace.files.numerals import tidy
from edgeplace.files.units import is_unit
from edgeplace.models.errors import InputError

_WIDEST, _LONGEST = 1000, 100
_GAINS = {"uplink_gain", "downlink_gain"}
# A key with any spacing, and whatever follows it as a separate word.
_STARTS = {
    key: re.compile(r"(?i)" + r"[\W_]*".join(key.replace("_", "")) + r"(?:[\W_]+(?:in )?(.*))?")
    for key in KEYS
}


class Heading(NamedTuple):
    """What a header cell says."""

    key: str | None  # None for a column that is not ours
    unit: str = ""
    resembles: str | None = None


def heading(cell: str) -> Heading:
    """Read `task_size`, `Task Size (Mbit)`, `uplink gain [dB]`, `task_size_Mbit` and the like."""
    text = re.sub(r"(?i)^[#\s]*(?:(?:users|system)\.)?", "", tidy(cell[:_LONGEST]))
    bracketed = re.fullmatch(r"(.*?)[(\[{](.*)[)\]}]\W*", text)
    words, unit = bracketed.groups() if bracketed else (text, "")
    if key := known_key(words):
        return Heading(key, unit.strip().removeprefix("in ") or "%" * ("%" in words))
    for key, start in _STARTS.items():
        if key != "name" and (match := start.fullmatch(words)):
            if not unit and is_unit(key, match[1] or ""):
                return Heading(key, match[1] or "")
            return Heading(None, resembles=key)
    unitless = re.sub(r"[\W_]+[^\W_]{1,4}$", "", words)
    return Heading(None, resembles=resembled_key(words) or resembled_key(unitless))


def likeness(rows: list[Row]) -> int:
    """How much the best of these rows looks like a header: 0 if none does."""
    return max(_scores(rows), default=0)


def find_header(rows: list[Row]) -> int:
    """The position of the header among a table's first rows."""
    scores = list(_scores(rows))
    if not any(scores):
        raise InputError(
            "has no header; put a row of keys, such as uplink_gain and downlink_gain, "
            "above a row for each user"
        )
    return scores.index(max(scores))


def read_header(row: Row) -> dict[str, tuple[int, str]]:
    """The index and the unit of each column that is ours, by key."""
    number, cells = row
    if len(cells) > _WIDEST and any(cells[_WIDEST:]):
        raise InputError(f"has more columns than the limit of {_WIDEST:,}; give a row to each user")
    headings = list(map(heading, cells[:_WIDEST]))
    found: dict[str, tuple[int, str]] = {}
    for index, (key, unit, _) in enumerate(headings):
        if key in found:
            raise InputError(
                f"{cell_name(number, index)}: {key} is also in "
                f"{cell_name(number, found[key][0])}; remove one of the two columns"
            )
        if key and unit.replace(" ", "") == "MW" and re.search("P(OWER|ower)", cells[index]):
            raise InputError(
                f"{cell_name(number, index)}: in a capitalised header, MW is ambiguous; "
                f"write {key} (mW) for milliwatts, or {key} (MW) for megawatts"
            )
        if key:
            found[key] = index, unit
    for index, (_, _, meant) in enumerate(headings):
        # Beside the key itself, a column such as "task_size notes" is no misspelling.
        if meant and not (meant in found and _STARTS[meant].fullmatch(tidy(cells[index]))):
            raise InputError(
                f"{cell_name(number, index)}: unknown key {cells[index].strip()!r:.60}; did you "
                f"mean {meant!r}? If the column is not meant to be read, rename it"
            )
    return found


def _scores(rows: list[Row]) -> Iterator[int]:
    """How much each row looks like a header, as far as the first that names both gains."""
    for _, cells in rows:
        wordy = (cell for cell in cells[:_WIDEST] if re.search(r"[^\W\d_]{3}", cell[:_LONGEST]))
        headings = list(map(heading, wordy))
        exact = {key for key, _, _ in headings if key}
        ours = exact | {meant for _, _, meant in headings if meant}
        comment = cells[0].startswith("#")  # the header only if nothing below is as good
        # One key beside a value, as in "Name, cell 4" or "task_size, 8 Mbit", is a note.
        yield 2 * (len(ours) + len(exact)) - comment if len(ours) > 1 or exact & _GAINS else 0
        if exact >= _GAINS and not comment:
            return
