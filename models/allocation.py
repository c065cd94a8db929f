"""The decisions of problem (P1), and the prices that go with them."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from edgeplace.models.errors import InputError, InputWarning
from edgeplace.models.instance import Bools, Floats, Instance


@dataclass(frozen=True, eq=False)
class Allocation:
    """A placement with its resources: one entry per user, 0 where a resource does not apply."""

    local: Bools  # b_k: whether the user is in K_1
    bandwidth_share: Floats  # a_k
    edge_frequency: Floats  # f^c_k, Hz
    local_frequency: Floats  # f^l_k, Hz


@dataclass(frozen=True, eq=False)
class Multipliers:
    """The dual variables of the Lagrangian (18), in the paper's units."""

    rate: Floats  # lambda_k, cost per bit/s; 0 for a local user
    bandwidth: float  # mu, cost per unit of share
    edge: float  # nu, cost per Hz


def within_budgets(instance: Instance, allocation: Allocation) -> Allocation:
    """Scale down what exceeds (12b)-(12d), as a numerical solver's answer may by its tolerance."""
    local = allocation.local
    share = np.where(local, 0.0, np.maximum(allocation.bandwidth_share, 0.0))
    edge = np.where(local, 0.0, np.maximum(allocation.edge_frequency, 0.0))
    return Allocation(
        local,
        share / max(1.0, share.sum()),
        edge / max(1.0, edge.sum() / instance.edge_capacity),
        np.where(local, np.clip(allocation.local_frequency, 0.0, instance.max_frequency), 0.0),
    )


def as_placement(instance: Instance, local: Any) -> Bools:
    """Who is local, from one boolean per user, a list of user numbers, "none" or "all"."""
    users = instance.users
    if isinstance(local, str) and local in ("none", "all"):
        return np.full(users, local == "all")
    try:
        given = np.array(sorted(local) if isinstance(local, set | frozenset) else local)
    except (TypeError, ValueError):
        given = np.array(None)
    if given.ndim != 1 or (given.size and given.dtype.kind not in "biu"):
        raise InputError(
            f"local is {local!r:.40}; give user numbers from 0 to {users - 1}, "
            'one boolean per user, "none" or "all"'
        )
    if given.dtype.kind == "b":
        if given.size != users:
            raise InputError(f"local has {given.size} booleans; give one for each of {users} users")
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
