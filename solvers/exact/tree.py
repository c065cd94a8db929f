"""Best-first branch and bound: the one search tree, whatever bounds and splits its nodes."""

import heapq
import math
from abc import ABC, abstractmethod
from itertools import count
from typing import Generic, Protocol, TypeVar

from edgeplace.models.certificate import Leaf, Split
from edgeplace.models.progress import Progress
from edgeplace.models.result import Answer
from edgeplace.solvers.stopping import INTERRUPTED, Stop

MAX_MEMORY = 400_000_000  # bytes


class Bounded(Protocol):
    @property
    def bound(self) -> float:
        """No placement of the node costs less."""


Node = TypeVar("Node", bound=Bounded)


class Tree(ABC, Generic[Node]):
    """After `run`, the `leaves` cover every placement. A certificate holds them."""

    def __init__(self, gap: float) -> None:
        self.gap = gap
        self.cost = math.inf  # of the best placement so far
        self.leaves: list[Node] = []
        self.relaxations = 0
        self.memory = 0  # about how many bytes the nodes hold

    @abstractmethod
    def root(self) -> Node:
        """The node that holds every placement."""

    @abstractmethod
    def explore(self, node: Node, others: float, stop: Stop, progress: Progress) -> list[Node]:
        """Move what can be closed of a node to the leaves, and return its children.

        `others` is the least bound of the other open nodes.
        """

    @abstractmethod
    def best_answer(self) -> Answer:
        """The best placement so far, with its resources."""

    @abstractmethod
    def proof(self) -> tuple[tuple[Split, ...], tuple[Leaf, ...]]:
        """The leaves, as a certificate states them."""

    @property
    def cutoff(self) -> float:
        """A node with this bound is closed. The margin is for the cost's own rounding."""
        return self.cost * (1 - 0.9 * self.gap)

    @property
    def started(self) -> bool:
        """Whether there is anything to report. Until then the search goes on, whatever the time."""
        return self.cost < math.inf or self.relaxations > 0

    def rank(self, node: Node) -> float:
        """The open node of the lowest rank is explored next."""
        return node.bound

    def advice(self, reason: str) -> str:
        """What the note adds to the reason for stopping."""
        return ""

    def state(self, bound: float) -> str:
        """The search so far, for `progress`."""
        if self.cost == math.inf:
            return "no feasible placement yet"
        return f"cost {self.cost:.10g}, gap {1 - max(bound, 0) / self.cost:.1e}"

    def run(self, time_limit: float, progress: Progress) -> Answer:
        """Search until the gap closes, or the time or the memory is used up."""
        queue, ties, reason = [(0.0, 0, self.root())], count(1), ""
        with Stop(time_limit) as stop:
            while queue and not (self.started and (reason := stop.reason)):
                if self.memory > MAX_MEMORY:
                    reason = "the search tree reached its memory limit"
                    break
                node = heapq.heappop(queue)[2]
                others = queue[0][0] if queue else math.inf
                for child in self.explore(node, others, stop, progress):
                    heapq.heappush(queue, (self.rank(child), next(ties), child))
        self.leaves += [node for _, _, node in queue]
        return self._verdict(min(leaf.bound for leaf in self.leaves), reason)

    def _verdict(self, bound: float, reason: str) -> Answer:
        found = self.best_answer()._replace(iterations=self.relaxations, infeasible=False)
        if self.cost == bound == math.inf:
            return found._replace(infeasible=True)
        note = reason or "rounding error keeps the gap from closing further"
        if self.cost == math.inf:
            if reason != INTERRUPTED:  # by that note alone, a job of many searches knows to end
                note += "; no feasible placement was found, but there may be one"
                note += self.advice(reason)
            return found._replace(lower_bound=bound, note=note)
        if bound > self.cost * (1 + 1e-10):  # no valid bound is, so believe neither
            return found._replace(status="stopped", note=note)
        if bound >= self.cost * (1 - self.gap):
            return found._replace(lower_bound=min(bound, self.cost * (1 - 1e-15)))
        return found._replace(status="stopped", lower_bound=bound, note=note + self.advice(note))
