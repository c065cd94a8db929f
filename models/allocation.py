"""The decisions of problem (P1), and the prices that go with them."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from edgeplace.models.arrays import Bools, Floats, Ints
from edgeplace.models.deployment import Deployment
from edgeplace.models.placements import as_access_points

RESOURCES = ("bandwidth_share", "edge_frequency", "local_frequency")


@dataclass(frozen=True, eq=False)
class Allocation:
    """A placement with its resources: one entry per user, 0 where a resource does not apply."""

    local: Bools  # b_k: whether the user is in K_1
    bandwidth_share: Floats  # a_k
    edge_frequency: Floats  # f^c_k, Hz
    local_frequency: Floats  # f^l_k, Hz
    # In a network: where the user offloads to or, if it is local, its home.
    access_point: Ints | None = None


@dataclass(frozen=True, eq=False)
class Multipliers:
    """The dual variables of the Lagrangian (18), in the paper's units."""

    rate: Floats  # lambda_k, cost per bit/s; 0 for a local user
    bandwidth: Any  # mu, cost per unit of share: a float, or in a network one per access point
    edge: Any  # nu, cost per Hz: likewise
    deadline: Floats = field(default_factory=lambda: np.zeros(0))  # eta_k, cost per second

    def __post_init__(self) -> None:
        if not len(self.deadline):
            vars(self)["deadline"] = np.zeros(len(self.rate))


def within_budgets(instance: Deployment, allocation: Allocation) -> Allocation:
    """Scale down what exceeds (12b)-(12d), as a numerical solver's answer may by its tolerance."""
    local = allocation.local
    share = np.where(local, 0.0, np.maximum(allocation.bandwidth_share, 0.0))
    edge = np.where(local, 0.0, np.maximum(allocation.edge_frequency, 0.0))
    own = np.where(local, np.clip(allocation.local_frequency, 0.0, instance.max_frequency), 0.0)
    at, count = as_access_points(instance, local, allocation.access_point), instance.access_points
    share /= np.maximum(1.0, np.bincount(at, share, count))[at]
    edge /= np.maximum(1.0, np.bincount(at, edge, count) / instance.edge_capacity)[at]
    return Allocation(local, share, edge, own, at)


def share_of(allocation: Allocation, users: Ints) -> Allocation:
    """What these users get, as an allocation for their part of a network."""
    resources = (allocation.bandwidth_share, allocation.edge_frequency, allocation.local_frequency)
    share, edge, own = (amounts[users] for amounts in resources)
    return Allocation(allocation.local[users], share, edge, own)
