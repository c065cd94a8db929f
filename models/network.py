"""Several access points and services, in SI units. docs/networks.md states the model."""

import math
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from edgeplace.models import equations
from edgeplace.models.arrays import Bools, Floats, Ints
from edgeplace.models.deployment import Deployment
from edgeplace.models.errors import InputError, shown
from edgeplace.models.instance import Instance
from edgeplace.models.keys import (
    ACCESS_POINT,
    GAINS,
    INSTANCE_KEYS,
    KEYS,
    LARGEST,
    NAMES,
    SERVICE,
    SMALLEST,
    USER,
    keys_along,
)
from edgeplace.models.labels import user_label
from edgeplace.models.tabular import Table, user_table
from edgeplace.models.values import as_value, find_sizes

_LINKS_AT_ONCE = 100_000  # so that no temporary array is as large as a city's gains


class _Cell(Instance):
    """A part of a network, whose service has only a share of the downlink."""

    key_names = (*INSTANCE_KEYS, "downlink_share")


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Network(Deployment):
    """K users, M access points and S services. Build it from keywords with SI numbers.

    It takes the keys of an `Instance`, with K x M gains, and `service` and `downlink_share`. A key
    of the access points or of the services takes one value for all, or one for each. Their names
    and positions are `access_point_name`, `access_point_x`, `access_point_y` and `service_name`.
    """

    kind = "network"
    axes = (USER, ACCESS_POINT, SERVICE)
    key_names = tuple(KEYS)

    access_point_x: Floats | None  # positions serve only to draw a map
    access_point_y: Floats | None
    uplink_bandwidth: Floats
    downlink_bandwidth: Floats
    broadcast_power: Floats
    edge_capacity: Floats

    service_name: tuple[str, ...] | None
    program_size: Floats
    downlink_share: Floats  # of each access point's downlink band and power

    x: Floats | None
    y: Floats | None
    service: Ints
    _home: Ints

    @property
    def home(self) -> Ints:
        """The access point with the highest downlink rate to each user, the first of equals."""
        return self._home

    @property
    def broadcast(self) -> Ints:
        """The broadcast that each user hears if it is local, numbered home * S + service."""
        return self.home * self.services + self.service

    @property
    def can_be_local(self) -> Bools:
        """The users who have the program, or whom a broadcast can bring it to."""
        hears = self.downlink_gain[np.arange(self.users), self.home] > 0
        return np.asarray(self.has_program | (hears & (self.downlink_share[self.service] > 0)))

    @property
    def download_time(self) -> Floats:
        """Of each user's program from its home, in s; infinite if that is out of reach."""
        return equations.download_time(self)

    def served_by(self, access_point: Ints | None = None) -> Any:
        at = self.home if access_point is None else access_point
        seen = self._seen(vars(self), np.arange(self.users), at, self.service)
        return SimpleNamespace(**seen, energy_weight=self.energy_weight)

    def per_access_point(self, values: Floats) -> Any:
        return values

    def cell(self, access_point: int, users: Ints) -> Instance:
        """The paper's problem of these users at one access point, with the first one's service.

        It has that service's `downlink_share`. An instance has no gain of 0, so a link that is
        out of reach gets the least gain there is, and a service that is not sent the least share.
        """
        values = self._seen(self.keywords(), users, access_point, self.service[users[0]])
        values |= {key: values[key].clip(SMALLEST) for key in GAINS}
        if self.name:
            values["name"] = [self.name[k] for k in users]
        if (share := values.pop("downlink_share")) == 1:
            return Instance(**values)
        return _Cell(**values, downlink_share=max(share, values["program_size"] / LARGEST))

    def _seen(self, values: dict[str, Any], users: Ints, at: Any, service: Any) -> dict[str, Any]:
        """The numbers of a cell, for these users at these access points with these services."""
        index, seen = {USER: users, ACCESS_POINT: at, SERVICE: service}, {}
        for key, axes in self.axes_of().items():
            if key in _Cell.key_names and KEYS[key].dtype is not str and key in values:
                value = values[key]
                seen[key] = value[tuple(map(index.get, axes))] if np.ndim(value) else value
        return seen

    def _prepared(self, given: dict[str, Any], checked: dict[str, Any]) -> dict[str, Any]:
        """Share the downlink equally by default, and turn the users' services into numbers."""
        values, own = checked | given, {}
        for key in keys_along(SERVICE):
            if key in values:
                own[key] = as_value(KEYS[key], values[key], (SERVICE,))
        count, names = find_sizes(own, self.axes_of())[SERVICE], own.get("service_name", ())
        if len(set(names)) < len(names):
            twice = next(name for name in names if names.count(name) > 1)
            raise InputError(f"two services are named {twice!r}; give each a name of its own")
        if "service" in values:
            given["service"] = _service_numbers(values["service"], names, count, values.get("name"))
        return given if "downlink_share" in values else given | {"downlink_share": 1 / count}

    def _finish(self) -> None:
        super()._finish()
        for prefix, axis in (("", USER), ("access_point_", ACCESS_POINT)):
            if (getattr(self, f"{prefix}x") is None) != (getattr(self, f"{prefix}y") is None):
                raise InputError(
                    f"the {axis}s have only one of x and y; give both, in metres, or neither"
                )
        self._check_shares()
        self._derive(_home=self._find_homes())
        isolated = np.flatnonzero(~self.can_be_local)
        isolated = isolated[~self.uplink_gain[isolated].any(axis=1)]
        if isolated.size:
            raise InputError(
                f"nothing reaches user {user_label(self.name, int(isolated[0]))}: it can neither "
                "offload nor receive its program; give it a positive gain, or remove it"
            )

    def _check_shares(self) -> None:
        shares, least = self.downlink_share, (self.program_size / LARGEST).clip(SMALLEST)
        if (total := math.fsum(shares)) > 1 + 1e-12:
            message = f"downlink_share sums to {total:.12g}; give shares that sum to at most 1"
            raise InputError(message, key="downlink_share")
        if (tiny := (shares > 0) & (shares < least)).any():
            n = int(tiny.argmax())
            raise InputError(
                f"downlink_share of service {user_label(self.service_name, n)} is {shares[n]:g}; "
                f"give at least {least[n]:g}, or 0 for a service that is not broadcast",
                key="downlink_share",
                at={SERVICE: n},
            )

    def _find_homes(self) -> Ints:
        """A user who has the program and no downlink is at home at its strongest uplink."""
        step = max(1, _LINKS_AT_ONCE // self.access_points)
        blocks = (self.downlink_gain[k : k + step] for k in range(0, self.users, step))
        home = np.concatenate([equations.downlink_rate(self, h).argmax(axis=1) for h in blocks])
        unheard = self.has_program & (self.downlink_gain[np.arange(self.users), home] == 0)
        home[unheard] = self.uplink_gain[unheard].argmax(axis=1)
        return home

    def tables(self) -> list[Table]:
        def table(title: str, axis: str, keys: list[str]) -> Table:
            names, columns = getattr(self, NAMES[axis]), [getattr(self, key) for key in keys]

            def row(n: int) -> list[str]:
                return [user_label(names, n), *(f"{column[n]:.4g}" for column in columns)]

            return user_table(title, [axis, *keys], self.sizes[axis], row, kind=f"{axis}s")

        budgets = [key for key in keys_along(ACCESS_POINT) if KEYS[key].default]
        return [
            table(f"Network of {self.users:,} users, in SI units", ACCESS_POINT, budgets),
            table("", SERVICE, ["program_size", "downlink_share"]),
            table("", USER, ["service", "home", "task_size", *sorted(self.features)]),
        ]

    def _frame_data(self) -> dict[str, Any]:
        flat: dict[str, Any] = {}
        for key, column in super()._frame_data().items():
            if key in GAINS:
                flat |= {f"{key}_{m}": gains for m, gains in enumerate(column.T)}
            elif key == "service" and self.service_name and all(self.service_name):
                flat[key] = [self.service_name[n] for n in column]
            else:
                flat[key] = column
        return flat

    def __repr__(self) -> str:
        sizes = f"{self.users:,} x {self.access_points:,} x {self.services:,}"
        return f"<Network of {sizes} (users x access points x services)>"


def _service_numbers(value: Any, names: tuple[str, ...], count: int, users: Any) -> Any:
    """Each user's service, from its name or its number."""
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype.kind == "i" and value.size and 0 <= value.min() <= value.max() < count:
            return value
        value = value.tolist()
    single = isinstance(value, str) or not np.iterable(value)
    items = [value] if single else list(value)
    known: dict[Any, int] = {n: n for n in range(count)} | {name: n for n, name in enumerate(names)}
    for k, item in enumerate(items):
        if isinstance(item, bool | np.bool_) or not np.isscalar(item) or item not in known:
            who = (
                "every user"
                if single
                else f"user {user_label(list(users) if np.ndim(users) else None, k)}"
            )
            named = f"one of {', '.join(names)}, or " if names else ""
            raise InputError(
                f"service of {who} is {shown(item)}, which is unknown; give {named}a number from 0 "
                f"to {count - 1}, or add it to the services",
                key="service",
                at={} if single else {USER: k},
            )
    return known[value] if single else [known[item] for item in items]


def as_network(problem: Deployment) -> Network:
    """A network as it is, or an instance as a network of one access point and one service."""
    return problem if isinstance(problem, Network) else Network(**problem.keywords())
