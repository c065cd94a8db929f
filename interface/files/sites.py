"""Lists of sites and of users' positions, from files, tables and arrays, as x and y in metres."""

import os
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from edgeplace.files import coordinates
from edgeplace.files.columns import Column, settle
from edgeplace.files.grid import HEAD, Row, Sheet, Stored, cell_name
from edgeplace.files.keys import known_key, squash
from edgeplace.files.numerals import tidy
from edgeplace.files.paths import as_path
from edgeplace.files.sheets import TABLES, open_sheet
from edgeplace.files.tables import body_rows, refuse_summary
from edgeplace.files.units import Unit, find_unit
from edgeplace.files.writing import from_text
from edgeplace.models.errors import InputError, InputWarning, about
from edgeplace.models.instance import MAX_USERS, Floats
from edgeplace.models.network_input import MAX_ACCESS_POINTS, MAX_LINKS
from edgeplace.models.scenario_layout import as_points

_METRES, _DEGREES = ("x", "y"), ("latitude", "longitude")
_OWNER = "(?:site|user|accesspoint|ap|station|cell|pos|position)?"
_LENGTH = "(?:coord|coordinate)?(?:in)?(k?m|(?:kilo)?met(?:re|er)s)?"
_ANGLE = "(?:in)?(?:deg|degrees|decimaldegrees|dd|wgs84)?"
# Each is matched against a heading's letters and digits. A group holds the unit.
_HEADINGS = {
    "x": re.compile(f"{_OWNER}(?:x|easting){_LENGTH}"),
    "y": re.compile(f"{_OWNER}(?:y|northing){_LENGTH}"),
    "latitude": re.compile(f"{_OWNER}lat(?:itude)?{_ANGLE}n?"),
    "longitude": re.compile(f"{_OWNER}(?:longitude|long?|lng){_ANGLE}e?"),
    "name": re.compile(f"{_OWNER}name"),
    "id": re.compile(f"{_OWNER}id"),
}


class _List(NamedTuple):
    """A list as it was given, before its numbers are read."""

    source: str
    header: Row
    rows: list[Row]
    delimiter: str
    is_file: bool

    def columns(self) -> dict[str, int]:
        """The index of each column that is ours."""
        found: dict[str, int] = {}
        for index, key in enumerate(map(_meaning, self.header[1])):
            if key in found and key in (*_METRES, *_DEGREES):
                raise InputError(f"two columns hold the {key}; remove or rename one")
            if key:
                found.setdefault(key, index)
        return found

    def place(self, row: int) -> str:
        return f"{self.source}: row {self.rows[row][0]}{'' if self.is_file else ' (from 0)'}"


def read_places(sites: Any, positions: Any, access_points: int) -> tuple[dict[str, Any], ...]:
    """`sites` and `positions` for a `Scenario`, and the names that the lists give, as settings."""
    lists: dict[str, _List] = {}
    if sites is not None:
        lists["sites"] = _read("sites", sites, MAX_ACCESS_POINTS, "access points")
        access_points = len(lists["sites"].rows)
    if positions is not None:
        most = min(MAX_USERS, MAX_LINKS // access_points)
        what = "users" if most == MAX_USERS else f"users for {access_points:,} access points"
        lists["positions"] = _read("positions", positions, most, what)
    axes = _common_axes(lists.values())
    points = [_numbers(table, axes) for table in lists.values()]
    places = [table.place for table in lists.values()]
    if axes == _DEGREES:
        points = coordinates.to_metres(points, places)
    for doubt in coordinates.doubts(points, places):
        warnings.warn(doubt, InputWarning, stacklevel=4)
    keys = {"sites": "access_point_name", "positions": "name"}
    names = {keys[key]: found for key, table in lists.items() if (found := _names(table))}
    return dict(zip(lists, points, strict=True)), names


def _meaning(heading: str) -> str | None:
    letters = squash(heading[:100])
    return next((key for key, pattern in _HEADINGS.items() if pattern.fullmatch(letters)), None)


def _likeness(rows: list[Row]) -> int:
    """Whether any of these rows names a pair of coordinates."""
    found = ({_meaning(cell) for cell in cells[:1000]} for _, cells in rows)
    return any(keys >= {*_METRES} or keys >= {*_DEGREES} for keys in found)


@contextmanager
def _open(key: str, given: Any) -> Iterator[Sheet]:
    """A file, a DataFrame, a mapping of columns or rows of x and y, all as rows of cells."""
    if isinstance(given, str | os.PathLike):
        if Path(given).suffix.lower() not in TABLES:
            raise InputError(f"give a table, as one of {', '.join(TABLES)}")
        with open_sheet(as_path(given), _likeness) as sheet:
            yield sheet
        return
    if hasattr(given, "columns") or isinstance(given, Mapping):
        header = list(getattr(given, "columns", given))
        columns = [np.atleast_1d(np.asarray(given[name], object)) for name in header]
        if len({len(column) for column in columns}) > 1:
            raise InputError("the columns differ in length; give a value in each for every row")
        rows: Iterable[Iterable[Any]] = zip(*columns, strict=True)
    else:
        header, rows = list(_METRES), as_points(key, given)
    cells = ([cell if isinstance(cell, str) else Stored(cell) for cell in row] for row in rows)
    yield Sheet(chain([(-1, list(map(str, header)))], enumerate(cells)), "")


def _read(key: str, given: Any, most: int, what: str) -> _List:
    is_file = isinstance(given, str | os.PathLike)
    source = os.fspath(given) if is_file else key
    remarks: list[str] = []
    with about(source), _open(key, given) as sheet:
        header = next((row for row in islice(sheet.rows, HEAD) if _likeness([row])), None)
        if header is None:
            raise InputError(
                "has no columns of coordinates; name two columns x and y, in metres, "
                "or latitude and longitude"
            )
        # A column with no heading, such as the index that pandas writes, is a further column.
        header = header[0], [cell if tidy(cell) else "unnamed" for cell in header[1]]
        body = body_rows(header, sheet.rows, sheet.delimiter, remarks) if is_file else sheet.rows
        too_long = sheet.longer_than(most + header[0])  # known before any row is split
        rows = [] if too_long else list(islice(body, most + 1))
        if too_long or len(rows) > most:
            raise InputError(f"has more rows than the limit of {most:,} {what}; split the area")
        if not rows:
            raise InputError("has nothing below its header; add a row for each position")
        if is_file:
            refuse_summary(*rows[-1], [])
    unread = [cell.strip() for cell in header[1] if known_key(cell) and not _meaning(cell)]
    if unread:
        remarks.append(f"only positions and names are read, not {', '.join(unread)}; use --set")
    for remark in remarks:
        warnings.warn(f"{source}: {remark}", InputWarning, stacklevel=5)
    return _List(source, header, rows, sheet.delimiter, is_file)


def _common_axes(lists: Iterable[_List]) -> tuple[str, str]:
    """Degrees if every list has them, since a map's x and y may be stretched, or else metres."""
    columns = []
    for table in lists:
        with about(table.source):
            columns.append(table.columns().keys())
    for axes in (_DEGREES, _METRES):
        if all(keys >= {*axes} for keys in columns):
            return axes
    raise InputError(
        "one of sites and positions has latitude and longitude, and the other x and y; "
        "give both in the same way"
    )


def _numbers(table: _List, axes: tuple[str, str]) -> Floats:
    """The two coordinates of each row, in metres or in degrees."""
    indices = table.columns()
    with about(table.source):
        columns = [_column(table.header[1][indices[axis]], axis, indices[axis]) for axis in axes]
    signs = np.ones((len(table.rows), 2))
    for row, (number, cells) in enumerate(table.rows):
        for axis, column in enumerate(columns):
            cell = cells[column.index] if column.index < len(cells) else ""
            signs[row, axis], digits = _sign_and_digits(cell, column.label)
            try:
                column.add(number, [*[""] * column.index, digits])
            except InputError as error:
                raise _located(error, table, row, column) from None
    with about(table.source):
        remarks = settle(columns, Sheet(iter(()), table.delimiter))
    for remark in remarks:
        warnings.warn(f"{table.source}: {remark}", InputWarning, stacklevel=5)
    points: Floats = signs * np.column_stack([column.values for column in columns])
    for row, axis in np.argwhere(~np.isfinite(points))[:1]:
        raise InputError(f"{table.place(row)}: {axes[axis]} is missing; give it, or drop the row")
    return points


def _column(heading: str, axis: str, index: int) -> Column:
    if axis in _DEGREES:
        return Column("local", index, Unit(), axis)  # a bare number
    match = _HEADINGS[axis].fullmatch(squash(heading))
    assert match
    return Column("distance", index, find_unit("distance", match[1] or "m"), axis)


def _sign_and_digits(cell: str, axis: str) -> tuple[int, str]:
    """The sign apart, so that -1,200 is as doubtful as 1,200. An angle has no thousands."""
    if isinstance(cell, Stored):
        return 1, cell
    text = tidy(cell)
    if axis in _METRES:
        return (-1, text[1:]) if re.match(r"- ?[\d.,]", text) else (1, text)
    ahead, behind = "NS" if axis == "latitude" else "EW"
    angle = re.fullmatch(rf"([-+]?[\d.,]+) ?[°º]? ?([{ahead}{behind}]?)", text)
    if not angle or (angle[2] and angle[1].startswith("-")):
        return 1, text
    return -1 if angle[2] == behind else 1, Stored(angle[1].replace(",", "."))


def _located(error: InputError, table: _List, row: int, column: Column) -> InputError:
    """A cell's error, by its row in a table that has no lettered columns."""
    if table.is_file:
        return InputError(f"{table.source}: {error}")
    cell = cell_name(table.rows[row][0], column.index)
    return InputError(str(error).replace(cell, table.place(row), 1))


def _names(table: _List) -> list[str] | None:
    columns = table.columns()
    index = columns.get("name", columns.get("id"))
    if index is None:
        return None
    cells = (row[index] if index < len(row) else "" for _, row in table.rows)
    names = ["" if isinstance(c, Stored) and c in ("nan", "None", "<NA>") else c for c in cells]
    return [from_text(name.strip()) if table.delimiter else name.strip() for name in names]
