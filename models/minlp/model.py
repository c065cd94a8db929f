"""Problem (P2), equation (38), as one convex mixed-integer Pyomo model.

As printed, (38a) multiplies each cost by b_k or 1 - b_k, which is not convex. Here each time and
energy is a variable, bounded from below by its equation. The variables `m.scaled` are in units in
which 1 for each of them solves every equation. So adding `off`, which is 1 for a user in the other
mode, lets them all be 0 there, and leaves the equation convex. docs/pyomo.md has the argument.
"""

from functools import partial
from typing import Any

import pyomo.environ as pyo

from edgeplace.models.deployment import LOCAL, Deployment
from edgeplace.models.equations import evaluate
from edgeplace.models.instance import Instance
from edgeplace.models.minlp import scaling
from edgeplace.models.minlp.components import add_variables, belong_to_mode, by_user, each
from edgeplace.models.minlp.strengthening import add_broadcast_levels

LEAST_SHARE = 1e-12  # added to each share, so that (5) has a slope at 0; it can only lower a bound
LOW_SNR = 1e-6  # below this, 1 + SNR keeps too few of its digits, and Pyomo has no log1p


def new_model(name: str, instance: Deployment) -> pyo.ConcreteModel:
    """The users and their binaries, and what a search asks of every model.

    Its `parts` are the blocks that have users, each after its option: LOCAL or an access point.
    """
    m = pyo.ConcreteModel(name)
    m.instance, m.evaluate, m.parts = instance, partial(evaluate, instance), []
    m.users = pyo.RangeSet(0, instance.users - 1)
    m.local = pyo.Var(m.users, domain=pyo.Binary)  # b_k, (38f)
    m.offloads = each(m, lambda k: 1 - m.local[k], pyo.Expression)
    return m


def cell_model(instance: Instance) -> pyo.ConcreteModel:
    m = new_model("P2", instance)
    m.parts += [(LOCAL, m), (0, m)]
    add_broadcast(m, on=m.local, off=m.offloads)
    add_local_computing(m, on=m.local, off=m.offloads)
    add_offloading(m, on=m.offloads, off=m.local)
    add_cost(m)
    return m


def add_broadcast(m: pyo.Block, on: Any, off: Any) -> None:
    """The broadcast's length tau_0, and the wait b_k tau_0 in a form exact for a binary b_k."""
    x = add_variables(m, scaling.broadcast_units(m.instance))
    download = by_user(m, scaling.download_times(m.instance) / m.unit["waiting_time"])  # by (1)
    holds = by_user(m, m.instance.has_program)  # such a user never waits
    on = {k: 0 if holds[k] else on[k] for k in m.users}
    off = {k: 1 if holds[k] else off[k] for k in m.users}
    longest = max(download.values())
    x.broadcast_time.setub(longest)

    # The broadcast lasts until its weakest receiver has the program, (38g).
    m.broadcast = each(m, lambda k: x.broadcast_time >= download[k] * on[k])
    m.waits_for_all = each(m, lambda k: x.waiting_time[k] >= x.broadcast_time - longest * off[k])
    m.waits_for_itself = each(m, lambda k: x.waiting_time[k] >= download[k] * on[k])
    add_broadcast_levels(m, on, download)


def add_local_computing(m: pyo.Block, on: Any, off: Any) -> None:
    x = add_variables(m, scaling.local_units(m.instance))
    f, time, energy = x.local_frequency, x.local_time, x.local_energy
    fastest = by_user(m, m.instance.max_frequency / m.unit["local_frequency"])  # F_k

    m.frequency_limit = each(m, lambda k: f[k] <= fastest[k] * on[k])  # (38d)
    m.local_delay = each(m, lambda k: 1 / (time[k] + off[k]) <= f[k] + off[k])  # (3)
    m.local_consumption = each(m, lambda k: f[k] ** 2 <= energy[k])  # (4)
    # The time at F_k, which keeps the denominator above 0.
    m.least_local_time = each(m, lambda k: time[k] >= on[k] / fastest[k])
    belong_to_mode(m, on, m.local_delay, m.local_consumption)

    if m.instance.has_deadlines:
        m.meets_deadline_locally = _deadlines(m, on, m.waiting_time, m.local_time)


def add_offloading(m: pyo.Block, on: Any, off: Any) -> None:
    x = add_variables(m, scaling.offloading_units(m.instance))
    a, f, upload, compute = x.bandwidth_share, x.edge_frequency, x.upload_time, x.edge_time
    whole = m.instance.users  # the unit of a share is 1 / K, and of an edge frequency F^c / K
    snr, nats, shortest = (by_user(m, values) for values in scaling.uplink(m.instance))
    a.setub(whole)
    f.setub(whole)

    def rate(k: int) -> Any:  # (5)
        share = a[k] + off[k] + LEAST_SHARE
        if snr[k] >= LOW_SNR:
            return share * pyo.log(1 + snr[k] / share) / nats[k]
        # ln(1 + y) <= y - 3 y^2 / (6 + 4 y), by y^4 / 36 for a small y, and this too is concave.
        return snr[k] / nats[k] * (1 - 3 * snr[k] / (6 * share + 4 * snr[k]))

    m.bandwidth_budget = pyo.Constraint(expr=sum(a.values()) <= whole)  # (38b)
    m.edge_budget = pyo.Constraint(expr=sum(f.values()) <= whole)  # (38c)
    m.bandwidth_switch = each(m, lambda k: a[k] <= whole * on[k])  # nothing for a local user
    m.edge_switch = each(m, lambda k: f[k] <= whole * on[k])
    m.upload_rate = each(m, lambda k: 1 / (upload[k] + off[k]) <= rate(k))  # (6), as in (17b)
    m.edge_delay = each(m, lambda k: 1 / (compute[k] + off[k]) <= f[k] + off[k])  # (8)
    # The times with a whole budget, which keep the denominators above 0.
    m.least_upload_time = each(m, lambda k: upload[k] >= shortest[k] * on[k])
    m.least_edge_time = each(m, lambda k: compute[k] >= on[k] / whole)
    belong_to_mode(m, on, m.upload_rate, m.edge_delay)

    if m.instance.has_deadlines:
        m.meets_deadline_at_edge = _deadlines(m, on, m.upload_time, m.edge_time)


def _deadlines(m: pyo.Block, on: Any, first: Any, second: Any) -> pyo.Constraint:
    """T_k <= D_k in one mode, whose two times are 0 while it is off. This is not in the paper."""
    deadline = by_user(m, m.instance.deadline)
    users = [k for k in m.users if deadline[k] < float("inf")]
    return pyo.Constraint(
        m.users, rule={k: (first[k] + second[k]) / deadline[k] <= on[k] for k in users}
    )


def add_cost(m: pyo.ConcreteModel) -> None:
    """Each user's time and energy, and their weighted sum, in SI units."""
    data = m.instance
    receive, transmit = by_user(m, data.receive_power), by_user(m, data.transmit_power)
    time_weight, energy_weight = by_user(m, data.time_weight), by_user(m, data.energy_weight)

    def time(k: int) -> Any:  # (10)
        return m.waiting_time[k] + m.local_time[k] + m.upload_time[k] + m.edge_time[k]

    def energy(k: int) -> Any:  # (11), with (2) and (7)
        return receive[k] * m.waiting_time[k] + m.local_energy[k] + transmit[k] * m.upload_time[k]

    m.time = each(m, time, pyo.Expression)
    m.energy = each(m, energy, pyo.Expression)
    costs = (time_weight[k] * m.time[k] + energy_weight[k] * m.energy[k] for k in m.users)
    m.cost = pyo.Expression(expr=sum(costs))  # (38a)
    m.objective = pyo.Objective(expr=m.cost)
