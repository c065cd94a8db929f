"""Problem (P2), equation (38), as one convex mixed-integer Pyomo model.

As printed, (38a) multiplies each cost by b_k or 1 - b_k, which is not convex. Here each time and
energy is a variable, held up by its equation. The units are such that 1 for every variable solves
every equation. So adding 1 to the variables of a mode that is off lets them all be 0, and leaves
the equation convex. docs/pyomo.md has the argument, and a table of the components.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from edgeplace.models.equations import LN2, download_time, uplink_rate
from edgeplace.models.errors import InputError
from edgeplace.models.instance import Instance
from edgeplace.models.minlp import scaling

MAX_USERS = 5_000
# Added to each share, in units of 1/K, so that (5) has a slope at 0. It can only lower a bound.
SLIVER = 1e-9
# Below this SNR, 1 + SNR keeps too few of its digits, and Pyomo has no log1p.
FAINT = 1e-6


def placement_model(instance: Instance) -> pyo.ConcreteModel:
    """The MINLP of an instance: to print, to extend, and to pass to `solve` as `model`.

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
    m = pyo.ConcreteModel("P2")
    m.instance, m.unit, m.cost_unit = instance, scaling.units(instance), scaling.cost_unit(instance)
    m.users = pyo.RangeSet(0, instance.users - 1)
    _add_variables(m)
    _add_budgets(m, instance)
    _add_broadcast(m, instance)
    _add_local_computing(m, instance)
    _add_offloading(m, instance)
    _add_objective(m, instance)
    _name_switches(m)
    return m


def _each(m: pyo.ConcreteModel, rule: Callable[[int], Any], kind: Any = pyo.Constraint) -> Any:
    """A constraint, or another kind of component, for each user k."""
    return kind(m.users, rule=lambda _, k: rule(k))


def _add_variables(m: pyo.ConcreteModel) -> None:
    """The binaries, and each continuous variable twice: near 1 in `scaled`, and in SI units."""
    m.local = pyo.Var(m.users, domain=pyo.Binary)  # (38f)
    m.offloads = _each(m, lambda k: 1 - m.local[k], pyo.Expression)
    m.scaled = pyo.Block()
    for name, units in m.unit.items():
        index = () if name == "broadcast_time" else (m.users,)
        variable = pyo.Var(*index, domain=pyo.NonNegativeReals)  # (38e)
        m.scaled.add_component(name, variable)
        in_si = {k: unit * variable[k] for k, unit in zip(variable, units.tolist(), strict=True)}
        m.add_component(name, pyo.Expression(*index, initialize=in_si))


def _add_budgets(m: pyo.ConcreteModel, instance: Instance) -> None:
    """Each budget is K units, and a user has resources only in the mode that it is in."""
    x, whole = m.scaled, instance.users
    top = (instance.max_frequency / m.unit["local_frequency"]).tolist()
    m.bandwidth_budget = pyo.Constraint(expr=sum(x.bandwidth_share.values()) <= whole)  # (38b)
    m.edge_budget = pyo.Constraint(expr=sum(x.edge_frequency.values()) <= whole)  # (38c)
    m.frequency_limit = _each(m, lambda k: x.local_frequency[k] <= top[k] * m.local[k])  # (38d)
    m.bandwidth_switch = _each(m, lambda k: x.bandwidth_share[k] <= whole * m.offloads[k])
    m.edge_switch = _each(m, lambda k: x.edge_frequency[k] <= whole * m.offloads[k])
    x.bandwidth_share.setub(whole)
    x.edge_frequency.setub(whole)


def _add_broadcast(m: pyo.ConcreteModel, instance: Instance) -> None:
    """(38g), and the product b_k tau_0 as linear rows that are exact for a binary b_k."""
    x, wait = m.scaled, m.scaled.waiting_time
    download = (download_time(instance) / m.unit["waiting_time"]).tolist()
    longest = max(download)
    x.broadcast_time.setub(longest)
    m.broadcast = _each(m, lambda k: x.broadcast_time >= download[k] * m.local[k])  # (38g)
    m.waits_for_all = _each(m, lambda k: wait[k] >= x.broadcast_time - longest * m.offloads[k])
    m.waits_for_itself = _each(m, lambda k: wait[k] >= download[k] * m.local[k])
    _add_staircase(m, instance, download)


def _add_staircase(m: pyo.ConcreteModel, instance: Instance, download: list[float]) -> None:
    """Rows that exclude no placement, but let a solver branch on the length of the broadcast.

    Without them a b_k just short of 1 escapes the wait, and 50 users can be out of reach. The
    sorted download times are stairs. `reaches[k]` says that the broadcast climbs user k's stair,
    and `held_up[k]` is then the weight of the stronger local users, who all wait for that.
    """
    order, weight = scaling.download_order(instance), scaling.waiting_weights(instance).tolist()
    m.reaches = pyo.Var(m.users, domain=pyo.Binary)
    held_up = m.scaled.held_up = pyo.Var(m.users, domain=pyo.NonNegativeReals)
    m.reaches_local = _each(m, lambda k: m.reaches[k] >= m.local[k])
    m.reaches_stronger, m.holds_up = pyo.Constraint(m.users), pyo.Constraint(m.users)
    most = 0.0
    for j, k in pairwise(order):
        most += weight[j]
        ends = m.reaches[j] - m.reaches[k]
        m.reaches_stronger[k] = ends >= 0
        m.holds_up[k] = held_up[k] >= held_up[j] + weight[j] * m.local[j] - most * ends
    m.total_waiting = pyo.Constraint(
        expr=sum(weight[k] * (m.scaled.waiting_time[k] - download[k] * m.local[k]) for k in order)
        >= sum((download[k] - download[j]) * held_up[k] for j, k in pairwise(order))
    )


def _add_local_computing(m: pyo.ConcreteModel, instance: Instance) -> None:
    """In the model's units, (3) reads time = 1 / f and (4) reads energy = f^2."""
    f, time, off = m.scaled.local_frequency, m.scaled.local_time, m.offloads
    shortest = (m.unit["local_frequency"] / instance.max_frequency).tolist()
    m.local_delay = _each(m, lambda k: 1 / (time[k] + off[k]) <= f[k] + off[k])  # (3)
    m.local_consumption = _each(m, lambda k: f[k] ** 2 <= m.scaled.local_energy[k])  # (4)
    m.least_local_time = _each(m, lambda k: time[k] >= shortest[k] * m.local[k])  # (3) at F_k


def _add_offloading(m: pyo.ConcreteModel, instance: Instance) -> None:
    """In the model's units, (6) reads time = 1 / rate and (8) reads time = 1 / f."""
    x, equal, off = m.scaled, m.unit["bandwidth_share"], m.local
    band = equal * instance.uplink_bandwidth
    snr = (instance.transmit_power * instance.uplink_gain / band / instance.noise_density).tolist()
    unit_rate = uplink_rate(instance, equal)
    nats = (unit_rate * LN2 / band).tolist()  # ln(1 + snr), to full precision
    shortest = (unit_rate / uplink_rate(instance, np.ones(instance.users))).tolist()

    def rate(k: int) -> Any:  # (5)
        share = x.bandwidth_share[k] + off[k] + SLIVER
        if snr[k] >= FAINT:
            return share * pyo.log(1 + snr[k] / share) / nats[k]
        # ln(1 + y) <= y - 3 y^2 / (6 + 4 y), by y^4 / 36 for a small y, and this too is concave.
        return snr[k] / nats[k] * (1 - 3 * snr[k] / (6 * share + 4 * snr[k]))

    f, upload, compute = x.edge_frequency, x.upload_time, x.edge_time
    m.upload_rate = _each(m, lambda k: 1 / (upload[k] + off[k]) <= rate(k))  # (6), as in (17b)
    m.edge_delay = _each(m, lambda k: 1 / (compute[k] + off[k]) <= f[k] + off[k])  # (8)
    # The same two with a whole budget. They keep the denominators above 0.
    m.least_upload_time = _each(m, lambda k: upload[k] >= shortest[k] * m.offloads[k])
    m.least_edge_time = _each(m, lambda k: compute[k] >= m.offloads[k] / instance.users)


def _add_objective(m: pyo.ConcreteModel, instance: Instance) -> None:
    receive, transmit = instance.receive_power.tolist(), instance.transmit_power.tolist()
    time_weight, energy_weight = instance.time_weight.tolist(), instance.energy_weight.tolist()

    def time(k: int) -> Any:  # (10)
        return m.waiting_time[k] + m.local_time[k] + m.upload_time[k] + m.edge_time[k]

    def energy(k: int) -> Any:  # (11), with (2) and (7)
        return receive[k] * m.waiting_time[k] + m.local_energy[k] + transmit[k] * m.upload_time[k]

    m.time, m.energy = _each(m, time, pyo.Expression), _each(m, energy, pyo.Expression)
    costs = (time_weight[k] * m.time[k] + energy_weight[k] * m.energy[k] for k in m.users)
    m.cost = pyo.Expression(expr=sum(costs))  # (38a)
    m.objective = pyo.Objective(expr=m.cost / m.cost_unit)


def _name_switches(m: pyo.ConcreteModel) -> None:
    """Tell a solver which mode each nonlinear constraint belongs to, for its perspective cuts."""
    m.switch = pyo.Suffix(datatype=None)
    for k in m.users:
        m.switch[m.local_delay[k]] = m.switch[m.local_consumption[k]] = m.local[k]
        m.switch[m.upload_rate[k]] = m.switch[m.edge_delay[k]] = m.offloads[k]
