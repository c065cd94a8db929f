"""The units of the Pyomo model: each variable's value at a plain allocation, in SI units.

All of it follows from the plain equations (1)-(8), and none from the hand derivation.
"""

import numpy as np

from edgeplace.models.arrays import Bools, Floats
from edgeplace.models.equations import LN2, uplink_rate
from edgeplace.models.instance import Instance


@np.errstate(divide="ignore", over="ignore")
def local_quantities(instance: Instance, on: Bools, frequency: Floats) -> dict[str, Floats]:
    """The variables of local computing, which are 0 for the users who are not `on`."""
    values = {
        "local_frequency": frequency,  # f^l_k
        "local_time": instance.workload / frequency,  # (3)
        "local_energy": instance.energy_coefficient * frequency**2 * instance.workload,  # (4)
    }
    return {name: np.where(on, value, 0.0) for name, value in values.items()}


@np.errstate(divide="ignore", over="ignore")
def offloading_quantities(
    instance: Instance, on: Bools, share: Floats, frequency: Floats
) -> dict[str, Floats]:
    """The variables of offloading, which are 0 for the users who are not `on`."""
    values = {
        "bandwidth_share": share,  # a_k
        "edge_frequency": frequency,  # f^c_k
        "upload_time": instance.task_size / uplink_rate(instance, share),  # (6)
        "edge_time": instance.workload / frequency,  # (8)
    }
    return {name: np.where(on, value, 0.0) for name, value in values.items()}


def plain_frequency(instance: Instance) -> Floats:
    """The cheapest of F_k, F_k / 2, F_k / 4..., found by trial so that nothing rests on (16)."""
    trials = instance.max_frequency * 0.5 ** np.arange(300)[:, None]
    per_cycle = (
        instance.time_weight / trials
        + instance.energy_weight * instance.energy_coefficient * trials**2
    )
    frequency: Floats = instance.max_frequency * 0.5 ** per_cycle.argmin(axis=0)
    return frequency


def local_units(instance: Instance) -> dict[str, Floats]:
    """At the plain frequency."""
    return local_quantities(instance, np.full(instance.users, True), plain_frequency(instance))


def offloading_units(instance: Instance) -> dict[str, Floats]:
    """At an equal split of both budgets among all users."""
    equal = np.full(instance.users, 1 / instance.users)
    return offloading_quantities(instance, equal > 0, equal, equal * instance.edge_capacity)


def download_times(instance: Instance) -> Floats:
    """S over the rate (1), on the service's share of the band and of the power, in s.

    It is 0 for a user who has the program.
    """
    share = instance.served_by().downlink_share
    band, power = share * instance.downlink_bandwidth, share * instance.broadcast_power
    rate = band * np.log1p(power / band / instance.noise_density * instance.downlink_gain) / LN2
    seconds, waits = np.zeros(instance.users), ~instance.has_program
    seconds[waits] = instance.program_size / rate[waits]
    return seconds


def broadcast_units(instance: Instance) -> dict[str, Floats]:
    """The median download time: a user in a deep fade would make the longest a poor unit."""
    times = np.sort(download_times(instance)[~instance.has_program])
    middle = times[(len(times) - 1) // 2] if len(times) else 1.0
    return {"broadcast_time": np.full(1, middle), "waiting_time": np.full(instance.users, middle)}


def uplink(instance: Instance) -> tuple[Floats, Floats, Floats]:
    """The SNR at a unit share, ln(1 + SNR), and the scaled upload time with the whole band."""
    equal = np.full(instance.users, 1 / instance.users)
    band, rate = equal * instance.uplink_bandwidth, uplink_rate(instance, equal)
    snr = instance.transmit_power * instance.uplink_gain / band / instance.noise_density
    return snr, rate * LN2 / band, rate / uplink_rate(instance, np.ones(instance.users))
