"""A network as one Pyomo model, whose blocks are the parts of the paper's problem.

Each access point has a block of offloading, and each broadcast a block of local computing. Each
user takes one option, and its time and energy are summed over the blocks.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from edgeplace.models.arrays import Bools
from edgeplace.models.deployment import LOCAL
from edgeplace.models.minlp.components import add_variables, each
from edgeplace.models.minlp.model import (
    add_broadcast,
    add_cost,
    add_local_computing,
    add_offloading,
    new_model,
)
from edgeplace.models.network import Network

OF_SERVERS = ("bandwidth_share", "edge_frequency", "upload_time", "edge_time")
OF_BROADCASTS = ("waiting_time", "local_frequency", "local_time", "local_energy")


def network_model(network: Network) -> pyo.ConcreteModel:
    m = new_model("network", network)
    m.access_points = pyo.RangeSet(0, network.access_points - 1)
    m.services = pyo.RangeSet(0, network.services - 1)
    _add_options(m, network)

    m.servers = pyo.Block(m.access_points)
    for j, block in m.servers.items():
        if _add_users(block, network, j, network.uplink_gain[:, j] > 0):
            m.parts.append((j, block))
            on = {k: m.offloads_to[k, j] for k in block.users}
            add_offloading(block, on, off={k: 1 - on[k] for k in on})

    m.broadcasts = pyo.Block(m.access_points, m.services)
    for (j, s), block in m.broadcasts.items():
        hears = (network.home == j) & (network.service == s) & network.can_be_local
        if _add_users(block, network, j, hears):
            m.parts.append((LOCAL, block))
            add_broadcast(block, on=m.local, off=m.offloads)
            add_local_computing(block, on=m.local, off=m.offloads)

    add_sums(m)
    add_cost(m)
    return m


def _add_options(m: pyo.ConcreteModel, network: Network) -> None:
    """Each user computes locally or offloads to one access point, over a link that it has."""
    m.offloads_to = pyo.Var(m.users, m.access_points, domain=pyo.Binary)
    m.one_option = each(
        m, lambda k: m.local[k] + sum(m.offloads_to[k, j] for j in m.access_points) == 1
    )
    for k in np.flatnonzero(~network.can_be_local).tolist():
        m.local[k].setub(0)
    for k, j in np.argwhere(network.uplink_gain == 0).tolist():
        m.offloads_to[k, j].setub(0)


def _add_users(block: pyo.Block, network: Network, access_point: int, chosen: Bools) -> bool:
    """Give a block its users and their instance. False if it has none, and so stays empty."""
    users = np.flatnonzero(chosen)
    block.users = pyo.Set(initialize=users.tolist())
    if len(users):
        block.instance = network.cell(access_point, users)
    return len(users) > 0


def add_sums(m: pyo.ConcreteModel) -> None:
    """Each quantity of a user is 0 in every block but the one that it uses."""
    totals: dict[str, Any] = {
        name: dict.fromkeys(m.users, 0) for name in OF_SERVERS + OF_BROADCASTS
    }
    for option, block in m.parts:
        for name in OF_BROADCASTS if option == LOCAL else OF_SERVERS:
            for k in block.users:
                totals[name][k] = totals[name][k] + block.component(name)[k]
    for name, total in totals.items():
        m.add_component(name, pyo.Expression(m.users, initialize=total))

    broadcasts = [block for option, block in m.parts if option == LOCAL]
    unit = min((block.unit["broadcast_time"].item() for block in broadcasts), default=1.0)
    x = add_variables(m, {"broadcast_time": np.array([unit])})
    m.longest_broadcast = pyo.Constraint(pyo.Any)
    for block in broadcasts:
        m.longest_broadcast[block.index()] = x.broadcast_time >= block.broadcast_time / unit
