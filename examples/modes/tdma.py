"""TDMA with power control: the least energy that finishes every task within a `frame` of seconds.

The users who offload take turns on the whole band, each at up to its `transmit_power`. Time at the
edge is ignored. The rate is not concave in a slot and a power, but it is in a slot and an energy.
"""

import cvxpy as cp
import numpy as np

from edgeplace.models import Mode, ModeModel


def tdma(cell, frame=10.0):
    slot = cp.Variable(cell.users, nonneg=True, name="slot")  # s
    energy = cp.Variable(cell.users, nonneg=True, name="energy")  # J

    # A slot carries  slot W log2(1 + snr_per_watt energy / slot)  bits.
    snr_per_watt = cell.uplink_gain / (cell.noise_density * cell.uplink_bandwidth)
    nats = -cp.rel_entr(slot, slot + cp.multiply(snr_per_watt, energy)) * cell.uplink_bandwidth
    power_limit = energy <= cp.multiply(cell.transmit_power, slot)
    offload = Mode(energy, [nats >= cell.task_size * np.log(2), power_limit])

    # A device runs just fast enough, so its cost is a constant.
    frequency = cell.workload / frame
    computing = cell.energy_coefficient * cell.workload * frequency**2
    local = Mode(computing, allowed=frequency <= cell.max_frequency)

    return ModeModel({"offload": offload, "local": local}, [cp.sum(slot) <= frame])
