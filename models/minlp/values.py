"""Between an allocation and the values of a placement model's own variables."""

from collections.abc import Callable, Iterator

import numpy as np
import pyomo.environ as pyo

from edgeplace.models.allocation import RESOURCES, Allocation, share_of
from edgeplace.models.arrays import Bools, Floats, Ints
from edgeplace.models.deployment import LOCAL
from edgeplace.models.equations import uplink_rate
from edgeplace.models.minlp.scaling import download_times, local_quantities, offloading_quantities
from edgeplace.models.minlp.strengthening import level_values
from edgeplace.models.placements import as_access_points

Values = Iterator[tuple[pyo.Var, Floats]]  # an indexed variable, and the value of each entry


def blocks(model: pyo.ConcreteModel) -> Iterator[tuple[int, pyo.Block, Ints]]:
    """Each block with its users, after the option that it stands for: LOCAL or an access point."""
    for option, block in model.parts:
        yield option, block, np.array(list(block.users))


def receiving(model: pyo.ConcreteModel) -> pyo.Var:
    """The binaries that make a user without the program wait for a broadcast.

    In an episode only a user's first local task waits. Its model has the binaries `receives`, and
    a function `receivers` that gives their values at a placement.
    """
    return getattr(model, "receives", model.local)


def variable_values(model: pyo.ConcreteModel, allocation: Allocation) -> Values:
    """The exact value of every variable at an allocation."""
    instance, local = model.instance, allocation.local
    choice = np.where(local, LOCAL, as_access_points(instance, local, allocation.access_point))
    yield model.local, local.astype(float)
    if hasattr(model, "offloads_to"):
        yield model.offloads_to, (choice[:, None] == range(instance.access_points)).ravel() * 1.0
    receives = local if receiving(model) is model.local else model.receivers(local)
    yield receiving(model), receives.astype(float)
    yield from broadcast_values(model, receives)
    for option, block, users in blocks(model):
        given = vars(share_of(allocation, users))
        yield from _at_resources(option, block, choice[users] == option, given)


def broadcast_values(model: pyo.ConcreteModel, receives: Bools) -> Values:
    """The variables that the values of `receiving` alone decide. None falls when one is raised."""
    longest = np.zeros(1)
    for option, block, users in blocks(model):
        if option == LOCAL:
            waits = receives[users] & ~block.instance.has_program
            seconds = (download_times(block.instance) * waits).max(keepdims=True)
            yield from _scaled(block, {"broadcast_time": seconds, "waiting_time": seconds * waits})
            levels = level_values(block.instance, waits)
            yield from zip((block.reaches, block.scaled.held_up), levels, strict=True)
            longest = np.maximum(longest, seconds)
    yield from _scaled(model, {"broadcast_time": longest})


def allocation_at(model: pyo.ConcreteModel, read: Callable[[pyo.Var], Floats]) -> Allocation:
    """The decisions that the variables' values stand for: rounded, and within the budgets."""
    at = np.zeros(model.instance.users, np.int64)
    if hasattr(model, "offloads_to"):
        at = read(model.offloads_to).reshape(len(at), -1).argmax(axis=1)
    local = read(model.local) > 0.5
    return _allocation(model, local, at, lambda block, name, _: read(block.scaled.component(name)))


def plain_allocation(model: pyo.ConcreteModel, local: Bools, at: Ints | None = None) -> Allocation:
    """Equal splits, by default at the strongest uplinks. Who lacks a link takes the other mode."""
    if at is None:
        at = model.instance.uplink_gain.reshape(len(local), -1).argmax(axis=1)

    def plain(_: pyo.Block, name: str, on: Bools) -> Floats:
        return np.full(len(on), 1.0 if name == "local_frequency" else len(on) / max(on.sum(), 1))

    return _allocation(model, local ^ model.instance.out_of_reach(local, at), at, plain)


def _allocation(
    model: pyo.ConcreteModel,
    local: Bools,
    at: Ints,
    scaled: Callable[[pyo.Block, str, Bools], Floats],
) -> Allocation:
    """From each block's `scaled` values of a resource, cut down to the limits (38b)-(38d)."""
    resources = {name: np.zeros(len(local)) for name in RESOURCES}
    for option, block, users in blocks(model):
        on = np.where(local, LOCAL, at)[users] == option
        for name in RESOURCES[2:] if option == LOCAL else RESOURCES[:2]:
            values = np.where(on, scaled(block, name, on).clip(min=0), 0.0)
            if option == LOCAL:
                values = np.minimum(values * block.unit[name], block.instance.max_frequency)
            else:  # in these units, a budget is the number of the block's users
                values *= block.unit[name] / max(1.0, values.mean())
            resources[name][users] += values
    return Allocation(local, **resources, access_point=np.where(local, model.instance.home, at))


def starting_values(model: pyo.ConcreteModel) -> Iterator[list[tuple[pyo.Var, Floats]]]:
    """Each mode's variables at multiples of its unit resources, with that mode on for all."""
    for local, multiples in ((False, np.geomspace(1 / 8, 16, 12)), (True, (0.5, 1, 2))):
        for x in multiples:
            values = [(model.local, np.array(float(local)))]
            if hasattr(model, "offloads_to"):
                values.append((model.offloads_to, np.array(float(not local))))
            for option, block, users in blocks(model):
                resources = {name: x * unit for name, unit in block.unit.items()}
                values += _at_resources(option, block, np.full(len(users), True), resources)
            yield values
            if not local and x >= model.instance.users:
                break


def least_times(model: pyo.ConcreteModel) -> Floats:
    """Each user's time in its fastest option, with the whole system to itself."""
    fastest = np.full(model.instance.users, np.inf)
    for option, block, users in blocks(model):
        cell, whole = block.instance, np.ones(len(users))
        if option == LOCAL:
            time = cell.workload / cell.max_frequency
            time += download_times(cell) if receiving(model) is model.local else 0.0
        else:
            time = cell.task_size / uplink_rate(cell, whole) + cell.workload / cell.edge_capacity
        fastest[users] = np.minimum(fastest[users], time)
    return fastest


def _at_resources(option: int, block: pyo.Block, on: Bools, given: dict[str, Floats]) -> Values:
    if option == LOCAL:
        return _scaled(block, local_quantities(block.instance, on, given["local_frequency"]))
    share, frequency = given["bandwidth_share"], given["edge_frequency"]
    return _scaled(block, offloading_quantities(block.instance, on, share, frequency))


def _scaled(block: pyo.Block, values: dict[str, Floats]) -> Values:
    for name, value in values.items():
        yield block.scaled.component(name), value / block.unit[name]
