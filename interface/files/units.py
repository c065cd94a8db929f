"""The units that each quantity can be given in, and their conversion to SI."""

import math
from decimal import Context, Decimal
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from edgeplace.models.errors import InputError, shown
from edgeplace.models.keys import GAINS, KEYS, Key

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


SI = Unit()


class Quantity(NamedTuple):
    """What a value measures, and the units that it may have."""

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

_GAIN = Quantity("gain", "", "dB, or no unit for a linear gain", _RATIOS)
_FRACTION = Quantity("fraction", "", "%, or no unit", {"%": _HUNDREDTH, "percent": _HUNDREDTH})
_BY_UNIT = {
    quantity.si: quantity
    for quantity in (
        Quantity(
            "data size", "bit", "bit, kbit, Mbit or Gbit, or B, kB, MB or GB for bytes", _BITS
        ),
        Quantity("frequency", "Hz", "Hz, kHz, MHz or GHz", _HERTZ),
        Quantity("power", "W", "W, mW, dBm or dBW", _WATTS),
        Quantity("length", "m", "m or km", _METRES),
        Quantity("time", "s", "s, ms, us or min", _SECONDS),
        Quantity("noise density", "W/Hz", "W/Hz or dBm/Hz", _DENSITIES),
        Quantity("workload", "cycles", "cycles, Mcycles or Gcycles", _CYCLES),
        Quantity("work per bit", "cycles/bit", "cycles/bit or cycles/B", _INTENSITIES),
        Quantity("energy coefficient", "W/Hz^3", "no unit", {"W/Hz^3": SI}),
        _FRACTION,
    )
}


def _quantity(key: Key) -> Quantity:
    if key.dtype is bool:
        return Quantity("flag", "", "true or false", {})
    return _GAIN if key.name in GAINS else _BY_UNIT[key.unit]


# The quantity of each key that is a number, and of each option of a scenario.
KINDS = {
    **{name: _quantity(key) for name, key in KEYS.items() if key.dtype in (float, bool)},
    **dict.fromkeys(("min_task_size", "max_task_size"), _BY_UNIT["bit"]),
    **dict.fromkeys(("min_deadline", "max_deadline"), _BY_UNIT["s"]),
    **dict.fromkeys(("distance", "max_distance", "spacing", "radius"), _BY_UNIT["m"]),
    **dict.fromkeys(("correlation", "fading_correlation", "request_rate"), _FRACTION),
    **dict.fromkeys(("path_loss_exponent", "local"), Quantity("bare number", "", "no unit", {})),
    "carrier_frequency": _BY_UNIT["Hz"],
    "antenna_gain": _GAIN,
}
_SYMBOLS = {symbol.lower() for quantity in KINDS.values() for symbol in quantity.units}
TO_GAIN = 'subtract the transmit power: -91 dBm received of 23 dBm sent is a gain of "-114 dB"'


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
    if key in GAINS and is_unit("transmit_power", symbol):
        raise InputError(f"is in {written}, a unit of power, not of gain; {TO_GAIN}")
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


def is_any_unit(written: str) -> bool:
    """Whether this is a unit of any quantity."""
    symbol = written.replace(" per ", "/").replace(" ", "")
    return symbol.lower() in _SYMBOLS and symbol != "M"  # which is a million, and no metre
