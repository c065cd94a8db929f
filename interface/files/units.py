"""The units that each quantity can be given in, and their conversion to SI."""

import math
from decimal import Context, Decimal
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from edgeplace.models.errors import InputError, shown

# Scaling in decimal makes "8.2 Mbit" the very same float as 8.2e6.
_EXACT = Context(prec=80, traps=[])


class Unit(NamedTuple):
    """A multiple of an SI unit, or decibels relative to such a multiple."""

    factor: Decimal = Decimal(1)
    decibels: bool = False

    def to_si(self, number: str) -> float:
        if not self.decibels:
            return float(_EXACT.multiply(Decimal(number), self.factor))
        try:
            ratio: float = 10 ** (float(number) / 10)
        except OverflowError:
            return math.inf
        return ratio if self.factor == 1 else float(_EXACT.multiply(Decimal(ratio), self.factor))

    def scaled(self, numbers: np.ndarray) -> np.ndarray:
        """An array of numbers in this unit, in SI."""
        if self == Unit():
            return numbers
        with np.errstate(over="ignore"):
            ratios = 10 ** (numbers / 10) if self.decibels else numbers
            return np.asarray(float(self.factor) * ratios)


class Kind(NamedTuple):
    """What a quantity measures."""

    name: str
    si: str
    advice: str
    units: dict[str, Unit]


def _multiples(prefixes: dict[str, str], names: str, size: str = "1") -> dict[str, Unit]:
    return {
        prefix + name: Unit(_EXACT.multiply(Decimal(factor), Decimal(size)))
        for prefix, factor in {"": "1", **prefixes}.items()
        for name in names.split()
    }


_LARGE = {"k": "1e3", "K": "1e3", "M": "1e6", "G": "1e9", "T": "1e12"}
_WORDS = {"kilo": "1e3", "mega": "1e6", "giga": "1e9"}
_BINARY = {"Ki": str(2**10), "Mi": str(2**20), "Gi": str(2**30)}
_SMALL = {"m": "1e-3", "u": "1e-6", "\u00b5": "1e-6", "\u03bc": "1e-6", "n": "1e-9", "p": "1e-12"}
_DECIBELS = Unit(decibels=True)
_HUNDREDTH = Unit(Decimal("0.01"))

_BITS = (
    _multiples(_LARGE | _BINARY, "bit bits b")
    | _multiples(_LARGE | _BINARY, "B byte bytes", "8")
    | _multiples(_WORDS, "bit bits")
    | _multiples(_WORDS, "byte bytes", "8")
)
_HERTZ = _multiples(_LARGE, "Hz cycles/s") | _multiples(_WORDS, "hertz")
_WATTS = (
    _multiples(_SMALL | {"k": "1e3", "M": "1e6"}, "W")
    | _multiples({"milli": "1e-3"}, "watt watts")
    | {"dBm": Unit(Decimal("1e-3"), decibels=True), "dBW": _DECIBELS}
)
_DENSITIES = {
    f"{power}/{band}": unit._replace(factor=_EXACT.divide(unit.factor, _HERTZ[band].factor))
    for power, unit in _WATTS.items()
    for band in ("Hz", "kHz", "MHz")
}
_CYCLES = _multiples(_LARGE | _WORDS, "cycles cycle")
_INTENSITIES = _multiples(_LARGE, "cycles/bit cycle/bit cycles") | _multiples(
    _LARGE, "cycles/byte cycle/byte cycles/B", "0.125"
)
_METRES = _multiples({"k": "1e3"}, "m") | _multiples({"kilo": "1e3"}, "meter meters metre metres")
_SECONDS = (
    _multiples(_SMALL, "s sec")
    | _multiples({"milli": "1e-3", "micro": "1e-6"}, "second seconds")
    | _multiples({}, "min minute minutes", "60")
)
_RATIOS = {"linear": Unit(), "dB": _DECIBELS, "dBi": _DECIBELS}

_SIZE = Kind("data size", "bit", "bit, kbit, Mbit or Gbit, or B, kB, MB or GB for bytes", _BITS)
_FREQUENCY = Kind("frequency", "Hz", "Hz, kHz, MHz or GHz", _HERTZ)
_POWER = Kind("power", "W", "W, mW, dBm or dBW", _WATTS)
_GAIN = Kind("gain", "", "dB, or no unit for a linear gain", _RATIOS)
_FRACTION = Kind("fraction", "", "%, or no unit", {"%": _HUNDREDTH, "percent": _HUNDREDTH})
_LENGTH = Kind("length", "m", "m or km", _METRES)
_TIME = Kind("time", "s", "s, ms, us or min", _SECONDS)

KINDS = {
    **dict.fromkeys(("program_size", "task_size", "min_task_size", "max_task_size"), _SIZE),
    **dict.fromkeys(("uplink_bandwidth", "downlink_bandwidth", "carrier_frequency"), _FREQUENCY),
    **dict.fromkeys(("edge_capacity", "max_frequency"), _FREQUENCY),
    **dict.fromkeys(("broadcast_power", "transmit_power", "receive_power"), _POWER),
    **dict.fromkeys(("uplink_gain", "downlink_gain", "antenna_gain"), _GAIN),
    **dict.fromkeys(("time_weight", "correlation", "downlink_share"), _FRACTION),
    **dict.fromkeys(("distance", "max_distance", "spacing"), _LENGTH),
    **dict.fromkeys(("x", "y", "access_point_x", "access_point_y"), _LENGTH),
    **dict.fromkeys(("deadline", "min_deadline", "max_deadline"), _TIME),
    "noise_density": Kind("noise density", "W/Hz", "W/Hz or dBm/Hz", _DENSITIES),
    "workload": Kind("workload", "cycles", "cycles, Mcycles or Gcycles", _CYCLES),
    "cycles_per_bit": Kind("work per bit", "cycles/bit", "cycles/bit or cycles/B", _INTENSITIES),
    "energy_coefficient": Kind("energy coefficient", "W/Hz^3", "no unit", {"W/Hz^3": Unit()}),
    **dict.fromkeys(("path_loss_exponent", "local"), Kind("bare number", "", "no unit", {})),
}


@lru_cache(maxsize=1024)
def find_unit(key: str, written: str) -> Unit:
    """The unit of `key` that is written so. Case matters only where it tells two units apart.

    An error's message follows the name of the value.
    """
    kind = KINDS[key]
    symbol = written.replace(" per ", "/").replace(" ", "")
    if symbol in ("", "-", "SI"):
        return Unit()
    if symbol in kind.units:
        return kind.units[symbol]
    alike = {unit: name for name, unit in kind.units.items() if name.lower() == symbol.lower()}
    if len(alike) > 1:
        raise InputError(
            f"has the ambiguous unit {written!r}; write {' or '.join(alike.values())}, which differ"
        )
    if alike and not symbol.startswith("mH"):  # mHz is well formed, and is not MHz
        return next(iter(alike))
    for other in KINDS.values():
        if symbol in other.units:
            raise InputError(
                f"is in {written}, a unit of {other.name}, not of {kind.name}; use {kind.advice}"
            )
    raise InputError(f"has the unknown unit {shown(written)}; use {kind.advice}")


def is_unit(key: str, written: str) -> bool:
    """Whether `find_unit` knows it."""
    try:
        find_unit(key, written)
    except InputError:
        return False
    return True
