"""The global optimum by best-first branch and bound, for any number of users.

A node holds limits on who is local, and the levels of the broadcast time that are still open under
them. It prices its most promising level, which raises the bound of every level, until that level
has been priced already. Then it branches.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np

from edgeplace.models.instance import Floats, Instance
from edgeplace.models.progress import Progress, silent
from edgeplace.models.result import Answer
from edgeplace.solvers.allocation.closed_form import best_allocation
from edgeplace.solvers.derivation.reduced import Reduced, placement_cost, reduced_form
from edgeplace.solvers.placement.exact.bounds import Subproblem, level_bounds, price_level, rounded
from edgeplace.solvers.placement.exact.branching import Limit, Path, choose_split, restrict
from edgeplace.solvers.placement.exact.relaxation import Groups, Ints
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

    def only(self, keep: np.ndarray) -> "Node":
        return Node(self.path, self.levels[keep], self.bounds[keep], self.sources[keep])


def solve(
    instance: Instance,
    *,
    gap: float = 1e-9,
    time_limit: float = math.inf,
    progress: Progress = silent,
) -> Answer:
    """Prove the optimum to a relative `gap`, or stop with the best placement and a valid bound."""
    return Search(instance, gap).run(time_limit, progress)


class Search:
    """One tree. After `run`, its `leaves` cover every placement, and are what a certificate holds."""

    def __init__(self, instance: Instance, gap: float) -> None:
        self.instance, self.gap = instance, gap
        self.order = np.argsort(-instance.downlink_gain, kind="stable")
        self.users = Reduced(*np.array(reduced_form(instance)).take(self.order, axis=1))
        self.whole = Subproblem.whole(self.users, instance.downlink_gain[self.order])
        self.best = np.zeros(instance.users, bool)
        self.cost = placement_cost(self.users, self.best)
        self.demand = np.zeros(instance.users)
        self.prices = [Prices(0.0, 0.0, {})]  # no cost is negative
        self.leaves: list[Node] = []
        self.nodes = 0

    @property
    def cutoff(self) -> float:
        """A level with this bound is closed. The margin is for the cost's own rounding."""
        return self.cost * (1 - 0.9 * self.gap)

    def run(self, time_limit: float, progress: Progress) -> Answer:
        """Search until the gap closes or the time is up."""
        n = len(self.whole.times)
        root = Node((), np.arange(n), np.zeros(n), np.zeros(n, np.int64))
        queue, reason = [(0.0, 0, root)], ""
        with Stop(time_limit) as stop:
            while queue and not (reason := stop.reason):
                node = heapq.heappop(queue)[2]
                others = queue[0][0] if queue else math.inf
                for child in self._explore(node, others, stop, progress):
                    self.nodes += 1
                    heapq.heappush(queue, (child.bounds.min(), self.nodes, child))
        self.leaves += [node for _, _, node in queue]
        bound = min(leaf.bounds.min() for leaf in self.leaves)
        local = np.empty_like(self.best)
        local[self.order] = self.best
        proved = self.cost * (1 - self.gap) <= bound <= self.cost
        return Answer(
            "optimal" if proved else "stopped",
            best_allocation(self.instance, local),
            iterations=len(self.prices) - 1,
            lower_bound=bound if bound <= self.cost else None,
            note="" if proved else reason or "rounding error keeps the gap from closing further",
        )

    def _explore(self, node: Node, others: float, stop: Stop, progress: Progress) -> list[Node]:
        """Close what can be closed of a node, and return its children."""
        problem, groups = restrict(self.whole, node.path)
        priced: dict[int, Floats] = {}
        while True:
            closed = node.bounds >= self.cutoff
            if closed.all():
                self.leaves.append(node)
                return []
            if closed.any():
                self.leaves.append(node.only(closed))
                node = node.only(~closed)
            at = node.bounds.argmin()
            level = int(node.levels[at])
            if level in priced:
                break
            if stop.reason:
                return [node]
            if progress is not silent:
                gap = 1 - min(others, node.bounds[at]) / self.cost
                progress(f"cost {self.cost:.10g}, gap {gap:.1e}")
            bounds, priced[level] = self._price(problem, groups, node, at)
            better = bounds > node.bounds
            sources = np.where(better, len(self.prices) - 1, node.sources)
            node = Node(node.path, node.levels, np.fmax(bounds, node.bounds), sources)

        split = choose_split(problem, node.path, priced[level], self.demand)
        if split is None:  # nothing is undecided, so this bound is all that can be had
            self.leaves.append(node.only(node.levels == level))
            return [node.only(node.levels != level)] if len(node.levels) > 1 else []
        sides = (split, Limit(split.users, split.at_most, True))
        return [Node((*node.path, side), *node[1:]) for side in sides]

    def _price(
        self, problem: Subproblem, groups: Groups, node: Node, at: np.intp
    ) -> tuple[Floats, Floats]:
        """Solve one level's relaxation. Returns the bounds of the open levels, and its solution."""
        start = self.prices[node.sources[at]]
        m, edge, counts, local, offload, computing = price_level(
            problem, groups, node.levels[at], self.demand, start.m, start.edge, self.cutoff
        )
        depths = [depth for depth, limit in enumerate(node.path) if not limit.decides_all]
        by_depth = dict(zip(reversed(depths), map(abs, counts.tolist()), strict=True))
        self.prices.append(Prices(m, edge, by_depth))
        charge = scale = m * m + edge * edge
        if len(counts):
            charge += counts @ np.where(counts > 0, groups.most, groups.least)
            scale += 4 * abs(counts) @ np.diff(groups.starts)
        bounds = level_bounds(problem, offload, computing, charge, scale)[node.levels]
        if bounds[at] < self.cutoff:
            placement = rounded(local)
            cost = placement_cost(self.users, placement)
            if cost < self.cost:
                self.best, self.cost = placement, cost
        return bounds, local
