"""The uplink-based heuristic of Section III-C: offer the program to the weakest uplinks first.

The paper proposes it for users that differ only in their channels. It runs on any instance.
"""

import math

import numpy as np

from edgeplace.models.instance import Instance
from edgeplace.models.outcome import Answer
from edgeplace.models.progress import Progress, silent
from edgeplace.solvers.derivation.evaluations import Evaluations


def solve(
    instance: Instance, *, time_limit: float = math.inf, progress: Progress = silent
) -> Answer:
    """In ascending order of g_k, make each user local if that lowers the cost."""
    search = Evaluations(instance, time_limit, progress, total=instance.users + 1)
    with search:
        for k in np.argsort(instance.uplink_gain, kind="stable"):
            local = search.best.copy()
            local[k] = True
            search.cost(local)
    return search.answer()
