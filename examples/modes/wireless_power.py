"""Wireless power: the problem of DROO, by L. Huang, S. Bi and Y.-J. A. Zhang.

In a frame of length 1 the access point first charges the users by radio. Each user then spends
that energy on computing locally, or on sending its task in a time slot of its own. The cost is
minus the weighted sum of the users' rates, in bit/s. Of the instance, only the gains are read.
"""

import cvxpy as cp
import numpy as np

from edgeplace.models import Mode, ModeModel

HARVEST = 0.7 * 3  # W at a gain of 1: the efficiency times the access point's power
NOISE, BANDWIDTH, OVERHEAD = 1e-10, 2e6, 1.1  # W, Hz, and bits sent for each bit of a task
CYCLES_PER_BIT, ENERGY_COEFFICIENT = 100, 1e-26


def wireless_power(cell, weights=(1.0, 1.5)):
    gain, weight = cell.uplink_gain, np.resize(weights, cell.users)
    charging = cp.Variable(bounds=[0, 1], name="charging")
    slot = cp.Variable(cell.users, nonneg=True, name="slot")

    energy = charging * (HARVEST * gain)
    frequency = cp.power(energy / ENERGY_COEFFICIENT, 1 / 3)
    local = Mode(-cp.multiply(weight / CYCLES_PER_BIT, frequency))

    nats = -cp.rel_entr(slot, slot + cp.multiply(gain / NOISE, energy)) * BANDWIDTH
    offload = Mode(-cp.multiply(weight / (OVERHEAD * np.log(2)), nats))

    return ModeModel({"local": local, "offload": offload}, [charging + cp.sum(slot) <= 1])
