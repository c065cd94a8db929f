"""Equations (1)-(12), as the paper writes them. Every reported cost is computed here."""

import math
from typing import NamedTuple

import numpy as np

from edgeplace.models.allocation import Allocation
from edgeplace.models.arrays import Bools, Floats
from edgeplace.models.deployment import Deployment

LN2 = math.log(2)


class Evaluation(NamedTuple):
    """What an allocation costs."""

    cost: float  # V
    broadcast_time: float  # tau_0, s
    time: Floats  # T_k, s
    energy: Floats  # E_k, J


def downlink_rate(instance: Deployment, gain: Floats) -> Floats:
    """The rate in bit/s of a broadcast over the whole downlink to these gains, equation (1)."""
    band = instance.downlink_bandwidth
    snr = instance.broadcast_power / (band * instance.noise_density) * gain
    return np.asarray(band / LN2 * np.log1p(snr))


@np.errstate(divide="ignore")
def download_time(instance: Deployment) -> Floats:
    """The broadcast's length in s if each user were the weakest to receive it: S over (1).

    It is 0 for a user who has the program, and infinite for one that no broadcast reaches.
    """
    users = instance.served_by()
    bits = users.program_size / users.downlink_share  # a share of the band takes that much longer
    return np.where(users.has_program, 0.0, bits / downlink_rate(users, users.downlink_gain))


def uplink_rate(instance: Deployment, share: Floats) -> Floats:
    """Each user's rate in bit/s over its share of the uplink band, equation (5)."""
    # The floor gives an empty share its limit, a rate of nothing, in place of 0 times infinity.
    band = np.maximum(share * instance.uplink_bandwidth, 1e-150)
    snr = instance.transmit_power * instance.uplink_gain / (band * instance.noise_density)
    return np.where(share > 0, band * np.log1p(snr) / LN2, 0.0)


def user_costs(instance: Deployment, time: Floats, energy: Floats) -> Floats:
    """Each user's weighted sum of time and energy."""
    return instance.time_weight * time + instance.energy_weight * energy


def total_cost(instance: Deployment, time: Floats, energy: Floats) -> float:
    """The weighted sum of time and energy over all users, objective (12a)."""
    return float(user_costs(instance, time, energy).sum())


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def evaluate(instance: Deployment, allocation: Allocation) -> Evaluation:
    """Time, energy and cost of an allocation. A user that lacks a resource never finishes."""
    download = download_time(instance)[allocation.local]
    longest = float(download.max(initial=0.0))  # (1)
    broadcast_time: float | Floats = longest
    if (count := instance.access_points * instance.services) > 1:  # each broadcast has its own
        lengths = np.zeros(count)
        np.maximum.at(lengths, instance.broadcast[allocation.local], download)
        broadcast_time = lengths[instance.broadcast]
    users = instance.served_by(allocation.access_point)
    time, energy = time_and_energy(users, allocation, broadcast_time)
    cost = total_cost(instance, time, energy)
    if math.isnan(cost):  # 0 times infinity
        cost, energy = math.inf, np.where(np.isnan(energy), math.inf, energy)
    return Evaluation(cost, longest, time, energy)


def time_and_energy(
    instance: Deployment, allocation: Allocation, broadcast_time: float | Floats
) -> tuple[Floats, Floats]:
    """T_k and E_k, equations (2)-(11)."""
    local, frequency = allocation.local, allocation.local_frequency
    waiting_time = np.where(instance.has_program, 0.0, broadcast_time)
    receive_energy = instance.receive_power * waiting_time  # (2)
    local_time = instance.workload / frequency  # (3)
    local_energy = instance.energy_coefficient * frequency**2 * instance.workload  # (4)
    upload_time = instance.task_size / uplink_rate(instance, allocation.bandwidth_share)  # (6)
    upload_energy = instance.transmit_power * upload_time  # (7)
    edge_time = instance.workload / allocation.edge_frequency  # (8)
    time = np.where(local, waiting_time + local_time, upload_time + edge_time)  # (10)
    energy = np.where(local, receive_energy + local_energy, upload_energy)  # (11)
    return time, energy


def late(instance: Deployment, time: Floats, tolerance: float) -> Bools:
    """The users whose time T_k exceeds their deadline by more than a relative tolerance."""
    return ~(time <= instance.deadline * (1 + tolerance))
