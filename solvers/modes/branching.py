"""Narrowing a node by what its limits imply, splitting it, and rounding its solution."""

import math
from functools import cached_property

import numpy as np

from edgeplace.models.arrays import Floats, Ints
from edgeplace.solvers.modes.assembly import Relaxation
from edgeplace.solvers.modes.hull import Count, Hull, Node
from edgeplace.solvers.modes.relaxations import Solution
from edgeplace.solvers.modes.symmetry import classes

_WHOLE = 1e-5  # a solver's value this near a whole number is taken for it
_MANY = 6  # with more undecided users than this, another one can take a fractional user's place


class Branching:
    """Each split covers its node, so a poor choice here costs time, and never the optimum."""

    def __init__(self, hull: Hull) -> None:
        self.hull, self._shared = hull, len(hull.shared)
        nothing = np.empty(hull.t.shape)
        self._needs_low, self._needs_high = hull.shared_limits() if self._shared else (nothing,) * 2

    def narrowed(self, node: Node) -> tuple[Node, Relaxation | None]:
        """The node without what its linear rows rule out, and its relaxation if any is left."""
        hull = self.hull
        for _ in range(20):
            node = self._by_intervals(node)
            if not node.allowed.any(axis=1).all() or (node.low > node.high).any():
                return node._replace(bound=math.inf), None
            relaxation = hull.at(node)
            if relaxation.program.tightening.infeasible:
                return node._replace(bound=math.inf), None
            low, high = relaxation.limits()
            low, high = np.ceil(low - 1e-6), np.floor(high + 1e-6)
            needed = low[hull.z] > 0
            allowed = (high[hull.z] > 0) & (needed.sum(axis=1)[:, None] == needed) & node.allowed
            least = np.append(node.low[: self._shared], low[hull.integers])
            most = np.append(node.high[: self._shared], high[hull.integers])
            if all(map(np.array_equal, (allowed, least, most), node[:3])):
                break
            node = node._replace(allowed=allowed, low=least, high=most)
        return node, relaxation

    def _by_intervals(self, node: Node) -> Node:
        """A mode may need a shared variable outside its interval, or a user may confine that."""
        count, low, high = self._shared, node.low.copy(), node.high.copy()
        if not count:
            return node
        starts = np.maximum(self._needs_low, low[:count, None, None])
        ends = np.minimum(self._needs_high, high[:count, None, None])
        allowed = node.allowed & (starts <= ends + 1e-12 * abs(ends)).all(axis=0)
        start = np.where(allowed, starts, np.inf).min(axis=2).max(axis=1)
        end = np.where(allowed, ends, -np.inf).max(axis=2).min(axis=1)
        touching = np.isclose(start, end, rtol=1e-12, atol=0)
        low[:count], high[:count] = np.where(touching, end, start), end
        return node._replace(allowed=allowed, low=low, high=high)

    def on_integer(self, node: Node, x: Floats, least: float = _WHOLE) -> list[Node]:
        """Split the model's own integer that is farthest from a whole number, if it is that far."""
        values = np.clip(x[self.hull.branched], node.low, node.high)
        distance = np.where(node.low < node.high, abs(values - np.rint(values)), -1)
        distance[: self._shared] = -1
        if distance.max(initial=-1) < least:
            return []
        j = int(distance.argmax())
        below = min(math.floor(values[j]), node.high[j] - 1)
        children = _halves(node, j, below, below + 1)
        return children[::-1] if values[j] > below + 0.5 else children

    def on_interval(self, node: Node, found: Solution, negligible: float, gap: float) -> list[Node]:
        """Split a shared variable's interval if several users gain by copies that disagree."""
        hull = self.hull
        if not self._shared or found.x is None or found.y is None:
            return []
        z, copies, shared = found.x[hull.z], found.x[hull.t], found.x[hull.shared]
        slope = (hull.c + hull.a.T @ found.y)[hull.t]  # of each block's cost, in its copy
        gain = abs(slope * (copies - z * shared[:, None, None])) * node.undecided[:, None]
        gain *= node.allowed
        s = int(gain.sum(axis=(1, 2)).argmax())
        low, high, by_user = node.low[s], node.high[s], gain[s].sum(axis=1)
        # Branching on a few users, or a few classes of identical ones, settles their copies too.
        # That may close far more of the gap than a narrower interval would.
        gaining = self._class[by_user > by_user.max() / 1000]
        kinds = len(np.unique(gaining))
        narrow = high - low <= (1e-5 if kinds > 2 else 0.05) * max(abs(low), abs(high))
        if narrow or len(gaining) < 3 or by_user.sum() <= max(negligible, gap / (2 * kinds**2)):
            return []

        own_values = np.clip(copies[s] / np.maximum(z, 1e-9), low, high)
        mean = np.average(own_values, weights=gain[s])
        point = shared[s] + (mean - shared[s]) / 2
        needs = self._needs_low[s]
        thresholds = needs[node.allowed & (needs > low + 1e-9 * abs(low)) & (needs <= high)]
        if not len(thresholds):
            margin = (high - low) / 10
            point = np.clip(point, low + margin, high - margin)
            return _halves(node, s, point, point)
        # The upper half holds the threshold itself, so the lower one can do without its modes.
        point = thresholds[abs(thresholds - point).argmin()]
        lower, upper = _halves(node, s, point, point)
        return [lower._replace(allowed=node.allowed & (needs < point)), upper]

    def on_user(self, node: Node, x: Floats, sizes: Floats) -> list[Node]:
        """Split on the most fractional user's mode, or on how many users like it take that mode."""
        hull, z = self.hull, np.clip(x[self.hull.z], 0, 1)  # a run that failed may leave any z
        # A block without limits can hold resources at z = 0, and is then as bad as a fraction.
        own = (hull.block >= 0) & (hull.names != "")
        held = np.bincount(hull.block[own], (abs(x) / sizes)[own], z.size).reshape(z.shape)
        fraction = np.minimum(z, 1 - z) + 1e-3 * np.minimum(held, 1) * (z < _WHOLE)
        choices = node.allowed & node.undecided[:, None]
        k, m = np.unravel_index(np.where(choices, fraction, -1).argmax(), z.shape)

        twins = (self._class == self._class[k]) & (node.allowed == node.allowed[k]).all(axis=1)
        for count in node.counts:
            twins &= count.users == count.users[k]
        # Where users are only similar, another one would take the place of a single one.
        alike = choices[:, m] & (abs(z[:, m] - z[k, m]) < 1e-4)
        groups = [choices[:, m], alike] if choices[:, m].sum() > _MANY else [alike]
        for users in groups if twins.sum() == 1 and fraction[k, m] > 1e-3 else []:
            total = z[users, m].sum()
            if users.sum() > 1 and abs(total - round(total)) > 1e-3:
                below = math.floor(total)
                limits = Count(users, int(m), 1, below), Count(users, int(m), -1, -below - 1)
                return [node._replace(counts=(*node.counts, count)) for count in limits]

        # Among identical users, those who take the mode may as well be the first. So either the
        # first n take it, or none from the nth on.
        users, total = np.flatnonzero(twins), z[twins, m].sum()
        n = int(np.clip(math.ceil(total - 1e-3), 1, len(users)))
        takes, avoids = node.allowed.copy(), node.allowed.copy()
        takes[users[:n]], avoids[users[n - 1 :], m] = np.arange(z.shape[1]) == m, False
        children = [node._replace(allowed=takes), node._replace(allowed=avoids)]
        return children if total > n - 0.5 else children[::-1]

    @cached_property
    def _class(self) -> Ints:
        return classes(self.hull)


def rounded(node: Node, z: Floats) -> Ints:
    """A mode for each user, by sum-up rounding, which keeps the count of each mode near its sum."""
    z = np.where(node.allowed, np.clip(z, 0, 1), -np.inf)
    mode: Ints = z.argmax(axis=1)
    carried = np.zeros(z.shape[1])
    fractional = np.flatnonzero(z.max(axis=1) < 1 - 1e-3)
    for k in fractional[np.lexsort(z[fractional].round(4).T)]:
        carried += np.maximum(z[k], 0)
        mode[k] = np.where(z[k] > min(1e-3, z[k].max() / 2), carried, z[k] - len(z)).argmax()
        carried[mode[k]] -= 1
    return mode


def _halves(node: Node, column: int, up_to: float, starting_at: float) -> list[Node]:
    low, high = node.low.copy(), node.high.copy()
    high[column], low[column] = up_to, starting_at
    return [node._replace(high=high), node._replace(low=low)]
