"""Several access points and services, in SI units. docs/networks.md states the model."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from edgeplace.models import network_input
from edgeplace.models.errors import InputError
from edgeplace.models.instance import (
    LARGEST,
    SMALLEST,
    Bools,
    Floats,
    Instance,
    Ints,
    as_instance,
    chosen_users,
    user_data,
    user_label,
)
from edgeplace.models.network_input import ACCESS_POINT_KEYS, GAINS, SERVICE_KEYS
from edgeplace.models.tabular import Table, Tabular, plain, user_table

LOCAL = -1  # a user's choice is this, or the number of the access point that it offloads to

GAP, TIME_LIMIT = 1e-6, 60.0  # the defaults of a search in a network


class Part(NamedTuple):
    """One of the paper's problems within a network: (15) for a broadcast, or (17) for a server."""

    users: Ints  # their numbers in the network
    access_point: int
    local: bool  # whether these users share a broadcast, or else the uplink and the edge CPU
    instance: Instance  # of these users alone


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Network(Tabular):
    """K users, M access points and S services. Build it from keywords with SI numbers.

    It takes the keys of an `Instance`, with K x M gains, and `service` and `downlink_share`. A key
    of the access points or of the services takes one value for all, or one for each. Their names
    and positions are `access_point_name`, `access_point_x`, `access_point_y` and `service_name`.
    """

    noise_density: float  # N_0, W/Hz

    access_point_name: tuple[str, ...] | None
    access_point_x: Floats | None  # m; positions serve only to draw a map
    access_point_y: Floats | None
    uplink_bandwidth: Floats  # W_U, Hz
    downlink_bandwidth: Floats  # W_D, Hz
    broadcast_power: Floats  # p_0, W
    edge_capacity: Floats  # F^c, Hz

    service_name: tuple[str, ...] | None
    program_size: Floats  # S, bit
    downlink_share: Floats  # q, of each access point's downlink band and power

    name: tuple[str, ...] | None
    x: Floats | None
    y: Floats | None
    service: Ints
    uplink_gain: Floats  # K x M; 0 is out of reach
    downlink_gain: Floats  # K x M
    task_size: Floats  # these are as in an `Instance`
    cycles_per_bit: Floats | None
    workload: Floats
    time_weight: Floats
    energy_weight: Floats
    max_frequency: Floats
    energy_coefficient: Floats
    transmit_power: Floats
    receive_power: Floats
    deadline: Floats
    has_deadlines: bool

    home: Ints  # the access point with the highest downlink rate (1), the first of equals
    download_time: Floats  # of the user's own program from its home, s; infinite if out of reach
    _devices: Instance  # the users without their channels

    def __init__(self, **values: ArrayLike | None) -> None:
        own, devices = network_input.read(values)
        shared = {key: value for key, value in vars(devices).items() if key not in own}
        vars(self).update(shared | own | {"_devices": devices})

        band = self.downlink_bandwidth
        snr = self.broadcast_power / (band * self.noise_density) * self.downlink_gain
        rate = band * np.log1p(snr) / np.log(2)  # (1)
        with np.errstate(divide="ignore"):
            seconds = (self.program_size / self.downlink_share)[self.service] / rate.max(axis=1)
        vars(self).update(home=rate.argmax(axis=1), download_time=seconds)
        self.home.flags.writeable = seconds.flags.writeable = False
        for k in np.flatnonzero(np.isinf(seconds) & ~self.uplink_gain.any(axis=1))[:1]:
            raise InputError(
                f"nothing reaches user {user_label(self.name, int(k))}: it can neither offload nor "
                "receive its program; give it a positive gain, or remove it"
            )

    @property
    def users(self) -> int:
        """K, the number of users."""
        return len(self.service)

    @property
    def access_points(self) -> int:
        """M, the number of access points."""
        return len(self.edge_capacity)

    @property
    def services(self) -> int:
        """S, the number of services."""
        return len(self.program_size)

    @property
    def broadcast(self) -> Ints:
        """The broadcast that each user hears if it is local, numbered home * S + service."""
        return self.home * self.services + self.service

    def cell(self, access_point: int, users: Ints) -> Instance:
        """The paper's problem of these users at one access point, with the first one's service.

        A share q of the downlink is a program 1 / q times as large. An instance has no gain of 0,
        so a link that is out of reach gets the least gain there is.
        """
        service = self.service[users[0]]
        size = self.program_size[service] / max(self.downlink_share[service], SMALLEST)
        return self._devices.select(users).replace(
            noise_density=self.noise_density,
            program_size=min(size, LARGEST),
            **{key: getattr(self, key)[access_point] for key in ACCESS_POINT_KEYS},
            **{key: getattr(self, key)[users, access_point].clip(SMALLEST) for key in GAINS},
        )

    def parts(self, local: Bools, access_point: Ints) -> Iterator[Part]:
        """The independent problems into which a placement splits the network."""
        for is_local, group in ((False, access_point), (True, self.broadcast)):
            members = np.flatnonzero(local == is_local)
            members = members[group[members].argsort(kind="stable")]
            for users in np.split(members, np.flatnonzero(np.diff(group[members])) + 1):
                if len(users):
                    at = int(self.home[users[0]] if is_local else access_point[users[0]])
                    yield Part(users, at, is_local, self.cell(at, users))

    def out_of_reach(self, local: Bools, access_point: Ints) -> Bools:
        """The users whom a placement gives a link that they do not have."""
        uplink = self.uplink_gain[np.arange(self.users), access_point]
        return np.where(local, np.isinf(self.download_time), uplink == 0)

    def replace(self, **changes: ArrayLike | None) -> "Network":
        """A copy with some keys changed. Given cycles per bit, the workload follows the task."""
        keys = ("noise_density", *ACCESS_POINT_KEYS, *SERVICE_KEYS, *network_input.LABELS)
        values = {key: getattr(self, key) for key in keys} | self._columns()
        if "workload" in changes or "cycles_per_bit" in changes:
            values |= {"workload": None, "cycles_per_bit": None}
        return Network(**(values | changes))

    def select(self, users: ArrayLike) -> "Network":
        """The same network with only these users, by number in this order, or by a mask."""
        return self.replace(**chosen_users(self._columns(), self.users, users))

    def to_dict(self) -> dict[str, Any]:
        """Every value, in the structure of a network's file."""
        return self._shared_sections() | {"users": user_data(self._columns())}

    def _shared_sections(self) -> dict[str, Any]:
        return {
            "system": {"noise_density": self.noise_density},
            "access_points": self._section("access_point_", ACCESS_POINT_KEYS),
            "services": self._section("service_", SERVICE_KEYS),
        }

    def tables(self) -> list[Table]:
        def table(title: str, kind: str, names: Any, columns: dict[str, Any]) -> Table:
            def row(i: int) -> list[str]:
                return [user_label(names, i), *(f"{v[i]:.4g}" for v in columns.values())]

            count = len(next(iter(columns.values())))
            return user_table(title, [kind, *columns], count, row, kind=f"{kind}s")

        sites = {key: getattr(self, key) for key in ACCESS_POINT_KEYS}
        services = {key: getattr(self, key) for key in SERVICE_KEYS}
        users = {"service": self.service, "home": self.home, "task_size": self.task_size}
        if self.has_deadlines:
            users["deadline"] = self.deadline
        title = f"Network of {self.users:,} users, in SI units"
        return [
            table(title, "access point", self.access_point_name, sites),
            table("", "service", self.service_name, services),
            table("", "user", self.name, users),
        ]

    def _section(self, prefix: str, keys: tuple[str, ...]) -> dict[str, Any]:
        labels = (key for key in network_input.LABELS if key.startswith(prefix))
        values = {key.removeprefix(prefix): getattr(self, key) for key in (*labels, *keys)}
        return {key: plain(value) for key, value in values.items() if value is not None}

    def _columns(self) -> dict[str, Any]:
        own = {key: getattr(self, key) for key in ("name", "x", "y", "service", *GAINS)}
        rest = {key: v for key, v in self._devices._frame_data().items() if key not in own}
        return {key: column for key, column in (own | rest).items() if column is not None}

    def _frame_data(self) -> dict[str, Any]:
        flat: dict[str, Any] = {}
        for key, column in self._columns().items():
            if key in GAINS:
                flat |= {f"{key}_{m}": gains for m, gains in enumerate(column.T)}
            elif key == "service" and self.service_name and all(self.service_name):
                flat[key] = [self.service_name[n] for n in column]
            else:
                flat[key] = column
        return flat

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Network) and self.to_dict() == other.to_dict()

    def __repr__(self) -> str:
        sizes = f"{self.users:,} x {self.access_points:,} x {self.services:,}"
        return f"<Network of {sizes} (users x access points x services)>"


Problem = Instance | Network


class Default(float):
    """An argument's default for one cell, where a network has another."""


def for_problem(problem: Problem, given: float, for_network: float) -> float:
    """`given`, unless it was left at its default and the problem is a network."""
    return for_network if isinstance(given, Default) and isinstance(problem, Network) else given


def as_problem(given: object) -> Problem:
    """`given` itself, refused unless it is an instance or a network."""
    return given if isinstance(given, Network) else as_instance(given)


def as_network(problem: Problem) -> Network:
    """A network as it is, or an instance as a network of one access point and one service."""
    if isinstance(problem, Network):
        return problem
    gains = {key: getattr(problem, key)[:, None] for key in GAINS}
    return Network(**(problem._values() | gains))
