"""Checking the keywords of a `Network`, and bringing each to its shape."""

import math
from typing import Any

import numpy as np

from edgeplace.models.errors import InputError, shown, unknown
from edgeplace.models.instance import (
    LARGEST,
    SMALLEST,
    SYSTEM_DEFAULTS,
    USER_KEYS,
    Floats,
    Instance,
    Ints,
    complaint,
    refuse_unusable,
    user_label,
    warn_of_two_orders,
)

MAX_LINKS = 20_000_000  # users x access points
MAX_ACCESS_POINTS = MAX_SERVICES = 2_000

GAINS = ("uplink_gain", "downlink_gain")
ACCESS_POINT_KEYS = ("uplink_bandwidth", "downlink_bandwidth", "broadcast_power", "edge_capacity")
SERVICE_KEYS = ("program_size", "downlink_share")
LABELS = ("access_point_name", "access_point_x", "access_point_y", "service_name")
_OWN = (*GAINS, *ACCESS_POINT_KEYS, *SERVICE_KEYS, *LABELS, "service", "x", "y")
NETWORK_KEYS = tuple(dict.fromkeys((*_OWN, "noise_density", *USER_KEYS)))


def check_size(users: int, access_points: int) -> None:
    """Refuse a network past the limits."""
    if access_points > MAX_ACCESS_POINTS or users * access_points > MAX_LINKS:
        raise InputError(
            f"{users:,} users x {access_points:,} access points is past the limit of "
            f"{MAX_LINKS:,} links and {MAX_ACCESS_POINTS:,} access points; split the area"
        )


def read(values: dict[str, Any]) -> tuple[dict[str, Any], Instance]:
    """What only a network has, and the users' other values as an instance without channels."""
    for key in values:
        if key not in NETWORK_KEYS:
            raise unknown("key", key, NETWORK_KEYS)
    given = {key: value for key, value in values.items() if value is not None}
    warn_of_two_orders({key: v for key, v in given.items() if key in (*USER_KEYS, "service")})
    own: dict[str, Any] = {key: _gains(key, given.get(key)) for key in GAINS}
    shape, other = (own[key].shape for key in GAINS)
    if shape != other:
        raise InputError(
            f"uplink_gain is {shape[0]} x {shape[1]} but downlink_gain is {other[0]} x {other[1]}; "
            "give both a row for each user and a column for each access point"
        )
    users, sites = shape
    rest = {key: value for key, value in given.items() if key not in _OWN}
    devices = Instance(**rest, **dict.fromkeys(GAINS, np.ones(users)))
    services = _count_services(given)

    for kind, count, keys in (
        ("access point", sites, ACCESS_POINT_KEYS),
        ("service", services, SERVICE_KEYS),
    ):
        label = f"{kind}_name".replace(" ", "_")
        own[label] = names = _names(kind, given.get(label), count)
        for key in keys:
            own[key] = _numbers(
                key, given.get(key, SYSTEM_DEFAULTS.get(key, 1 / count)), kind, count
            )
            least = 0.0 if key == "downlink_share" else SMALLEST
            for i in np.flatnonzero(~((own[key] >= least) & (own[key] <= LARGEST)))[:1].tolist():
                place = f"{key} of {kind} {user_label(names, i)}"
                raise InputError(f"{place} {complaint(key, own[key][i])}")
    if (total := math.fsum(own["downlink_share"])) > 1 + 1e-12:
        raise InputError(f"downlink_share sums to {total:.12g}; give shares that sum to at most 1")
    shares, least_share = own["downlink_share"], (own["program_size"] / LARGEST).clip(SMALLEST)
    for n in np.flatnonzero((shares > 0) & (shares < least_share))[:1].tolist():
        raise InputError(
            f"downlink_share of service {user_label(own['service_name'], n)} is {shares[n]:g}; "
            f"give at least {least_share[n]:g}, or 0 for a service that is not broadcast"
        )
    for key in GAINS:
        _check_gains(key, own[key], devices.name, own["access_point_name"])
    own["service"] = _services(given.get("service", 0), devices, own["service_name"], services)
    own |= _positions(given, "", "user", users)
    own |= _positions(given, "access_point_", "access point", sites)
    for value in own.values():
        if isinstance(value, np.ndarray):
            value.flags.writeable = False
    return own, devices


def _gains(key: str, value: Any) -> Floats:
    advice = "give a row for each user, with a gain for each access point"
    if value is None:
        raise InputError(f"{key} is missing; {advice}")
    if isinstance(value, list | tuple) and value:
        lengths = [len(row) if isinstance(row, list | tuple) else np.size(row) for row in value]
        check_size(len(lengths), lengths[0])
        usual = int(np.bincount(lengths).argmax())
        for k, length in enumerate(lengths):
            if length != usual:
                raise InputError(f"{key} of user {k} has {length} values, not {usual}; {advice}")
    array = _array(value)
    if array.dtype.kind not in "iuf" or array.ndim not in (1, 2) or not array.size:
        refuse_unusable(key, value)
        raise InputError(f"{key} is {shown(value)}; {advice}, as real numbers")
    check_size(len(array), array.size // len(array))
    return np.array(array.reshape(len(array), -1), float, order="C")


def _check_gains(key: str, gains: Floats, users: Any, sites: Any) -> None:
    valid = (gains == 0) | ((gains >= SMALLEST) & (gains <= LARGEST))
    if not valid.all():
        k, m = divmod(int(valid.argmin()), gains.shape[1])
        place = f"user {user_label(users, k)} at access point {user_label(sites, m)}"
        raise InputError(f"{key} of {place} {complaint(key, gains[k, m])}")


def _count_services(given: dict[str, Any]) -> int:
    """The length of the services' lists. Without any, there is one service."""
    lists = (_array(given[key]) for key in ("service_name", *SERVICE_KEYS) if key in given)
    count = next((len(values) for values in lists if values.ndim), 1)
    if not 1 <= count <= MAX_SERVICES:
        raise InputError(f"there are {count:,} services; give from 1 to {MAX_SERVICES:,}")
    return count


def _array(value: Any) -> np.ndarray:
    """`value` as an array, of objects if it is ragged or has a masked entry."""
    try:
        return np.asarray(None if np.ma.is_masked(value) else value)
    except ValueError:
        return np.asarray(None)


def _numbers(key: str, value: Any, kind: str, count: int) -> Floats:
    array = _array(value)
    advice = f"give one number for all, or one for each {kind}, in SI units"
    if array.dtype.kind not in "iuf" or array.ndim > 1:
        refuse_unusable(key, value)
        raise InputError(f"{key} is {shown(value)}; {advice}")
    if array.ndim and len(array) != count:
        raise InputError(f"{key} has {len(array)} values for {count} {kind}s; {advice}")
    return np.full(count, array, float)


def _names(kind: str, value: Any, count: int) -> tuple[str, ...] | None:
    if value is None:
        return None
    names = [value] if isinstance(value, str) or not np.iterable(value) else list(value)
    if len(names) != count or not all(isinstance(name, str) for name in names):
        raise InputError(f"name of the {kind}s is {shown(value)}; give {count}, each in quotes")
    if kind == "service" and len(set(names)) < count:
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"two services are named {twice!r}; give each a name of its own")
    return tuple(map(str, names))


def _services(value: Any, devices: Instance, names: tuple[str, ...] | None, count: int) -> Ints:
    """Each user's service, from its name or its number."""
    single = isinstance(value, str) or not np.iterable(value)
    items = [value] if single else value.tolist() if isinstance(value, np.ndarray) else list(value)
    if not single and len(items) != devices.users:
        raise InputError(
            f"service has {len(items)} values but uplink_gain has {devices.users} rows; "
            "give one value for everyone, or a list with one per user"
        )
    known: dict[Any, int] = {n: n for n in range(count)}
    known |= {name: n for n, name in enumerate(names or ())}
    for k, item in enumerate(items):
        if isinstance(item, bool | np.bool_) or not np.isscalar(item) or item not in known:
            who = "every user" if single else f"user {user_label(devices.name, k)}"
            named = f"one of {', '.join(names)}, or " if names else ""
            raise InputError(
                f"service of {who} is {shown(item)}, which is unknown; give {named}a number from 0 "
                f"to {count - 1}, or add it to the services"
            )
    return np.full(devices.users, [known[item] for item in items], np.int64)


def _positions(given: dict[str, Any], prefix: str, kind: str, count: int) -> dict[str, Any]:
    keys = (prefix + "x", prefix + "y")
    if not any(key in given for key in keys):
        return dict.fromkeys(keys)
    if not all(key in given for key in keys):
        raise InputError(f"the {kind}s have only one of x and y; give both, in metres, or neither")
    found = {key: _numbers(key, given[key], kind, count) for key in keys}
    for key, metres in found.items():
        for i in np.flatnonzero(~np.isfinite(metres))[:1]:
            raise InputError(f"{key[-1]} of {kind} {i} is {metres[i]}; give a position in metres")
    return found
