"""Section V's baseline in which nobody receives the program."""

import numpy as np

from edgeplace.models.instance import Instance
from edgeplace.models.result import Answer
from edgeplace.solvers.derivation.route import allocate


def solve(instance: Instance) -> Answer:
    """Everyone offloads, with the best allocation for that."""
    found = allocate(instance, np.zeros(instance.users, bool))
    if found.allocation is None:  # which says nothing of other placements
        reason = found.note.removeprefix("infeasible: ")
        return Answer("failed", None, 1, note=f"if everyone offloads, {reason}")
    return found._replace(status="feasible", iterations=1)
