"""Section V's baseline in which nobody receives the program."""

import numpy as np

from edgeplace.models.instance import Instance
from edgeplace.models.result import Answer
from edgeplace.solvers.derivation.closed_form import best_allocation


def solve(instance: Instance) -> Answer:
    """Everyone offloads, with the best allocation for that."""
    return Answer("feasible", best_allocation(instance, np.zeros(instance.users, bool)), 1)
