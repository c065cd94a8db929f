"""The header of a table of users: where it is, and the key and unit of each column."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from edgeplace.files.grid import Row, cell_name
from edgeplace.files.keys import (
    INSTANCE_KEYS,
    KEYS,
    PER_ACCESS_POINT,
    PER_SERVICE,
    POSITIONS,
    TEXT_KEYS,
    known_key,
    refuse_other_name_for_gain,
    resembled_key,
)
from edgeplace.files.numerals import tidy
from edgeplace.files.units import is_unit
from edgeplace.models.errors import InputError, about, shown
from edgeplace.models.network_input import GAINS

_SEARCHED, _LONGEST = 1000, 100
_WIDEST, _WIDEST_NETWORK = 1000, 25_000
_GAINS = set(GAINS)
_NUMBERED = (*GAINS, *PER_ACCESS_POINT, *PER_SERVICE)
_NUMBER = re.compile(r"(.*?[^\W\d_].*?)[ _.\-]*(?:[(\[](\d{1,5})[)\]]|(\d{1,5})(?![^\W_]))(.*)")
# A key with any spacing, and whatever follows it as a separate word.
_STARTS = {
    key: re.compile(r"(?i)" + r"[\W_]*".join(key.replace("_", "")) + r"(?:[\W_]+(?:in )?(.*))?")
    for key in KEYS
    if key not in TEXT_KEYS
}


class Heading(NamedTuple):
    """What a header cell says."""

    key: str | None  # None for a column that is not ours
    unit: str = ""
    resembles: str | None = None
    number: int | None = None  # of the access point or the service, in a network's table

    @property
    def label(self) -> str:
        return f"{self.key}" if self.number is None else f"{self.key}_{self.number}"


@lru_cache(maxsize=4096)
def heading(cell: str, network: bool = True) -> Heading:
    """Read `task_size`, `Task Size (Mbit)`, `task_size_Mbit`, `uplink_gain_0 [dB]` and the like."""
    text = re.sub(r"(?i)^[#\s]*(?:(?:users|system)\.)?", "", tidy(cell[:_LONGEST]))
    if network and (numbered := _NUMBER.fullmatch(text)):
        rest = _unnumbered(numbered[1] + numbered[4], KEYS)
        if rest.key in _NUMBERED:
            return rest._replace(number=int(numbered[2] or numbered[3]))
    return _unnumbered(text, KEYS if network else INSTANCE_KEYS)


@lru_cache(maxsize=4096)
def _unnumbered(text: str, keys: tuple[str, ...]) -> Heading:
    bracketed = re.fullmatch(r"(.*?)[(\[{](.*)[)\]}]\W*", text)
    words, unit = bracketed.groups() if bracketed else (text, "")
    if (key := known_key(words)) in keys:
        return Heading(key, unit.strip().removeprefix("in ") or "%" * ("%" in words))
    for key, start in _STARTS.items():
        if key in keys and (match := start.fullmatch(words)):
            if not unit and is_unit(key, match[1] or ""):
                return Heading(key, match[1] or "")
            if key not in POSITIONS:
                return Heading(None, resembles=key)
    unitless = re.sub(r"[\W_]+[^\W_]{1,4}$", "", words)
    meant = resembled_key(words, keys) or resembled_key(unitless, keys)
    return Heading(None, resembles=None if meant in POSITIONS else meant)


def likeness(rows: list[Row], keys: tuple[str, ...] = INSTANCE_KEYS) -> int:
    """How much the best of these rows looks like a header: 0 if none does."""
    return max(_scores(rows, keys), default=0)


def find_header(rows: list[Row]) -> int:
    """The position of the header among a table's first rows."""
    scores = list(_scores(rows, KEYS))
    if not any(scores):
        for row in rows[:10]:
            _explain_missing_gains(row)
        raise InputError(
            "has no header; put a row of keys, such as uplink_gain and downlink_gain, "
            "above a row for each user"
        )
    return scores.index(max(scores))


def shows_network(cells: list[str]) -> bool:
    """Whether a header numbers the gains, or has a key that only the services of a network have."""
    headings = [heading(cell) for cell in cells[:_SEARCHED]]
    plain = {found.key for found in headings if found.number is None}
    keys = {found.key for found in headings}
    return bool(keys & (_GAINS - plain) or "downlink_share" in keys)


def read_header(row: Row, network: bool, supplied: bool = False) -> dict[int, Heading]:
    """The heading of each column that is ours, by its index. Gains may be `supplied` elsewhere."""
    number, cells = row
    widest = _WIDEST_NETWORK if network else _WIDEST
    if any(cells[widest:]):
        raise InputError(f"has more columns than the limit of {widest:,}; give a row to each user")
    headings = [heading(cell, network) for cell in cells[:widest]]
    places: dict[str, int] = {}
    for index, found in enumerate(headings):
        if found.key is None:
            continue
        if places.setdefault(found.label, index) != index:
            raise InputError(
                f"{cell_name(number, index)}: {found.label} is also in "
                f"{cell_name(number, places[found.label])}; remove one of the two columns"
            )
        if found.unit.replace(" ", "") == "MW" and re.search("P(OWER|ower)", cells[index]):
            raise InputError(
                f"{cell_name(number, index)}: in a capitalised header, MW is ambiguous; "
                f"write {found.label} (mW) for milliwatts, or {found.label} (MW) for megawatts"
            )
    keys = {found.key for found in headings}
    if not supplied and not keys >= _GAINS:
        _explain_missing_gains(row)
    for index, found in enumerate(headings):
        meant = found.resembles
        # Beside the key itself, a column such as "task_size notes" is no misspelling.
        if meant and not (meant in keys and _starts_with(meant, cells[index])):
            raise InputError(
                f"{cell_name(number, index)}: unknown key {shown(cells[index].strip(), 60)}; did "
                f"you mean {meant!r}? If the column is not meant to be read, rename it"
            )
    return {index: headings[index] for index in places.values()}


def _starts_with(key: str, cell: str) -> bool:
    if key == "service":
        return cell.strip().lower().startswith(key)
    return key in _STARTS and _STARTS[key].fullmatch(tidy(cell)) is not None


def _explain_missing_gains(row: Row) -> None:
    for index, cell in enumerate(row[1][:_SEARCHED]):
        with about(cell_name(row[0], index)):
            refuse_other_name_for_gain(cell.strip())


def _scores(rows: list[Row], keys: tuple[str, ...]) -> Iterator[int]:
    """How much each row looks like a header, as far as the first that names both gains."""
    for _, cells in rows:
        wordy = (cell for cell in cells[:_SEARCHED] if re.search(r"[^\W\d_]{3}", cell[:_LONGEST]))
        headings = [heading(cell) for cell in wordy]
        exact = {found.key for found in headings if found.key in keys}
        ours = exact | {found.resembles for found in headings if found.resembles in keys}
        comment = cells[0].startswith("#")  # the header only if nothing below is as good
        # One key beside a value, as in "Name, cell 4" or "task_size, 8 Mbit", is a note.
        yield 2 * (len(ours) + len(exact)) - comment if len(ours) > 1 or exact & _GAINS else 0
        if exact >= _GAINS and not comment:
            return
