"""Values that are legal but look like a slip of the unit."""

import numpy as np
from numpy.typing import ArrayLike

from edgeplace.files.units import KINDS
from edgeplace.models.instance import user_label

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
    "spacing": (10, 1e5),
    "min_deadline": (1e-6, 1e9),
    "max_deadline": (1e-6, 1e9),
    "carrier_frequency": (1e6, 1e13),
    "min_task_size": (1e3, 1e12),
    "max_task_size": (1e3, 1e12),
}


def slip(key: str, value: ArrayLike, names: tuple[str, ...] | None = None) -> str | None:
    """What to say if a key's value, or one of its users' values, is outside the usual range."""
    if key not in USUAL:
        return None
    low, high = USUAL[key]
    numbers = np.atleast_1d(value)
    odd = np.flatnonzero((numbers > 0) & ((numbers < low) | (numbers > high)))
    if not odd.size:
        return None
    who = f" of user {user_label(names, odd[0])}" if np.ndim(value) else ""
    others = f" (and {odd.size - 1:,} more)" if odd.size > 1 else ""
    si = f" {KINDS[key].si}".rstrip()
    return (
        f"{key}{who} is {numbers[odd[0]]:.4g}{si}{others}, outside the usual {low:g} to "
        f"{high:g}{si}; check its unit ({KINDS[key].advice})"
    )
