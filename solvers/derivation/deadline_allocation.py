"""The best resources for a placement in one cell with deadlines, in the paper's units."""

import numpy as np

from edgeplace.models.allocation import Allocation, Multipliers
from edgeplace.models.equations import download_time, uplink_rate
from edgeplace.models.instance import Bools, Instance, Ints
from edgeplace.models.network import Problem
from edgeplace.models.result import Answer
from edgeplace.solvers.derivation import propositions
from edgeplace.solvers.derivation.infeasibility import named, why_not_shared
from edgeplace.solvers.derivation.options import links_of
from edgeplace.solvers.derivation.sharing import share_resources


def allocate(
    instance: Instance, local: Bools, allowance: float, part_of: tuple[Problem, Ints] | None = None
) -> Answer:
    """Solve (15) and (17) with T_k <= D_k, or prove that this placement cannot meet them.

    `part_of` gives the network and these users' numbers in it, for a note that names them.
    """
    whole, numbers = part_of or (instance, np.arange(instance.users))
    share, edge, own, eta = np.zeros((4, instance.users))

    # A local user runs at (16), or as much faster as the time left after the broadcast needs.
    left = instance.deadline * (1 + allowance) - download_time(instance)[local].max(initial=0.0)
    if (slow := local & (left < instance.workload / instance.max_frequency)).any():
        who = named(whole, numbers[slow])
        return _infeasible(f"after the broadcast, {who} would be late even at the top frequency")
    unhurried = propositions.local_frequency(instance)
    needed = np.minimum(instance.workload[local] / left[local], instance.max_frequency[local])
    own[local] = np.maximum(unhurried[local], needed)
    raised_weight = 2 * instance.energy_weight * instance.energy_coefficient * own**3  # (16)
    eta[own > unhurried] = np.maximum(raised_weight - instance.time_weight, 0)[own > unhurried]

    users, prices = np.flatnonzero(~local), np.zeros(2)
    links = links_of(instance, users, np.zeros_like(users), allowance)
    cost = share_resources(links, prices)
    if cost == np.inf:
        return _infeasible(why_not_shared(whole, numbers[users], links))
    if np.isnan(cost):
        note = "the deadlines are within rounding error of the least that this placement can meet"
        return Answer("failed", None, note=note)
    share[users], edge[users] = links["share"], links["cpu"] * instance.edge_capacity
    eta[users] = links["eta"]

    # (21) at the raised weight, solved for lambda. The local users' rate of 0 is masked.
    rate = np.where(local, np.inf, uplink_rate(instance, share))
    rate_price = (propositions.upload_weight(instance) + eta) * instance.task_size / rate**2
    mu, nu = float(prices[0]), float(prices[1]) / instance.edge_capacity
    multipliers = Multipliers(rate_price, mu, nu, eta)
    return Answer("optimal", Allocation(local, share, edge, own), 1, multipliers=multipliers)


def _infeasible(reason: str) -> Answer:
    return Answer("failed", None, note=f"infeasible: {reason}", infeasible=True)
