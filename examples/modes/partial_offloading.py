"""Partial offloading: a user may send any part of its task, and compute the rest meanwhile.

The aim is the least energy within a `frame` of seconds, which the senders share by TDMA. Switching
the radio on takes `wake_up` joules, so sending nothing is a mode of its own.
"""

import cvxpy as cp
import numpy as np

from edgeplace.models import Mode, ModeModel


def partial_offloading(cell, frame=10.0, wake_up=0.3):
    sent = cp.Variable(cell.users, bounds=[0, cell.task_size], name="sent")  # bits
    slot = cp.Variable(cell.users, nonneg=True, name="slot")  # s
    energy = cp.Variable(cell.users, nonneg=True, name="energy")  # J, to send them

    snr_per_watt = cell.uplink_gain / (cell.noise_density * cell.uplink_bandwidth)
    nats = -cp.rel_entr(slot, slot + cp.multiply(snr_per_watt, energy)) * cell.uplink_bandwidth
    cycles = cell.workload - cp.multiply(cell.workload / cell.task_size, sent)
    per_cube = cell.energy_coefficient / frame**2  # a device runs at cycles / frame
    split = Mode(
        wake_up + energy + cp.multiply(per_cube, cp.power(cycles, 3)),
        [
            nats >= sent * np.log(2),
            energy <= cp.multiply(cell.transmit_power, slot),
            cycles <= cell.max_frequency * frame,
        ],
    )
    local = Mode(per_cube * cell.workload**3, allowed=cell.workload <= cell.max_frequency * frame)

    return ModeModel({"split": split, "local": local}, [cp.sum(slot) <= frame])
