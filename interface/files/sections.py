"""The structure that TOML, JSON, mappings and workbooks share: sections, with keys or a table."""

from collections.abc import Collection, Mapping
from itertools import islice, zip_longest
from typing import Any

from edgeplace.files.binding import Labelled, unlabelled
from edgeplace.files.formats.frames import frame_sheet, is_frame, mapping_sheet
from edgeplace.files.formats.table import Labels, Sheet
from edgeplace.files.headers import heading, headings_of, share_position_units
from edgeplace.files.keys import (
    SECTIONS,
    TEXT_KEYS,
    known_key,
    known_section,
    overridden,
    section_key,
    shape_of,
    squash,
)
from edgeplace.files.numerals import numeral
from edgeplace.files.problems import Given
from edgeplace.files.slots import label_columns
from edgeplace.files.tables import read_table
from edgeplace.files.units import is_unit
from edgeplace.files.values import labelled_si
from edgeplace.models.errors import InputError, shown, unknown
from edgeplace.models.keys import ACCESS_POINT, MAX_ACCESS_POINTS, SLOT
from edgeplace.models.tabular import FRAME_ATTRIBUTE

_TABLES = ("users", "slots")  # the sections whose tables have a row for each user


def read_sections(document: Any, changes: Mapping[str, Any], flat: bool = False) -> Given:
    """The keys of every section, but for those that the `changes` replace.

    If `flat`, a key needs no section. A section may be a DataFrame or a worksheet.
    """
    if not isinstance(document, Mapping) or {"method", "status"} <= document.keys():
        raise InputError("is not an instance; give a file with the sections 'system' and 'users'")
    written: dict[str, tuple[str | None, Any]] = {}
    tables: dict[str, Any] = {}
    remarks: list[str] = []
    for title, content in document.items():
        section = known_section(str(title))
        if section is None and not flat:
            if known_key(title):
                section_key("", title)
            raise unknown("section", title, SECTIONS)
        content = _by_key(section, content, remarks) if section else {title: content}
        if section in _TABLES and (isinstance(content, Sheet) or is_frame(content)):
            tables[section] = content
            continue
        if not hasattr(content, "items"):
            raise InputError(f"{section} is {shown(content)}; give keys with their values")
        for text, value in content.items():
            key = section_key(section, str(text))
            if key in written:
                raise InputError(f"{key} is given twice; remove one")
            written[key] = section, value

    skip, names = overridden(changes), unlabelled(written.get("name", (None, None))[1])
    values = {
        key: slot_value(key, value, names) if section == "slots" else labelled_si(key, value, names)
        for key, (section, value) in written.items()
        if key not in skip
    }
    entries = {k: v[0] if isinstance(v, list) and v else v for k, (_, v) in written.items()}
    remarks += share_position_units(dict.fromkeys(values, ""), entries)[1]
    given = Given(values, axes_shown(list(map(known_section, map(str, document)))), remarks)
    for section in filter(tables.__contains__, _TABLES):
        table = tables[section]
        given = read_table(
            table if isinstance(table, Sheet) else frame_sheet(table), changes, given
        )
    return given


def with_attributes(frame: Any, changes: Mapping[str, Any], rest: Mapping[Any, Any]) -> Given:
    """A DataFrame and the `rest`, with the values that `to_frame` keeps in the frame's `attrs`."""
    carried = read_sections(getattr(frame, "attrs", {}).get(FRAME_ATTRIBUTE) or {}, changes)
    beside, sheet = read_sections(rest, changes, flat=True), frame_sheet(frame)
    columns = {found.key for found in headings_of(sheet.head[0][1])} if carried.values else set()
    kept = {key: value for key, value in carried.values.items() if key not in columns}
    return read_table(sheet, changes, carried._replace(values=kept).joined(beside))


def axes_shown(sections: Collection[str | None]) -> frozenset[str]:
    """A network's access points or an episode's slots, if there are such sections."""
    axes = {"access_points": ACCESS_POINT, "services": ACCESS_POINT, "slots": SLOT}
    return frozenset(axes[section] for section in axes if section in sections)


def slot_value(key: str, value: Any, names: Any) -> Any:
    """One number, or a row for each slot."""
    found = labelled_si(key, value, names, in_slots=True)
    if len(shape_of(found)) == 1:
        raise InputError(
            f"{key} under 'slots' is one list; give a row for each slot, as in [[1, 2], [3, 4]], "
            "or put it under 'users' if it is the same in every slot"
        )
    return found


def sheet_keys(sheet: Sheet, section: str, remarks: list[str]) -> dict[str, Any]:
    """The keys of a small table, from its header or else from its first column."""
    rows = [cells for _, cells in islice(sheet.rows(), MAX_ACCESS_POINTS + 2)]
    columns = list(map(list, zip_longest(*rows, fillvalue="")))
    lines = max(columns, rows, key=_count_keys)
    if not _count_keys(lines):
        return {}
    labels: list[Labels] = [line[1:] for line in lines[:1] if not line[0]]
    labels += sheet.frame.frame_index if sheet.frame and lines is columns else []
    texts: dict[str, list[str]] = {}
    units: dict[str, str] = {}
    for title, *cells in lines:
        key, unit, meant, *_ = heading(title)
        if meant or key in texts:
            cure = f"did you mean {meant!r}?" if meant else "it is given twice, so remove one"
            raise InputError(f"cannot use the key {shown(title)}; {cure}")
        if key is None:
            if squash(title) not in ("", "key", "parameter"):
                remarks.append(f"{shown(title)} is no key of the {section}, and is ignored")
            continue
        if key not in TEXT_KEYS and len(cells) > 1 and cells[-1] and is_unit(key, cells[-1]):
            unit = cells.pop()
        texts[key], units[key] = cells, unit
    units, guesses = share_position_units(units, {k: "".join(v[:1]) for k, v in texts.items()})
    remarks += guesses
    values = {key: [_with_unit(cell, units[key]) for cell in texts[key]] for key in texts}
    return {key: v[0] if len(v) == 1 else Labelled(v, labels) for key, v in values.items()}


def _with_unit(cell: str, unit: str) -> str:
    number = numeral(cell)
    return f"{cell} {unit}" if unit and number and not number.unit else str(cell)


def _count_keys(lines: list[list[str]]) -> int:
    return sum(heading(line[0]).key is not None for line in lines)


def _by_key(section: str, content: Any, remarks: list[str]) -> Any:
    """A section as keys with their values, or as a table if it has a row for each user."""
    if is_frame(content) and section not in _TABLES:
        sheet = frame_sheet(content)
        return sheet_keys(sheet, section, remarks) or content
    if section != "system" and isinstance(content, list | tuple):
        content = _records(section, content)
    if section == "slots" and isinstance(content, Mapping):
        labels = label_columns(list(map(str, content)))
        if "user" in labels:
            return mapping_sheet(content, repeat=True)
        if "slot" in labels:  # a record for each slot, with its number
            numbers = content[title := list(content)[labels["slot"]]]
            return {key: Labelled(v, [numbers]) for key, v in content.items() if key != title}
    return content


def _records(section: str, records: Any) -> dict[str, list[Any]]:
    """A list with a record for each user, access point, service or slot, as a list for each key."""
    kind = section.removesuffix("s").replace("_", " ")
    for k, record in enumerate(records):
        if not isinstance(record, dict):
            raise InputError(f"{kind} {k} is {shown(record)}; give keys with their values")
        if record.keys() != records[0].keys():
            odd = [section_key(section, text) for text in sorted(record.keys() ^ records[0].keys())]
            raise InputError(f"only one of {kind}s 0 and {k} has {odd[0]}; give all the same keys")
    return {key: [record[key] for record in records] for key in (records[0] if records else ())}
