"""Local search in a network: keep making the move of one user that saves the most.

A move takes a user to another access point, or to or from computing locally. The present prices
give a lower bound on what each move changes, so most moves need not be costed.
"""

from collections.abc import Iterator

import numpy as np

from edgeplace.models.instance import Floats, Ints
from edgeplace.models.network import LOCAL
from edgeplace.solvers.derivation.deadlines import compute_locally, offload
from edgeplace.solvers.derivation.kernel import compiled
from edgeplace.solvers.derivation.newton import LEAST_PRICE
from edgeplace.solvers.derivation.options import Options
from edgeplace.solvers.derivation.placements import MISSED, Costs, broadcast_cost


def descend(costs: Costs, choice: Ints) -> Iterator[Ints | None]:
    """From a choice, until no move lowers the cost. Yields each new choice, and None in between.

    While some part misses its deadlines, it takes the cheapest move that relieves such a part.
    """
    options, users, choice = costs.options, costs.options.links["user"], choice.copy()
    sites, broadcasts = options.links["access_point"], options.devices["broadcast"][users]
    parts = np.where(sites == LOCAL, options.access_points + broadcasts, sites)
    now = np.array([costs.part(choice, part, keep_prices=True) for part in range(costs.parts)])
    while True:
        yield choice
        least = _least_changes(options, choice, costs.prices)
        candidates = np.flatnonzero(choice[users] != np.arange(len(users)))
        if missing := now.max() >= MISSED:
            candidates = candidates[now[parts[choice[users[candidates]]]] >= MISSED]
        best, change = -1, -1e-12 * now.sum()
        for i in candidates[np.argsort(least[candidates], kind="stable")]:
            if best >= 0 if missing else least[i] >= change:
                break
            yield None
            moved = choice.copy()
            moved[users[i]] = i
            touched = (parts[i], parts[choice[users[i]]])
            if (new := sum(costs.part(moved, part) - now[part] for part in touched)) < change:
                best, change = i, new
        if best < 0:
            return
        touched = (parts[best], parts[choice[users[best]]])
        choice[users[best]] = best
        for part in touched:
            now[part] = costs.part(choice, part, keep_prices=True)


@compiled
def _least_changes(options: Options, choice: Ints, prices: Floats) -> Floats:
    """For each link, the least by which the cost changes if its user moves to it."""
    links, devices = options.links, options.devices
    levels = [broadcast_cost(options, choice, b)[1] for b in range(len(options.broadcasts))]
    paid = np.empty(len(links))
    for i, link in enumerate(links):
        device, site = devices[link.user], link.access_point
        if site != LOCAL:
            mu, nu = max(prices[2 * site], LEAST_PRICE), max(prices[2 * site + 1], LEAST_PRICE)
            offload(link, mu, nu, 1e-9)
            paid[i] = link.cost
        elif i == choice[link.user] and 0 < device.level == levels[device.broadcast]:
            # If it leaves, the broadcast may get shorter for everyone.
            paid[i] = broadcast_cost(options, choice, device.broadcast)[0]
            if i + 1 < len(links) and links[i + 1].user == link.user and paid[i] < np.inf:
                without = choice.copy()
                without[link.user] = i + 1
                paid[i] -= broadcast_cost(options, without, device.broadcast)[0]
        else:
            level = options.first_level[device.broadcast] + max(
                levels[device.broadcast], device.level
            )
            paid[i] = compute_locally(device, options.times[level])[0]
    least = np.empty(len(links))
    for i, link in enumerate(links):
        least[i] = paid[i] - paid[choice[link.user]]
    return least
