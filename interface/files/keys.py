"""The keys of an instance, recognised in any case and spacing, or as a likely misspelling."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

from edgeplace.files.numerals import tidy
from edgeplace.models.errors import InputError, unknown
from edgeplace.models.instance import SYSTEM_KEYS, USER_KEYS

SECTIONS = {"system": SYSTEM_KEYS, "users": USER_KEYS}
KEYS = SYSTEM_KEYS + USER_KEYS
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


def resembled_key(text: str) -> str | None:
    """The key that `text` looks like a misspelling or an abbreviation of."""
    words = [_SHORT_FORMS.get(word, word) for word in re.findall(r"[^\W_]+", text[:80].lower())]
    letters = "".join(words)
    shuffled = [name for name in _SQUASHED if sorted(name) == sorted(letters) and letters != "mean"]
    close = shuffled or get_close_matches(letters, _SQUASHED, n=1, cutoff=0.8)
    return _SQUASHED[close[0]] if close else None


def section_key(section: str | None, text: str) -> str:
    """The key that `text` spells, refused unless it belongs to the section, if one is given."""
    key = known_key(text)
    if key is None:
        if meant := resembled_key(text):
            raise InputError(f"unknown key {text!r:.60}; did you mean {meant!r}?")
        raise unknown("key", text[:60], SECTIONS.get(section or "", KEYS))
    if section is not None and key not in SECTIONS.get(section, ()):
        home = "system" if key in SYSTEM_KEYS else "users"
        raise InputError(f"{key} is in the wrong place; put it under {home!r}")
    return key


def overridden(settings: Iterable[str]) -> set[str]:
    """The keys of a file that these settings replace."""
    keys, work = set(settings), {"workload", "cycles_per_bit"}
    return keys | work if keys & work else keys
