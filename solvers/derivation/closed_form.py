"""The best resources for a placement, from (16) and Propositions 3.1-3.3.

Algorithm 1 searches over K + 2 multipliers, but only mu needs a search: (30) and the CPU budget
give nu, and (21) gives each lambda from the user's rate. Accurate to rounding error at any SNR.
"""

import numpy as np

from edgeplace.models.allocation import Allocation, Multipliers
from edgeplace.models.arrays import Bools, Floats, Ints
from edgeplace.models.deployment import Deployment
from edgeplace.models.equations import uplink_rate
from edgeplace.models.outcome import Answer
from edgeplace.solvers.derivation import propositions
from edgeplace.solvers.derivation.kernel import share_band
from edgeplace.solvers.derivation.reduced import upload_scale


def allocate(problem: Deployment, local: Bools, access_point: Ints | None = None) -> Answer:
    """Solve (15), and (17) at each access point. One cell needs no `access_point`."""
    users = problem.served_by(access_point)
    w, snr = upload_scale(users), propositions.full_band_snr(users)
    edge = propositions.edge_frequency(users, 1.0) * ~local
    share, steps = np.empty(len(local)), 0
    mu, nu = np.zeros(problem.access_points), np.zeros(problem.access_points)
    capacities = np.atleast_1d(problem.edge_capacity)
    for site, here in by_access_point(access_point):
        _, mu[site], share[here], taken = share_band(w[here], snr[here], local[here])
        steps += taken
        # (30) falls as 1 / sqrt(nu), so the frequencies at nu = 1 tell which nu uses up the CPU.
        root_nu = edge[here].sum() / capacities[site]
        edge[here] /= root_nu or 1.0
        nu[site] = root_nu**2

    allocation = Allocation(
        local, share, edge, propositions.local_frequency(users) * local, access_point
    )
    rate_price = rate_prices(users, allocation, propositions.upload_weight(users))
    prices = Multipliers(rate_price, problem.per_access_point(mu), problem.per_access_point(nu))
    return Answer("optimal", allocation, steps, multipliers=prices)


def rate_prices(users: Deployment, allocation: Allocation, upload_weight: Floats) -> Floats:
    """(21) solved for lambda, with tau = I / rate. It is 0 for a local user."""
    rate = uplink_rate(users, allocation.bandwidth_share)
    rate[allocation.local] = np.inf
    return upload_weight * users.task_size / rate**2


def by_access_point(access_point: Ints | None) -> list[tuple[int, Ints | slice]]:
    """Each access point that has users, and an index of those."""
    if access_point is None:
        return [(0, slice(None))]
    order = access_point.argsort(kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(access_point[order])) + 1)
    return [(int(access_point[group[0]]), group) for group in groups if len(group)]
