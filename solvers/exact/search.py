"""The global optimum by best-first branch and bound, for any number of users.

A node holds limits on who is local, and the levels of the broadcast time that are still open under
them. It prices its most promising level, which raises the bound of every level, until that level
has been priced already. Then it branches.
"""

import heapq
import math
from functools import cache
from itertools import count
from typing import NamedTuple

import numpy as np

from edgeplace.models.instance import Floats, Instance
from edgeplace.models.progress import Progress, silent
from edgeplace.models.result import Answer
from edgeplace.solvers.derivation.closed_form import best_allocation
from edgeplace.solvers.derivation.reduced import Reduced, placement_cost, reduced_form
from edgeplace.solvers.exact.bounds import (
    Priced,
    Subproblem,
    level_bounds,
    price_level,
    rounded,
)
from edgeplace.solvers.exact.branching import (
    Path,
    choose_split,
    decided_by_reduced_cost,
    restrict,
)
from edgeplace.solvers.exact.relaxation import Groups, Ints
from edgeplace.solvers.stopping import INTERRUPTED, Stop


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
    return search_tree(instance, gap, time_limit, progress)[0]


def search_tree(
    instance: Instance, gap: float, time_limit: float, progress: Progress
) -> tuple[Answer, "Search"]:
    """The answer, and the tree behind it."""
    if not _compile.cache_info().currsize:
        progress("loading the kernel; a first run compiles it")
        _compile()
    search = Search(instance, gap)
    return search.run(time_limit, progress), search


@cache
def _compile() -> None:
    """Solve a tiny instance, so that compiling uses up nobody's time limit."""
    tiny = Instance(uplink_gain=1e-15, downlink_gain=1e-12)
    if Search(tiny, 1e-9).run(math.inf, silent).note == INTERRUPTED:
        raise KeyboardInterrupt


class Search:
    """One tree. After `run` its `leaves` cover every placement; a certificate holds them."""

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
        self.relaxations = 0

    @property
    def cutoff(self) -> float:
        """A level with this bound is closed. The margin is for the cost's own rounding."""
        return self.cost * (1 - 0.9 * self.gap)

    def run(self, time_limit: float, progress: Progress) -> Answer:
        """Search until the gap closes or the time is up."""
        n = len(self.whole.times)
        root = Node((), np.arange(n), np.zeros(n), np.zeros(n, np.int64))
        queue, ties, reason = [(0.0, 0, root)], count(1), ""
        with Stop(time_limit) as stop:
            while queue and not (reason := stop.reason):
                node = heapq.heappop(queue)[2]
                others = queue[0][0] if queue else math.inf
                for child in self._explore(node, others, stop, progress):
                    heapq.heappush(queue, (child.bounds.min(), next(ties), child))
        self.leaves += [node for _, _, node in queue]
        bound = min(leaf.bounds.min() for leaf in self.leaves)
        local = np.empty_like(self.best)
        local[self.order] = self.best
        proved = self.cost * (1 - self.gap) <= bound <= self.cost
        return Answer(
            "optimal" if proved else "stopped",
            best_allocation(self.instance, local),
            iterations=self.relaxations,
            lower_bound=bound if bound <= self.cost else None,
            note="" if proved else reason or "rounding error keeps the gap from closing further",
        )

    def _explore(self, node: Node, others: float, stop: Stop, progress: Progress) -> list[Node]:
        """Close what can be closed of a node, and return its children."""
        problem, groups = restrict(self.whole, node.path)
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
        charge = scale = m * m + edge * edge
        if depths:
            charge += float(counts @ np.where(counts > 0, groups.most, groups.least))
            scale += 4 * float(abs(counts) @ np.diff(groups.starts))
        bounds = level_bounds(problem, offload, computing, charge, scale)
        if bounds[level] < self.cutoff:
            placement = rounded(local)
            if (cost := placement_cost(self.users, placement)) < self.cost:
                self.best, self.cost = placement, cost
        return Priced(len(self.prices) - 1, bounds, local, offload, computing)

    def _branch(self, problem: Subproblem, node: Node, level: int, priced: Priced) -> list[Node]:
        """Fix the users that reduced costs decide, then split on those still undecided."""
        path, bounds = node.path, priced.bounds[node.levels]
        room = float(self.cutoff - bounds.min())
        for limit in decided_by_reduced_cost(problem, node.levels, priced, room):
            # On the other side some user goes against its reduced cost: a leaf, at this price.
            m, edge, counts = self.prices[priced.source]
            self.prices.append(Prices(m, edge, counts | {len(path): room}))
            sources = np.full(len(bounds), len(self.prices) - 1)
            self.leaves.append(Node((*path, limit.other_side), node.levels, bounds + room, sources))
            path += (limit,)
        if path is not node.path:
            problem, node = restrict(self.whole, path)[0], node._replace(path=path)
        split = choose_split(problem, path, priced.local, self.demand)
        if split is None:  # nothing is undecided, so this bound is all that can be had
            self.leaves.append(node.only(node.levels == level))
            return [node.only(node.levels != level)] if len(node.levels) > 1 else []
        return [node._replace(path=(*path, side)) for side in (split, split.other_side)]
