"""What both searches of `exact` add to the tree: an allocation, and a proof."""

import math
from abc import abstractmethod

from edgeplace.models.arrays import Floats
from edgeplace.models.certificate import Leaf, Split
from edgeplace.models.outcome import Answer
from edgeplace.models.progress import Progress
from edgeplace.models.swamping import counted_share
from edgeplace.solvers import tree
from edgeplace.solvers.tree import Node

_FINE = 1e-6  # a gap to which the cheap users count as well placed, whatever was asked for
_FINEST = 1e-12  # about the narrowest gap that rounding error lets a search of few users close


class PlacementTree(tree.Tree[Node]):
    """A search for the best placement, whose leaves a certificate can hold."""

    format_version = 1  # of its certificate

    @abstractmethod
    def best_answer(self) -> Answer:
        """The best placement so far, with its resources."""

    @abstractmethod
    def proof(self) -> tuple[tuple[Split, ...], tuple[Leaf, ...]]:
        """The leaves, as a certificate states them."""

    def attend_to(self, alone: Floats) -> None:
        """Narrow the aim if some users' costs swamp the others', given each one's cost if alone.

        A gap relative to a far user's cost would otherwise let the rest be placed anyhow.
        """
        alone = alone[alone < math.inf]
        if len(alone) and (counted := counted_share(alone)) < 0.5:
            wanted = max(self.gap, _FINE) * 2 * counted
            self.aim = min(self.gap, max(wanted, _FINEST, 1e-15 * len(alone)))

    def run(self, time_limit: float, progress: Progress) -> Answer:
        """Search, and return the best placement with what is proved about it."""
        status, bound, note, limit = self.search(time_limit, progress)
        found = self.best_answer()._replace(
            iterations=self.relaxations, infeasible=status == "infeasible"
        )
        if status == "infeasible":
            return found
        if status == "stopped" and found.allocation is not None:
            found = found._replace(status="stopped")
        note = note or found.note
        return found._replace(lower_bound=bound, note=note, limit=limit, cause="")
