"""A first guess at the prices, and at what a user costs."""

import math

import numpy as np

from edgeplace.models.arrays import Floats, Ints
from edgeplace.models.deployment import LOCAL
from edgeplace.solvers.derivation.deadlines import compute_locally, offload
from edgeplace.solvers.derivation.kernel import compiled
from edgeplace.solvers.derivation.options import Options

_SWEEPS = 3


@compiled
def first_prices(options: Options, first_link: Ints) -> tuple[Floats, float, Floats]:
    """The prices, a user's mean cost if alone, and each one's.

    The users take turns at their cheapest option, where each price is the square of the demands
    so far, as in `rounding`. A local user counts only its own download.
    """
    links, users = options.links, len(options.devices)
    alone, chosen = np.full(users, math.inf), np.full(users, -1)
    loads = np.zeros(2 * options.access_points)
    demands = np.zeros((len(links), 2))  # for the band and for the edge CPU
    for i, link in enumerate(links):
        if link.access_point == LOCAL:
            device = options.devices[link.user]
            time = options.times[options.first_level[device.broadcast] + device.level]
            link.cost = compute_locally(device, time)[0]
        else:
            upload, edge = link.upload_weight * link.upload_time, link.time_weight * link.edge_time
            link.cost = upload / math.log1p(link.snr) + edge
            demands[i, 0], demands[i, 1] = math.sqrt(upload) / 2, math.sqrt(edge)
        alone[link.user] = min(alone[link.user], link.cost)

    for _ in range(_SWEEPS):
        for k in range(users):
            if chosen[k] >= 0:
                _add(loads, links[chosen[k]].access_point, demands[chosen[k]], -1.0)
            for i in range(first_link[k], first_link[k + 1]):
                link, band = links[i], 2 * links[i].access_point
                if link.access_point != LOCAL:
                    mu = (loads[band] + demands[i, 0] / 2) ** 2
                    offload(link, mu, (loads[band + 1] + demands[i, 1] / 2) ** 2, 1e-3)
                if i == first_link[k] or link.cost < links[chosen[k]].cost:
                    chosen[k] = i
            if chosen[k] >= 0 and links[chosen[k]].access_point != LOCAL:
                link, demand = links[chosen[k]], demands[chosen[k]]
                demand[0] = link.demand
                demand[1] = math.sqrt((link.time_weight + link.eta) * link.edge_time)
                _add(loads, link.access_point, demand, 1.0)

    unit = 1e-300
    for cost in alone:
        unit += cost / users if cost < math.inf else 0.0
    for i in range(len(loads)):
        loads[i] = loads[i] ** 2 + 1e-6 * unit + 1e-100
    return loads, unit, alone


@compiled
def _add(loads: Floats, site: int, demand: Floats, sign: float) -> None:
    if site != LOCAL:
        loads[2 * site] = max(loads[2 * site] + sign * demand[0], 0.0)
        loads[2 * site + 1] = max(loads[2 * site + 1] + sign * demand[1], 0.0)
