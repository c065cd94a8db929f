"""Problem (P1) with the closed forms put in: six numbers per user decide everything.

cost = sum over local users of (c + gamma tau_0),  tau_0 the largest t among them
     + sum over offloading users of u(a),          u(a) = w / (a ln(1 + s / a))
     + (sum over offloading users of r)^2

For a user who has the program, gamma and t are 0.
"""

from typing import NamedTuple

import numpy as np

from edgeplace.models.arrays import Bools, Floats
from edgeplace.models.deployment import Deployment
from edgeplace.models.equations import LN2
from edgeplace.models.keys import ACCESS_POINT
from edgeplace.solvers.derivation import propositions
from edgeplace.solvers.derivation.kernel import compiled, share_band


class Reduced(NamedTuple):
    """The six numbers, as arrays over the users."""

    c: Floats  # cost of computing locally at the frequency (16)
    gamma: Floats  # cost of one second of broadcast
    t: Floats  # own download time, s
    w: Floats  # cost of uploading over the whole band at 1 nat/s/Hz
    s: Floats  # SNR over the whole band
    r: Floats  # square root of the cost of computing alone on the edge CPU


def can_be_reduced(problem: Deployment) -> bool:
    """Whether it is the paper's own problem: one cell, and no deadlines."""
    return ACCESS_POINT not in problem.axes and not problem.has_deadlines


def reduced_form(instance: Deployment) -> Reduced:
    """Reduce an instance."""
    frequency = propositions.local_frequency(instance)
    energy_per_cycle = instance.energy_coefficient * frequency**2
    cost_per_cycle = instance.time_weight / frequency + instance.energy_weight * energy_per_cycle
    waiting_weight = instance.time_weight + instance.energy_weight * instance.receive_power
    return Reduced(
        c=cost_per_cycle * instance.workload,
        gamma=np.where(instance.has_program, 0.0, waiting_weight),
        t=propositions.download_time(instance),
        w=upload_scale(instance),
        s=propositions.full_band_snr(instance),
        r=np.sqrt(instance.time_weight * instance.workload / instance.edge_capacity),
    )


def upload_scale(instance: Deployment) -> Floats:
    """w = (beta^T + beta^E p) I ln 2 / W_U."""
    seconds: Floats = instance.task_size * (LN2 / instance.uplink_bandwidth)
    return propositions.upload_weight(instance) * seconds


def placement_cost(users: Reduced, local: Bools) -> float:
    """V*(K_1): the cost of a placement with its best allocation."""
    return _placement_cost(*users, local)


@compiled
def _placement_cost(
    c: Floats, gamma: Floats, t: Floats, w: Floats, s: Floats, r: Floats, local: Bools
) -> float:
    computing = waiting = broadcast = edge = 0.0
    for k in range(len(local)):
        if local[k]:
            computing += c[k]
            waiting += gamma[k]
            broadcast = max(broadcast, t[k])
        else:
            edge += r[k]
    return computing + waiting * broadcast + share_band(w, s, local)[0] + edge**2
