"""The random scenario of Section V: path loss, Rayleigh fading and a correlated downlink."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from edgeplace.models import scenario_layout as layout
from edgeplace.models.arrays import Floats
from edgeplace.models.episodes.episode import MAX_SLOTS, Episode, check_episode_size
from edgeplace.models.errors import InputError, positive_number, shown, unknown, whole_number
from edgeplace.models.instance import Instance
from edgeplace.models.keys import (
    GAINS,
    KEYS,
    MAX_ACCESS_POINTS,
    MAX_SERVICES,
    MAX_USERS,
    SERVICE,
    check_size,
    keys_along,
)
from edgeplace.models.network import Network
from edgeplace.models.scenario_fading import Paths, independent_paths, paths_over_time, power_gains

CORRELATION_MODELS = ("power", "amplitude", "mixed")
TASKS = ("equal", "unequal")
# The fields that the paper's scenario does not have.
EXTENSIONS = (
    *("min_deadline", "max_deadline"),
    *("access_points", "services", "spacing", "sites", "positions"),
)
# The fields that a record names only where they are used, so that earlier records stay the same.
LATER_FIELDS = ("radius", "slots", "request_rate", "fading_correlation")
# Each has a random stream of its own, so that asking for one changes nothing else in a draw.
_DEADLINES, _PLACES, _SERVICES, _LINKS, _SLOTS = 1, 2, 3, 4, 5


class _Default(int):
    """A default that can be told from the same number when that is given."""


DEFAULT_USERS: int = _Default(10)


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A distribution of instances, networks or episodes, in SI units; by default the paper's."""

    users: int = DEFAULT_USERS  # K; with `positions`, their number
    distance: float | tuple[float, ...] = 150.0  # d_k, m: for everyone, or one per user
    max_distance: float | None = None  # if given, d_k is uniform from `distance` to this
    antenna_gain: float = 4.11  # G
    carrier_frequency: float = 915e6  # f_0, Hz
    path_loss_exponent: float = 3.4  # d_e
    fading: bool = True
    correlation: float = 0.75
    correlation_model: str = "power"  # what the correlation is of; see `power_gains`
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
    radius: float | None = None  # m; a longer link is out of reach
    slots: int | None = None  # T, which makes a draw an episode
    request_rate: float = 1.0  # the probability that a user has a task in a slot
    fading_correlation: float = 0.0  # of the complex channel, from one slot to the next
    settings: dict[str, Any] = field(default_factory=dict)  # any other key of an instance

    def __post_init__(self) -> None:
        self._settle_sizes()
        if self.correlation_model not in CORRELATION_MODELS:
            raise unknown("correlation_model", self.correlation_model, CORRELATION_MODELS)
        if self.tasks not in TASKS:
            raise unknown("kind of tasks", self.tasks, TASKS)
        if not isinstance(self.fading, bool):
            raise InputError(f"fading is {self.fading!r}; give True or False")
        for key in ("correlation", "request_rate", "fading_correlation"):
            value = getattr(self, key)
            if not (isinstance(value, Real) and 0 <= float(value) <= 1):
                raise InputError(f"{key} is {value!r}; give a number from 0 to 1")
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
        self._check_slots()

    @property
    def has_layout(self) -> bool:
        """Whether distances follow from positions, and not from `distance`."""
        return any(given is not None for given in (self.access_points, self.sites, self.positions))

    @property
    def is_network(self) -> bool:
        """Whether a draw is a `Network`."""
        has_services = self._service_count() is not None
        has_links = self.slots is None and describes_network(self.settings)
        return self.has_layout or has_services or has_links

    def recorded(self) -> dict[str, Any]:
        """The fields, as a data set or a report stores them."""
        unused = [key for key in LATER_FIELDS if getattr(self, key) == getattr(Scenario, key)]
        return {key: value for key, value in asdict(self).items() if key not in unused}

    def draw(self, seed: int, index: int = 0) -> Any:
        """Draw number `index` of the seed's sequence: an `Instance`, `Network` or `Episode`.

        Each user has its own random numbers, whatever the options. So a draw keeps its users
        when more are added, and its fading when any other parameter changes.
        """
        drawn = self.drawn(seed, [index])
        for key in drawn:  # one at a time, since a city's gains are large
            drawn[key] = drawn[key][0].copy()
            drawn[key].flags.writeable = False  # so that the problem need not copy it again
        return self.problem(drawn)

    def problem(self, drawn: dict[str, Any]) -> Any:
        """The problem that has one row of `drawn`."""
        if self.slots is not None:
            return Episode(**(self.settings | drawn))
        if not (self.is_network or describes_network(drawn)):
            return Instance(**(drawn | self.settings))
        values = dict(self.settings)
        size = values.get("program_size", KEYS["program_size"].default)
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

        if self.slots is not None:
            return self._episodes(self.slots, uniform, given)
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

    def _cell(self, own: Floats) -> dict[str, Floats]:
        """The gains in the paper's cell."""
        return self._gains(self._distances(own), independent_paths(own))

    def _episodes(
        self, slots: int, uniform: Callable[..., Floats], given: Mapping[str, np.ndarray]
    ) -> dict[str, Floats]:
        """The gains and the tasks, by draw, slot and user. Slot 0 is the paper's cell."""
        numbers = np.stack([uniform(7, _SLOTS, t) for t in range(slots)], axis=1)
        numbers[:, 0, :, :5] = uniform(5)
        paths = paths_over_time(numbers[..., :3], numbers[..., 5], self.fading_correlation)
        gains = self._gains(self._distances(numbers[:, :1]), paths)
        drawn = {key: rows for key, rows in gains.items() if key not in self.settings}
        size = self.settings.get("task_size", KEYS["task_size"].default)
        if self.tasks == "unequal":
            size = _between(self.min_task_size, self.max_task_size, numbers[..., 3])
        if "task_size" in given:
            size = given["task_size"].reshape(len(numbers), -1, self.users)
        tasks = np.where(numbers[..., 6] < self.request_rate, size, 0.0)
        return {**drawn, **given, "task_size": tasks}

    def _links(self, own: Floats, uniform: Callable[..., Floats]) -> dict[str, Floats]:
        """The gains between all users and all access points, and any positions that are drawn."""
        sites = self._sites()
        users = self._places(sites, uniform(3, _PLACES))
        drawn = {key: np.empty((len(own), self.users, len(sites))) for key in GAINS}
        nearest = np.full(users.shape[:-1], math.inf)
        for m, site in enumerate(sites):
            distance = layout.distances(users, site)
            nearest = np.minimum(nearest, distance)
            paths = independent_paths(own if m == 0 else uniform(3, _LINKS, m))
            path_loss_distance = np.maximum(distance, layout.LEAST_DISTANCE)
            for key, gains in self._gains(path_loss_distance, paths).items():
                drawn[key][..., m] = np.where(distance > (self.radius or math.inf), 0.0, gains)
        self._require_reach(nearest)
        return drawn | ({"x": users[..., 0], "y": users[..., 1]} if self.positions is None else {})

    def _require_reach(self, nearest: Floats) -> None:
        """Refuse a radius that leaves a user without any link."""
        if self.radius is not None and nearest.max() > self.radius:
            user = int(nearest.argmax()) % self.users
            raise InputError(
                f"radius is {self.radius:g} m, so no access point reaches user {user}; give a "
                f"radius of {math.ceil(nearest.max()):,} m or more, or positions near the sites"
            )

    def _distances(self, own: Floats) -> Floats:
        """From the one access point."""
        distance = np.asarray(self.distance)
        if self.max_distance is not None:
            distance = distance + (self.max_distance - distance) * own[..., 4]
        return distance

    def _gains(self, distance: Floats, paths: Paths) -> dict[str, Floats]:
        """The uplink and the downlink gains at these distances."""
        free_space = 3e8 / (4 * math.pi * self.carrier_frequency * distance)
        decades = math.log10(self.antenna_gain) + self.path_loss_exponent * np.log10(free_space)
        if np.abs(decades).max() > 30:
            raise InputError("the path loss is beyond 300 dB; check the distance and its exponent")
        mean_gain = self.antenna_gain * free_space**self.path_loss_exponent
        faded = power_gains(paths, self.correlation, self.correlation_model)
        return dict(
            zip(GAINS, mean_gain * (faded if self.fading else np.ones_like(faded)), strict=True)
        )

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
        for key in keys_along(SERVICE):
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
        if self.radius is not None:
            positive_number("radius", self.radius)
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

    def _check_slots(self) -> None:
        if self.slots is None:
            return
        slots = whole_number("slots", self.slots, 1, MAX_SLOTS)
        check_episode_size(slots, self.users)
        if self.is_network:
            raise InputError(
                "an episode has one access point and one service, so it cannot be a network; "
                "leave out slots, or access_points, services, sites and positions"
            )
        if self.min_deadline is not None:
            raise InputError("an episode has no deadlines; leave out slots, or the deadlines")
        for key in (*GAINS, "task_size"):
            shape = np.shape(self.settings.get(key, 0))
            if shape not in ((), (self.users,), (slots, self.users)):
                raise InputError(
                    f"{key} has the shape {shape}; give one value, one for each of the "
                    f"{self.users:,} users, or a row of them for each of the {slots:,} slots"
                )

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
    cell, network = Instance.axes_of(), Network.axes_of()
    return any(
        key not in cell or (cell[key] != network[key] and np.ndim(values[key]) > len(cell[key]))
        for key in values.keys() & network.keys()
    )


def _between(low: float, high: float, uniform: Floats) -> Floats:
    return low + (high - low) * uniform
