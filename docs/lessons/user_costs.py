"""The six numbers for each user that decide the cost of a placement. Lesson 4 explains them."""

from typing import NamedTuple

import numpy as np

from edgeplace.models.equations import download_time


class UserCosts(NamedTuple):
    c: np.ndarray  # cost of computing locally, at the best frequency
    gamma: np.ndarray  # cost of a second of the broadcast
    t: np.ndarray  # length of the broadcast if this user is the weakest to receive it
    w: np.ndarray  # cost of uploading at one nat per second for each hertz of the band
    s: np.ndarray  # SNR over the whole band
    r: np.ndarray  # its square is the cost of computing with the whole edge CPU

    def upload(self, share):
        """u(a), the cost of uploading with a share of the band."""
        return self.w / (share * np.log1p(self.s / share))

    def upload_slope(self, share):
        """The derivative of u(a)."""
        nats = np.log1p(self.s / share)
        return -self.w * (nats - self.s / (share + self.s)) / (share * nats) ** 2


def user_costs(instance):
    beta_t, beta_e = instance.time_weight, instance.energy_weight
    kappa, power = instance.energy_coefficient, instance.transmit_power
    band = instance.uplink_bandwidth
    with np.errstate(divide="ignore"):  # if energy is free, the top frequency is best
        f = np.minimum(instance.max_frequency, np.cbrt(beta_t / (2 * beta_e * kappa)))  # (16)
    return UserCosts(
        c=instance.workload * (beta_t / f + beta_e * kappa * f**2),
        gamma=np.where(instance.has_program, 0, beta_t + beta_e * instance.receive_power),
        t=download_time(instance),
        w=(beta_t + beta_e * power) * instance.task_size * np.log(2) / band,
        s=power * instance.uplink_gain / (band * instance.noise_density),
        r=np.sqrt(beta_t * instance.workload / instance.edge_capacity),
    )
