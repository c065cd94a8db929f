"""Problem (P2), equation (38), as one convex mixed-integer Pyomo model.

As printed, (38a) multiplies each cost by b_k or 1 - b_k, which is not convex. Here each time and
energy is a variable, held up by its equation. Units are chosen so that "all variables 1" satisfies
every equation. Adding 1 to the variables of a mode that is off therefore lets them all be 0, and
leaves the equation convex. docs/pyomo.md has the argument and a table of the components.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo

from edgeplace.models.allocation import Allocation
from edgeplace.models.equations import LN2, download_time, evaluate, uplink_rate
from edgeplace.models.errors import InputError
from edgeplace.models.instance import Floats, Instance

MAX_USERS = 5_000
# Added to each share, in units of 1/K, so that (5) has a slope at 0. It can only lower a bound.
SLIVER = 1e-9
# Below this SNR, 1 + SNR keeps too few of its digits, and Pyomo has no log1p.
FAINT = 1e-6


def placement_model(instance: Instance) -> pyo.ConcreteModel:
    """The MINLP of an instance, to print, to extend, and to pass to `solve` as `model`.

    Write constraints on `local[k]`, the binary b_k, and on the expressions in SI units that bear
    the names of a result: `time[k]`, `energy[k]`, `bandwidth_share[k]`, `edge_frequency[k]`,
    `local_frequency[k]`, `broadcast_time` and `cost`.

        model = placement_model(instance)
        model.deadline = pyo.Constraint(model.users, rule=lambda m, k: m.time[k] <= 12)
        result = edgeplace.solve(instance, "pyomo-highs", model=model)
    """
    if not isinstance(instance, Instance):
        raise InputError(f"{instance!r:.40} is not an instance; read a file with edgeplace.load")
    if instance.users > MAX_USERS:
        raise InputError(
            f"the Pyomo model takes at most {MAX_USERS:,} users, not {instance.users:,}; "
            "use the method exact"
        )
    model = pyo.ConcreteModel("(P2)")
    model.instance = instance
    _add_variables(model, instance)
    _add_budgets(model, instance)
    _add_broadcast(model, instance)
    _add_local_computing(model, instance)
    _add_offloading(model, instance)
    _add_objective(model, instance)
    _name_switches(model)
    return model


def plain_allocations(instance: Instance) -> tuple[Allocation, Allocation]:
    """All-edge with an equal split, and all-local with the cheapest of F_k, F_k / 2, F_k / 4...

    They set the model's units. The frequency is found by trial, so that nothing rests on (16).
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


def variable_values(
    model: pyo.ConcreteModel, allocation: Allocation
) -> Iterator[tuple[Any, float]]:
    """Each of the model's own variables with its value at an allocation, by (1)-(8)."""
    yield from zip(model.local.values(), map(float, allocation.local), strict=True)
    for name, values in _quantities(model.instance, allocation).items():
        scaled = values / model.unit[name]
        yield from zip(model.scaled.component(name).values(), scaled.tolist(), strict=True)


@np.errstate(divide="ignore")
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


def _add_variables(model: pyo.ConcreteModel, instance: Instance) -> None:
    """The binaries, and each continuous variable twice: near 1 in `scaled`, and in SI units."""
    edge, local = (_quantities(instance, plain) for plain in plain_allocations(instance))
    unit = model.unit = {name: edge[name] + local[name] for name in edge}
    # A user in a deep fade would make the longest download a poor unit.
    unit["broadcast_time"] = np.median(download_time(instance), keepdims=True)
    unit["waiting_time"] = np.repeat(unit["broadcast_time"], instance.users)

    model.users = pyo.RangeSet(0, instance.users - 1)
    model.local = pyo.Var(model.users, domain=pyo.Binary)  # (38f)
    model.offloads = pyo.Expression(model.users, rule=lambda m, k: 1 - m.local[k])
    model.scaled = pyo.Block()
    for name, units in unit.items():
        index = () if name == "broadcast_time" else (model.users,)
        variable = pyo.Var(*index, domain=pyo.NonNegativeReals)  # (38e)
        model.scaled.add_component(name, variable)
        in_si = {k: u * variable[k] for k, u in zip(variable, units.tolist(), strict=True)}
        model.add_component(name, pyo.Expression(*index, initialize=in_si))


def _add_budgets(model: pyo.ConcreteModel, instance: Instance) -> None:
    """Each budget is K units, and a user has resources only in the mode that it is in."""
    x, whole = model.scaled, instance.users
    fastest = (instance.max_frequency / model.unit["local_frequency"]).tolist()
    model.bandwidth_budget = pyo.Constraint(expr=sum(x.bandwidth_share.values()) <= whole)  # (38b)
    model.edge_budget = pyo.Constraint(expr=sum(x.edge_frequency.values()) <= whole)  # (38c)
    x.bandwidth_share.setub(whole)
    x.edge_frequency.setub(whole)

    @model.Constraint(model.users)
    def local_frequency_limit(m, k):  # (38d)
        return x.local_frequency[k] <= fastest[k] * m.local[k]

    @model.Constraint(model.users)
    def bandwidth_switch(m, k):
        return x.bandwidth_share[k] <= whole * m.offloads[k]

    @model.Constraint(model.users)
    def edge_switch(m, k):
        return x.edge_frequency[k] <= whole * m.offloads[k]


def _add_broadcast(model: pyo.ConcreteModel, instance: Instance) -> None:
    """(38g), and the product b_k tau_0 as linear rows that are exact for a binary b_k."""
    x = model.scaled
    download = (download_time(instance) / model.unit["waiting_time"]).tolist()
    longest = max(download)
    x.broadcast_time.setub(longest)

    @model.Constraint(model.users)
    def broadcast(m, k):  # (38g)
        return x.broadcast_time >= download[k] * m.local[k]

    @model.Constraint(model.users)
    def waits_for_broadcast(m, k):
        return x.waiting_time[k] >= x.broadcast_time - longest * m.offloads[k]

    @model.Constraint(model.users)
    def waits_for_own_download(m, k):
        return x.waiting_time[k] >= download[k] * m.local[k]


def _add_local_computing(model: pyo.ConcreteModel, instance: Instance) -> None:
    """In the model's units, (3) reads f >= 1 / time and (4) reads energy >= f^2."""
    x = model.scaled
    shortest = (model.unit["local_frequency"] / instance.max_frequency).tolist()

    @model.Constraint(model.users)
    def local_delay(m, k):  # (3)
        return 1 / (x.local_time[k] + m.offloads[k]) <= x.local_frequency[k] + m.offloads[k]

    @model.Constraint(model.users)
    def local_power(m, k):  # (4)
        return x.local_frequency[k] ** 2 <= x.local_energy[k]

    @model.Constraint(model.users)
    def least_local_time(m, k):  # (3) at F_k
        return x.local_time[k] >= shortest[k] * m.local[k]


def _add_offloading(model: pyo.ConcreteModel, instance: Instance) -> None:
    """In the model's units, (17b) reads 1 / time <= rate and (8) reads f >= 1 / time."""
    x, equal = model.scaled, model.unit["bandwidth_share"]
    noise = equal * instance.uplink_bandwidth * instance.noise_density
    snr = (instance.transmit_power * instance.uplink_gain / noise).tolist()
    unit_rate = uplink_rate(instance, equal)
    nats = (unit_rate * LN2 / (equal * instance.uplink_bandwidth)).tolist()
    shortest = (unit_rate / uplink_rate(instance, np.ones(instance.users))).tolist()

    @model.Constraint(model.users)
    def upload_rate(m, k):  # (5), (6)
        share = x.bandwidth_share[k] + m.local[k] + SLIVER
        if snr[k] >= FAINT:
            rate = share * pyo.log(1 + snr[k] / share) / nats[k]
        else:  # ln(1 + y) <= y - 3 y^2 / (6 + 4 y), which errs by y^4 / 36
            rate = snr[k] / nats[k] * (1 - 3 * snr[k] / (6 * share + 4 * snr[k]))
        return 1 / (x.upload_time[k] + m.local[k]) <= rate

    @model.Constraint(model.users)
    def edge_delay(m, k):  # (8)
        return 1 / (x.edge_time[k] + m.local[k]) <= x.edge_frequency[k] + m.local[k]

    @model.Constraint(model.users)
    def least_upload_time(m, k):  # (6) with the whole band
        return x.upload_time[k] >= shortest[k] * m.offloads[k]

    @model.Constraint(model.users)
    def least_edge_time(m, k):  # (8) with the whole server
        return x.edge_time[k] >= m.offloads[k] / instance.users


def _add_objective(model: pyo.ConcreteModel, instance: Instance) -> None:
    receive, transmit = instance.receive_power.tolist(), instance.transmit_power.tolist()
    time_weight, energy_weight = instance.time_weight.tolist(), instance.energy_weight.tolist()

    @model.Expression(model.users)
    def time(m, k):  # (10)
        return m.waiting_time[k] + m.local_time[k] + m.upload_time[k] + m.edge_time[k]

    @model.Expression(model.users)
    def energy(m, k):  # (11)
        return receive[k] * m.waiting_time[k] + m.local_energy[k] + transmit[k] * m.upload_time[k]

    @model.Expression()
    def cost(m):  # (38a)
        return sum(time_weight[k] * m.time[k] + energy_weight[k] * m.energy[k] for k in m.users)

    # The unit of cost is an average user's in the cheaper plain mode, with no broadcast to share.
    unit, download = model.unit, download_time(instance)
    at_home = instance.time_weight * (download + unit["local_time"]) + instance.energy_weight * (
        instance.receive_power * download + unit["local_energy"]
    )
    edge = evaluate(instance, plain_allocations(instance)[0])
    at_edge = instance.time_weight * edge.time + instance.energy_weight * edge.energy
    model.cost_unit = float(np.minimum(at_home, at_edge).mean())
    model.objective = pyo.Objective(expr=model.cost / model.cost_unit)


def _name_switches(model: pyo.ConcreteModel) -> None:
    """Tell a solver which mode each nonlinear constraint belongs to, for its perspective cuts."""
    model.switch = pyo.Suffix(datatype=None)
    for k in model.users:
        model.switch[model.local_delay[k]] = model.switch[model.local_power[k]] = model.local[k]
        model.switch[model.upload_rate[k]] = model.switch[model.edge_delay[k]] = model.offloads[k]
