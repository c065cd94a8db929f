"""The formulas for deadlines, on deadlines that are made to bind, whatever the instance's are."""

import numpy as np

from edgeplace.models.instance import Instance
from edgeplace.solvers.derivation.deadlines import compute_locally, offload
from edgeplace.solvers.derivation.options import devices_of, links_of
from edgeplace.solvers.methods import allocate
from edgeplace.validation.check.kkt import kkt_residuals


def errors(instance: Instance) -> dict[str, float]:
    """The worst relative error for local users, and for those that offload."""
    found = {"eta local": _local_error(instance), "eta edge": _offloading_error(instance)}
    return {name: float(np.nan_to_num(error, nan=np.inf)) for name, error in found.items()}


def _local_error(instance: Instance) -> float:
    """Everyone is local, with a faster CPU, and a deadline that needs some of that speed."""
    instance = instance.replace(max_frequency=2 * instance.max_frequency)
    free = allocate(instance, "all")
    if free.status == "failed":
        return np.inf
    needed = np.sqrt(free.local_frequency * instance.max_frequency) * (1 - 1e-3)
    binding = instance.replace(deadline=free.broadcast_time + instance.workload / needed)
    best = allocate(binding, "all")
    if best.multipliers is None:
        return np.inf
    cost, eta = np.transpose([compute_locally(d, best.broadcast_time) for d in devices_of(binding)])
    eta_error = abs(eta - best.multipliers.deadline) / (instance.time_weight + eta)
    kkt = kkt_residuals(binding, best, best.multipliers).values()
    return float(np.max([abs(cost.sum() / best.cost - 1), *eta_error, *kkt]))


def _offloading_error(instance: Instance) -> float:
    """Everyone offloads, and user 0 has to gain half of the time that being alone would save it."""
    free, alone = allocate(instance, "none"), allocate(instance.select([0]), "none")
    if "failed" in (free.status, alone.status):
        return np.inf
    deadline = np.full(instance.users, np.inf)
    deadline[0] = (free.time[0] + alone.time[0]) / 2 * (1 + 1e-3)
    binding = instance.replace(deadline=deadline)
    best = allocate(binding, "none")
    if (prices := best.multipliers) is None:
        return np.inf
    # At the best prices, what the users pay less the worth of the two budgets is the optimum.
    mu, nu = prices.bandwidth, prices.edge * instance.edge_capacity
    links = links_of(binding, np.arange(instance.users), np.zeros(instance.users, np.int64))
    for link in links:
        offload(link, mu, nu, 1e-12)
    duality_gap = abs(links["cost"].sum() / (best.cost + mu + nu) - 1)
    return float(np.max([duality_gap, *kkt_residuals(binding, best, prices).values()]))
