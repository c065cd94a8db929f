"""The closed form for many instances at once, with the same numbers as one call for each.

The formulas of a single call are written for arrays over the users. Given arrays with a row for
each instance, they answer for all the rows. Only the search for mu needs a loop, which is compiled.
"""

import numpy as np

from edgeplace.models import equations
from edgeplace.models.allocation import Allocation
from edgeplace.models.arrays import Bools, Floats
from edgeplace.models.batch import Batch, Results, put_row
from edgeplace.models.result import Result
from edgeplace.solvers.derivation import propositions, route
from edgeplace.solvers.derivation.kernel import compiled, share_band
from edgeplace.solvers.derivation.reduced import upload_scale


def allocate_batch(batch: Batch, local: Bools) -> Results:
    """The best resources for each row's placement. Deadlines that bind take a single call."""
    results = without_deadlines(batch, local)
    for row in np.flatnonzero(~results.proved).tolist():
        instance = batch.instance(row)
        answer = route.allocate(instance, results.local[row].copy())
        put_row(results._asdict(), row, Result.of(instance, "closed-form", answer))
    return results


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def without_deadlines(batch: Batch, local: Bools) -> Results:
    """Solve (15) and (17) for each row's placement, as the paper states them.

    A row is marked as proved only if that allocation also meets its deadlines.
    """
    users, local = batch.stacked, np.array(local, bool, order="C")
    snr = propositions.full_band_snr(users)
    share = _share_bands(batch.filled(upload_scale(users)), batch.filled(snr), local)

    at_unit_price = propositions.edge_frequency(users, 1.0) * ~local
    root_nu = at_unit_price.sum(axis=1, keepdims=True) / users.edge_capacity
    edge = at_unit_price / np.where(root_nu > 0, root_nu, 1.0)
    own = propositions.local_frequency(users) * local

    broadcast = np.where(local, equations.download_time(users), 0.0).max(axis=1)
    allocation = Allocation(local, share, edge, own)
    time, energy = equations.time_and_energy(users, allocation, broadcast[:, np.newaxis])
    cost = equations.user_costs(users, time, energy).sum(axis=1)
    no_bound, infeasible = np.full(len(cost), np.nan), np.zeros(len(cost), bool)
    proved = (cost < np.inf) & (time <= users.deadline).all(axis=1)
    return Results(local, share, edge, own, cost, no_bound, proved, infeasible)


@compiled
def _share_bands(w: Floats, s: Floats, local: Bools) -> Floats:
    shares = np.empty_like(w)
    for row in range(len(w)):
        share = share_band(w[row], s[row], local[row])[2]
        for k in range(len(share)):
            shares[row, k] = share[k]
    return shares
