"""The data of problem (P1): one access point and its users, in SI units."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgeplace.models.errors import InputError, InputWarning, shortened, shown, unknown
from edgeplace.models.tabular import Table, Tabular, plain, user_table

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Ints = NDArray[np.int64]

MAX_USERS = 2_000_000
# Within this range, the products that the equations form stay inside double precision.
SMALLEST, LARGEST = 1e-40, 1e40

# The defaults are those of Section V.
SYSTEM_DEFAULTS = {
    "program_size": 32e6,
    "uplink_bandwidth": 2e6,
    "downlink_bandwidth": 2e6,
    "noise_density": 10 ** (-174 / 10) / 1000,
    "broadcast_power": 1.0,
    "edge_capacity": 20e9,
}
USER_DEFAULTS = {
    "task_size": 8e6,
    "cycles_per_bit": 1000.0,
    "time_weight": 0.1,
    "max_frequency": 1e9,
    "energy_coefficient": 1e-28,
    "transmit_power": 0.1,
    "receive_power": 0.01,
}
SYSTEM_KEYS = tuple(SYSTEM_DEFAULTS)
USER_KEYS = ("name", "uplink_gain", "downlink_gain", *USER_DEFAULTS, "workload", "deadline")


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Instance(Tabular):
    """One problem. Build it from the keys of an instance file, as keywords with SI numbers.

    Each per-user key takes one value for everyone or one value per user. Only the two gains are
    required.
    """

    program_size: float  # S, bit
    uplink_bandwidth: float  # W_U, Hz
    downlink_bandwidth: float  # W_D, Hz
    noise_density: float  # N_0, W/Hz
    broadcast_power: float  # p_0, W
    edge_capacity: float  # F^c, Hz

    name: tuple[str, ...] | None
    uplink_gain: Floats  # g_k
    downlink_gain: Floats  # h_k
    task_size: Floats  # I_k, bit
    cycles_per_bit: Floats | None  # C; None where the workload was given instead
    workload: Floats  # L_k, cycles
    time_weight: Floats  # beta^T_k
    energy_weight: Floats  # beta^E_k = 1 - beta^T_k
    max_frequency: Floats  # F_k, Hz
    energy_coefficient: Floats  # kappa_k
    transmit_power: Floats  # p_k, W
    receive_power: Floats  # p^r_k, W
    deadline: Floats  # D_k, s: the most that T_k may be; infinite for a user who has none
    has_deadlines: bool

    def __init__(self, **values: ArrayLike | None) -> None:
        given = _with_defaults(values)
        system = {key: _system_value(key, given.pop(key)) for key in SYSTEM_KEYS}
        name = given.pop("name", None)
        names = None if name is None or isinstance(name, str) else _names(name)
        users = _user_columns(given, names)
        if "workload" not in users:
            users["workload"] = users["cycles_per_bit"] * users["task_size"]
        users["energy_weight"] = 1 - users["time_weight"]
        has_deadlines = "deadline" in users and bool(users["deadline"].min() < math.inf)
        users.setdefault("deadline", np.full(len(users["workload"]), math.inf))
        for key in ("workload", "energy_weight", "deadline"):
            users[key].flags.writeable = False
        if isinstance(name, str):
            names = (name,) * len(users["workload"])
        vars(self).update({"cycles_per_bit": None, "name": names, **system, **users})
        vars(self)["has_deadlines"] = has_deadlines

    @property
    def users(self) -> int:
        """K, the number of users."""
        return len(self.uplink_gain)

    def replace(self, **changes: ArrayLike | None) -> "Instance":
        """A copy with some keys changed. Given cycles per bit, the workload follows the task."""
        values = self._values()
        if "workload" in changes or "cycles_per_bit" in changes:
            values |= {"workload": None, "cycles_per_bit": None}
        return Instance(**(values | changes))

    def select(self, users: ArrayLike) -> "Instance":
        """The same system with only these users, by number in this order, or by a mask."""
        return self.replace(**chosen_users(self._frame_data(), self.users, users))

    def to_dict(self) -> dict[str, Any]:
        """Every value, in the structure of an instance file."""
        return self._shared_sections() | {"users": user_data(self._frame_data())}

    def tables(self) -> list[Table]:
        columns = self._frame_data()
        columns.pop("name", None)
        shared = [[key, f"{getattr(self, key):.4g}"] for key in SYSTEM_KEYS]
        shared += [[key, f"{v[0]:.4g}"] for key, v in columns.items() if v.min() == v.max()]
        differing = {key: v for key, v in columns.items() if v.min() < v.max()}

        def row(k: int) -> list[str]:
            return [user_label(self.name, k), *(f"{v[k]:.4g}" for v in differing.values())]

        return [
            Table(f"Instance of {self.users:,} users, in SI units", ["key", "value"], shared),
            user_table("", ["user", *differing], self.users, row),
        ]

    def _shared_sections(self) -> dict[str, Any]:
        return {"system": {key: getattr(self, key) for key in SYSTEM_KEYS}}

    def _frame_data(self) -> dict[str, Any]:
        derived = "cycles_per_bit" if self.cycles_per_bit is None else "workload"
        columns = {key: getattr(self, key) for key in USER_KEYS if key != derived}
        if not self.has_deadlines:
            del columns["deadline"]
        return {key: column for key, column in columns.items() if column is not None}

    def _values(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in SYSTEM_KEYS} | self._frame_data()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and self.to_dict() == other.to_dict()

    def __repr__(self) -> str:
        return f"<Instance of {self.users:,} users>"


def as_instance(given: object) -> Instance:
    """`given` itself, refused unless it is an instance."""
    if hasattr(given, "access_points"):
        raise InputError("this takes an instance of one access point and service, not a network")
    if not isinstance(given, Instance):
        raise InputError(f"{shown(given)} is not an instance; read a file with edgeplace.load")
    return given


def chosen_users(columns: dict[str, Any], count: int, users: ArrayLike) -> dict[str, Any]:
    """Each per-user column at these users, who are given by number or by a mask."""
    try:
        given = np.asarray(users)
        numbers = np.arange(count)[given].ravel()
    except (IndexError, ValueError):
        raise InputError(
            f"cannot select {shown(users)}; give user numbers from 0 to {count - 1}, "
            "or one boolean per user"
        ) from None
    if given.dtype.kind != "b" and len(numbers) == count > 2 and set(numbers.tolist()) == {0, 1}:
        message = "the 0s and 1s are read as user numbers; pass a mask as booleans"
        warnings.warn(message, InputWarning, stacklevel=3)
    return {
        key: [column[k] for k in numbers] if key == "name" else column[numbers]
        for key, column in columns.items()
    }


def user_data(columns: dict[str, Any]) -> dict[str, Any]:
    """Per-user columns as strict JSON data."""
    data: dict[str, Any] = plain(columns)
    if "deadline" in data:
        data["deadline"] = ["none" if seconds is None else seconds for seconds in data["deadline"]]
    return data


def user_label(names: Sequence[str] | None, k: int) -> str:
    """A user as tables and messages show it: its number from 0, and its name if it has one."""
    return f"{k} ({names[k]})" if names and k < len(names) and names[k] else str(k)


def _with_defaults(values: dict[str, Any]) -> dict[str, Any]:
    for key in values:
        if key not in SYSTEM_DEFAULTS and key not in USER_KEYS:
            raise unknown("key", key, SYSTEM_KEYS + USER_KEYS)
    given = {key: value for key, value in values.items() if value is not None}
    warn_of_two_orders(given)
    for key in ("uplink_gain", "downlink_gain"):
        if key not in given:
            raise InputError(f"{key} is missing; give each user's gain, such as 6.8e-13")
    if "workload" in given and "cycles_per_bit" in given:
        raise InputError("workload and cycles_per_bit are both given; remove one of them")
    complete = SYSTEM_DEFAULTS | USER_DEFAULTS | given
    if "workload" in given:
        del complete["cycles_per_bit"]
    return complete


def warn_of_two_orders(values: dict[str, Any]) -> None:
    """Values are taken by position, so pandas' labels in two orders would mix up the users."""
    indexes = [(key, value.index) for key, value in values.items() if hasattr(value, "iloc")]
    for (first, labels), (key, others) in pairwise(indexes):
        if not labels.equals(others) and set(labels) == set(others):
            message = (
                f"{first} and {key} list the same labels in two orders, and are taken by position; "
                "edgeplace.load matches them by label"
            )
            warnings.warn(message, InputWarning, stacklevel=4)


def _system_value(key: str, value: Any) -> float:
    if type(value) is not float and (isinstance(value, bool) or not isinstance(value, Real)):
        refuse_unusable(key, value)
        raise InputError(f"{key} is {shown(value)}; give one number, in SI units")
    if not SMALLEST <= value <= LARGEST:  # type: ignore[operator]
        raise InputError(f"{key} {complaint(key, value)}")
    return float(value)


def _names(given: Any) -> tuple[str, ...]:
    names = list(given) if np.iterable(given) else [given]
    for k, name in enumerate(names):
        if not isinstance(name, str):
            raise InputError(f"name of user {k} is {shown(name)}; give text, in quotes")
    return tuple(map(str, names))


def _user_columns(given: dict[str, Any], names: tuple[str, ...] | None) -> dict[str, Floats]:
    """The per-user values as read-only columns of one length, all in range."""
    if "deadline" in given:
        given["deadline"] = _with_infinities(given["deadline"])
    numbers: dict[str, Any] = {
        key: v if type(v) is float else _numbers(key, v) for key, v in given.items()
    }
    lengths = {key: len(v) for key, v in numbers.items() if isinstance(v, np.ndarray)}
    if names is not None:
        lengths["name"] = len(names)
    block = np.empty((len(numbers), _common_length(lengths)))
    for row, column in enumerate(numbers.values()):
        block[row] = column
    block.flags.writeable = False
    columns = dict(zip(numbers, block, strict=True))
    extremes = zip(columns, block.min(axis=1).tolist(), block.max(axis=1).tolist(), strict=True)
    for key, low, high in extremes:
        least = 0.0 if key == "receive_power" else SMALLEST
        most = 1.0 if key == "time_weight" else LARGEST
        if least <= low <= high <= most:
            continue
        valid = (columns[key] >= least) & (columns[key] <= most)
        if key == "deadline":
            valid |= columns[key] == math.inf
        if not valid.all():
            k = int(np.argmin(valid))
            who = f" of user {user_label(names, k)}" if key in lengths else " of every user"
            raise InputError(f"{key}{who} {complaint(key, float(columns[key][k]))}")
    return columns


def _with_infinities(deadline: Any) -> Any:
    """A deadline, or a list of them, with infinity in place of "none"."""
    refuse_masked("deadline", deadline)
    if isinstance(deadline, str):
        return math.inf if deadline.strip().lower() == "none" else deadline
    if isinstance(deadline, list | tuple) or np.asarray(deadline).dtype.kind == "O":
        return [_with_infinities(d) for d in deadline] if np.iterable(deadline) else deadline
    return deadline


def _numbers(key: str, value: Any) -> Any:
    """One float, or a vector of numbers."""
    refuse_masked(key, value)
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.asarray(None)
    if array.ndim == 2 and array.shape[1] == 1:  # a column, as MATLAB and neural networks give it
        array = array[:, 0]
    if array.dtype.kind not in "iuf" or array.ndim > 1:
        refuse_unusable(key, value)
        advice = "give one number, or a list with one per user, in SI units"
        if key.endswith("gain") and array.ndim == 2:
            advice += "; for several gains per user, use edgeplace.Network"
        raise InputError(f"{key} is {shown(value)}; {advice}")
    return array if array.ndim else float(array)


def refuse_masked(key: str, value: Any) -> None:
    """Refuse a masked entry, whose hidden number NumPy would use as if it were data."""
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        place = np.argwhere(np.atleast_1d(value.mask))[0]
        who = f" of user {place[0]}" if value.ndim and key in USER_KEYS else ""
        raise InputError(f"{key}{who} is masked; fill in the value, or leave that user out")
    if isinstance(value, list | tuple) and not set(map(type, value)) <= {float, int, str}:
        for item in value:
            refuse_masked(key, item)


def refuse_unusable(key: str, value: Any) -> None:
    """Name the cause if a value is no plain number because it is masked, text or complex."""
    refuse_masked(key, value)
    if isinstance(value, list | tuple):
        for item in value:
            if type(item) is not float:
                refuse_unusable(key, item)
    elif isinstance(value, str):
        raise InputError(
            f"{key} is the text {shown(value)}; give a number in SI units, or let "
            "edgeplace.load read the units, as in edgeplace.load({'task_size': '8 Mbit', ...})"
        )
    elif isinstance(value, complex | np.complexfloating):
        raise InputError(f"{key} {complex_complaint(key)}")
    elif hasattr(value, "__array__") and np.asarray(value).dtype.kind in "cOUT":
        refuse_unusable(key, np.asarray(value).tolist())


def _common_length(lengths: dict[str, int]) -> int:
    # The odd one out is blamed: the length that most lists have is taken to be the right one.
    sizes = list(lengths.values())
    first = max(
        lengths, key=lambda key: (sizes.count(lengths[key]), key == "uplink_gain"), default=""
    )
    users = lengths.get(first, 1)
    for key, length in lengths.items():
        if length != users:
            raise InputError(
                f"{key} has {length} values but {first} has {users}; "
                "give one value for everyone, or a list with one per user"
            )
    if not 1 <= users <= MAX_USERS:
        raise InputError(f"{first} lists {users:,} users; give from 1 to {MAX_USERS:,}")
    return users


def complex_complaint(key: str) -> str:
    if key.endswith("gain"):
        return "is complex, like a channel coefficient h; give the power gain, abs(h)^2"
    return "is complex; give a real number"


def complaint(key: str, value: Any) -> str:
    if value != value:
        return "is NaN; give a number"
    if key == "time_weight" and value == 0:
        return "is 0, so time is free and no CPU frequency is optimal; give a value in (0, 1]"
    if key == "time_weight":
        return f"is {value}; give a value in (0, 1]"
    if key == "deadline" and value <= 0:
        return f'is {value}; give a positive time in seconds, or "none"'
    if key.endswith("gain") and value == 0:
        return (
            "is 0.0, which means no link at all, and only a network allows that; remove the user, "
            "or give a tiny gain such as 1e-30"
        )
    if key.endswith("gain") and value < 0:
        return f'is {value}; give a positive linear gain, or decibels with their unit: "-122 dB"'
    if key == "noise_density" and value < 0:
        return (
            f"is {value}, but a bare number is in W/Hz; in a file or --set write "
            f'"{value:g} dBm/Hz", or give 10 ** ({value:g} / 10) / 1000'
        )
    if key.endswith("power") and value < 0:
        least = "0 or " if key == "receive_power" else ""
        return f'is {value}; give {least}a positive number in W, or dBm as "{value:g} dBm"'
    if value <= 0:
        return f"is {value}; give a positive number"
    return f"is {shortened(value, 40)}; give a value from {SMALLEST:g} to {LARGEST:g}, in SI units"
