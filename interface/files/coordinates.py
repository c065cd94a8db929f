"""Latitude and longitude as metres on a local map, and the slips that show in coordinates."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from edgeplace.models.errors import InputError
from edgeplace.models.instance import Floats
from edgeplace.models.scenario_layout import LEAST_DISTANCE

Place = Callable[[int], str]  # names a row of one list

EARTH_RADIUS = 6_371_008.8  # m, the mean
_FAR = 100e3  # m: beyond the reach of any access point
_SWAP = "if latitude and longitude are swapped, swap them back"


def to_metres(lists: Sequence[Floats], places: Sequence[Place]) -> list[Floats]:
    """Rows of latitude and longitude as metres east and north of a central row of the first list.

    The projection is azimuthal equidistant, which also works across the date line.
    """
    for degrees, place in zip(lists, places, strict=True):
        for row in np.flatnonzero(np.abs(degrees[:, 0]) > 90)[:1]:
            raise InputError(
                f"{place(row)}: latitude is {degrees[row, 0]:g}, outside -90 to 90; {_SWAP}"
            )
        for row in np.flatnonzero((degrees[:, 1] < -180) | (degrees[:, 1] > 360))[:1]:
            raise InputError(f"{place(row)}: longitude is {degrees[row, 1]:g}; give -180 to 180")
    origin = lists[0][_central(_directions(lists[0]))]
    maps = [_project(degrees, origin) for degrees in lists]
    far = _far(maps[0])
    for degrees, metres, place in zip(lists, maps, places, strict=True):
        away, if_swapped = (np.hypot(*m.T) for m in (metres, _project(degrees[:, ::-1], origin)))
        for row in np.flatnonzero((away > far) & (if_swapped < away / 10))[:1]:
            raise InputError(
                f"{place(row)}: latitude and longitude look swapped, here or in the other rows or "
                f"list: it is {away[row] / 1e3:,.0f} km from them, and would be "
                f"{if_swapped[row] / 1e3:,.1f} km; swap them back"
            )
    return maps


def doubts(lists: Sequence[Floats], places: Sequence[Place]) -> Iterator[str]:
    """What is odd about these positions in metres: a stray row, or degrees taken for metres."""
    origin = lists[0][_central(lists[0])]
    far = _far(lists[0] - origin)
    for metres, place in zip(lists, places, strict=True):
        away = np.hypot(*(metres - origin).T)
        for row in np.flatnonzero(away > far)[:1]:
            yield f"{place(row)} is {away[row] / 1e3:,.0f} km from the rest; check its coordinates"
    everyone = np.concatenate(lists)
    if 0 < np.ptp(everyone, axis=0).max() < LEAST_DISTANCE and np.abs(everyone).max() <= 180:
        yield (
            f"all positions are within {LEAST_DISTANCE:g} m of each other; if they are degrees, "
            "name the columns latitude and longitude, and if kilometres, x (km) and y (km)"
        )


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
