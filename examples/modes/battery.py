"""The paper's problem when each user may spend only `battery` joules on its task."""

import cvxpy as cp
import numpy as np

from edgeplace.models import Mode, ModeModel, equations


def battery(cell, battery=0.3):
    band = cp.Variable(cell.users, nonneg=True, name="band")  # Hz
    cpu = cp.Variable(cell.users, nonneg=True, name="cpu")  # cycles/s, at the edge
    own = cp.Variable(cell.users, bounds=[0, cell.max_frequency], name="own")  # on the device
    download = equations.download_time(cell)
    broadcast = cp.Variable(bounds=[0, download.max()], name="broadcast")  # s

    def mode(time, energy, *constraints):
        cost = cp.multiply(cell.time_weight, time) + cp.multiply(cell.energy_weight, energy)
        return Mode(cost, [energy <= battery, *constraints])

    signal = cell.transmit_power * cell.uplink_gain / cell.noise_density
    upload = cp.multiply(cell.task_size * np.log(2), cp.inv_pos(-cp.rel_entr(band, band + signal)))
    at_edge = cp.multiply(cell.workload, cp.inv_pos(cpu))
    on_device = cp.multiply(cell.workload, cp.inv_pos(own))
    computing = cp.multiply(cell.energy_coefficient * cell.workload, cp.square(own))
    receiving = broadcast * cell.receive_power

    modes = {
        "offload": mode(upload + at_edge, cp.multiply(cell.transmit_power, upload)),
        "local": mode(broadcast + on_device, receiving + computing, broadcast >= download),
    }
    budgets = [cp.sum(band) <= cell.uplink_bandwidth, cp.sum(cpu) <= cell.edge_capacity]
    return ModeModel(modes, budgets)
