"""The method `relax-round` for a `ModeModel`: solve the hull, and round each user's z."""

from edgeplace.models.modes.model import GAP, TIME_LIMIT, ModeModel
from edgeplace.models.outcome import Answer, Limit
from edgeplace.models.progress import Progress, silent
from edgeplace.solvers.modes.hull import Node
from edgeplace.solvers.modes.search import Search


def solve(
    model: ModeModel, *, time_limit: float = TIME_LIMIT, progress: Progress = silent
) -> Answer:
    """The first feasible rounding, with the relaxation's bound."""
    answer = Dive(model, GAP).run(time_limit, progress)
    if answer.allocation is None or answer.limit not in (None, Limit.ROUNDING):
        return answer
    return answer._replace(status="feasible", note="", limit=None)


class Dive(Search):
    """While the rounding is infeasible, it branches and rounds again, depth first."""

    rounding_interval = 0

    def children(self, node: Node) -> list[Node]:
        return self.close(node) if self.best else super().children(node)
