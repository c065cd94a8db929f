"""The paper's figures as sweeps: the schemes that they run, and the numbers that they record."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from time import thread_time

import numpy as np

from edgeplace.models.equations import uplink_rate
from edgeplace.models.instance import Floats
from edgeplace.models.network import Problem
from edgeplace.models.progress import Progress
from edgeplace.models.result import Result
from edgeplace.models.scenario import Scenario
from edgeplace.solvers.methods import solve
from edgeplace.validation.reproduce.algorithm_one import estimated_time
from edgeplace.validation.reproduce.experiments import (
    GREEDY_ELLIPSOID,
    MOST_USERS,
    OTHER_UNIT,
    SPLIT_POWER,
    Sweep,
)
from edgeplace.validation.reproduce.samples import Samples
from edgeplace.validation.sweep.running import Plan, Run, run_plans


class UnprovedError(ArithmeticError):
    """A method gave no answer, or an optimum that it could not prove. Nothing is drawn from it."""


def run_sweeps(
    wanted: Sequence[tuple[Sweep, str]],
    draws: int,
    seed: int,
    *,
    workers: int | None,
    scheduler: str | None,
    progress: Progress,
) -> dict[tuple[Sweep, str], Samples]:
    """The samples of each sweep under its reading of the correlation."""
    jobs = list(dict.fromkeys(wanted))
    plans = [_plan(*job) for job in jobs]
    found = run_plans(plans, draws, seed, workers=workers, scheduler=scheduler, progress=progress)
    return {job: Samples(job[0], values) for job, values in zip(jobs, found, strict=True)}


def _plan(sweep: Sweep, reading: str) -> Plan:
    scenarios = {
        f"{sweep.parameter} {point:g} and {reading} correlation": sweep.scenario(point, reading)
        for point in sweep.points
    }
    run = _timed if "cpu_time" in sweep.quantities else _solve
    methods = {scheme: partial(run, scheme) for scheme in sweep.schemes}
    return Plan(scenarios, methods, [partial(_record, name) for name in sweep.quantities])


def _solve(scheme: str, instance: Problem) -> Result | None:
    if instance.users > MOST_USERS.get(scheme, math.inf):
        return None
    if scheme == SPLIT_POWER:
        return solve(instance, "independent", unicast_power="split")
    if scheme == OTHER_UNIT:
        return solve(instance, "admm", frequency_unit=instance.edge_capacity)
    return solve(instance, "greedy" if scheme == GREEDY_ELLIPSOID else scheme)


def _timed(scheme: str, instance: Problem) -> Result | None:
    """The result with its CPU time as `seconds`."""
    _warm_up(scheme)
    # The thread's clock, since a cluster's worker may run several tasks in one process.
    start = thread_time()
    result = _solve(scheme, instance)
    seconds = thread_time() - start
    if result is None:
        return None
    if scheme == GREEDY_ELLIPSOID:
        seconds = estimated_time(result)
    return replace(result, seconds=seconds)


@cache
def _warm_up(scheme: str) -> None:
    """Once in each process, so that no imports or compilation are timed."""
    _solve(scheme, Scenario().draw(seed=0))


def _record(quantity: str, run: Run) -> float:
    status = run.result.status
    if status == "failed" or (run.method == "exact" and status != "optimal"):
        raise UnprovedError(f"{run.method} ended as {status} ({run.result.note}) on {run.place}")
    return _QUANTITIES[quantity](run)


def _weakest_local(run: Run) -> bool:
    """Whether every local user has a weaker uplink than every offloader."""
    gain, local = run.instance.uplink_gain, run.result.local
    return bool(gain[local].max(initial=0.0) < gain[~local].min(initial=math.inf))


def _rises_as_gain_falls(run: Run, values: Floats) -> bool:
    """Whether, among the offloaders, a weaker uplink always goes with a larger value."""
    offloads = ~run.result.local
    order = np.argsort(-run.instance.uplink_gain[offloads])
    return bool((np.diff(values[offloads][order]) > 0).all())


@np.errstate(divide="ignore")
def _upload_time(run: Run) -> Floats:
    bits: Floats = run.instance.task_size
    return bits / uplink_rate(run.instance, run.result.bandwidth_share)


_QUANTITIES: dict[str, Callable[[Run], float]] = {
    "cost": lambda run: run.result.cost,
    "time": lambda run: run.result.time.sum(),
    "energy": lambda run: run.result.energy.sum(),
    "iterations": lambda run: run.result.iterations,
    "stopped": lambda run: run.result.status == "stopped",
    "cpu_time": lambda run: run.result.seconds,
    "local_users": lambda run: int(run.result.local.sum()),
    "weakest_local": _weakest_local,
    "three_weakest_local": lambda run: _weakest_local(run) and run.result.local.sum() == 3,
    "delays_rise": lambda run: _rises_as_gain_falls(run, _upload_time(run)),
    "shares_rise": lambda run: _rises_as_gain_falls(run, run.result.bandwidth_share),
}
