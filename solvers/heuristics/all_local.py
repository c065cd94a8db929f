"""The baseline in which nobody offloads."""

import numpy as np

from edgeplace.models.deployment import Deployment
from edgeplace.models.outcome import Answer
from edgeplace.solvers.heuristics.all_edge import baseline


def solve(instance: Deployment) -> Answer:
    """Everyone computes locally, with the best allocation for that."""
    return baseline(instance, np.ones(instance.users, bool), "if everyone is local")
