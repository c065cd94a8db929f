"""The units of the Pyomo model, and the values that its variables take at an allocation.

All of it follows from the plain equations (1)-(12), and none from the hand derivation.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from edgeplace.models.allocation import Allocation
from edgeplace.models.equations import download_time, evaluate, uplink_rate
from edgeplace.models.instance import Floats, Instance


def plain_allocations(instance: Instance) -> tuple[Allocation, Allocation]:
    """All-edge with an equal split, and all-local with the cheapest of F_k, F_k / 2, F_k / 4...

    The frequency is found by trial, so that nothing rests on (16).
    """
    nothing, equal = np.zeros(instance.users), np.full(instance.users, 1 / instance.users)
    trials = instance.max_frequency * 0.5 ** np.arange(300)[:, None]
    per_cycle = (
        instance.time_weight / trials
        + instance.energy_weight * instance.energy_coefficient * trials**2
    )
    frequency = instance.max_frequency * 0.5 ** per_cycle.argmin(axis=0)
    return (
        Allocation(nothing > 0, equal, equal * instance.edge_capacity, nothing),
        Allocation(equal > 0, nothing, nothing, frequency),
    )


def units(instance: Instance) -> dict[str, Floats]:
    """Each variable's unit in SI: its value at the plain allocation of its mode."""
    edge, local = (_quantities(instance, plain) for plain in plain_allocations(instance))
    # A user in a deep fade would make the longest download a poor unit.
    download = np.median(download_time(instance), keepdims=True)
    return {name: edge[name] + local[name] for name in edge} | {
        "broadcast_time": download,
        "waiting_time": np.repeat(download, instance.users),
    }


def cost_unit(instance: Instance) -> float:
    """An average user's cost in the cheaper of its plain modes, waiting for nobody else."""
    unit, download = units(instance), download_time(instance)
    time = np.array([download + unit["local_time"], unit["upload_time"] + unit["edge_time"]])
    at_home = instance.receive_power * download + unit["local_energy"]
    energy = np.array([at_home, instance.transmit_power * unit["upload_time"]])
    return float((instance.time_weight * time + instance.energy_weight * energy).min(axis=0).mean())


def waiting_weights(instance: Instance) -> Floats:
    """What a second of the broadcast costs each local user in (38a), relative to the average."""
    weight = instance.time_weight + instance.energy_weight * instance.receive_power
    return weight / float(weight.mean())


def download_order(instance: Instance) -> list[int]:
    """The users, from the strongest downlink to the weakest."""
    return [int(k) for k in np.argsort(download_time(instance), kind="stable")]


def variable_values(model: Any, allocation: Allocation) -> Iterator[tuple[Any, float]]:
    """Each of a placement model's own variables, with its exact value at an allocation."""
    instance = model.instance
    yield from zip(model.local.values(), map(float, allocation.local), strict=True)
    for name, values in _quantities(instance, allocation).items():
        scaled = values / model.unit[name]
        yield from zip(model.scaled.component(name).values(), scaled.tolist(), strict=True)
    weight, ahead, left = waiting_weights(instance), 0.0, int(allocation.local.sum())
    for k in download_order(instance):
        yield model.reaches[k], float(left > 0)
        yield model.scaled.held_up[k], ahead if left else 0.0
        if allocation.local[k]:
            ahead, left = ahead + weight[k], left - 1


@np.errstate(divide="ignore", over="ignore")
def _quantities(instance: Instance, allocation: Allocation) -> dict[str, Floats]:
    """The continuous variables in SI units, by name."""
    local, share = allocation.local, allocation.bandwidth_share
    frequency = allocation.local_frequency
    waiting = local * evaluate(instance, allocation).broadcast_time
    return {
        "bandwidth_share": share,  # a_k
        "edge_frequency": allocation.edge_frequency,  # f^c_k
        "local_frequency": frequency,  # f^l_k
        "broadcast_time": waiting.max(keepdims=True),  # tau_0
        "waiting_time": waiting,  # b_k tau_0
        "local_time": np.where(local, instance.workload / frequency, 0),  # (3)
        "local_energy": instance.energy_coefficient * frequency**2 * instance.workload,  # (4)
        "upload_time": np.where(local, 0, instance.task_size / uplink_rate(instance, share)),  # (6)
        "edge_time": np.where(local, 0, instance.workload / allocation.edge_frequency),  # (8)
    }
