"""A first guess at the prices, and at what a user costs."""

import numpy as np

from edgeplace.models.arrays import Floats
from edgeplace.models.network import LOCAL
from edgeplace.solvers.derivation.deadlines import compute_locally
from edgeplace.solvers.derivation.kernel import compiled, efficiency
from edgeplace.solvers.derivation.options import Options


@compiled
def first_prices(options: Options) -> tuple[Floats, float, Floats]:
    """The prices if each user sent half of its task over its best link, and its cost if alone."""
    users = len(options.devices)
    alone, cheapest = np.full(users, np.inf), np.full(users, np.inf)
    best = np.full(users, -1)
    for i, link in enumerate(options.links):
        k = link.user
        if link.access_point == LOCAL:
            device = options.devices[k]
            time = options.times[options.first_level[device.broadcast] + device.level]
            cost = compute_locally(device, time)[0]
        else:
            cost = link.upload_weight * link.upload_time / np.log1p(link.snr)
            cost += link.time_weight * link.edge_time
            if cost < cheapest[k]:
                cheapest[k], best[k] = cost, i
        alone[k] = min(alone[k], cost)

    demands, unit = np.zeros(2 * options.access_points), 1e-300
    for k in range(users):
        unit += alone[k] / users if alone[k] < np.inf else 0.0
        if best[k] >= 0:
            link = options.links[best[k]]
            snr = link.snr * (1 + users / options.access_points)
            w, part = link.upload_weight * link.upload_time, alone[k] / cheapest[k] / 2
            demands[2 * link.access_point] += part * np.sqrt(w * efficiency(snr)[1])
            demands[2 * link.access_point + 1] += part * np.sqrt(link.time_weight * link.edge_time)
    for i in range(len(demands)):
        demands[i] = demands[i] ** 2 + 1e-6 * unit + 1e-100
    return demands, unit, alone
