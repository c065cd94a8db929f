"""The random scenario of Section V: path loss, Rayleigh fading and a correlated downlink."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from edgeplace.models import scenario_layout as layout
from edgeplace.models.errors import InputError, positive_number, shown, unknown, whole_number
from edgeplace.models.instance import (
    MAX_USERS,
    SYSTEM_DEFAULTS,
    SYSTEM_KEYS,
    USER_KEYS,
    Floats,
    Instance,
)
from edgeplace.models.network import Network, Problem
from edgeplace.models.network_input import (
    GAINS,
    MAX_ACCESS_POINTS,
    MAX_SERVICES,
    NETWORK_KEYS,
    SERVICE_KEYS,
    check_size,
)

CORRELATION_MODELS = ("power", "amplitude", "mixed")
TASKS = ("equal", "unequal")
# The fields that the paper's scenario does not have.
EXTENSIONS = (
    *("min_deadline", "max_deadline"),
    *("access_points", "services", "spacing", "sites", "positions"),
)
# Each has a random stream of its own, so that asking for one changes nothing else in a draw.
_DEADLINES, _PLACES, _SERVICES, _LINKS = 1, 2, 3, 4


class _Default(int):
    """A default that can be told from the same number when that is given."""


DEFAULT_USERS: int = _Default(10)


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A distribution of instances or of networks, in SI units. The defaults are the paper's."""

    users: int = DEFAULT_USERS  # K; with `positions`, their number
    distance: float | tuple[float, ...] = 150.0  # d_k, m: for everyone, or one per user
    max_distance: float | None = None  # if given, d_k is uniform from `distance` to this
    antenna_gain: float = 4.11  # G
    carrier_frequency: float = 915e6  # f_0, Hz
    path_loss_exponent: float = 3.4  # d_e
    fading: bool = True
    correlation: float = 0.75
    correlation_model: str = "power"  # what the correlation is of; see `_fading`
    tasks: str = "equal"  # "unequal" draws I_k uniformly between the next two
    min_task_size: float = 1e6
    max_task_size: float = 12e6
    min_deadline: float | None = None  # s; if both are given, D_k is uniform between them
    max_deadline: float | None = None
    access_points: int | None = None  # M, on a square grid with the users spread over it
    services: int | None = None  # each user needs one of them, at random
    spacing: float = 300.0  # m, between neighbours on the grid
    sites: layout.Points | None = None  # x and y of each access point in m, in place of the grid
    positions: layout.Points | None = None  # x and y of each user in m, in place of drawn ones
    settings: dict[str, Any] = field(default_factory=dict)  # any other key of an instance

    def __post_init__(self) -> None:
        self._settle_sizes()
        if self.correlation_model not in CORRELATION_MODELS:
            raise unknown("correlation_model", self.correlation_model, CORRELATION_MODELS)
        if self.tasks not in TASKS:
            raise unknown("kind of tasks", self.tasks, TASKS)
        if not isinstance(self.fading, bool):
            raise InputError(f"fading is {self.fading!r}; give True or False")
        if not (isinstance(self.correlation, Real) and 0 <= self.correlation <= 1):
            raise InputError(f"correlation is {self.correlation!r}; give a number from 0 to 1")
        if np.shape(self.distance) not in ((), (self.users,)):
            raise InputError(f"give one distance, or one for each of the {self.users} users")
        for key in ("distance", "antenna_gain", "carrier_frequency", "path_loss_exponent"):
            self._require_positive(key)
        self._require_range("min_task_size", "max_task_size")
        if self.max_distance is not None:
            self._require_range("distance", "max_distance")
        if self.tasks == "unequal" and "task_size" in self.settings:
            raise InputError("unequal tasks are drawn; give min_task_size and max_task_size")
        for key in ("x", "y", "access_point_x", "access_point_y"):
            if self.has_layout and key in self.settings:
                raise InputError(
                    f"setting {key} would not change the gains; give sites or positions"
                )
        self._check_deadlines()
        self._service_count()

    @property
    def has_layout(self) -> bool:
        """Whether distances follow from positions, and not from `distance`."""
        return any(given is not None for given in (self.access_points, self.sites, self.positions))

    @property
    def is_network(self) -> bool:
        """Whether a draw is a `Network`."""
        has_services = self._service_count() is not None
        return self.has_layout or has_services or describes_network(self.settings)

    def draw(self, seed: int, index: int = 0) -> Any:
        """Draw number `index` of the seed's sequence: an `Instance`, or a `Network`.

        Each user has its own random numbers, whatever the options. So a draw keeps its users
        when more are added, and its fading when any other parameter changes.
        """
        return self.problem({key: rows[0] for key, rows in self.drawn(seed, [index]).items()})

    def problem(self, drawn: dict[str, Any]) -> Problem:
        """The instance or the network that has one row of `drawn`."""
        if not (self.is_network or describes_network(drawn)):
            return Instance(**(drawn | self.settings))
        values = dict(self.settings)
        size = values.get("program_size", SYSTEM_DEFAULTS["program_size"])
        if np.ndim(size) == 0:
            values["program_size"] = [size] * (self._service_count() or 1)
        if self.has_layout:
            x, y = self._sites().T
            values |= {"access_point_x": x, "access_point_y": y}
        if self.positions is not None:
            values["x"], values["y"] = np.array(self.positions).T
        return Network(**(drawn | values))

    def drawn(
        self, seed: int, indices: Sequence[int], given: Mapping[str, np.ndarray] | None = None
    ) -> dict[str, np.ndarray]:
        """The keys that vary, each with a row for each of these draws. `given` are not drawn."""
        seed, given = whole_number("seed", seed, 0), given or {}

        def uniform(count: int, *stream: int) -> Floats:
            """For each draw and user, `count` numbers from 0 to 1."""
            numbers = np.empty((len(indices), self.users, count))
            for row, index in zip(numbers, indices, strict=True):
                entropy = np.random.SeedSequence(seed, spawn_key=(index, *stream))
                np.random.default_rng(entropy).random(out=row)
            return numbers

        drawn: dict[str, np.ndarray] = {}
        if "uplink_gain" not in given or self.tasks == "unequal":
            own = uniform(5)
        if "uplink_gain" not in given:
            drawn |= self._links(own, uniform) if self.has_layout else self._cell(own)
        if self.tasks == "unequal":
            drawn["task_size"] = _between(self.min_task_size, self.max_task_size, own[..., 3])
        if self.min_deadline is not None and self.max_deadline is not None:
            share = uniform(1, _DEADLINES)[..., 0]
            drawn["deadline"] = _between(self.min_deadline, self.max_deadline, share)
        if (services := self._service_count()) is not None:
            drawn["service"] = (services * uniform(1, _SERVICES)[..., 0]).astype(np.int64)
        return {key: rows for key, rows in drawn.items() if key not in self.settings} | dict(given)

    def _cell(self, uniform: Floats) -> dict[str, Floats]:
        """The gains in the paper's cell."""
        distance = np.asarray(self.distance)
        if self.max_distance is not None:
            distance = distance + (self.max_distance - distance) * uniform[..., 4]
        return dict(zip(GAINS, self._gains(distance, uniform), strict=True))

    def _links(self, own: Floats, uniform: Callable[..., Floats]) -> dict[str, Floats]:
        """The gains between all users and all access points, and any positions that are drawn."""
        sites = self._sites()
        users = self._places(sites, uniform(3, _PLACES))
        gains = np.empty((2, len(own), self.users, len(sites)))
        for m, site in enumerate(sites):
            fading = own if m == 0 else uniform(3, _LINKS, m)
            gains[..., m] = self._gains(layout.distances(users, site), fading)
        places = {"x": users[..., 0], "y": users[..., 1]} if self.positions is None else {}
        return dict(zip(GAINS, gains, strict=True)) | places

    def _gains(self, distance: Floats, uniform: Floats) -> Floats:
        """The uplink and the downlink gains at these distances."""
        free_space = 3e8 / (4 * math.pi * self.carrier_frequency * distance)
        decades = math.log10(self.antenna_gain) + self.path_loss_exponent * np.log10(free_space)
        if np.abs(decades).max() > 30:
            raise InputError("the path loss is beyond 300 dB; check the distance and its exponent")
        mean_gain = self.antenna_gain * free_space**self.path_loss_exponent
        return np.asarray(mean_gain * np.array(self._fading(np.moveaxis(uniform, -1, 0))))

    def _fading(self, uniform: Floats) -> tuple[Floats, Floats]:
        """Power gains of the two links, relative to the path loss.

        The paper gives a correlation without saying of what. `power` takes it to be of the power
        gains and `amplitude` of the complex coefficients; both leave each link Rayleigh. `mixed`
        applies the usual mixing formula to the power gains themselves.
        """
        if not self.fading:
            return np.ones(uniform[0].shape), np.ones(uniform[0].shape)
        up, other = -np.log1p(-uniform[:2])
        rho = math.sqrt(self.correlation) if self.correlation_model == "power" else self.correlation
        rest = math.sqrt(1 - rho**2)
        if self.correlation_model == "mixed":
            return up, rho * up + rest * other
        phase = np.exp(2j * math.pi * uniform[2])
        return up, np.abs(rho * np.sqrt(up) + rest * np.sqrt(other) * phase) ** 2

    def _sites(self) -> Floats:
        if self.sites is not None:
            return np.array(self.sites)
        return layout.grid(self.access_points or 1, self.spacing, self.positions)

    def _places(self, sites: Floats, uniform: Floats) -> Floats:
        """Where the users stand."""
        if self.positions is not None:
            return np.array(self.positions)
        if self.sites is not None:
            return layout.over_rectangle(sites, self.spacing, uniform)
        return layout.over_squares(sites, self.spacing, uniform)

    def _service_count(self) -> int | None:
        """`services`, or else the length of a list that has a value for each service."""
        count = self.services
        for key in ("service_name", *SERVICE_KEYS):
            values = self.settings.get(key)
            if not np.iterable(values) or isinstance(values, str):
                continue
            length = len(list(values))
            if count not in (None, length):
                raise InputError(f"{key} has {length} values for {count} services; give {count}")
            count = length
        return count

    def _settle_sizes(self) -> None:
        """Count the users and the access points, and refuse a network past the limits."""
        users = whole_number("users", self.users, 1, MAX_USERS)
        sites = 1
        if self.access_points is not None:
            sites = whole_number("access_points", self.access_points, 1, MAX_ACCESS_POINTS)
        if self.services is not None:
            whole_number("services", self.services, 1, MAX_SERVICES)
        if self.sites is not None:
            sites = self._count_points("sites", "access_points", self.access_points)
        if self.positions is not None:
            stated = None if isinstance(self.users, _Default) else users
            users = self._count_points("positions", "users", stated)
        check_size(whole_number("users", users, 1, MAX_USERS), sites)
        positive_number("spacing", self.spacing)
        vars(self)["users"] = int(users)

    def _count_points(self, key: str, counter: str, stated: int | None) -> int:
        vars(self)[key] = points = layout.as_points(key, getattr(self, key))
        if stated not in (None, len(points)):
            raise InputError(
                f"{counter} is {stated}, but there are {len(points):,} {key}; leave out {counter}"
            )
        return len(points)

    def _check_deadlines(self) -> None:
        if self.min_deadline is None and self.max_deadline is None:
            return
        if self.min_deadline is None or self.max_deadline is None:
            raise InputError(
                "deadlines are drawn between min_deadline and max_deadline, so give both; "
                "for one deadline that all users share, set deadline"
            )
        if "deadline" in self.settings:
            raise InputError("deadline is both set and drawn; leave out it or its range")
        positive_number("min_deadline", self.min_deadline)
        positive_number("max_deadline", self.max_deadline)
        self._require_range("min_deadline", "max_deadline")

    def _require_positive(self, key: str) -> None:
        value = np.asarray(getattr(self, key))
        if value.dtype.kind not in "iuf" or not (np.isfinite(value) & (value > 0)).all():
            raise InputError(f"{key} is {shown(getattr(self, key))}; give a positive number")

    def _require_range(self, low: str, high: str) -> None:
        self._require_positive(low)
        self._require_positive(high)
        if np.max(getattr(self, low)) > getattr(self, high):
            raise InputError(f"{low} exceeds {high}; swap or change them")


def describes_network(values: Mapping[str, Any]) -> bool:
    """Whether these keywords need a `Network`: a key, or a list, that an instance does not take."""
    axes = dict.fromkeys(SYSTEM_KEYS, 0) | dict.fromkeys(GAINS, 1)
    if any(key in values and np.ndim(values[key]) > most for key, most in axes.items()):
        return True
    return any(key in NETWORK_KEYS and key not in (*SYSTEM_KEYS, *USER_KEYS) for key in values)


def _between(low: float, high: float, uniform: Floats) -> Floats:
    return low + (high - low) * uniform
