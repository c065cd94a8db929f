"""Split inference: a device runs the first layers of a neural network, and the edge the rest.

Each place at which the network can be cut is a mode. The figures below are made up.
"""

import cvxpy as cp
import numpy as np

from edgeplace.models import Mode, ModeModel

# For each cut: the part of the cycles before it, and the data that crosses it, over the input's.
CUTS = {"input": (0.0, 1.0), "early": (0.15, 0.5), "late": (0.5, 0.15), "output": (1.0, 0.0)}


def split_inference(cell):
    band = cp.Variable(cell.users, nonneg=True, name="band")  # Hz
    cpu = cp.Variable(cell.users, nonneg=True, name="cpu")  # cycles/s, at the edge
    own = cp.Variable(cell.users, bounds=[0, cell.max_frequency], name="own")  # on the device
    signal = cell.transmit_power * cell.uplink_gain / cell.noise_density
    rate = -cp.rel_entr(band, band + signal) / np.log(2)

    def cut(head, data):
        time = energy = 0
        if head > 0:
            time += cp.multiply(head * cell.workload, cp.inv_pos(own))
            energy += cp.multiply(head * cell.workload * cell.energy_coefficient, cp.square(own))
        if head < 1:
            upload = cp.multiply(data * cell.task_size, cp.inv_pos(rate))
            time += upload + cp.multiply((1 - head) * cell.workload, cp.inv_pos(cpu))
            energy += cp.multiply(cell.transmit_power, upload)
        return Mode(cp.multiply(cell.time_weight, time) + cp.multiply(cell.energy_weight, energy))

    modes = {name: cut(*where) for name, where in CUTS.items()}
    budgets = [cp.sum(band) <= cell.uplink_bandwidth, cp.sum(cpu) <= cell.edge_capacity]
    return ModeModel(modes, budgets)
