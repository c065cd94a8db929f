"""The method `exhaustive` for a `ModeModel`: solve for every choice of modes, with no hull."""

import math

import numpy as np

from edgeplace.models.errors import InputError
from edgeplace.models.modes.model import GAP, ModeModel
from edgeplace.models.outcome import Answer
from edgeplace.models.progress import Progress, silent
from edgeplace.solvers.modes.hull import Node
from edgeplace.solvers.modes.search import Search

MAX_CHOICES = 2**16


def count_choices(model: ModeModel) -> int:
    """In how many ways the users can take their allowed modes."""
    return math.prod(model.allowed.sum(axis=1).tolist())


def solve(
    model: ModeModel,
    *,
    gap: float = GAP,
    time_limit: float = math.inf,
    solver: str = "clarabel",
    progress: Progress = silent,
) -> Answer:
    """The best of all choices. The model's own integers are searched for each."""
    if count_choices(model) > MAX_CHOICES:
        raise InputError(
            f"exhaustive takes up to {MAX_CHOICES:,} choices of modes, and {model.users:,} users "
            "have more; use exact"
        )
    return Enumeration(model, gap, solver).run(time_limit, progress)


class Enumeration(Search):
    """Decides one user after another, depth first, and bounds nothing until all are decided."""

    def rank(self, node: Node) -> float:
        return -node.depth

    def children(self, node: Node) -> list[Node]:
        if not node.undecided.any() or not node.allowed.any(axis=1).all():
            return super().children(node)
        user, children = node.undecided.argmax(), []
        for mode in np.flatnonzero(node.allowed[user]):
            allowed = node.allowed.copy()
            allowed[user] = np.arange(allowed.shape[1]) == mode
            children.append(node._replace(allowed=allowed))
        return children
