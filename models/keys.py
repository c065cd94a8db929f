"""Every key of a problem, declared once: its axes, unit, default, ranges and symbol."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from edgeplace.models.arrays import Bools
from edgeplace.models.errors import InputError, shortened

SLOT, USER, ACCESS_POINT, SERVICE = "slot", "user", "access point", "service"
# The section of a file that holds the keys of each axis. All other keys are under `system`.
SECTIONS = {ACCESS_POINT: "access_points", SERVICE: "services", USER: "users", SLOT: "slots"}
NAMES = {USER: "name", ACCESS_POINT: "access_point_name", SERVICE: "service_name"}

MAX_USERS, MAX_ACCESS_POINTS, MAX_SERVICES = 2_000_000, 5_000, 2_000
MAX_LINKS = 100_000_000  # users x access points
# Within this range, the products that the equations form stay inside double precision.
SMALLEST, LARGEST = 1e-40, 1e40
_FINITE = (-1e300, 1e300)


@dataclass(frozen=True)
class Key:
    """One quantity of a problem. A kind of problem that lacks an axis has one value along it."""

    name: str
    symbol: str  # as in the paper
    unit: str  # SI
    axes: tuple[str, ...]
    default: Any = None
    usual: tuple[float, float] | None = None  # a value outside is legal, but gets a warning
    legal: tuple[float, float] = (SMALLEST, LARGEST)
    dtype: type = float
    zero_along: tuple[str, ...] = ()  # 0 is legal too, in a problem that has one of these axes
    feature: bool = False  # beyond the paper: stored, and asked of a method, only where it is used
    network_only: bool = False

    def axes_in(self, axes: Collection[str]) -> tuple[str, ...]:
        """Its axes in a problem that has these."""
        return tuple(axis for axis in self.axes if axis in axes)

    def valid(self, values: Any, axes: Collection[str] = ()) -> Bools:
        """Which of these numbers are legal, in a problem that has these axes."""
        valid = (values >= self.legal[0]) & (values <= self.legal[1])
        if any(axis in axes for axis in self.zero_along):
            valid |= values == 0
        if self.default == math.inf:
            valid |= values == math.inf
        if self.dtype is not float:
            valid &= values == np.round(values)
        return np.asarray(valid)

    def complaint(self, value: Any, axes: Collection[str] = ()) -> str:
        """What is wrong with a value that is not legal, to follow the key's name."""
        if self.dtype is bool:
            return f"is {value:g}; give true or false"
        if self.legal == _FINITE:
            return f"is {value}; give a position in metres"
        if value != value:
            other = ', or "none" for no limit' if self.default == math.inf else ""
            return f"is NaN; give a number{other}"
        if value == 0 and self.name in _ZERO:
            return _ZERO[self.name]
        if self.name == "time_weight":
            return f"is {value}; give a value in (0, 1]"
        if self.name == "deadline" and value <= 0:
            return f'is {value}; give a positive time in seconds, or "none"'
        if self.name in GAINS and value < 0:
            return (
                f'is {value}; give a positive linear gain, or decibels with their unit: "-122 dB"'
            )
        if self.unit == "W/Hz" and value < 0:
            return (
                f"is {value}, but a bare number is in W/Hz; in a file or --set write "
                f'"{value:g} dBm/Hz", or give 10 ** ({value:g} / 10) / 1000'
            )
        if self.unit == "W" and value < 0:
            least = "0 or " if self.legal[0] == 0 else ""
            return f'is {value}; give {least}a positive number in W, or dBm as "{value:g} dBm"'
        if value <= 0:
            no_task = ", or 0 for no task" if SLOT in axes else ""
            return f"is {value}; give a positive number{no_task}"
        return (
            f"is {shortened(value, 40)}; give a value from {SMALLEST:g} to {LARGEST:g}, in SI units"
        )


_LINK = (SLOT, USER, ACCESS_POINT)
_THERMAL_NOISE = 10 ** (-174 / 10) / 1000
# The defaults are those of Section V. The usual ranges are wider than any real system needs.
_TABLE = (
    Key("service_name", "", "", (SERVICE,), dtype=str, network_only=True),
    Key("access_point_name", "", "", (ACCESS_POINT,), dtype=str, network_only=True),
    Key("access_point_x", "", "m", (ACCESS_POINT,), legal=_FINITE, network_only=True),
    Key("access_point_y", "", "m", (ACCESS_POINT,), legal=_FINITE, network_only=True),
    Key("program_size", "S", "bit", (SERVICE,), 32e6, (1e4, 1e13)),
    Key("downlink_share", "q", "", (SERVICE,), legal=(0, LARGEST), network_only=True),
    Key("uplink_bandwidth", "W_U", "Hz", (ACCESS_POINT,), 2e6, (3e3, 1e12)),
    Key("downlink_bandwidth", "W_D", "Hz", (ACCESS_POINT,), 2e6, (3e3, 1e12)),
    Key("noise_density", "N_0", "W/Hz", (), _THERMAL_NOISE, (1e-24, 1e-15)),
    Key("broadcast_power", "p_0", "W", (ACCESS_POINT,), 1.0, (1e-4, 500)),
    Key("edge_capacity", "F^c", "Hz", (ACCESS_POINT,), 20e9, (1e6, 1e16)),
    Key("name", "", "", (USER,), dtype=str),
    Key("x", "", "m", (USER,), legal=_FINITE, network_only=True),
    Key("y", "", "m", (USER,), legal=_FINITE, network_only=True),
    Key("service", "n_k", "", (USER,), 0, legal=(0, MAX_SERVICES), dtype=int, network_only=True),
    Key("uplink_gain", "g_k", "", _LINK, None, (1e-30, 0.1), zero_along=(SLOT, ACCESS_POINT)),
    # Whoever has the program needs no downlink, so the users decide where 0 is legal.
    Key("downlink_gain", "h_k", "", _LINK, None, (1e-30, 0.1), zero_along=(USER,)),
    Key("task_size", "I_k", "bit", (SLOT, USER), 8e6, (1e3, 1e12), zero_along=(SLOT,)),
    Key("cycles_per_bit", "C", "cycles/bit", (USER,), 1000.0, (2, 1e6)),
    Key("time_weight", r"\beta^T_k", "", (USER,), 0.1, legal=(SMALLEST, 1)),
    Key("max_frequency", "F_k", "Hz", (USER,), 1e9, (1e6, 1e11)),
    Key("energy_coefficient", r"\kappa_k", "W/Hz^3", (USER,), 1e-28, (1e-33, 1e-20)),
    Key("transmit_power", "p_k", "W", (USER,), 0.1, (1e-6, 10)),
    Key("receive_power", "p^r_k", "W", (USER,), 0.01, (1e-7, 5), legal=(0, LARGEST)),
    Key("workload", "L_k", "cycles", (SLOT, USER), None, (1e4, 1e16), zero_along=(SLOT,)),
    Key("deadline", "D_k", "s", (USER,), math.inf, (1e-6, math.inf), feature=True),
    Key("has_program", "", "", (USER,), False, legal=(0, 1), dtype=bool, feature=True),
)
KEYS = {key.name: key for key in _TABLE}
INSTANCE_KEYS = tuple(key.name for key in _TABLE if not key.network_only)
GAINS = ("uplink_gain", "downlink_gain")

_NO_LINK = "is 0.0, which means no link at all, and only a network"
_TINY_GAIN = "remove the user, or give a tiny gain such as 1e-30"
_ZERO = {
    "time_weight": "is 0, so time is free and no CPU frequency is optimal; give a value in (0, 1]",
    "program_size": "is 0; give a positive number or, if there is no broadcast, has_program = true",
    "uplink_gain": f"{_NO_LINK} allows that; {_TINY_GAIN}",
    "downlink_gain": f"{_NO_LINK} or has_program allows that; {_TINY_GAIN}",
}


def keys_along(axis: str) -> tuple[str, ...]:
    """The keys that have this axis."""
    return tuple(key.name for key in _TABLE if axis in key.axes)


def check_size(users: int, access_points: int) -> None:
    """Refuse a network past the limits."""
    if access_points > MAX_ACCESS_POINTS or users * access_points > MAX_LINKS:
        raise InputError(
            f"{users:,} users x {access_points:,} access points is past the limit of "
            f"{MAX_LINKS:,} links and {MAX_ACCESS_POINTS:,} access points; split the area"
        )
