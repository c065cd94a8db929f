"""Best-first branch and bound: the one search tree, whatever bounds and splits its nodes.

It minimises a cost of any sign, and knows neither a route nor what a solution looks like.
"""

import heapq
import math
from abc import ABC, abstractmethod
from itertools import count
from typing import Generic, Literal, NamedTuple, Protocol, TypeVar

from edgeplace.models.outcome import Limit
from edgeplace.models.progress import Progress
from edgeplace.solvers.stopping import Stop

MAX_MEMORY = 400_000_000  # bytes


class Bounded(Protocol):
    @property
    def bound(self) -> float:
        """No solution in the node costs less. Infinite if the node is infeasible."""


Node = TypeVar("Node", bound=Bounded)


class Verdict(NamedTuple):
    """What a search has proved. A stopped search may have found no solution."""

    status: Literal["optimal", "stopped", "infeasible"]
    lower_bound: float | None = None
    note: str = ""
    limit: Limit | None = None  # the one that stopped it


class Tree(ABC, Generic[Node]):
    """A subclass keeps the best solution and sets `cost`. After `search`, the leaves cover all."""

    bound_error = 1e-10  # relative; by how much rounding may lift a bound above the cost

    def __init__(self, gap: float) -> None:
        self.gap = gap
        self.aim = gap  # the gap at which nodes are closed; a subclass may narrow it
        self.cost = math.inf  # of the best solution so far
        self.leaves: list[Node] = []
        self.queue: list[tuple[float, int, Node]] = []  # the open nodes, as a heap by rank
        self.relaxations = 0
        self.memory = 0  # about how many bytes the nodes hold

    @abstractmethod
    def root(self) -> Node:
        """The node that holds every solution."""

    @abstractmethod
    def explore(self, node: Node, others: float, stop: Stop, progress: Progress) -> list[Node]:
        """Move what can be closed of a node to the leaves, and return its children.

        `others` is the least bound of the other open nodes.
        """

    @property
    def scale(self) -> float:
        """What the gap is relative to. Where a cost may be 0, override it with a typical size."""
        return abs(self.cost)

    @property
    def cutoff(self) -> float:
        """A node with this bound is closed. The margin is for the cost's own rounding."""
        return self.cost - 0.9 * self.aim * self.scale if self.cost < math.inf else math.inf

    @property
    def started(self) -> bool:
        """Whether there is anything to report. Until then the search goes on, whatever the time."""
        return self.cost < math.inf or self.relaxations > 0

    def rank(self, node: Node) -> float:
        """The open node of the lowest rank is explored next."""
        return node.bound

    def finish(self) -> None:
        """A last chance to improve the solution of a search that has hit a limit."""

    def advice(self, limit: Limit) -> str:
        """What the note adds to the limit that was hit."""
        return ""

    def state(self, bound: float) -> str:
        """The search so far, for `progress`."""
        if self.cost == math.inf:
            return "no feasible placement yet"
        gap = (self.cost - bound) / self.scale if self.scale else math.inf
        return f"cost {self.cost:.10g}, gap {gap:.1e}"

    def search(self, time_limit: float, progress: Progress) -> Verdict:
        """Search until the gap closes, or the time or the memory is used up."""
        queue, ties, limit = self.queue, count(1), None
        queue.append((0.0, 0, self.root()))
        with Stop(time_limit) as stop:
            while queue and not (self.started and (limit := stop.limit)):
                if self.memory > MAX_MEMORY:
                    limit = Limit.MEMORY
                    break
                node = heapq.heappop(queue)[2]
                others = queue[0][0] if queue else math.inf
                for child in self.explore(node, others, stop, progress):
                    heapq.heappush(queue, (self.rank(child), next(ties), child))
            if limit:
                self.finish()
        self.leaves += [node for _, _, node in queue]
        return self._verdict(min(leaf.bound for leaf in self.leaves), limit or Limit.ROUNDING)

    def _verdict(self, bound: float, limit: Limit) -> Verdict:
        if self.cost == bound == math.inf:
            return Verdict("infeasible")
        if self.cost == math.inf:
            note = f"{limit}; no feasible placement was found, but there may be one"
            return Verdict("stopped", bound, note + self.advice(limit), limit)
        if bound > self.cost + self.bound_error * self.scale:  # no valid bound is, so drop it
            return Verdict("stopped", None, str(limit), limit)
        if bound >= self.cost - self.gap * self.scale:
            return Verdict("optimal", min(bound, self.cost - 1e-15 * abs(self.cost)))
        return Verdict("stopped", bound, f"{limit}{self.advice(limit)}", limit)
