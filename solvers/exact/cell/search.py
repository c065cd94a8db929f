"""The nodes of the search tree for the paper's own problem.

A node holds limits on who is local, and the levels of the broadcast time that are still open under
them. It prices its most promising level, which raises the bound of every level, until that level
has been priced already. Then it branches.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from edgeplace.models.certificate import Leaf, Split, Step
from edgeplace.models.instance import Floats, Instance, Ints
from edgeplace.models.progress import Progress
from edgeplace.models.result import Answer
from edgeplace.solvers.derivation.closed_form import allocate
from edgeplace.solvers.derivation.reduced import Reduced, placement_cost, reduced_form
from edgeplace.solvers.exact.cell.bounds import (
    Priced,
    Subproblem,
    level_bounds,
    price_level,
    rounded,
)
from edgeplace.solvers.exact.cell.branching import (
    Path,
    choose_split,
    decided_by_reduced_cost,
    restrict,
)
from edgeplace.solvers.exact.cell.relaxation import Groups
from edgeplace.solvers.exact.tree import Tree
from edgeplace.solvers.stopping import Stop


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


class CellSearch(Tree[Node]):
    """One cell without deadlines, for any number of users."""

    def __init__(self, instance: Instance, gap: float) -> None:
        super().__init__(gap)
        self.instance = instance
        self.order = np.argsort(-instance.downlink_gain, kind="stable")
        self.users = Reduced(*np.array(reduced_form(instance)).take(self.order, axis=1))
        self.problem = Subproblem.root(self.users, instance.downlink_gain[self.order])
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
            at = node.bounds.argmin()
            level = int(node.levels[at])
            if level in priced:
                return self._branch(problem, node, level, priced[level])
            if stop.reason:
                return [node]
            gap = 1 - min(others, node.bounds[at]) / self.cost
            progress(f"cost {self.cost:.10g}, gap {gap:.1e}")
            priced[level] = new = self._price(problem, groups, node.path, level, node.sources[at])
            bounds = new.bounds[node.levels]
            sources = np.where(bounds > node.bounds, new.source, node.sources)
            node = Node(node.path, node.levels, np.fmax(bounds, node.bounds), sources)

    def _price(
        self, problem: Subproblem, groups: Groups, path: Path, level: int, start: int
    ) -> Priced:
        """Solve one level's relaxation from earlier prices, and try its solution, rounded."""
        m, edge, _ = self.prices[start]
        m, edge, counts, local, offload, computing = price_level(
            problem, groups, level, self.demand, m, edge, self.cutoff
        )
        depths = [depth for depth, limit in enumerate(path) if not limit.decides_all]
        by_depth = dict(zip(reversed(depths), map(abs, counts.tolist()), strict=True))
        self.prices.append(Prices(m, edge, by_depth))
        self.relaxations += 1
        budget_value = scale = m * m + edge * edge
        if depths:
            binding = np.where(counts > 0, groups.most, groups.least)
            budget_value += float(counts @ binding)
            scale += 4 * float(abs(counts) @ np.diff(groups.starts))
        bounds = level_bounds(problem, offload, computing, budget_value, scale)
        if bounds[level] < self.cutoff:
            placement = rounded(local)
            if (cost := placement_cost(self.users, placement)) < self.cost:
                self.best, self.cost = placement, cost
        return Priced(len(self.prices) - 1, bounds, local, offload, computing)

    def _branch(self, problem: Subproblem, node: Node, level: int, priced: Priced) -> list[Node]:
        """Fix the users that reduced costs decide, then split on those still undecided."""
        path, bounds = node.path, priced.bounds[node.levels]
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
        if split is None:  # nothing is undecided, so this bound is all that can be had
            self.leaves.append(node.only(node.levels == level))
            if len(node.levels) == 1:
                return []
            return [node.only(node.levels != level)]
        return [
            Node((*path, side), node.levels, node.bounds, node.sources)
            for side in (split, split.other_side)
        ]


def _ranges(levels: list[int]) -> tuple[tuple[int, int], ...]:
    """The first and the last of each run of consecutive levels."""
    ordered = np.sort(levels)
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    return tuple((int(run[0]), int(run[-1])) for run in runs)
