"""The decisions of problem (P1), and the prices that go with them."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from edgeplace.models.errors import InputError, InputWarning, shown
from edgeplace.models.instance import Bools, Floats, Instance, Ints, user_label
from edgeplace.models.network import Network, Problem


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


def within_budgets(instance: Problem, allocation: Allocation) -> Allocation:
    """Scale down what exceeds (12b)-(12d), as a numerical solver's answer may by its tolerance."""
    local = allocation.local
    share = np.where(local, 0.0, np.maximum(allocation.bandwidth_share, 0.0))
    edge = np.where(local, 0.0, np.maximum(allocation.edge_frequency, 0.0))
    own = np.where(local, np.clip(allocation.local_frequency, 0.0, instance.max_frequency), 0.0)
    if isinstance(instance, Instance):
        share /= max(1.0, share.sum())
        edge /= max(1.0, edge.sum() / instance.edge_capacity)
        return Allocation(local, share, edge, own)
    at, count = as_access_points(instance, local, allocation.access_point), instance.access_points
    share /= np.maximum(1.0, np.bincount(at, share, count))[at]
    edge /= np.maximum(1.0, np.bincount(at, edge, count) / instance.edge_capacity)[at]
    return Allocation(local, share, edge, own, at)


def as_access_points(instance: Problem, local: Bools, access_point: Any = None) -> Ints:
    """Each user's access point: its home if it is local, and by default.

    `access_point` has a number or a name for every user. That of a local user is not used.
    """
    home, count, names = np.zeros(instance.users, np.int64), 1, ()
    if isinstance(instance, Network):
        home, count = instance.home, instance.access_points
        names = instance.access_point_name or ()  # type: ignore[assignment]
    if access_point is None:
        return home
    advice = f"give each of the {instance.users:,} users an access point from 0 to {count - 1}"
    given = access_point
    if isinstance(given, list | tuple):
        given = [names.index(m) if isinstance(m, str) and m in names else m for m in given]
    try:
        numbers = np.asarray(given)
    except ValueError:
        numbers = np.asarray(None)
    if numbers.shape != local.shape or numbers.dtype.kind not in "iuf":
        raise InputError(f"access_point is {shown(access_point)}; {advice}")
    for k in np.flatnonzero(~local & ~np.isin(numbers, np.arange(count)))[:1].tolist():
        who = user_label(instance.name, k)
        raise InputError(f"access_point of user {who} is {numbers[k]}; {advice}")
    return np.where(local, home, numbers).astype(np.int64)


def require_reach(network: Network, local: Bools, access_point: Ints) -> None:
    """Refuse a placement that uses a link of gain 0."""
    for k in np.flatnonzero(network.out_of_reach(local, access_point))[:1].tolist():
        who = user_label(network.name, k)
        if local[k]:
            raise InputError(f"no broadcast reaches user {who}, so it cannot be local")
        where = user_label(network.access_point_name, access_point[k])
        raise InputError(f"user {who} cannot reach access point {where}; give it another")


def share_of(allocation: Allocation, users: Ints) -> Allocation:
    """What these users get, as an allocation for their part of a network."""
    resources = (allocation.bandwidth_share, allocation.edge_frequency, allocation.local_frequency)
    share, edge, own = (amounts[users] for amounts in resources)
    return Allocation(allocation.local[users], share, edge, own)


def as_placement(instance: Problem, local: Any) -> Bools:
    """Who is local, from one boolean per user, a list of user numbers, "none" or "all"."""
    users = instance.users
    if isinstance(local, str) and local in ("none", "all"):
        return np.full(users, local == "all")
    try:
        given = np.array(sorted(local) if isinstance(local, set | frozenset) else local)
    except (TypeError, ValueError):
        given = np.array(None)
    if given.shape == (users, 1) and given.dtype.kind == "b":  # a column
        given = given[:, 0]
    if given.ndim != 1 or (given.size and given.dtype.kind not in "biu"):
        raise InputError(
            f"local is {shown(local)}; give user numbers from 0 to {users - 1}, "
            'one boolean per user, "none" or "all"'
        )
    if given.dtype.kind == "b":
        if given.size != users:
            raise InputError(f"local has {given.size} booleans; give one for each of {users} users")
        if hasattr(local, "iloc") and _in_another_order(instance, local.index.tolist()):
            message = "the index of local lists the users in another order, and is not followed"
            warnings.warn(message, InputWarning, stacklevel=3)
        return given
    outside = given[(given < 0) | (given >= users)]
    if outside.size:
        raise InputError(f"local names user {outside[0]}; give user numbers from 0 to {users - 1}")
    counts = np.bincount(given.astype(np.intp), minlength=users)
    if counts.max() > 1:
        raise InputError(
            f"local names user {counts.argmax()} twice; list each local user once "
            "(in Python, pass a mask of 0 and 1 as booleans)"
        )
    # With one or two users, a mask of 0 and 1 can also be a valid list of user numbers.
    if given.size == users <= 2 and (given[0] == 1 or given.itemsize == 1):
        message = f"local is {given.tolist()}, read as user numbers; pass a mask as booleans"
        warnings.warn(message, InputWarning, stacklevel=3)
    return counts > 0


def _in_another_order(instance: Problem, labels: list[Any]) -> bool:
    orders = (list(instance.name or ()), list(range(instance.users)))
    return any(labels != order and set(labels) == set(order) for order in orders)
