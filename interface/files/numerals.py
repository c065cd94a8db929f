"""Numbers as people write them: 6.8e-13, 6,8E-13, 1 000 000, 6.8 x 10^-13, each with any unit."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

from edgeplace.models.errors import InputError, shown
from edgeplace.models.keys import GAINS, KEYS
from edgeplace.models.values import complex_complaint

_LONGEST = 200
_TYPOGRAPHY = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},  # full-width forms
    **dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2212\ufe63"), "-"),
    **dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u202a\u202b\u202c\u2060\ufeff"), ""),
    **dict.fromkeys(map(ord, "\u00d7\u00b7\u22c5"), "*"),
    0x2019: "'",
    0x066B: ".",  # the Arabic decimal mark
}
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻"
_LOWER = str.maketrans(_RAISED, "0123456789+-")
_NUMERAL = re.compile(
    r"(?P<sign>[-+]?) ?(?:(?=10\^)|(?P<digits>[.,]?\d++(?:[.,' _]\d++)*+\.?))"
    r"(?:(?:[eE]|(?(digits) ?[x*] ?)10\^)(?P<exponent>[-+]?\d{1,4}))?+"
    r" ?(?P<unit>(?:[^\W\d_]|%)[^,;]*)?"
)
# For each decimal mark, the digits that can go with it: ungrouped, or in groups of three.
_DIGITS = {
    mark: re.compile(rf"(\d*|[1-9]\d?\d?([{other}' _])\d{{3}}(?:\2\d{{3}})*)(?:[{mark}](\d*))?")
    for mark, other in (".,", ",.")
}

_FLAGS = {
    **dict.fromkeys(("true", "yes", "on", "t", "y", "wahr", "vrai", "verdadero"), True),
    **dict.fromkeys(("false", "no", "off", "f", "n", "falsch", "faux", "falso"), False),
}
_DURATION = re.compile(r"(\d+) days?,? (\d+):(\d\d):(\d\d(?:\.\d+)?)")  # as pandas writes one


class Numeral(NamedTuple):
    """A written number. It has two readings if nothing in it tells which the decimal mark is."""

    readings: dict[str, str]  # decimal mark ("" if either will do) -> the number as Python has it
    separators: str  # the points and commas in it
    unit: str

    @property
    def plain(self) -> str:
        """The reading in which a point is decimal, or else the only one."""
        return self.readings.get(".") or next(iter(self.readings.values()))


def tidy(text: str) -> str:
    """`text` with plain minus signs, single plain spaces and no invisible characters."""
    if not text.isascii():
        text = text.translate(_TYPOGRAPHY)
        text = re.sub(f"[{_RAISED}]+", lambda raised: "^" + raised[0].translate(_LOWER), text)
    return " ".join(text.split())


@lru_cache(maxsize=4096)
def numeral(text: str, is_position: bool = False) -> Numeral | None:
    """The number in `text`, or None if it is not one."""
    match = _NUMERAL.fullmatch(tidy(text)) if len(text) <= _LONGEST else None
    if not match or match["unit"] in ("i", "j"):
        return None
    sign, digits, exponent, unit = match.groups("")
    separators = "." * ("." in digits) + "," * ("," in digits)
    readings = {}
    for mark in ".," if separators else ".":
        if parts := _DIGITS[mark].fullmatch(digits or "1"):
            whole, group, fraction = parts.groups("")
            number = f"{sign}{whole.replace(group, '')}.{fraction}e{exponent or 0}"
            readings[mark if separators else ""] = number
    if len(readings) == 2 and ((sign == "-" and not is_position) or exponent.startswith("-")):
        # Neither negative decibels nor tiny numbers run to thousands.
        readings = {separators: readings[separators]}
    return Numeral(readings, separators, unit) if readings else None


def flag(text: str) -> bool | None:
    """What a word such as TRUE or no says, or None if `text` is no such word."""
    return _FLAGS.get(text.strip().lower())


def worded_number(key: str, text: str) -> float | None:
    """The value of a word that this key takes in place of a number, or None."""
    if key == "deadline":
        # It may have the unit of the list that it is in.
        if re.fullmatch(r"(?i)(none|\+?(inf|infinity|\u221e))( \w+)?", tidy(text)):
            return math.inf
        if duration := _DURATION.fullmatch(text.strip()):
            days, hours, minutes, seconds = map(float, duration.groups())
            return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    if key in GAINS and re.fullmatch(r"(?i)-(inf|infinity|\u221e) ?db", tidy(text)):
        return 0.0
    return flag(text) if is_flag(key) else None


def is_flag(key: str) -> bool:
    return key in KEYS and KEYS[key].dtype is bool


def is_complex(text: str) -> bool:
    """Whether `text` is a complex number as Python, NumPy or MATLAB writes one."""
    return bool(re.fullmatch(r"\(?[-+\d.eE ]*[\d.] ?[ij]\)?", tidy(text[:_LONGEST])))


def not_a_number(text: str, key: str = "") -> InputError:
    """The error for text in the place of a number. Its message follows the name of the value."""
    none = ', or "none" for no deadline' if key == "deadline" else ""
    if is_flag(key):
        return InputError(f"is {shown(text) if tidy(text) else 'empty'}; give true or false")
    if not tidy(text):
        return InputError(f"is empty; give a value{none}")
    if is_complex(text):
        return InputError(complex_complaint(key))
    advice = f"give a number, with or without a unit{none}"
    if text.startswith("="):
        advice = "this formula has no stored result; open the file in a spreadsheet and save it"
    elif re.match(r"\d{1,4}([-/.])\d\d?\1\d{1,4}|\d\d?:\d\d|\d\d?[-.] ?[A-Z][a-z]{2}$", text):
        advice = "that is a date or a time; format the cell as a number and type it again"
    return InputError(f"is {shown(text)}; {advice}")


def ambiguous(text: str, number: Numeral) -> InputError:
    """The error for a number such as 1,000, likewise."""
    small, large = sorted(map(float, number.readings.values()))
    mark = "comma" if number.separators == "," else "point"
    return InputError(
        f"is {text!r}, which is ambiguous: the {mark} may mark thousands or decimals; "
        f"write {large:.15g} or {small:.15g}{'0' * (mark == 'point' and small % 1 > 0)}"
    )
