"""The closed forms of Section III-A: equations (1) and (16), and Propositions 3.1-3.3.

Each function answers for every user, as if it were local, (1) and (16), or offloading (the others).
"""

import numpy as np
from scipy.special import lambertw

from edgeplace.models.arrays import Floats
from edgeplace.models.deployment import Deployment
from edgeplace.models.equations import LN2

# 1 + W(z) near z = -1/e, in powers of sqrt(2 (e z + 1)), highest first.
_BRANCH_SERIES = (680863 / 43545600, -221 / 8505, 769 / 17280, -43 / 540, 11 / 72, -1 / 3, 1, 0)


@np.errstate(divide="ignore")
def download_time(problem: Deployment) -> Floats:
    """The broadcast's length in s that each user needs; 0 if it has the program.

    A service's share of the downlink cuts both the band and the power, so the SNR in (1) stays.
    """
    users = problem.served_by()
    band = users.downlink_bandwidth
    nats = np.log1p(users.broadcast_power / (band * users.noise_density) * users.downlink_gain)
    seconds = users.program_size * LN2 / (users.downlink_share * band * nats)
    return np.where(users.has_program, 0.0, seconds)


def local_frequency(instance: Deployment) -> Floats:
    """The best local CPU frequency in Hz, equation (16)."""
    # With time_weight = 1 energy is free, and the floor leaves the cap to decide.
    energy = np.maximum(2 * instance.energy_weight * instance.energy_coefficient, 1e-300)
    return np.minimum(instance.max_frequency, np.cbrt(instance.time_weight / energy))


def upload_weight(instance: Deployment) -> Floats:
    """The cost of one second of uploading, beta^T + beta^E p."""
    return instance.time_weight + instance.energy_weight * instance.transmit_power


def full_band_snr(instance: Deployment) -> Floats:
    """The SNR of a user that has the whole uplink band, p g / (W_U N_0)."""
    noise: float = instance.uplink_bandwidth * instance.noise_density
    return instance.transmit_power * instance.uplink_gain / noise


def upload_time(instance: Deployment, rate_price: Floats) -> Floats:
    """The offloading time in s at the multipliers lambda: Proposition 3.1, equation (21)."""
    return np.sqrt(rate_price * instance.task_size / upload_weight(instance))


def bandwidth_share(instance: Deployment, rate_price: Floats, bandwidth_price: float) -> Floats:
    """The share of the band at the multipliers lambda and mu: Proposition 3.2, equation (24)."""
    exponent = bandwidth_price * LN2 / (rate_price * instance.uplink_bandwidth)
    w = lambertw(-np.exp(-exponent - 1), k=0).real
    # At low SNR the argument is so near the branch point -1/e that rounding it loses 1 + W.
    # There a series in the distance from that point keeps the digits.
    distance = np.sqrt(-2 * np.expm1(-exponent))
    near = distance < 0.02
    one_plus_w = np.where(near, np.polyval(_BRANCH_SERIES, distance), 1 + w)
    w = np.where(near, one_plus_w - 1, w)
    share: Floats = full_band_snr(instance) * -w / one_plus_w  # s / (-1/W - 1)
    return share


def edge_frequency(instance: Deployment, edge_price: float) -> Floats:
    """The edge CPU frequency in Hz at the multiplier nu: Proposition 3.3, equation (30)."""
    return np.sqrt(instance.time_weight * instance.workload / edge_price)
