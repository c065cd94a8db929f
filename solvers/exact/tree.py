"""What both searches of `exact` add to the tree: an allocation, and a proof."""

from abc import abstractmethod

from edgeplace.models.certificate import Leaf, Split
from edgeplace.models.progress import Progress
from edgeplace.models.result import Answer
from edgeplace.solvers import tree
from edgeplace.solvers.tree import Node


class PlacementTree(tree.Tree[Node]):
    """A search for the best placement, whose leaves a certificate can hold."""

    @abstractmethod
    def best_answer(self) -> Answer:
        """The best placement so far, with its resources."""

    @abstractmethod
    def proof(self) -> tuple[tuple[Split, ...], tuple[Leaf, ...]]:
        """The leaves, as a certificate states them."""

    def run(self, time_limit: float, progress: Progress) -> Answer:
        """Search, and return the best placement with what is proved about it."""
        status, bound, note = self.search(time_limit, progress)
        found = self.best_answer()._replace(
            iterations=self.relaxations, infeasible=status == "infeasible"
        )
        if status == "infeasible":
            return found
        if status == "stopped" and found.allocation is not None:
            found = found._replace(status="stopped")
        return found._replace(lower_bound=bound, note=note or found.note)


Tree = PlacementTree
