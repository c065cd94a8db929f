"""The nodes of the search tree for the paper's own problem.

A node holds limits on who is local, and the levels of the broadcast time that are still open under
them. It prices its most promising level, which raises the bound of every level, until that level
has been priced already. Then it branches.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from edgeplace.models.arrays import Floats, Ints
from edgeplace.models.certificate import Leaf, Split, Step
from edgeplace.models.deployment import Deployment
from edgeplace.models.keys import SMALLEST
from edgeplace.models.outcome import Answer
from edgeplace.models.progress import Progress, silent
from edgeplace.solvers.derivation.closed_form import allocate
from edgeplace.solvers.derivation.reduced import Reduced, placement_cost, reduced_form
from edgeplace.solvers.exact.cell.bounds import (
    Priced,
    Subproblem,
    at_level,
    level_bounds,
    price_counts,
    root_of,
    rounded,
    sums_between,
)
from edgeplace.solvers.exact.cell.branching import (
    Path,
    choose_split,
    decided_by_reduced_cost,
    restrict,
)
from edgeplace.solvers.exact.cell.relaxation import Groups, price_uploads, relax
from edgeplace.solvers.exact.tree import PlacementTree
from edgeplace.solvers.stopping import Stop

_WORTH_SAMPLING, _THINNING = 5000, 32  # from this many users on, one in that many goes first


class Prices(NamedTuple):
    m: float  # the bandwidth's price is its square
    edge: float  # R
    counts: dict[int, float]  # of the limits on counts, by their place in the path


class Node(NamedTuple):
    path: Path
    levels: Ints
    bounds: Floats  # for each of those levels
    sources: Ints  # which prices gave each bound

    @property
    def bound(self) -> float:
        return float(self.bounds.min())

    def only(self, keep: np.ndarray) -> "Node":
        return Node(self.path, self.levels[keep], self.bounds[keep], self.sources[keep])


class CellSearch(PlacementTree[Node]):
    """One cell without deadlines, for any number of users."""

    def __init__(self, instance: Deployment, gap: float) -> None:
        super().__init__(gap)
        self.instance = instance
        weakness = np.where(instance.has_program, -np.inf, -instance.downlink_gain)
        self.order = _stable_order(weakness)
        self.users = Reduced(*(column[self.order] for column in reduced_form(instance)))
        self.problem = root_of(self.users, weakness[self.order])
        c, gamma, t, w, s, r = self.users
        self.attend_to(np.minimum(c + gamma * t, w / np.log1p(s) + r * r))
        self.best = np.zeros(instance.users, bool)
        self.cost = placement_cost(self.users, self.best)
        self.demand = np.zeros(instance.users)
        self.prices = [Prices(0.0, 0.0, {})]  # no cost is negative

    def root(self) -> Node:
        n = len(self.problem.times)
        return Node((), np.arange(n), np.zeros(n), np.zeros(n, np.int64))

    def best_answer(self) -> Answer:
        local = np.empty_like(self.best)
        local[self.order] = self.best
        return allocate(self.instance, local)

    def proof(self) -> tuple[tuple[Split, ...], tuple[Leaf, ...]]:
        numbers: dict[Split, int] = {}
        splits: dict[int, int] = {}  # both sides of a split, and all below them, share its array
        levels: dict[tuple[tuple[Step, ...], int], list[int]] = defaultdict(list)
        for node in self.leaves:
            for limit in node.path:
                if id(limit.users) not in splits:
                    split = Split(tuple(sorted(self.order[limit.users].tolist())), limit.at_most)
                    splits[id(limit.users)] = numbers.setdefault(split, len(numbers))
            for source in np.unique(node.sources).tolist():
                prices = self.prices[source].counts
                path = tuple(
                    Step(splits[id(limit.users)], limit.more, prices.get(depth, 0.0))
                    for depth, limit in enumerate(node.path)
                )
                levels[path, source] += node.levels[node.sources == source].tolist()
        leaves = []
        for (path, source), closed in levels.items():
            m, edge, _ = self.prices[source]
            leaves.append(Leaf(_ranges(closed), path, m * m, edge**2 / self.instance.edge_capacity))
        return tuple(numbers), tuple(leaves)

    def explore(self, node: Node, others: float, stop: Stop, progress: Progress) -> list[Node]:
        problem, groups = restrict(self.problem, node.path)
        priced: dict[int, Priced] = {}
        while True:
            closed = node.bounds >= self.cutoff
            if closed.all():
                self.leaves.append(node)
                return []
            if closed.any():
                self.leaves.append(node.only(closed))
                node = node.only(~closed)
                priced = {level: priced[level] for level in priced if level in node.levels}
            at = int(node.bounds.argmin())
            if not self.relaxations and len(self.order) >= _WORTH_SAMPLING:
                at = self._try_a_sample(stop)
            level = int(node.levels[at])
            if level in priced:
                return self._branch(problem, node, level, priced[level])
            if stop.limit:
                return [node]
            gap = 1 - min(others, node.bounds[at]) / self.cost
            progress(f"cost {self.cost:.10g}, gap {gap:.1e}")
            priced[level] = new = self._price(problem, groups, node, level, node.sources[at])
            bounds = new.bounds[node.levels - new.first]
            sources = np.where(bounds > node.bounds, new.source, node.sources)
            node = Node(node.path, node.levels, np.fmax(bounds, node.bounds), sources)

    def _try_a_sample(self, stop: Stop) -> int:
        """The level at which a sample of the users, with its part of the budgets, does best.

        A good first placement closes most levels at once. The sample's prices become the latest.
        """
        budgets = {
            key: max(getattr(self.instance, key) / _THINNING, SMALLEST)
            for key in ("uplink_bandwidth", "edge_capacity")
        }
        users = self.instance.select(self.order[::_THINNING]).replace(**budgets)
        sample = CellSearch(users, gap=1e-6)
        sample.explore(sample.root(), math.inf, stop, silent)
        m, edge, _ = sample.prices[-1]
        self.prices.append(Prices(m * _THINNING**0.5, edge * _THINNING**0.5, {}))
        return int(self.problem.level[::_THINNING][sample.best].max(initial=0))

    def _price(
        self, problem: Subproblem, groups: Groups | None, node: Node, level: int, start: int
    ) -> Priced:
        """Solve one level's relaxation from earlier prices, and try its solution, rounded."""
        local_cost, stays_local = at_level(problem, level)
        w, s, r, demand, cutoff = problem.w, problem.s, problem.r, self.demand, self.cutoff
        m, edge, _ = self.prices[start or -1]  # in place of none, the latest
        # It aims past the cutoff, since the allowance for rounding is yet to be taken off.
        m, edge, local = relax(local_cost, stays_local, w, s, r, groups, demand, m, edge, self.cost)
        offload, computing = np.empty(len(w)), problem.c
        price_uploads(w, s, problem.stays_local, m, demand, offload)
        offload += 2 * edge * r
        budget_value = scale = m * m + edge * edge
        by_depth = {}
        if groups is not None:
            depths = [depth for depth, limit in enumerate(node.path) if not limit.decides_all]
            reduced_cost = np.where(stays_local, -np.inf, local_cost) - offload
            counts, paid = price_counts(reduced_cost, groups, 4 * (cutoff + budget_value))
            by_depth = dict(zip(reversed(depths), map(abs, counts.tolist()), strict=True))
            computing = computing + paid
            budget_value += float(counts @ np.where(counts > 0, groups.most, groups.least))
            scale += 4 * float(abs(counts) @ np.diff(groups.starts))
        self.prices.append(Prices(m, edge, by_depth))
        self.relaxations += 1
        first, last = int(node.levels[0]), int(node.levels[-1])
        sums = sums_between(problem, first, last, offload, computing)
        bounds = level_bounds(sums, len(offload), budget_value, scale)
        if bounds[level - first] < cutoff:
            placement = rounded(local)
            if (cost := placement_cost(self.users, placement)) < self.cost:
                self.best, self.cost = placement, cost
        return Priced(len(self.prices) - 1, first, bounds, local, offload, computing)

    def _branch(self, problem: Subproblem, node: Node, level: int, priced: Priced) -> list[Node]:
        """Fix the users that reduced costs decide, then split on those still undecided."""
        path, bounds = node.path, priced.bounds[node.levels - priced.first]
        slack = float(self.cutoff - bounds.min())
        for limit in decided_by_reduced_cost(problem, node.levels, priced, slack):
            # On the other side some user goes against its reduced cost: a leaf, at this price.
            m, edge, counts = self.prices[priced.source]
            self.prices.append(Prices(m, edge, counts | {len(path): slack}))
            sources = np.full(len(bounds), len(self.prices) - 1)
            self.leaves.append(
                Node((*path, limit.other_side), node.levels, bounds + slack, sources)
            )
            path += (limit,)
        if len(path) > len(node.path):
            problem, _ = restrict(self.problem, path)
            node = node._replace(path=path)
        split = choose_split(problem, path, priced.local, self.demand)
        if split is None and len(priced.bounds) == 1:  # this bound is all that can be had
            self.leaves.append(node)
            return []
        if split is None:  # a level that is priced alone loses less to rounding
            alone = node.levels == level
            return [node.only(keep) for keep in (alone, ~alone) if keep.any()]
        return [
            Node((*path, side), node.levels, node.bounds, node.sources)
            for side in (split, split.other_side)
        ]


def _stable_order(keys: Floats) -> Ints:
    """The order that sorts them. Only ties need the stable sort, which is several times slower."""
    order = keys.argsort()
    ordered = keys[order]
    return keys.argsort(kind="stable") if (ordered[1:] == ordered[:-1]).any() else order


def _ranges(levels: list[int]) -> tuple[tuple[int, int], ...]:
    """The first and the last of each run of consecutive levels."""
    ordered = np.sort(levels)
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    return tuple((int(run[0]), int(run[-1])) for run in runs)
