"""The best resources for a placement, from (16) and Propositions 3.1-3.3.

Algorithm 1 searches over K + 2 multipliers, but only mu needs a search: (30) and the CPU budget
give nu, and (21) gives each lambda from the user's rate. Accurate to rounding error at any SNR.
"""

import numpy as np

from edgeplace.models.allocation import Allocation, Multipliers
from edgeplace.models.equations import uplink_rate
from edgeplace.models.instance import Bools, Instance
from edgeplace.models.result import Answer
from edgeplace.solvers.derivation import propositions
from edgeplace.solvers.derivation.kernel import share_band
from edgeplace.solvers.derivation.reduced import upload_scale


def allocate(instance: Instance, local: Bools) -> Answer:
    """Solve (15) and (17)."""
    snr = propositions.full_band_snr(instance)
    _, mu, share, steps = share_band(upload_scale(instance), snr, local)

    # (30) falls as 1 / sqrt(nu), so the frequencies at nu = 1 tell which nu uses up the CPU.
    at_unit_price = propositions.edge_frequency(instance, 1.0) * ~local
    root_nu = float(at_unit_price.sum()) / instance.edge_capacity
    edge = at_unit_price / (root_nu or 1.0)

    # (21) solved for lambda, with tau = I / rate. The local users' rate of 0 is masked.
    rate = uplink_rate(instance, share)
    rate[local] = np.inf
    rate_price = propositions.upload_weight(instance) * instance.task_size / rate**2

    allocation = Allocation(local, share, edge, propositions.local_frequency(instance) * local)
    return Answer("optimal", allocation, steps, multipliers=Multipliers(rate_price, mu, root_nu**2))
