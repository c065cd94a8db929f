"""The method `closed-form`, for one cell, for deadlines and for a network."""

import numpy as np

from edgeplace.models.allocation import Allocation, Multipliers
from edgeplace.models.instance import Bools, Ints
from edgeplace.models.network import Network, Problem
from edgeplace.models.result import Answer
from edgeplace.solvers.derivation import closed_form, deadline_allocation
from edgeplace.solvers.derivation.infeasibility import at
from edgeplace.solvers.derivation.options import ALLOWANCE


def allocate(
    problem: Problem, local: Bools, access_point: Ints | None = None, allowance: float = ALLOWANCE
) -> Answer:
    """The best resources for a placement, with each deadline longer by a relative `allowance`."""
    if isinstance(problem, Network):
        chosen = problem.home if access_point is None else access_point
        return _compose(problem, local, np.where(local, problem.home, chosen), allowance)
    if problem.has_deadlines:
        return deadline_allocation.allocate(problem, local, allowance)
    return closed_form.allocate(problem, local)


def _compose(network: Network, local: Bools, access_point: Ints, allowance: float) -> Answer:
    """A placement splits a network into the paper's problems, which are solved one by one."""
    share, edge, own, rate_price, eta = np.zeros((5, network.users))
    mu, nu = np.zeros((2, network.access_points))
    steps, unsure = 0, None
    for users, site, is_local, cell in network.parts(local, access_point):
        if cell.has_deadlines:
            part = deadline_allocation.allocate(cell, local[users], allowance, (network, users))
        else:
            part = closed_form.allocate(cell, local[users])
        if part.infeasible:
            return part._replace(note=part.note.replace(": ", f": {at(network, site)}", 1))
        if part.allocation is None or part.multipliers is None:
            unsure = part
            continue
        steps += part.iterations
        share[users], edge[users] = part.allocation.bandwidth_share, part.allocation.edge_frequency
        own[users] = part.allocation.local_frequency
        rate_price[users], eta[users] = part.multipliers.rate, part.multipliers.deadline
        if not is_local:
            mu[site], nu[site] = part.multipliers.bandwidth, part.multipliers.edge
    allocation = Allocation(local, share, edge, own, access_point)
    prices = Multipliers(rate_price, mu, nu, eta)
    return unsure or Answer("optimal", allocation, steps, multipliers=prices)
