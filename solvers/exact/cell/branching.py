"""Splitting a node: "at most n of these users are local" against "more than n are".

Branching on one user at a time stalls where users are alike, since another just takes its place.
Branching on their count does not, and it needs no argument from symmetry: the two sides plainly
cover every placement. A single user is the case n = 0.
"""

from typing import NamedTuple

import numpy as np

from edgeplace.models.arrays import Floats, Ints
from edgeplace.solvers.exact.cell.bounds import Priced, Subproblem
from edgeplace.solvers.exact.cell.relaxation import Groups

# Users count as alike if their demands for both resources differ by at most this fraction.
_SIMILARITY = (0.25, 1e-2, 1e-4, 1e-8)
_WORTH_FIXING = 50  # fewer users cost less to carry along than to set aside


class Limit(NamedTuple):
    """One side of a split."""

    users: Ints
    at_most: int
    more: bool  # whether this is the side with more than `at_most` local users

    @property
    def decides_all(self) -> bool:
        """Whether this side makes all of its users local, or none."""
        if self.more:
            return self.at_most == len(self.users) - 1
        return self.at_most == 0

    @property
    def other_side(self) -> "Limit":
        return Limit(self.users, self.at_most, not self.more)


Path = tuple[Limit, ...]


def restrict(root: Subproblem, path: Path) -> tuple[Subproblem, Groups | None]:
    """The problem under a node's limits: users that they decide, and counts for the others."""
    if not path:
        return root, None
    c, stays_local, counts = root.c.copy(), root.stays_local.copy(), []
    for limit in reversed(path):
        if not limit.decides_all:
            counts.append(limit)
        elif limit.more:
            stays_local[limit.users] = True
        else:
            c[limit.users] = np.inf
    node = root._replace(c=c, stays_local=stays_local)
    if not counts:
        return node, None
    return node, Groups(
        members=np.concatenate([limit.users for limit in counts]),
        starts=np.cumsum([0] + [len(limit.users) for limit in counts]),
        least=np.array([limit.at_most + 1 if limit.more else 0 for limit in counts]),
        most=np.array([len(limit.users) if limit.more else limit.at_most for limit in counts]),
    )


def choose_split(node: Subproblem, path: Path, local: Floats, demand: Floats) -> Limit | None:
    """The lower side of a split that cuts off the relaxation's solution; None if it is integer."""
    fractionality = np.minimum(local, 1 - local)
    if fractionality.max() > 1e-9:  # else a tiny part of some huge user is what keeps the gap open
        fractionality[fractionality <= 1e-9] = 0.0
    k = int((fractionality * (demand**2 + node.r**2)).argmax())  # weighted by the user's demands
    if not fractionality[k] > 0:
        return None
    difference = np.maximum(abs(demand / demand[k] - 1), abs(node.r / node.r[k] - 1))
    difference[node.stays_local | (node.c == np.inf)] = np.inf
    for limit in path:  # a new group lies inside or outside each old one, never across it
        if not limit.decides_all:
            inside = np.zeros(len(local), bool)
            inside[limit.users] = True
            difference[inside != inside[k]] = np.inf
    for tolerance in _SIMILARITY:
        alike = np.flatnonzero(difference <= tolerance)
        count = local[alike].sum()
        if len(alike) == 1 or abs(count - round(count)) > 1e-6:
            return Limit(alike, int(count), False)
    return Limit(np.array([k]), 0, False)


def decided_by_reduced_cost(
    node: Subproblem, levels: Ints, priced: Priced, slack: float
) -> list[Limit]:
    """Reduced-cost fixing: limits on the users whose other choice raises the bound by `slack`."""
    if len(node.w) < _WORTH_FIXING:
        return []
    free = ~node.stays_local & (node.c < np.inf)
    local_gain = priced.offload[free] - priced.computing[free]
    goes_local, offloads = free.copy(), free.copy()
    goes_local[free] = local_gain - (node.gamma * node.times[levels[-1]])[free] >= slack
    offloads[free] = (node.gamma * node.times[levels[0]])[free] - local_gain >= slack
    goes_local &= (priced.local == 1) & (node.level <= levels[0])
    # The bound of a level already counts what its own weakest user loses by being local.
    offloads &= (priced.local == 0) & (node.level < max(levels[0], 1))
    local, edge = np.flatnonzero(goes_local), np.flatnonzero(offloads)
    limits = [Limit(local, len(local) - 1, True), Limit(edge, 0, False)]
    return [limit for limit in limits if len(limit.users) >= _WORTH_FIXING]
