"""The header of a table of users: where it is, and the key and unit of each column."""

import re
from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache, partial
from typing import Any, NamedTuple

from edgeplace.files.formats.table import COMPLETE, Row, cell_name, find_header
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
    squash,
)
from edgeplace.files.numerals import numeral, tidy
from edgeplace.files.units import is_any_unit, is_unit
from edgeplace.files.writing import is_summary
from edgeplace.models.errors import InputError, about, shortened, shown
from edgeplace.models.keys import GAINS

_SEARCHED, _LONGEST = 1000, 100
_WIDEST, _WIDEST_NETWORK = 1000, 60_000
_GAINS = set(GAINS)
_NUMBERED = (*GAINS, *PER_ACCESS_POINT, *PER_SERVICE)
_NUMBER = re.compile(r"(.*?[^\W\d_].*?)[ _.\-]*(?:[(\[](\d{1,5})[)\]]|(\d{1,5})(?![^\W_]))(.*)")
_SPACED = {key: r"[\W_]*".join(key.replace("_", "")) for key in KEYS if key not in TEXT_KEYS}
# A key with any spacing, and whatever follows it as a separate word.
_STARTS = {key: re.compile(rf"(?i){_SPACED[key]}(?:[\W_]+(?:in )?(.*))?") for key in _SPACED}
_ANY_KEY = "|".join(_SPACED[key] for key in _NUMBERED if key in _SPACED)
_NAMED = re.compile(rf"(?i)(?:(?P<before>.+?)[\W_]+)?(?P<key>{_ANY_KEY})(?:[\W_]+(?P<after>.+))?")
_BRACKETED = re.compile(r"(.*?)[(\[{](.*)[)\]}]\W*")
_STATISTICS = ("min", "max", "var", "error", "re", "im", "real", "imag", "abs", "phase")


class Heading(NamedTuple):
    """What a header cell says."""

    key: str | None  # None for a column that is not ours
    unit: str = ""
    resembles: str | None = None
    number: int | None = None  # of the access point or the service, in a network's table
    part: str | None = None  # or else its name

    @property
    def label(self) -> str:
        which = self.part if self.number is None else self.number
        return f"{self.key}" if which is None else f"{self.key}_{which}"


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
    bracketed = _BRACKETED.fullmatch(text)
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


def headings_of(cells: list[str], network: bool = True) -> list[Heading]:
    """The headings of a row. In a network they may be named, as `uplink_gain_north` is.

    One such heading could be a note, so there must be several, and none with the key alone.
    """
    headings = [heading(cell, network) for cell in cells]
    named: dict[str, dict[int, Heading]] = defaultdict(dict)
    for column, cell in enumerate(cells if network else ()):
        found = headings[column]
        if found.number is None or (found.unit and not is_any_unit(found.unit)):
            if candidate := _named(cell):
                named[str(candidate.key)][column] = candidate
        elif found.number > 1:
            # A number too may be a name, such as a site's identifier, if none of them is 0 or 1.
            named[str(found.key)][column] = found._replace(number=None, part=str(found.number))
    for key, group in named.items():
        others = (found.key for column, found in enumerate(headings) if column not in group)
        if len(group) > 1 and key not in others:
            for column, found in _without_shared_unit(group).items():
                headings[column] = found
    return headings


@lru_cache(maxsize=4096)
def _named(cell: str) -> Heading | None:
    """`uplink_gain_north (dB)`, `uplink_gain[north]` or `north uplink gain`, with its name."""
    text, unit = tidy(cell[:_LONGEST]), ""
    if bracketed := re.fullmatch(r"(.*)[(\[](.*)[)\]]", text):
        unit = bracketed[2].strip().removeprefix("in ")
        text, unit = (bracketed[1].strip(), unit) if is_any_unit(unit) else (text, "")
    match = _NAMED.fullmatch(text)
    if not match or bool(match["before"]) == bool(match["after"]):
        return None
    part = match["before"] or match["after"]
    part = part.rstrip(")]") if not re.search(r"[(\[]", part) else part
    is_note = is_summary(part) or squash(part) in _STATISTICS
    if (
        is_note
        or is_unit(str(key := known_key(match["key"])), part)
        or part.lower() in ("dbm", "dbw")
    ):
        return None
    return Heading(key, unit, part=part)


def _without_shared_unit(group: dict[int, Heading]) -> dict[int, Heading]:
    """Take a unit out of the names if all have it, as `uplink_gain_north_dB` and its fellows."""
    for pattern in (r"(?P<part>.+)[ _](?P<unit>[^ _]+)", r"(?P<unit>[^ _]+)[ _](?P<part>.+)"):
        split = {at: m for at, h in group.items() if (m := re.fullmatch(pattern, str(h.part)))}
        units = {match["unit"] for match in split.values()}
        if len(split) == len(group) and len(units) == 1 and is_any_unit(min(units)):
            return {
                at: group[at]._replace(unit=m["unit"], part=m["part"]) for at, m in split.items()
            }
    return group


def header_score(cells: list[str], keys: tuple[str, ...] = KEYS) -> int:
    """How much a row looks like the header of a table of users."""
    wordy = [cell for cell in cells[:_SEARCHED] if re.search(r"[^\W\d_]{3}", cell[:_LONGEST])]
    headings = headings_of(wordy)
    exact = {found.key for found in headings if found.key in keys}
    ours = exact | {found.resembles for found in headings if found.resembles in keys}
    # One key beside a value, as in "Name, cell 4" or "task_size, 8 Mbit", is a note.
    in_slots = exact and {"slot", "user"} <= set(map(squash, wordy))
    if len(ours) < 2 and not exact & _GAINS and not in_slots:
        return 0
    return len(ours) + len(exact) + COMPLETE * (exact >= _GAINS)


def likeness(rows: list[Row]) -> int:
    """How much these rows look like a table of users. A list of sites does not."""
    return find_header(rows, partial(header_score, keys=INSTANCE_KEYS))[1]


def no_header(rows: list[Row]) -> InputError:
    """The error for a table in which no row has our keys."""
    for row in rows[:10]:
        _explain_missing_gains(row)
    worded = (
        row for row in rows[:10] if sum(map(bool, row[1])) > 1 and not any(map(numeral, row[1]))
    )
    if header := next(worded, None):
        return InputError(
            f"has no column uplink_gain, as row {header[0]} has {shortened(', '.join(header[1]))}; "
            "name the columns of gains uplink_gain and downlink_gain, with a row for each user"
        )
    return InputError(
        "has no header; put a row of keys, such as uplink_gain and downlink_gain, "
        "above a row for each user"
    )


def shows_network(cells: list[str]) -> bool:
    """Whether a header has several gains, or a key that only the services of a network have."""
    headings = headings_of(cells[:_SEARCHED])
    plain = {found.key for found in headings if found.label == found.key}
    keys = {found.key for found in headings}
    return bool(keys & (_GAINS - plain) or "downlink_share" in keys)


def share_position_units(
    units: Mapping[str, str], entries: Mapping[str, Any]
) -> tuple[dict[str, str], list[str]]:
    """The headings' units by label, where km on one coordinate holds for the others; and remarks.

    `entries` has the first entry under each label. Its own km holds for no other, but is remarked.
    """
    shared, remarks = dict(units), []
    for owner in ("", "access_point_"):
        labels = [label for label in units if re.fullmatch(f"{owner}[xy](_.+)?", label)]
        own = {label: getattr(numeral(str(entries[label])), "unit", "") for label in labels}
        bare = [label for label in labels if not units[label] and not own[label]]
        in_km = [label for label in labels if (units[label] or own[label]).lower().startswith("k")]
        if bare and in_km:
            unit = units[in_km[0]]
            shared |= dict.fromkeys(bare, unit)
            remarks.append(
                f"{bare[0]} has no unit, and is read in {unit or 'm'}; {in_km[0]} is in km"
            )
    return shared, remarks


def read_header(row: Row, network: bool, supplied: bool = False) -> dict[int, Heading]:
    """The heading of each column that is ours, by its index. Gains may be `supplied` elsewhere."""
    number, cells = row
    widest = _WIDEST_NETWORK if network else _WIDEST
    if any(cells[widest:]):
        raise InputError(f"has more columns than the limit of {widest:,}; give a row to each user")
    headings = headings_of(cells[:widest], network)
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
    needed = {GAINS[0]} if "has_program" in keys else _GAINS
    if not supplied and not keys >= needed:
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
