"""The method `exact` for many instances at once, with the same answers as one call for each.

At ten users a single call spends most of its time in Python. Here compiled code settles each row
whose optimum is unique by a clear margin, which is then the only answer that a single call could
give. The other rows, such as those with a tie, go to the single call.
"""

import math

import numpy as np

from edgeplace.models.batch import Batch, Results
from edgeplace.solvers.derivation.batch import without_deadlines
from edgeplace.solvers.exact.cell.enumeration import best_placements
from edgeplace.solvers.methods import check_limit, solve

MAX_USERS = 1000  # with more, Python's part of a single call no longer matters
ROUNDING = 1e-12  # relative: more than the error in a cost of that many users
_LEAST_TIME_LIMIT = 0.1  # s: far more than a row takes here, so that no clock is needed


def solve_batch(batch: Batch, *, gap: float = 1e-9, time_limit: float | None = None) -> Results:
    """Each row's optimum. The options are those of a single call, and hold for each row."""
    time_limit = math.inf if time_limit is None else time_limit
    check_limit("gap", gap)
    check_limit("time_limit", time_limit)
    rows, users = batch.shape
    local, settled = np.zeros(batch.shape, bool), np.zeros(rows, bool)
    if users <= MAX_USERS and gap >= 10 * ROUNDING and time_limit >= _LEAST_TIME_LIMIT:
        # A single call may return any placement that costs up to the optimum over 1 - gap.
        local, settled = best_placements(batch, margin=gap / (1 - gap) + 2 * ROUNDING)
    results = without_deadlines(batch, local)
    results.lower_bound[:] = results.cost * (1 - ROUNDING)
    # An optimum that meets the deadlines without being asked to is also the optimum with them.
    on_time = (results.time <= batch.stacked.deadline).all(axis=1)
    for row in np.flatnonzero(~(settled & results.proved & on_time)).tolist():
        results.put(row, solve(batch.instance(row), "exact", gap=gap, time_limit=time_limit))
    return results
