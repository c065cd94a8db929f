"""The paper's problems (15) and (17) in CVXPY: the best resources for a given placement.

Each function takes an instance that holds only the users of its problem. Nothing here comes from
the hand derivation, so the solver finds the local frequencies too.
"""

from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from edgeplace.models.arrays import Floats
from edgeplace.models.conic.scaling import Scaled, constants
from edgeplace.models.deployment import Deployment
from edgeplace.models.equations import LN2
from edgeplace.models.instance import Instance


class Subproblem(NamedTuple):
    """Expressions in SI units, with one entry per user, and the constraints on them."""

    expressions: dict[str, Any]
    constraints: dict[str, Any]


def local_users(users: Instance, local_frequency: Scaled) -> Subproblem:
    """Problem (15): the users in K_1 hear one broadcast, and then compute on their own CPUs."""
    workload, kappa, receive_power, max_frequency = constants(
        users, "workload", "energy_coefficient", "receive_power", "max_frequency"
    )
    waiting = cp.Constant(waiting_time(users), name="broadcast_time")  # (1)
    receive_energy = cp.multiply(waiting, receive_power)  # (2)
    computing_time = cp.multiply(workload, local_frequency.inverse)  # (3)
    computing_energy = cp.multiply(cp.multiply(kappa, workload), local_frequency.square)  # (4)

    expressions = {
        "time": waiting + computing_time,  # (10)
        "energy": receive_energy + computing_energy,  # (11)
    }
    constraints = {
        "max_frequency": local_frequency.si <= max_frequency,  # (12d), the limit of each CPU
    }
    return Subproblem(expressions, constraints)


def waiting_time(users: Instance) -> Floats:
    """Those who lack the program wait until the weakest of them has it, at the rate (1).

    In a network their service is sent with only its share of the band and of the power.
    """
    lacking = ~users.has_program
    if not lacking.any():
        return np.zeros(users.users)
    band = users.downlink_share * users.downlink_bandwidth
    power = users.downlink_share * users.broadcast_power
    snr = power * users.downlink_gain[lacking].min() / (band * users.noise_density)
    return np.where(lacking, users.program_size / (band * np.log1p(snr) / LN2), 0.0)


def offloading_users(
    users: Instance, upload_time: Scaled, bandwidth_share: Scaled, edge_frequency: Scaled
) -> Subproblem:
    """Problem (17): the users in K_0 share the uplink band and the edge CPU."""
    task_size, workload, transmit_power, capacity = constants(
        users, "task_size", "workload", "transmit_power", "edge_capacity"
    )
    rate = uplink_rate(users, bandwidth_share)  # (5)
    needed_rate = cp.multiply(task_size, upload_time.inverse)  # (6)
    upload_energy = cp.multiply(transmit_power, upload_time.si)  # (7)
    edge_time = cp.multiply(workload, edge_frequency.inverse)  # (8)

    expressions = {
        "time": upload_time.si + edge_time,  # (10)
        "energy": upload_energy,  # (11)
        "uplink_rate": rate,
    }
    constraints = {
        "rate": needed_rate <= rate,  # (17b), each task is sent within its upload time
        "bandwidth": cp.sum(bandwidth_share.si) <= 1,  # (17c), the budget of the band
        "edge_capacity": cp.sum(edge_frequency.si) <= capacity,  # (17d), that of the edge CPU
    }
    return Subproblem(expressions, constraints)


def uplink_rate(users: Instance, share: Scaled) -> Any:
    """Equation (5) in bit/s, as an exponential cone: a ln(1 + s / a) = -rel_entr(a, a + s).

    For any q > 0 that is also a ln q - rel_entr(a, (a + s) / q). With q = 1 + s / a at the typical
    share, the cone's two arguments are of one size at any SNR.
    """
    band = users.uplink_bandwidth
    full_band_snr = users.transmit_power * users.uplink_gain / (band * users.noise_density)  # s
    a, snr = share.variable, cp.Constant(full_band_snr, name="full_band_snr") / share.unit
    nats = cp.multiply(cp.log1p(snr), a) - cp.rel_entr(a, (a + snr) / (1 + snr))
    return cp.Constant(band / LN2, name="uplink_bandwidth/ln2") * cp.multiply(share.unit, nats)


def total_cost(users: Deployment, time: Any, energy: Any) -> Any:
    """The objective (12a): the weighted sum of time and energy over all users."""
    time_weight, energy_weight = constants(users, "time_weight", "energy_weight")
    return time_weight @ time + energy_weight @ energy


def deadlines(users: Deployment, time: Any) -> Any:
    """T_k <= D_k for each user who has a deadline. This constraint is ours, not the paper's."""
    limited = np.flatnonzero(np.isfinite(users.deadline))
    return time[limited] <= cp.Constant(users.deadline[limited], name="deadline")
