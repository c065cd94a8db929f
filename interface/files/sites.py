"""Lists of sites and of users' positions, from files, tables and arrays, as x and y in metres."""

import os
import re
import warnings
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from edgeplace.files import coordinates
from edgeplace.files.areas import Area, around, as_area
from edgeplace.files.binding import is_text
from edgeplace.files.columns import CellError, Column, read_columns
from edgeplace.files.formats.frames import is_frame
from edgeplace.files.formats.sources import ARRAYS, is_records, open_arrays, open_sheet
from edgeplace.files.formats.table import COMPLETE, Row, Sheet, Stored, Table, cell_at, find_header
from edgeplace.files.frames import aligned_frames
from edgeplace.files.headers import share_position_units
from edgeplace.files.keys import known_key, squash
from edgeplace.files.paths import as_path, is_path
from edgeplace.files.rows import check_rows, refuse_summary, without_units
from edgeplace.files.text import format_of
from edgeplace.files.units import Unit, find_unit
from edgeplace.models.arrays import Floats
from edgeplace.models.errors import InputError, InputWarning, about, shortened, shown
from edgeplace.models.keys import MAX_ACCESS_POINTS, MAX_LINKS, MAX_USERS
from edgeplace.models.labels import as_names
from edgeplace.models.scenario_layout import LEAST_DISTANCE, as_points

_METRES, _DEGREES = ("x", "y"), ("latitude", "longitude")
_OWNER = "(?:site|user|accesspoint|ap|station|cell|pos|position|geometry)?"
_AXIS = {
    "x": f"{_OWNER}(?:x|easting)(?:coordinate|coord)?",
    "y": f"{_OWNER}(?:y|northing)(?:coordinate|coord)?",
    "latitude": f"{_OWNER}lat(?:itude)?",
    "longitude": f"{_OWNER}(?:longitude|long?|lng)",
}
_LENGTH = "(?:in)?(k?m|(?:kilo)?met(?:re|er)s)?"
_ANGLE = "(?:in)?(?:deg|degrees|decimaldegrees|dd|dms|ddm|dm|wgs84)?"
# An angle may have a column for each of its parts.
_PARTS = {"minutes": "min(?:utes)?", "seconds": "sec(?:onds)?", "side": "dir(?:ection)?|hemisphere"}
# Each is matched against a heading's letters and digits. A group holds the unit.
_HEADINGS = {
    **{axis: re.compile(_AXIS[axis] + _LENGTH) for axis in _METRES},
    "latitude": re.compile(f"{_AXIS['latitude']}{_ANGLE}n?"),
    "longitude": re.compile(f"{_AXIS['longitude']}{_ANGLE}e?"),
    **{f"{a} {p}": re.compile(f"{_AXIS[a]}(?:{_PARTS[p]})") for a in _DEGREES for p in _PARTS},
    "name": re.compile(f"{_OWNER}name"),
    "id": re.compile(f"{_OWNER}id"),
}
_NAME_KEYS = {"sites": "access_point_name", "positions": "name"}


class _List(NamedTuple):
    """A list as it was given, before its numbers are read."""

    source: str
    table: Table
    columns: dict[str, int]  # the index of each that is ours
    has_cells: bool  # whether its rows are numbered, and its columns lettered, as in a spreadsheet

    def place(self, row: int) -> str:
        number = self.table.rows[row]
        return f"{self.source}: row {number if self.has_cells else f'{number - 2} (from 0)'}"

    def warn(self, remarks: list[str]) -> None:
        for remark in remarks:
            warnings.warn(f"{self.source}: {remark}", InputWarning, stacklevel=6)


def read_places(
    sites: Any, positions: Any, access_points: int, area: Any = None
) -> tuple[dict[str, Any], ...]:
    """`sites` and `positions` for a `Scenario`, and the names that the lists give, as settings.

    `area` is [west, south, east, north], in the lists' own coordinates. It leaves out what is
    outside, before the limits are applied.
    """
    given = {"sites": sites, "positions": positions}
    lists: dict[str, _List] = {}
    for key in filter(lambda key: given[key] is not None, given):
        limit = _limit(key, access_points) if area is None else (MAX_USERS, "rows")
        lists[key] = _read(key, given[key], *limit)
        access_points = len(lists[key].table.rows) if key == "sites" else access_points
    axes = _common_axes(list(lists.values()))
    rectangle = None if area is None else as_area(area, in_degrees=axes == _DEGREES)

    points, own = {}, {}  # in metres or degrees; and as x and y in the list's own unit
    for key, found in lists.items():
        points[key], own[key] = _numbers(found, axes)
        if rectangle:
            limit = _limit(key, len(points.get("sites", ())) or access_points)
            inside = _inside(found, own[key], rectangle, limit)
            lists[key] = found._replace(table=found.table.take(inside))
            points[key], own[key] = points[key][inside], own[key][inside]
    metres = list(points.values())
    if axes == _DEGREES:
        metres = coordinates.to_metres(metres, [found.place for found in lists.values()])
    for caution in _cautions(list(lists.values()), metres, list(own.values())):
        warnings.warn(caution, InputWarning, stacklevel=4)
    names = {_NAME_KEYS[key]: each for key, found in lists.items() if (each := _names(found))}
    return dict(zip(lists, metres, strict=True)), names


def _limit(key: str, access_points: int) -> tuple[int, str]:
    """The most rows that a list may have, and what they are."""
    if key == "sites":
        return MAX_ACCESS_POINTS, "access points"
    most = min(MAX_USERS, MAX_LINKS // access_points)
    return most, "users" if most == MAX_USERS else f"users for {access_points:,} access points"


def _meaning(heading: str) -> str | None:
    letters = squash(heading[:100])
    return next((key for key, pattern in _HEADINGS.items() if pattern.fullmatch(letters)), None)


def _score(cells: list[str]) -> int:
    """Whether a row names a pair of coordinates."""
    keys = set(map(_meaning, cells[:1000]))
    return COMPLETE + 1 if keys >= {*_METRES} or keys >= {*_DEGREES} else 0


def _open(key: str, given: Any) -> Sheet:
    """Any table, or an array with a row of x and y for each place."""
    if is_path(given):
        given = as_path(given)
        shapes, load = open_arrays(given) if format_of(given) in ARRAYS else ({}, str)
        if len(shapes) != 1 or (next(iter(shapes.values())) or ())[1:] != (2,):
            return open_sheet(given, lambda rows: find_header(rows, _score)[1])
        given = load(next(iter(shapes)))
    is_table = is_frame(given) or isinstance(given, Mapping) or is_records(given)
    if not is_table and not getattr(getattr(given, "dtype", None), "names", None):
        given = dict(zip(_METRES, np.array(as_points(key, given)).T, strict=True))
    return open_sheet(aligned_frames(given, True) if isinstance(given, Mapping) else given, len)


def _read(key: str, given: Any, most: int, what: str) -> _List:
    source = os.fspath(given) if is_path(given) else key
    with about(source):
        sheet = _open(key, given)
        position, score = find_header(sheet.head, _score)
        if not score:
            raise _no_coordinates(sheet.head)
        start = without_units(sheet.head, position)
        too_many = f"has more rows than the limit of {most:,} {what}; keep a part with --area"
        if sheet.longer_than(most + start):  # known before any row is split
            raise InputError(too_many)
        table = sheet.table(sheet.head[position], start)
        if len(table.rows) > most:
            raise InputError(too_many)
        if not len(table.rows):
            raise InputError("has nothing below its header; add a row for each position")
        found = _List(source, table, _columns(table.headings), sheet.frame is None)
        # A column with no heading, such as the index that pandas writes, is a further column.
        headed = table.header[0], [title.strip() or "unnamed" for title in table.headings]
        remarks = check_rows(table._replace(header=headed))
        if found.has_cells:
            refuse_summary(table)
    unread = [cell.strip() for cell in table.headings if known_key(cell) and not _meaning(cell)]
    if unread:
        remarks.append(f"only positions and names are read, not {', '.join(unread)}; use --set")
    found.warn(remarks)
    return found


def _no_coordinates(head: list[Row]) -> InputError:
    for title in (cell for _, cells in head[:10] for cell in cells[:1000]):
        split = re.fullmatch(r"(.+?)[\W_]+(?:in )?([^\W\d_][\w ]*?)\W*", title[:100].strip())
        if split and _meaning(split[1]) in _METRES and not _meaning(title):
            return InputError(
                f"the column {shown(title.strip())} has the unknown unit {shown(split[2])}; give x "
                "and y in m or km, or name the columns latitude and longitude"
            )
    has = f", but {shortened(', '.join(head[0][1]))}" if head else ""
    return InputError(
        f"has no columns of coordinates{has}; name two columns x and y, in metres, "
        "or latitude and longitude"
    )


def _columns(headings: list[str]) -> dict[str, int]:
    """A GeoJSON point's own coordinates come before any among its properties."""
    found = {_meaning(t): at for at, t in enumerate(headings) if t.startswith("geometry.")}
    columns = {key: column for key, column in found.items() if key}
    for column, key in enumerate(map(_meaning, headings)):
        if key in columns and key in _AXIS and not found:
            raise InputError(f"two columns hold the {key}; remove or rename one")
        if key:
            columns.setdefault(key, column)
    return columns


def _common_axes(lists: list[_List]) -> tuple[str, str]:
    """Degrees if every list has them, since a map's x and y may be stretched, or else metres."""
    for axes in (_DEGREES, _METRES):
        if all(found.columns.keys() >= {*axes} for found in lists):
            return axes
    raise InputError(
        "one of sites and positions has latitude and longitude, and the other x and y; "
        "give both in the same way"
    )


def _numbers(found: _List, axes: tuple[str, str]) -> tuple[Floats, Floats]:
    """The two coordinates of each row; and the same as they are written, eastward first."""
    try:
        if axes == _DEGREES:
            points = np.column_stack([_angles(found, axis) for axis in axes])
            own = points[:, ::-1]
        else:
            points, units = _lengths(found)
            own = (points / [float(unit.factor) for unit in units]).round(9)
    except CellError as error:
        if found.has_cells:
            raise InputError(f"{found.source}: {error}") from None
        raise InputError(f"{found.place(error.position)}: {error.complaint}") from None
    if not np.isfinite(points).all():
        row, axis = np.argwhere(~np.isfinite(points))[0]
        raise InputError(f"{found.place(row)}: {axes[axis]} is missing; give it, or drop the row")
    return points, own


def _lengths(found: _List) -> tuple[Floats, list[Unit]]:
    titles = {axis: squash(found.table.headings[found.columns[axis]]) for axis in _METRES}
    matches = {axis: _HEADINGS[axis].fullmatch(title) for axis, title in titles.items()}
    written = {axis: match[1] or "" for axis, match in matches.items() if match}
    entries = {axis: cell_at(found.table.first, found.columns[axis]) for axis in _METRES}
    written, remarks = share_position_units(written, entries)
    units = [find_unit(axis, written[axis]) for axis in _METRES]
    columns = [Column(found.columns[a], a, unit) for a, unit in zip(_METRES, units, strict=True)]
    numbers, guesses = read_columns(found.table, columns)
    found.warn(remarks + guesses)
    return np.column_stack(numbers), units


def _angles(found: _List, axis: str) -> Floats:
    """Degrees in any notation. An angle has no thousands, so a comma is a decimal mark."""
    table, column = found.table, found.columns[axis]
    parts = [found.columns[key] for part in _PARTS if (key := f"{axis} {part}") in found.columns]
    cells = table.cells(column)
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "iuf" and not parts:
        return cells.astype(float)
    texts = table.texts(column)
    if parts and all(re.fullmatch(r"[-+]?\d+(\.0)?", text.strip()) for text in texts):
        texts = list(map(" ".join, zip(texts, *map(table.texts, parts), strict=True)))
    elif side := found.columns.get(f"{axis} side"):
        texts = list(map(" ".join, zip(texts, table.texts(side), strict=True)))
    degrees: list[float] = []
    for text in texts:
        try:
            degrees.append(float(text))
        except ValueError:
            try:
                degrees.append(coordinates.angle(text, axis))
            except InputError as error:
                reader = Column(column, "local", label=axis)
                raise reader.refusal(table, len(degrees), error) from None
    return np.array(degrees)


def _inside(found: _List, own: Floats, area: Area, limit: tuple[int, str]) -> np.ndarray:
    inside = np.flatnonzero(area.holds(own))
    with about(found.source):
        if not len(inside):
            raise InputError(
                f"no row is inside the area; give west, south, east and north in that order, "
                f"as in --area={around(own)}, which holds them all"
            )
        if len(inside) > limit[0]:
            raise InputError(
                f"has {len(inside):,} rows inside the area, over the limit of {limit[0]:,} "
                f"{limit[1]}; give a smaller --area"
            )
    return inside


def _cautions(lists: list[_List], metres: list[Floats], own: list[Floats]) -> Iterator[str]:
    """What is odd about these positions: stray rows, or degrees that were taken for metres."""
    for found, points, written in zip(lists, metres, own, strict=True):
        strays, away = coordinates.strays(points, metres[0])
        if strays.any():
            row = int(np.where(strays, away, 0).argmax())
            cure = "check their coordinates"
            if not strays.all():
                cure += f", or leave them out with --area={around(written[~strays])}"
            yield (
                f"{found.place(row)} is {away[row] / 1e3:,.0f} km from the rest. Rows that lie far "
                f"out, {strays.sum():,} of {len(strays):,} here, stretch the area; {cure}"
            )
    everyone = np.concatenate(metres)
    if 0 < np.ptp(everyone, axis=0).max() < LEAST_DISTANCE and np.abs(everyone).max() <= 180:
        yield (
            f"all positions are within {LEAST_DISTANCE:g} m of each other; if they are degrees, "
            "name the columns latitude and longitude, and if kilometres, x (km) and y (km)"
        )


def _names(found: _List) -> list[str] | None:
    column = found.columns.get("name", found.columns.get("id"))
    if column is None:  # a DataFrame's index may have them
        index = next(filter(is_text, found.table.frame_index), None)
        return list(index) if index and as_names(list(index)) else None
    cells = zip(found.table.texts(column), found.table.names(column), strict=True)
    return ["" if isinstance(cell, Stored) and cell == "nan" else name for cell, name in cells]
