"""The best resources for a placement with deadlines, in the paper's units."""

import numpy as np

from edgeplace.models.allocation import Allocation, Multipliers
from edgeplace.models.arrays import Bools, Floats, Ints
from edgeplace.models.deployment import Deployment
from edgeplace.models.outcome import Answer, Limit
from edgeplace.solvers.derivation import propositions
from edgeplace.solvers.derivation.closed_form import by_access_point, rate_prices
from edgeplace.solvers.derivation.infeasibility import at, named, why_not_shared
from edgeplace.solvers.derivation.options import links_of
from edgeplace.solvers.derivation.sharing import share_resources


def allocate(
    problem: Deployment, local: Bools, access_point: Ints | None, allowance: float
) -> Answer:
    """Solve (15) and (17) with T_k <= D_k, or prove that this placement cannot meet them."""
    share, edge, own, eta = np.zeros((4, problem.users))

    # A local user runs at (16), or as much faster as the time left after the broadcast needs.
    left = _time_left(problem, local, allowance)
    if (slow := local & ~(left >= problem.workload / problem.max_frequency)).any():
        home = problem.home[slow.argmax()]
        who = named(problem, np.flatnonzero(slow & (problem.home == home)))
        when = "" if problem.has_program[slow].all() else "after the broadcast, "
        cause = f"{at(problem, home)}{when}{who} would be late even at the top frequency"
        return Answer.proved_infeasible(cause)
    cheapest = propositions.local_frequency(problem)
    needed = np.minimum(problem.workload[local] / left[local], problem.max_frequency[local])
    own[local] = np.maximum(cheapest[local], needed)
    raised_weight = 2 * problem.energy_weight * problem.energy_coefficient * own**3  # (16)
    eta[own > cheapest] = np.maximum(raised_weight - problem.time_weight, 0)[own > cheapest]

    senders = np.flatnonzero(~local)
    sites = (problem.home if access_point is None else access_point)[senders]
    links = links_of(problem, senders, sites, allowance)
    prices, undecided = np.zeros((problem.access_points, 2)), False
    for site, here in by_access_point(None if access_point is None else sites):
        served = links[here]
        cost = share_resources(served, prices[site])
        if cost == np.inf:
            cause = why_not_shared(problem, senders[here], served)
            return Answer.proved_infeasible(at(problem, site) + cause)
        links[here], undecided = served, undecided or np.isnan(cost)
    if undecided:
        note = "the deadlines are within rounding error of the least that this placement can meet"
        return Answer("failed", None, note=note, limit=Limit.ROUNDING)
    capacities = np.atleast_1d(problem.edge_capacity)
    share[senders], edge[senders] = links["share"], links["cpu"] * capacities[sites]
    eta[senders] = links["eta"]

    allocation = Allocation(local, share, edge, own, access_point)
    users = problem.served_by(access_point)
    rate_price = rate_prices(users, allocation, propositions.upload_weight(users) + eta)
    mu, nu = map(problem.per_access_point, (prices[:, 0].copy(), prices[:, 1] / capacities))
    return Answer("optimal", allocation, 1, multipliers=Multipliers(rate_price, mu, nu, eta))


@np.errstate(invalid="ignore")
def _time_left(problem: Deployment, local: Bools, allowance: float) -> Floats:
    """From the end of each user's wait for its broadcast, if it waits, to its deadline."""
    broadcast, lengths = problem.broadcast, np.zeros(problem.access_points * problem.services)
    np.maximum.at(lengths, broadcast[local], propositions.download_time(problem)[local])
    waiting = np.where(problem.has_program, 0.0, lengths[broadcast])
    return problem.deadline * (1 + allowance) - waiting
