"""The method `exact` for many instances at once, with the same answers as one call for each.

At ten users a single call spends most of its time in Python. Its first step, the compiled
enumeration, is run here for all rows in one go. A row that it does not settle, such as one with a
tie, goes to the single call.
"""

import math
import warnings

import numpy as np

from edgeplace.models.batch import Batch, Results, put_row
from edgeplace.models.errors import InputWarning
from edgeplace.solvers.derivation.batch import without_deadlines
from edgeplace.solvers.exact.cell.enumeration import ROUNDING, best_placements, margin_for
from edgeplace.solvers.methods import check_limit, solve


def solve_batch(batch: Batch, *, gap: float = 1e-9, time_limit: float | None = None) -> Results:
    """Each row's optimum. The options are those of a single call, and hold for each row."""
    time_limit = math.inf if time_limit is None else time_limit
    check_limit("gap", gap)
    check_limit("time_limit", time_limit)
    rows, users = batch.shape
    local, settled = np.zeros(batch.shape, bool), np.zeros(rows, bool)
    if margin := margin_for(users, gap, time_limit):
        local, settled = best_placements(batch, margin)
    results = without_deadlines(batch, local)
    results.lower_bound[:] = results.cost * (1 - ROUNDING)
    notes = {}
    # An optimum that meets the deadlines without being asked to is also the optimum with them.
    for row in np.flatnonzero(~(settled & results.proved)).tolist():
        result = solve(batch.instance(row), "exact", gap=gap, time_limit=time_limit)
        put_row(results._asdict(), row, result)
        if result.status == "optimal" and result.note:
            notes[batch.numbers[row]] = result.note
    if notes:
        where = f"row {min(notes)}" + f" and {len(notes) - 1:,} more" * (len(notes) > 1)
        warnings.warn(f"in {where}, {notes[min(notes)]}", InputWarning, stacklevel=2)
    return results
