"""Latitude and longitude as people write them and as metres on a local map, and stray places."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from edgeplace.files.numerals import not_a_number, tidy
from edgeplace.models.arrays import Bools, Floats
from edgeplace.models.errors import InputError, shown

Place = Callable[[int], str]  # names a row of one list

EARTH_RADIUS = 6_371_008.8  # m, the mean
_FAR = 100e3  # m: beyond the reach of any access point
_NEAR = 10e3  # m: no stray, however close together the other rows are
_PART = r"(\d+(?:[.,]\d*)?)"
# Degrees, minutes and seconds, between signs or letters. `tidy` has turned a typeset ' plain.
_ANGLE = re.compile(
    rf"(?P<ahead>[NSEW]?) ?(?P<sign>[-+]?) ?{_PART} ?(?:(?:[°º\u02da:d ]|deg|-(?=\d)) ?"
    rf"(?:{_PART} ?(?:(?:['\u2032\u00b4:m ]|-(?=\d)) ?(?:{_PART} ?(?:''|[\"\u2033\u201ds])?)?)?)?)?"
    r" ?(?P<behind>[NSEWnew]?)"
)
_SWAP = "if latitude and longitude are swapped, swap them back"


def angle(text: str, axis: str) -> float:
    """A latitude or a longitude such as -37.815, 37,815 S or 37°48'54"S, in degrees.

    An error's message follows the name of the axis.
    """
    tidied = tidy(text)
    # A small s at the end is for seconds only after an m for minutes.
    match = _ANGLE.fullmatch(tidied if "m" in tidied else re.sub("s$", "S", tidied))
    if not match:
        advice = "give decimal degrees, or degrees and minutes as in 48°12'30\"N"
        raise InputError(f"is {shown(text)}; {advice}") if tidied else not_a_number(text)
    parts = [float(part.replace(",", ".")) for part in match.groups()[2:5] if part]
    if any(part >= 60 for part in parts[1:]) or not all(part.is_integer() for part in parts[:-1]):
        raise InputError(f"is {shown(text)}; give whole degrees, and minutes and seconds below 60")
    side = (match["ahead"] + match["behind"]).upper()
    sides = ("N", "S") if axis == "latitude" else ("E", "W")
    if side and (side not in sides or match["sign"] == "-"):
        raise InputError(f"is {shown(text)}; give it either a sign, or {' or '.join(sides)}")
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    return -degrees if match["sign"] == "-" or side == sides[1] else degrees


def to_metres(lists: Sequence[Floats], places: Sequence[Place]) -> list[Floats]:
    """Rows of latitude and longitude as metres east and north of a central row of the first list.

    The projection is azimuthal equidistant, which also works across the date line.
    """
    for degrees, place in zip(lists, places, strict=True):
        latitude, longitude = degrees.T
        if (wrong := np.abs(latitude) > 90).any():
            row = int(wrong.argmax())
            raise InputError(
                f"{place(row)}: latitude is {latitude[row]:g}, outside -90 to 90; {_SWAP}"
            )
        if (wrong := (longitude < -180) | (longitude > 360)).any():
            row = int(wrong.argmax())
            raise InputError(f"{place(row)}: longitude is {longitude[row]:g}; give -180 to 180")
    origin = lists[0][_central(_directions(lists[0]))]
    maps = [_project(degrees, origin) for degrees in lists]
    far = _far(maps[0])
    for degrees, metres, place in zip(lists, maps, places, strict=True):
        away, if_swapped = (np.hypot(*m.T) for m in (metres, _project(degrees[:, ::-1], origin)))
        if (swapped := (away > far) & (if_swapped < away / 10)).any():
            row = int(swapped.argmax())
            raise InputError(
                f"{place(row)}: latitude and longitude look swapped, here or in the other rows or "
                f"list: it is {away[row] / 1e3:,.0f} km from them, and would be "
                f"{if_swapped[row] / 1e3:,.1f} km; swap them back, or leave it out with --area"
            )
    return maps


def strays(metres: Floats, first_list: Floats) -> tuple[Bools, Floats]:
    """The rows that do not belong with the rest, and each row's distance from those."""
    origin = first_list[_central(first_list)]
    away = np.hypot(*(metres - origin).T)
    found = away > _far(first_list - origin)
    if len(metres) >= 10:  # then nine in ten rows show the extent of the list itself
        spread = np.hypot(*(metres - metres[_central(metres)]).T)
        extent = np.quantile(spread, 0.9, method="lower")
        found |= spread > max(_NEAR, 4 * extent)
    return found, away


def _central(points: Floats) -> int:
    """The row nearest to the median, which a few stray rows do not move."""
    return int(np.linalg.norm(points - np.median(points, axis=0), axis=1).argmin())


def _far(metres: Floats) -> float:
    """The distance from the origin past which a row does not belong with these."""
    return max(_FAR, 20 * float(np.quantile(np.hypot(*metres.T), 0.5, method="lower")))


def _directions(degrees: Floats) -> Floats:
    """Unit vectors from the centre of the Earth."""
    latitude, longitude = np.radians(degrees).T
    radius = np.cos(latitude)
    return np.column_stack(
        [radius * np.cos(longitude), radius * np.sin(longitude), np.sin(latitude)]
    )


def _project(degrees: Floats, origin: Floats) -> Floats:
    latitude, longitude = origin
    axes = _directions(np.array([[0, longitude + 90], [latitude + 90, longitude], origin]))
    east, north, up = axes @ _directions(degrees).T
    angle = np.arctan2(np.hypot(east, north), up)
    bearing = np.arctan2(east, north)
    metres = EARTH_RADIUS * angle * np.array([np.sin(bearing), np.cos(bearing)])
    return np.asarray(metres.T.round(3) + 0.0)  # to the millimetre, and no -0.0
