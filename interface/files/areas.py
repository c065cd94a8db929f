"""The rectangle of `--area`, in the coordinates of a list of places."""

import math
import re
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from edgeplace.files.coordinates import angle
from edgeplace.files.numerals import tidy
from edgeplace.models.arrays import Bools, Floats
from edgeplace.models.errors import InputError, shown

_SIDES = ("west", "south", "east", "north")


class Area(NamedTuple):
    """A rectangle with its edges. In degrees it may lie across the date line."""

    west: float
    south: float
    east: float
    north: float
    in_degrees: bool

    def holds(self, points: Floats) -> Bools:
        x, y = points.T
        across = (x >= self.west) & (x <= self.east)
        if self.in_degrees and self.east - self.west < 360:
            across |= (x - self.west) % 360 <= (self.east - self.west) % 360
        return np.asarray(across & (y >= self.south) & (y <= self.north))


def as_area(given: Any, in_degrees: bool) -> Area:
    """Four numbers, or text that lists them."""
    items = list(given) if np.iterable(given) else []
    if isinstance(given, str):
        text = tidy(given).strip("[]() ")
        items = text.split(";" if ";" in text else "," if "," in text else None)
    unit = "degrees, longitude first" if in_degrees else "bare numbers, in the unit of the list"
    advice = f"give [west, south, east, north], as {unit}"
    try:
        numbers = [
            _number(item, side, in_degrees) for item, side in zip(items, _SIDES, strict=True)
        ]
    except (ValueError, OverflowError):
        raise InputError(f"area is {shown(given, 80)}; {advice}", key="area") from None
    west, south, east, north = numbers
    # From 170 to -170 is a strip across the date line, but from 20 to 10 is a mistake.
    reversed_x = west > east and not (in_degrees and west - east > 180)
    if reversed_x or south > north:
        fault = "west is east of its east" if reversed_x else "south is north of its north"
        raise InputError(f"area is {shown(given, 80)}, whose {fault}; {advice}", key="area")
    return Area(west, south, east, north, in_degrees)


def around(points: Floats) -> str:
    """An area that holds these points, with few digits, as `--area` takes it."""
    low, high = points.min(axis=0), points.max(axis=0)
    step = 10.0 ** (math.floor(math.log10(max((high - low).max(), 1e-3))) - 1)
    edges = [*(np.ceil(low / step) - 1), *(np.floor(high / step) + 1)]
    return ",".join(f"{edge * step + 0:.12g}" for edge in edges)


def _number(item: Any, side: str, in_degrees: bool) -> float:
    if isinstance(item, str) and in_degrees and not re.search(r"\de-?\d", item):
        return angle(item, "longitude" if side in ("west", "east") else "latitude")
    if isinstance(item, bool) or not isinstance(item, str | Real):
        raise ValueError(item)
    number = float(item.replace(",", ".") if isinstance(item, str) else item)
    if math.isnan(number):
        raise ValueError(item)
    return number
