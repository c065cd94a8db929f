"""Values that are legal but look like a unit mistake."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from edgeplace.files.keys import axes_of
from edgeplace.files.units import KINDS
from edgeplace.models.errors import InputError
from edgeplace.models.keys import ACCESS_POINT, GAINS, KEYS
from edgeplace.models.values import whose

USUAL = {name: key.usual for name, key in KEYS.items() if key.usual}
USUAL |= {  # the options of a scenario
    **dict.fromkeys(("min_task_size", "max_task_size"), USUAL["task_size"]),
    **dict.fromkeys(("min_deadline", "max_deadline"), USUAL["deadline"]),
    **dict.fromkeys(("distance", "max_distance", "radius"), (1, 1e5)),
    "carrier_frequency": (1e6, 1e13),
    "spacing": (10, 1e5),
}


def unit_mistake(key: str, value: ArrayLike) -> str | None:
    """What to say if a key's value, or one of its users' values, is outside the usual range."""
    caution = unusual(key, value, axes_of(key, value), {})
    return None if caution is None else str(caution)


def unusual(
    key: str, value: ArrayLike, axes: Sequence[str], names: Mapping[str, Any]
) -> InputError | None:
    """The same as an error, not raised, whose fields tell which value is meant."""
    if key not in USUAL:
        return None
    low, high = USUAL[key]
    numbers = np.asarray(value)
    is_link = key in GAINS and ACCESS_POINT in axes  # a far one may have any gain, however small
    odd = np.flatnonzero((numbers > 0) & ((numbers > high) | (numbers < (0 if is_link else low))))
    if not odd.size:
        return None
    number = numbers.flat[odd[0]]
    at = dict(zip(axes, map(int, np.unravel_index(odd[0], numbers.shape)), strict=False))
    others = f" (and {odd.size - 1:,} more)" if odd.size > 1 else ""
    si = f" {KINDS[key].si}".rstrip()
    usual = f"{low:g}{si} or more" if high == math.inf else f"{low:g} to {high:g}{si}"
    message = (
        f"{key}{whose(at, names)} is {number:.4g}{si}{others}, outside the usual {usual}; "
        f"check its unit ({KINDS[key].advice}){_likely_cause(key, number)}"
    )
    return InputError(message, key=key, at=at)


def _likely_cause(key: str, number: float) -> str:
    if key == "noise_density" and number > 1:
        return '. Thermal noise is "-174 dBm/Hz", with a minus sign'
    if key not in GAINS or number < 1:
        return ""
    if 1 < number < 1.001:
        return ". If the number was a linear gain, leave out dB"
    if number < 10:
        return ""
    loss = number if number < 300 else 10 * math.log10(number)
    return f'. A path loss of {loss:.4g} dB is a gain of "-{loss:.4g} dB"'
