"""The method `closed-form`, for one cell or a network, with or without deadlines."""

import numpy as np

from edgeplace.models.arrays import Bools, Ints
from edgeplace.models.deployment import Deployment
from edgeplace.models.keys import ACCESS_POINT
from edgeplace.models.outcome import Answer
from edgeplace.solvers.derivation import closed_form, deadline_allocation
from edgeplace.solvers.derivation.options import ALLOWANCE


def allocate(
    problem: Deployment,
    local: Bools,
    access_point: Ints | None = None,
    allowance: float = ALLOWANCE,
) -> Answer:
    """The best resources for a placement, with each deadline longer by a relative `allowance`.

    By default each user offloads to its home.
    """
    at = None
    if ACCESS_POINT in problem.axes:
        at = problem.home if access_point is None else np.where(local, problem.home, access_point)
    if problem.has_deadlines:
        return deadline_allocation.allocate(problem, local, at, allowance)
    return closed_form.allocate(problem, local, at)
