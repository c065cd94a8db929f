"""The global optimum by trying all 2^K placements, each with the closed-form allocation."""

import math
from itertools import islice, product

import numpy as np

from edgeplace.models.errors import InputError
from edgeplace.models.instance import Instance
from edgeplace.models.progress import Progress, silent
from edgeplace.models.result import Answer
from edgeplace.solvers.derivation.evaluations import Evaluations

MAX_USERS = 20


def solve(
    instance: Instance, *, time_limit: float = math.inf, progress: Progress = silent
) -> Answer:
    """Enumerate. Cut short, it has proved nothing and gives no bound."""
    if instance.users > MAX_USERS:
        raise InputError(
            f"exhaustive takes at most {MAX_USERS} users, not {instance.users:,}; "
            "use the method exact"
        )
    search = Evaluations(instance, time_limit, progress, total=2**instance.users)
    with search:
        all_but_first = islice(product((False, True), repeat=instance.users), 1, None)
        for placement in all_but_first:
            search.cost(np.array(placement))
    answer = search.answer()
    if answer.status == "stopped":
        return answer
    # The margin covers the rounding in each cost.
    return answer._replace(status="optimal", lower_bound=search.best_cost * (1 - 1e-13))
