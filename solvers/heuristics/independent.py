"""Section V's baseline in which each user decides alone, with an equal part of every resource.

A local user downloads the program by unicast over its part of the downlink band, so the cost is
not (12a). The broadcast time reported is the longest of those downloads.
"""

import numpy as np

from edgeplace.models.allocation import Allocation
from edgeplace.models.equations import Evaluation, total_cost, uplink_rate
from edgeplace.models.errors import unknown
from edgeplace.models.instance import Instance
from edgeplace.models.outcome import Answer
from edgeplace.solvers.derivation import propositions


def solve(instance: Instance, *, unicast_power: str = "full") -> Answer:
    """Each unicast has the power p_0 ("full") or p_0 / K ("split")."""
    users = instance.users
    powers = {"full": instance.broadcast_power, "split": instance.broadcast_power / users}
    if unicast_power not in powers:
        raise unknown("unicast_power", unicast_power, powers)
    unicast = instance.replace(
        downlink_bandwidth=instance.downlink_bandwidth / users,
        broadcast_power=powers[unicast_power],
    )
    download = propositions.download_time(unicast)
    frequency = propositions.local_frequency(instance)
    local_time = download + instance.workload / frequency
    computing_energy = instance.energy_coefficient * frequency**2 * instance.workload
    local_energy = instance.receive_power * download + computing_energy

    share = np.full(users, 1 / users)
    edge = share * instance.edge_capacity
    upload = instance.task_size / uplink_rate(instance, share)
    edge_time, edge_energy = upload + instance.workload / edge, instance.transmit_power * upload

    time_saved, energy_saved = edge_time - local_time, edge_energy - local_energy
    local = instance.time_weight * time_saved + instance.energy_weight * energy_saved > 0
    time = np.where(local, local_time, edge_time)
    energy = np.where(local, local_energy, edge_energy)
    longest = float(download[local].max(initial=0.0))
    return Answer(
        "feasible",
        Allocation(local, share * ~local, edge * ~local, frequency * local),
        iterations=1,
        evaluation=Evaluation(total_cost(instance, time, energy), longest, time, energy),
    )
