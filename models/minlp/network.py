"""A network as one Pyomo model, whose blocks are the parts of the paper's problem.

Each access point has a block of offloading, and each broadcast a block of local computing. A row
gives each user one option, and the user's time and energy are summed over the blocks.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from edgeplace.models.instance import Bools
from edgeplace.models.minlp.components import add_variables, each
from edgeplace.models.minlp.model import (
    add_broadcast,
    add_cost,
    add_local_computing,
    add_offloading,
)
from edgeplace.models.network import Network

OF_SERVERS = ("bandwidth_share", "edge_frequency", "upload_time", "edge_time")
OF_BROADCASTS = ("waiting_time", "local_frequency", "local_time", "local_energy")


def network_model(network: Network) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel("network")
    m.instance = network
    m.users = pyo.RangeSet(0, network.users - 1)
    m.access_points = pyo.RangeSet(0, network.access_points - 1)
    m.services = pyo.RangeSet(0, network.services - 1)
    _add_options(m, network)

    m.servers = pyo.Block(m.access_points)
    for j, block in m.servers.items():
        if _add_users(block, network, j, network.uplink_gain[:, j] > 0):
            on = {k: m.offloads_to[k, j] for k in block.users}
            add_offloading(block, on, off={k: 1 - on[k] for k in on})

    m.broadcasts = pyo.Block(m.access_points, m.services)
    for (j, s), block in m.broadcasts.items():
        hears = (network.home == j) & (network.service == s) & np.isfinite(network.download_time)
        if _add_users(block, network, j, hears):
            add_broadcast(block, on=m.local, off=m.offloads)
            add_local_computing(block, on=m.local, off=m.offloads)

    _add_sums(m, m.servers, OF_SERVERS)
    _add_sums(m, m.broadcasts, OF_BROADCASTS)
    _add_longest_broadcast(m)
    add_cost(m)
    return m


def _add_options(m: pyo.ConcreteModel, network: Network) -> None:
    """Each user computes locally or offloads to one access point, over a link that it has."""
    m.local = pyo.Var(m.users, domain=pyo.Binary)
    m.offloads_to = pyo.Var(m.users, m.access_points, domain=pyo.Binary)
    m.offloads = each(m, lambda k: 1 - m.local[k], pyo.Expression)
    m.one_option = each(
        m, lambda k: m.local[k] + sum(m.offloads_to[k, j] for j in m.access_points) == 1
    )
    for k in np.flatnonzero(np.isinf(network.download_time)).tolist():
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


def _add_sums(m: pyo.ConcreteModel, blocks: pyo.Block, names: tuple[str, ...]) -> None:
    """Each quantity of a user is 0 in every block but the one that it uses."""
    for name in names:
        total: dict[int, Any] = dict.fromkeys(m.users, 0)
        for block in blocks.values():
            for k in block.users:
                total[k] = total[k] + block.component(name)[k]
        m.add_component(name, pyo.Expression(m.users, initialize=total))


def _add_longest_broadcast(m: pyo.ConcreteModel) -> None:
    used = {key: block for key, block in m.broadcasts.items() if block.users}
    unit = min((block.unit["broadcast_time"].item() for block in used.values()), default=1.0)
    x = add_variables(m, {"broadcast_time": np.array([unit])})
    rows = {key: x.broadcast_time >= block.broadcast_time / unit for key, block in used.items()}
    m.longest_broadcast = pyo.Constraint(m.access_points, m.services, rule=rows)
