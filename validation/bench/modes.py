"""The part of the benchmark for modes. Each time includes building and compiling the model."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from statistics import median
from time import perf_counter
from typing import Any

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo

from edgeplace.models.equations import download_time
from edgeplace.models.errors import MissingDependencyError, require
from edgeplace.models.instance import Instance
from edgeplace.models.minlp.placement import placement_model
from edgeplace.models.modes.mode import Mode
from edgeplace.models.modes.model import GAP, TIME_LIMIT, ModeModel
from edgeplace.models.progress import Progress
from edgeplace.solvers.methods import solve
from edgeplace.solvers.stopping import passing_on
from edgeplace.validation.bench.measuring import peak_memory
from edgeplace.validation.bench.report import Measurement, Timing
from edgeplace.validation.bench.speed import draw

FEE = 0.1  # for each of the K / 4 licences that is used
# Users, draws, the seconds after which a rival counts as open, and the target against HiGHS.
RACES = ((10, 5, 3.0, 3), (100, 3, 35.0, 20))
CUTS = ((0.0, 1.0), (0.15, 0.5), (0.5, 0.15), (1.0, 0.0))  # as in examples/modes/split_inference.py


def bench_modes(quick: bool, progress: Progress) -> tuple[list[Timing], list[Measurement]]:
    """Modes against HiGHS and SCIP on the paper with licences, and then 1,000 users."""
    timings, found = [], []
    rivals = {"pyomo-highs": _by_highs, "SCIP, big M": _by_scip}
    for users, draws, patience, target in ((4, 1, 1.0, None),) if quick else RACES:
        progress(f"timing modes, HiGHS and SCIP on {users} users")
        timings.append(ours := _timing("modes", _by_modes, users, draws, TIME_LIMIT))
        for name, rival in rivals.items():
            with suppress(MissingDependencyError):
                limit = patience if rival is _by_highs else min(patience, 10)
                timings.append(theirs := _timing(name, rival, users, draws, limit))
                ratio = theirs.seconds / ours.seconds if ours.optimal else 0.0
                detail = "" if theirs.optimal else f"{name} had not always closed after {limit:g} s"
                least = target if rival is _by_highs else None
                title = f"modes against {name}, {users} users with licences"
                found.append(Measurement(title, ratio, at_least=least, detail=detail))

    users = 20 if quick else 1000
    makers: dict[str, Any] = {name: partial(_large, make, users) for name, make in _LARGE.items()}
    for name, make in makers.items():
        progress(f"timing modes on {users:,} users, {name}")
        start, result = perf_counter(), passing_on(solve(make()))
        seconds = perf_counter() - start if result.status == "optimal" else np.inf
        found.append(
            Measurement(f"modes, {users:,} users, {name}", seconds, "s", at_most=TIME_LIMIT)
        )
    if not quick:
        progress("measuring the memory of modes")
        memory = peak_memory(list(makers.values()))
        found.append(Measurement(f"modes, {users:,} users, memory", memory, "MB", at_most=1000))
    return timings, found


def _timing(
    name: str, run: Callable[[Instance, float], bool], users: int, draws: int, limit: float
) -> Timing:
    run(draw(3, "fixed", 0), limit)  # a warm-up
    seconds, optimal = [], True
    for index in range(draws):
        cell, start = draw(users, "fixed", index), perf_counter()
        optimal &= run(cell, limit)
        seconds.append(perf_counter() - start)
    return Timing(name, "fixed", users, median(seconds), optimal, problem="licences")


def _by_modes(cell: Instance, limit: float) -> bool:
    model = _paper(cell)
    local = cp.sum(model.modes["local"].chosen)
    licensed = ModeModel(model.modes, [*model.constraints, local <= cell.users // 4], FEE * local)
    return bool(passing_on(solve(licensed, time_limit=limit)).status == "optimal")


def _by_highs(cell: Instance, limit: float) -> bool:
    model = placement_model(cell)
    local = sum(model.local.values())
    model.licences = pyo.Constraint(expr=local <= cell.users // 4)
    model.objective.set_value(model.cost + FEE * local)
    result = solve(cell, "pyomo-highs", model=model, gap=GAP, time_limit=limit)
    return bool(passing_on(result).status == "optimal")


def _by_scip(cell: Instance, limit: float) -> bool:
    model = big_m_model(cell)
    model.setParam("limits/time", limit)
    model.optimize()
    return model.getStatus() in ("optimal", "gaplimit")


def big_m_model(cell: Instance) -> Any:
    """What a user would write by hand: scaled variables, and a big M on each mode's cost."""
    scip = require("pyscipopt", "scip")
    model, download, least = scip.Model(), download_time(cell), 1e-2 / cell.users
    model.hideOutput()
    model.setParam("limits/gap", GAP)
    broadcast = model.addVar(ub=download.max())
    signal = cell.transmit_power * cell.uplink_gain / cell.noise_density / cell.uplink_bandwidth
    users = []
    for k in range(cell.users):
        local, cost = model.addVar(vtype="B"), model.addVar()
        share, cpu, own = (model.addVar(lb=least, ub=1) for _ in range(3))
        nats = model.addVar(lb=least * np.log1p(signal[k] / least), ub=np.log1p(signal[k]))
        model.addCons(nats <= share * scip.log(1 + signal[k] / share))
        model.addCons(broadcast >= download[k] * local)

        time, energy = cell.time_weight[k], cell.energy_weight[k]
        work, top = cell.workload[k], cell.max_frequency[k]
        upload = (time + energy * cell.transmit_power[k]) * cell.task_size[k] * np.log(2)
        upload, edge = upload / cell.uplink_bandwidth, time * work / cell.edge_capacity
        big = upload / nats.getLbOriginal() + edge / least
        model.addCons(cost >= upload / nats + edge / cpu - big * local)
        wait, heat = time + energy * cell.receive_power[k], energy * cell.energy_coefficient[k]
        big = wait * download.max() + time * work / top + heat * work * top**2
        on_device = wait * broadcast + time * work / top / own + heat * work * top**2 * own**2
        model.addCons(cost >= on_device - big * (1 - local))
        users.append((cost + FEE * local, local, share - least * local, cpu - least * local))
    total, licences, band, capacity = map(scip.quicksum, zip(*users, strict=True))
    model.addCons(licences <= cell.users // 4)
    model.addCons(band <= 1)
    model.addCons(capacity <= 1)
    model.setObjective(total)
    return model


def _modes(cell: Instance, cuts: Any, broadcast: Any = None) -> ModeModel:
    """A mode for each cut: a part of the cycles is local, and a part of the task is uploaded."""
    band, cpu, own = (cp.Variable(cell.users, nonneg=True) for _ in range(3))
    signal = cell.transmit_power * cell.uplink_gain / cell.noise_density
    per_second = cell.time_weight * cell.workload
    sending = (cell.time_weight + cell.energy_weight * cell.transmit_power) * cell.task_size
    upload = cp.multiply(sending * np.log(2), cp.inv_pos(-cp.rel_entr(band, band + signal)))
    heat = cp.multiply(cell.energy_weight * cell.energy_coefficient * cell.workload, cp.square(own))
    modes = {}
    for head, data in cuts:
        terms, limits = [], []
        if head < 1:
            terms += [data * upload, cp.multiply((1 - head) * per_second, cp.inv_pos(cpu))]
        if head > 0:
            terms += [head * heat, cp.multiply(head * per_second, cp.inv_pos(own))]
            limits.append(own <= cell.max_frequency)
        if head > 0 and broadcast is not None:
            terms.append(broadcast * (cell.time_weight + cell.energy_weight * cell.receive_power))
            limits.append(broadcast >= download_time(cell))
        modes["local" if head == 1 else f"cut at {head}"] = Mode(sum(terms), limits)
    budgets = [cp.sum(band) <= cell.uplink_bandwidth, cp.sum(cpu) <= cell.edge_capacity]
    return ModeModel(modes, budgets)


def _paper(cell: Instance) -> ModeModel:
    broadcast = cp.Variable(bounds=[0, download_time(cell).max()])
    return _modes(cell, (CUTS[0], CUTS[-1]), broadcast)


def _large(make: Callable[[Instance], ModeModel], users: int) -> ModeModel:
    return make(draw(users, "growing", 0))


_LARGE: dict[str, Any] = {"the paper": _paper, "split inference": partial(_modes, cuts=CUTS)}
