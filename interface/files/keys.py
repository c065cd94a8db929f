"""The keys of an instance or a network, in any case and spacing, and their misspellings."""

import re
from collections.abc import Collection, Iterable
from difflib import get_close_matches

from edgeplace.files.numerals import tidy
from edgeplace.models.errors import InputError, shown, unknown
from edgeplace.models.instance import SYSTEM_KEYS, USER_KEYS
from edgeplace.models.network_input import ACCESS_POINT_KEYS, LABELS, NETWORK_KEYS, SERVICE_KEYS

INSTANCE_KEYS = SYSTEM_KEYS + USER_KEYS
KEYS = tuple(dict.fromkeys(INSTANCE_KEYS + NETWORK_KEYS))
NAMES = ("name", "access_point_name", "service_name")
TEXT_KEYS = (*NAMES, "service")
POSITIONS = ("x", "y")
PER_ACCESS_POINT = (*ACCESS_POINT_KEYS, *(key for key in LABELS if key.startswith("access")))
PER_SERVICE = (*SERVICE_KEYS, "service_name")
PER_USER = (*USER_KEYS, "service", *POSITIONS)
ONLY_IN_NETWORKS = ("service", "downlink_share", *LABELS)
# In its own section a key drops its prefix: `access_point_name` is `name` under `access_points`.
SECTIONS = {
    "system": {key: key for key in (*SYSTEM_KEYS, "downlink_share")},
    "access_points": {key.removeprefix("access_point_"): key for key in PER_ACCESS_POINT},
    "services": {key.removeprefix("service_"): key for key in PER_SERVICE},
    "users": {key: key for key in PER_USER},
}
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
    """Explain a name that stands for a gain and is no key: the paper's symbol, or a path loss."""
    word = squash(re.sub(r"[(\[].*", "", text[:80]))
    if symbol := re.fullmatch(r"([gh])(?:k|\d*)(?:db)?", word):
        raise InputError(
            f"{shown(text)} is the paper's symbol for {_SYMBOLS[symbol[1]]}; "
            "write uplink_gain in place of g, and downlink_gain in place of h"
        )
    if "pathloss" in word and "exponent" not in word:
        raise InputError(
            f"{shown(text)} is a path loss, not a gain; give uplink_gain and downlink_gain, "
            'where a loss of 122 dB is a gain of "-122 dB"'
        )


def section_key(section: str | None, text: str) -> str:
    """The key that `text` spells, refused unless it belongs to the section, if one is given."""
    key, own = known_key(text), SECTIONS.get(section or "", {})
    if key is None:
        refuse_other_name_for_gain(text)
        if meant := resembled_key(text):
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
