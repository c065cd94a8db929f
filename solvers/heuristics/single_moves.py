"""Greedy search in a network: keep making the move of one user that saves the most.

A move takes a user to another access point, or to or from computing locally. The present prices
give a lower bound on what each move changes, so most moves need not be costed.
"""

import numpy as np

from edgeplace.models.instance import Floats, Ints
from edgeplace.models.network import LOCAL
from edgeplace.solvers.derivation.deadlines import compute_locally, offload
from edgeplace.solvers.derivation.evaluations import Evaluations
from edgeplace.solvers.derivation.kernel import compiled
from edgeplace.solvers.derivation.newton import LEAST_PRICE
from edgeplace.solvers.derivation.options import Options
from edgeplace.solvers.derivation.placements import MISSED, Costs, broadcast_cost, sites_of


def descend(search: Evaluations, costs: Costs) -> None:
    """Stop when no move lowers the cost."""
    options, users = costs.options, costs.options.links["user"]
    counts = np.bincount(users, minlength=len(options.order))
    if not counts.all():  # some user cannot meet its deadline at all
        return
    choice = costs.choice(search.best)
    choice = np.where(choice < 0, counts.cumsum() - 1, choice)
    sites = options.links["access_point"]
    parts = np.where(
        sites == LOCAL, options.access_points + options.devices["broadcast"][users], sites
    )
    while True:
        search.cost(sites_of(options, choice))
        now = np.array([costs.part(choice, part) for part in range(costs.parts)])
        least = _least_changes(options, choice, costs.prices)
        if now.max() >= MISSED:  # first, only the moves that relieve a part that misses deadlines
            least = np.where(now[parts[choice[users]]] >= MISSED, -np.inf, np.inf)
        least[choice] = np.inf
        best, change = -1, -1e-12 * now.sum()
        for i in np.argsort(least, kind="stable"):
            if least[i] >= change:
                break
            search.tick()
            moved = choice.copy()
            moved[users[i]] = i
            touched = (parts[i], parts[choice[users[i]]])
            if (new := sum(costs.part(moved, part) - now[part] for part in touched)) < change:
                best, change = i, new
        if best < 0:
            return
        choice[users[best]] = best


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
        elif i == choice[link.user] and device.level == levels[device.broadcast]:
            paid[i] = np.inf  # if it leaves, the broadcast may get shorter for everyone
        else:
            level = options.first_level[device.broadcast] + max(
                levels[device.broadcast], device.level
            )
            paid[i] = compute_locally(device, options.times[level])[0]
    least = np.empty(len(links))
    for i, link in enumerate(links):
        least[i] = paid[i] - paid[choice[link.user]]
    return least
