"""Best-first branch and bound: the one search tree, whatever bounds and splits its nodes."""

import heapq
import math
from abc import ABC, abstractmethod
from itertools import count
from typing import Generic, Protocol, TypeVar

from edgeplace.models.certificate import Leaf, Split
from edgeplace.models.progress import Progress
from edgeplace.models.result import Answer
from edgeplace.solvers.stopping import Stop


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

    def run(self, time_limit: float, progress: Progress) -> Answer:
        """Search until the gap closes or the time is up."""
        queue, ties, reason = [(0.0, 0, self.root())], count(1), ""
        with Stop(time_limit) as stop:
            while queue and not (reason := stop.reason):
                node = heapq.heappop(queue)[2]
                others = queue[0][0] if queue else math.inf
                for child in self.explore(node, others, stop, progress):
                    heapq.heappush(queue, (child.bound, next(ties), child))
        self.leaves += [node for _, _, node in queue]
        bound = min(leaf.bound for leaf in self.leaves)
        proved = self.cost * (1 - self.gap) <= bound <= self.cost
        return self.best_answer()._replace(
            status="optimal" if proved else "stopped",
            iterations=self.relaxations,
            lower_bound=bound if bound <= self.cost else None,
            note="" if proved else reason or "rounding error keeps the gap from closing further",
        )
