"""The keys of a problem as a file writes them: in sections, in any case, perhaps misspelt."""

import re
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from functools import lru_cache
from typing import Any

from edgeplace.files.binding import unlabelled
from edgeplace.files.numerals import tidy
from edgeplace.files.units import TO_GAIN
from edgeplace.models import keys as declared
from edgeplace.models.errors import InputError, shown, unknown
from edgeplace.models.keys import ACCESS_POINT, GAINS, NAMES, SERVICE, SLOT, USER, keys_along
from edgeplace.models.keys import INSTANCE_KEYS as INSTANCE_KEYS

KEYS = tuple(declared.KEYS)
TEXT_KEYS = (*NAMES.values(), "service")
POSITIONS = ("x", "y")
PER_USER, PER_SLOT, PER_SERVICE = map(keys_along, (USER, SLOT, SERVICE))
PER_ACCESS_POINT = tuple(key for key in keys_along(ACCESS_POINT) if key not in GAINS)
# In its own section a key drops its prefix: `access_point_name` is `name` under `access_points`.
SECTIONS = {
    "system": {k: k for k in KEYS if k not in PER_USER and not k.startswith(("access", "service"))},
    "access_points": {key.removeprefix("access_point_"): key for key in PER_ACCESS_POINT},
    "services": {key.removeprefix("service_"): key for key in PER_SERVICE},
    "users": {key: key for key in PER_USER},
    "slots": {key: key for key in PER_SLOT},
}
_MEASUREMENT = re.compile(
    r"(?i)rsrp|rssi|rscp|rxlev|(?:rx|received)[ _]?(?:power|level)|\bin dbm\b"
)
_SYMBOLS = {"g": "uplink_gain", "h": "downlink_gain"}
_SHORT_FORMS = {
    "tx": "transmit",
    "rx": "receive",
    "ul": "uplink",
    "dl": "downlink",
    "bw": "bandwidth",
    "freq": "frequency",
    "coef": "coefficient",
    "coeff": "coefficient",
}


def shape_of(value: Any) -> tuple[int, ...]:
    """The shape of an array, or of nested lists as their first items tell it."""
    value = unlabelled(value)
    if isinstance(value, list | tuple):
        first = value[0] if value else None
        return len(value), *((len(first),) if isinstance(first, list | tuple) else shape_of(first))
    return tuple(getattr(value, "shape", ()))


def axes_of(key: str, value: Any, in_slots: bool = False) -> tuple[str, ...]:
    """What the rows and the columns of a key's value stand for. One number has neither."""
    depth = len(shape_of(value))
    if depth > 1 and key in PER_SLOT:
        return (USER, ACCESS_POINT) if key in GAINS and not in_slots else (SLOT, USER)
    own = declared.KEYS[key].axes if key in declared.KEYS else (USER,)
    return ((USER,) if USER in own else own)[:depth]


@lru_cache(maxsize=4096)
def squash(text: str) -> str:
    """Only the letters and digits of `text`, in lower case."""
    return re.sub(r"[\W_]+", "", tidy(text)).lower()


_SQUASHED = {squash(key): key for key in KEYS}


def known_key(text: str) -> str | None:
    """The key that `text` spells."""
    return _SQUASHED.get(squash(text))


def known_section(text: str) -> str | None:
    """The section that `text` spells."""
    return next((section for section in SECTIONS if squash(section) == squash(text)), None)


def resembled_key(text: str, keys: Collection[str] = KEYS) -> str | None:
    """The one of these keys that `text` looks like a misspelling or an abbreviation of."""
    words = [_SHORT_FORMS.get(word, word) for word in re.findall(r"[^\W_]+", text[:80].lower())]
    letters = "".join(words)
    names = [name for name, key in _SQUASHED.items() if key in keys]
    shuffled = [name for name in names if sorted(name) == sorted(letters) and letters != "mean"]
    close = shuffled or get_close_matches(letters, names, n=1, cutoff=0.8)
    return _SQUASHED[close[0]] if close else None


def refuse_other_name_for_gain(text: str) -> None:
    """Explain a name that stands for a gain and is no key, such as a symbol or a path loss."""
    word = squash(re.sub(r"[(\[].*", "", text[:80]))
    if symbol := re.fullmatch(r"([gh])(?:k|\d*)(?:db)?", word):
        raise InputError(
            f"{shown(text)} is the paper's symbol for {_SYMBOLS[symbol[1]]}; "
            "write uplink_gain in place of g, and downlink_gain in place of h"
        )
    refuse_measurement(text)
    if "pathloss" in word and "exponent" not in word:
        raise InputError(
            f"{shown(text)} is a path loss, not a gain; give uplink_gain and downlink_gain, "
            'where a loss of 122 dB is a gain of "-122 dB"'
        )


def refuse_measurement(text: str) -> None:
    """Refuse the name of what a receiver measures, which also depends on the power sent."""
    if "gain" in text.lower():
        return
    if _MEASUREMENT.search(text):
        raise InputError(
            f"{shown(text)} is a received power, not a gain; for uplink_gain and downlink_gain, "
            f"{TO_GAIN}",
            key=GAINS[0],
        )
    if re.fullmatch(r"(?:[ud]l)?(?:si?nr|rsrq)\d*(?:db)?", squash(text[:80])):
        raise InputError(
            f"{shown(text)} is a ratio to noise, not a gain; for uplink_gain and downlink_gain in "
            "dB, add the noise power in dBm, and subtract the transmit power",
            key=GAINS[0],
        )


def section_key(section: str | None, text: str) -> str:
    """The key that `text` spells, refused unless it belongs to the section, if one is given."""
    key, own = known_key(text), SECTIONS.get(section or "", {})
    if key is None:
        if not (meant := resembled_key(text)) or meant in GAINS:
            refuse_other_name_for_gain(text)
        if meant:
            raise InputError(f"unknown key {shown(text, 60)}; did you mean {meant!r}?")
        raise unknown("key", text, own or KEYS)
    key = own.get(key, key)
    if section is not None and key not in own.values():
        home = next(name for name, keys in SECTIONS.items() if key in keys.values())
        raise InputError(f"{key} is in the wrong place; put it under {home!r}")
    return key


def overridden(settings: Iterable[str]) -> set[str]:
    """The keys of a file that these settings replace."""
    keys, work = set(settings), {"workload", "cycles_per_bit"}
    return keys | work if keys & work else keys
