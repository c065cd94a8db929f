"""Caching with a cloud tier: the edge can serve only the services that it stores.

User k needs service k modulo their number. The cloud has them all, behind a `backhaul` of bit/s.
The `sizes` of the services and the edge's `storage` are in bits. The aim is the least total time.
"""

import cvxpy as cp
import numpy as np

from edgeplace.models import Mode, ModeModel


def caching(cell, sizes=(4e9, 3e9, 2e9), storage=6e9, backhaul=2e6):
    band = cp.Variable(cell.users, nonneg=True, name="band")  # Hz
    cpu = cp.Variable(cell.users, nonneg=True, name="cpu")  # cycles/s, at the edge
    stored = cp.Variable(len(sizes), boolean=True, name="stored")
    service = np.arange(cell.users) % len(sizes)

    signal = cell.transmit_power * cell.uplink_gain / cell.noise_density
    upload = cp.multiply(cell.task_size * np.log(2), cp.inv_pos(-cp.rel_entr(band, band + signal)))
    edge = Mode(upload + cp.multiply(cell.workload, cp.inv_pos(cpu)))
    cloud = Mode(upload + cell.task_size / backhaul)
    local = Mode(cell.workload / cell.max_frequency)

    constraints = [
        edge.chosen <= stored[service],
        np.array(sizes) @ stored <= storage,
        cp.sum(band) <= cell.uplink_bandwidth,
        cp.sum(cpu) <= cell.edge_capacity,
    ]
    return ModeModel({"edge": edge, "cloud": cloud, "local": local}, constraints)
