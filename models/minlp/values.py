"""Between an allocation and the values of a placement model's own variables."""

from collections.abc import Callable, Iterator

import numpy as np
import pyomo.environ as pyo

from edgeplace.models.allocation import Allocation, as_access_points, share_of, within_budgets
from edgeplace.models.equations import download_time, uplink_rate
from edgeplace.models.instance import Bools, Floats, Ints
from edgeplace.models.minlp.scaling import local_quantities, offloading_quantities, plain_frequency
from edgeplace.models.minlp.strengthening import level_values
from edgeplace.models.network import LOCAL, Network, Problem

Values = Iterator[tuple[pyo.Var, Floats]]  # an indexed variable, and the value of each entry


def blocks(model: pyo.ConcreteModel) -> Iterator[tuple[int, pyo.Block, Ints]]:
    """Each block with its users, after the option that it stands for: LOCAL or an access point."""
    found = [(LOCAL, model), (0, model)]
    if isinstance(model.instance, Network):
        found = [*((LOCAL, block) for block in model.broadcasts.values()), *model.servers.items()]
    for option, block in found:
        if len(block.users):
            yield option, block, np.array(list(block.users))


def variable_values(model: pyo.ConcreteModel, allocation: Allocation) -> Values:
    """The exact value of every variable at an allocation."""
    instance, local = model.instance, allocation.local
    choice = np.where(local, LOCAL, as_access_points(instance, local, allocation.access_point))
    yield model.local, local.astype(float)
    if isinstance(instance, Network):
        yield model.offloads_to, (choice[:, None] == range(instance.access_points)).ravel() * 1.0
    yield from broadcast_values(model, local)
    for option, block, users in blocks(model):
        on, given = choice[users] == option, share_of(allocation, users)
        if option == LOCAL:
            values = local_quantities(block.instance, on, given.local_frequency)
        else:
            share, frequency = given.bandwidth_share, given.edge_frequency
            values = offloading_quantities(block.instance, on, share, frequency)
        yield from _scaled(block, values)


def broadcast_values(model: pyo.ConcreteModel, local: Bools) -> Values:
    """The variables that the placement alone decides. None falls when a user is made local."""
    for option, block, users in blocks(model):
        if option == LOCAL:
            seconds = (download_time(block.instance) * local[users]).max(keepdims=True)
            waiting = seconds * local[users]
            yield from _scaled(block, {"broadcast_time": seconds, "waiting_time": waiting})
            levels = level_values(block.instance, local[users])
            yield from zip((block.reaches, block.scaled.held_up), levels, strict=True)
    if isinstance(model.instance, Network):
        longest = np.where(local, model.instance.download_time, 0.0).max(keepdims=True)
        yield from _scaled(model, {"broadcast_time": longest})


def allocation_at(model: pyo.ConcreteModel, read: Callable[[pyo.Var], Floats]) -> Allocation:
    """The decisions that the variables' values stand for: rounded, and within the budgets."""
    instance, local = model.instance, read(model.local) > 0.5
    access_point = None
    if isinstance(instance, Network):
        access_point = read(model.offloads_to).reshape(instance.users, -1).argmax(axis=1)
    choice = np.where(local, LOCAL, 0 if access_point is None else access_point)
    names = ("bandwidth_share", "edge_frequency", "local_frequency")
    resources = {name: np.zeros(instance.users) for name in names}
    for option, block, users in blocks(model):
        on = choice[users] == option
        for name in names[2:] if option == LOCAL else names[:2]:
            resources[name][users[on]] = (read(block.scaled.component(name)) * block.unit[name])[on]
    share, edge, own = resources.values()
    return within_budgets(instance, Allocation(local, share, edge, own, access_point))


def plain_allocation(instance: Problem, local: Bools) -> Allocation:
    """Equal splits at the strongest uplinks. A user who lacks a link takes the other mode."""
    at, capacity = np.zeros(instance.users, np.int64), np.reshape(instance.edge_capacity, -1)
    if isinstance(instance, Network):
        at = instance.uplink_gain.argmax(axis=1)
        local = local ^ instance.out_of_reach(local, at)
    share = 1 / np.bincount(at, ~local).clip(1)[at]
    plain = Allocation(local, share, share * capacity[at], plain_frequency(instance), at)
    return within_budgets(instance, plain)


def starting_values(model: pyo.ConcreteModel) -> Iterator[list[tuple[pyo.Var, Floats]]]:
    """Each mode's variables at multiples of its unit resources, with that mode on for all."""
    for local, multiples in ((False, np.geomspace(1 / 8, 16, 12)), (True, (0.5, 1, 2))):
        for x in multiples:
            values = [(model.local, np.array(float(local)))]
            if isinstance(model.instance, Network):
                values.append((model.offloads_to, np.array(float(not local))))
            for option, block, users in blocks(model):
                unit, on = block.unit, np.full(len(users), True)
                if option == LOCAL:
                    found = local_quantities(block.instance, on, x * unit["local_frequency"])
                else:
                    share, frequency = x * unit["bandwidth_share"], x * unit["edge_frequency"]
                    found = offloading_quantities(block.instance, on, share, frequency)
                values += _scaled(block, found)
            yield values
            if not local and x >= model.instance.users:
                break


def least_times(model: pyo.ConcreteModel) -> Floats:
    """Each user's time in its fastest option, with the whole system to itself."""
    fastest = np.full(model.instance.users, np.inf)
    for option, block, users in blocks(model):
        cell, whole = block.instance, np.ones(len(users))
        if option == LOCAL:
            time = download_time(cell) + cell.workload / cell.max_frequency
        else:
            time = cell.task_size / uplink_rate(cell, whole) + cell.workload / cell.edge_capacity
        fastest[users] = np.minimum(fastest[users], time)
    return fastest


def _scaled(block: pyo.Block, values: dict[str, Floats]) -> Values:
    for name, value in values.items():
        yield block.scaled.component(name), value / block.unit[name]
