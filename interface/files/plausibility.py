"""Values that are legal but look like a slip of the unit."""

import math

import numpy as np
from numpy.typing import ArrayLike

from edgeplace.files.units import KINDS
from edgeplace.files.values import whose
from edgeplace.models.network_input import GAINS

# In SI units, and wider than any real system needs.
USUAL = {
    "program_size": (1e4, 1e13),
    "uplink_bandwidth": (3e3, 1e12),
    "downlink_bandwidth": (3e3, 1e12),
    "noise_density": (1e-24, 1e-15),
    "broadcast_power": (1e-4, 500),
    "edge_capacity": (1e6, 1e16),
    "uplink_gain": (1e-30, 0.1),
    "downlink_gain": (1e-30, 0.1),
    "task_size": (1e3, 1e12),
    "cycles_per_bit": (2, 1e6),
    "workload": (1e4, 1e16),
    "max_frequency": (1e6, 1e11),
    "energy_coefficient": (1e-33, 1e-20),
    "transmit_power": (1e-6, 10),
    "receive_power": (1e-7, 5),
    "distance": (1, 1e5),
    "max_distance": (1, 1e5),
    "carrier_frequency": (1e6, 1e13),
    "min_task_size": (1e3, 1e12),
    "max_task_size": (1e3, 1e12),
    "spacing": (10, 1e5),
    **dict.fromkeys(("deadline", "min_deadline", "max_deadline"), (1e-6, math.inf)),
}


def slip(key: str, value: ArrayLike, names: tuple[str, ...] | None = None) -> str | None:
    """What to say if a key's value, or one of its users' values, is outside the usual range."""
    if key not in USUAL:
        return None
    low, high = USUAL[key]
    numbers = np.atleast_1d(value)
    if numbers.ndim > 1:
        low = 0  # a far access point may have any gain, however small
    odd = np.flatnonzero((numbers > 0) & ((numbers < low) | (numbers > high)))
    if not odd.size:
        return None
    number = numbers.flat[odd[0]]
    who = whose(key, np.unravel_index(odd[0], numbers.shape), names) if np.ndim(value) else ""
    others = f" (and {odd.size - 1:,} more)" if odd.size > 1 else ""
    si = f" {KINDS[key].si}".rstrip()
    usual = f"{low:g}{si} or more" if high == math.inf else f"{USUAL[key][0]:g} to {high:g}{si}"
    return (
        f"{key}{who} is {number:.4g}{si}{others}, outside the usual {usual}; "
        f"check its unit ({KINDS[key].advice}){_likely_cause(key, number)}"
    )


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
