"""Equations (1)-(12), as the paper writes them. Every reported cost is computed here."""

import math
from typing import NamedTuple

import numpy as np

from edgeplace.models.allocation import Allocation, as_access_points, share_of
from edgeplace.models.instance import Bools, Floats, Instance
from edgeplace.models.network import Network, Problem

LN2 = math.log(2)


class Evaluation(NamedTuple):
    """What an allocation costs."""

    cost: float  # V
    broadcast_time: float  # tau_0, s
    time: Floats  # T_k, s
    energy: Floats  # E_k, J


def download_time(instance: Problem) -> Floats:
    """The broadcast's length in s if each user were the weakest to receive it: S over (1)."""
    if isinstance(instance, Network):
        return instance.download_time
    band = instance.downlink_bandwidth
    snr = instance.broadcast_power / (band * instance.noise_density) * instance.downlink_gain
    return instance.program_size * LN2 / band / np.log1p(snr)


def uplink_rate(instance: Instance, share: Floats) -> Floats:
    """Each user's rate in bit/s over its share of the uplink band, equation (5)."""
    # The floor gives an empty share its limit, a rate of nothing, in place of 0 times infinity.
    band = np.maximum(share * instance.uplink_bandwidth, 1e-150)
    snr = instance.transmit_power * instance.uplink_gain / (band * instance.noise_density)
    return np.where(share > 0, band * np.log1p(snr) / LN2, 0.0)


def user_costs(instance: Problem, time: Floats, energy: Floats) -> Floats:
    """Each user's weighted sum of time and energy."""
    return instance.time_weight * time + instance.energy_weight * energy


def total_cost(instance: Problem, time: Floats, energy: Floats) -> float:
    """The weighted sum of time and energy over all users, objective (12a)."""
    return float(user_costs(instance, time, energy).sum())


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def evaluate(instance: Problem, allocation: Allocation) -> Evaluation:
    """Time, energy and cost of an allocation. A user that lacks a resource never finishes."""
    if isinstance(instance, Network):
        return _evaluate_parts(instance, allocation)
    broadcast_time = float(download_time(instance)[allocation.local].max(initial=0.0))  # (1)
    time, energy = time_and_energy(instance, allocation, broadcast_time)
    cost = total_cost(instance, time, energy)
    return Evaluation(math.inf if math.isnan(cost) else cost, broadcast_time, time, energy)


def time_and_energy(
    instance: Instance, allocation: Allocation, broadcast_time: float | Floats
) -> tuple[Floats, Floats]:
    """T_k and E_k, equations (2)-(11)."""
    local, frequency = allocation.local, allocation.local_frequency
    receive_energy = instance.receive_power * broadcast_time  # (2)
    local_time = instance.workload / frequency  # (3)
    local_energy = instance.energy_coefficient * frequency**2 * instance.workload  # (4)
    upload_time = instance.task_size / uplink_rate(instance, allocation.bandwidth_share)  # (6)
    upload_energy = instance.transmit_power * upload_time  # (7)
    edge_time = instance.workload / allocation.edge_frequency  # (8)
    time = np.where(local, broadcast_time + local_time, upload_time + edge_time)  # (10)
    energy = np.where(local, receive_energy + local_energy, upload_energy)  # (11)
    return time, energy


def late(instance: Problem, time: Floats, tolerance: float) -> Bools:
    """The users whose time T_k exceeds their deadline by more than a relative tolerance."""
    return ~(time <= instance.deadline * (1 + tolerance))


def _evaluate_parts(network: Network, allocation: Allocation) -> Evaluation:
    """The same equations, for each access point's offloading users and for each broadcast."""
    local, longest = allocation.local, 0.0
    access_point = as_access_points(network, local, allocation.access_point)
    time, energy = np.empty((2, network.users))
    for part in network.parts(local, access_point):
        spent = evaluate(part.instance, share_of(allocation, part.users))
        time[part.users], energy[part.users] = spent.time, spent.energy
        longest = max(longest, spent.broadcast_time)
    if (lost := network.out_of_reach(local, access_point)).any():
        time[lost] = energy[lost] = math.inf
    cost = total_cost(network, time, energy)
    return Evaluation(math.inf if math.isnan(cost) else cost, longest, time, energy)
