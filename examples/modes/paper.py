"""The problem of Lin, Bi and Zhang, with an optional limit and fee on the local users.

A user offloads its task over its share of the band, or computes it with a program that is
broadcast to all local users at once. The broadcast lasts until the slowest of them has it.
"""

import cvxpy as cp
import numpy as np

from edgeplace.models import Mode, ModeModel, equations


def paper(cell, licences=None, fee=0.0):
    band = cp.Variable(cell.users, nonneg=True, name="band")  # Hz
    cpu = cp.Variable(cell.users, nonneg=True, name="cpu")  # cycles/s, at the edge
    own = cp.Variable(cell.users, nonneg=True, name="own")  # cycles/s, on the device
    download = equations.download_time(cell)
    broadcast = cp.Variable(bounds=[0, download.max()], name="broadcast")  # s

    def mode(time, energy, *constraints):
        cost = cp.multiply(cell.time_weight, time) + cp.multiply(cell.energy_weight, energy)
        in_time = [time <= cell.deadline] if cell.has_deadlines else []
        return Mode(cost, [*constraints, *in_time])

    # Shannon's rate is band log2(1 + signal / band).
    signal = cell.transmit_power * cell.uplink_gain / cell.noise_density
    rate = -cp.rel_entr(band, band + signal) / np.log(2)
    upload = cp.multiply(cell.task_size, cp.inv_pos(rate))
    time = upload + cp.multiply(cell.workload, cp.inv_pos(cpu))
    offload = mode(time, cp.multiply(cell.transmit_power, upload))

    wait = broadcast * ~cell.has_program
    time = wait + cp.multiply(cell.workload, cp.inv_pos(own))
    computing = cp.multiply(cell.energy_coefficient * cell.workload, cp.square(own))
    energy = cp.multiply(cell.receive_power, wait) + computing
    local = mode(time, energy, own <= cell.max_frequency, broadcast >= download)

    limits = [cp.sum(band) <= cell.uplink_bandwidth, cp.sum(cpu) <= cell.edge_capacity]
    if licences is not None:
        limits.append(cp.sum(local.chosen) <= licences)
    return ModeModel({"offload": offload, "local": local}, limits, fee * cp.sum(local.chosen))
