"""Where the access points and the users of a drawn network stand, in metres."""

import math
from typing import Any

import numpy as np

from edgeplace.models.arrays import Floats
from edgeplace.models.errors import InputError, shown

Points = tuple[tuple[float, float], ...]

# The path-loss formula grows without bound near an antenna, and a user may stand on a site.
LEAST_DISTANCE = 10.0  # m


def as_points(key: str, given: Any) -> Points:
    """`given` as pairs of x and y, refused unless each is a finite number."""
    try:
        array = np.asarray(None if np.ma.is_masked(given) else given)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "iuf" or array.shape[1:] != (2,) or not array.size:
        raise InputError(f"{key} is {shown(given)}; give a row of x and y, in metres, for each")
    finite = np.isfinite(array).all(axis=1)
    if not finite.all():
        row = finite.argmin()
        raise InputError(f"row {row} of {key} is {array[row]}; give x and y in metres")
    return tuple(map(tuple, array.astype(float).tolist()))


def grid(count: int, spacing: float, users: Points | None) -> Floats:
    """The centres of `count` squares, row by row, in a block that is as square as it can be.

    The block has a corner at the origin. If the users' positions are known, it is centred on them.
    """
    row, column = np.divmod(np.arange(count), math.ceil(math.sqrt(count)))
    sites: Floats = (np.column_stack([column, row]) + 0.5) * spacing
    if users is None:
        return sites
    return np.asarray(sites - _middle(sites) + _middle(np.array(users)))


def over_squares(sites: Floats, spacing: float, uniform: Floats) -> Floats:
    """Points that are uniform over a grid's squares, each from three uniform numbers."""
    square = (uniform[..., 2] * len(sites)).astype(int)
    return np.asarray(sites[square] + spacing * (uniform[..., :2] - 0.5))


def over_rectangle(sites: Floats, least_side: float, uniform: Floats) -> Floats:
    """Points that are uniform over the rectangle that holds the sites."""
    sides = np.maximum(np.ptp(sites, axis=0), least_side)
    return np.asarray(_middle(sites) + sides * (uniform[..., :2] - 0.5))


def distances(users: Floats, site: Floats) -> Floats:
    """From each user to one site."""
    east, north = np.moveaxis(users - site, -1, 0)
    return np.asarray(np.hypot(east, north))


def _middle(points: Floats) -> Floats:
    return np.asarray((points.min(axis=0) + points.max(axis=0)) / 2)
