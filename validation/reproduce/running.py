"""The paper's figures as sweeps: the schemes that they run, and the numbers that they record."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from time import thread_time
from typing import Any

import numpy as np

from edgeplace.models.arrays import Floats
from edgeplace.models.equations import uplink_rate
from edgeplace.models.instance import Instance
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
from edgeplace.validation.sweep.running import Draw, Plan, run_plans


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
    plans = [_plan(sweep, point, reading) for sweep, reading in jobs for point in sweep.points]
    found = run_plans(plans, draws, seed, workers=workers, scheduler=scheduler, progress=progress)
    by_plan = zip(*found, strict=True)
    return {
        (sweep, reading): Samples(sweep, np.stack([next(by_plan) for _ in sweep.points], axis=1))
        for sweep, reading in jobs
    }


def _plan(sweep: Sweep, point: float, reading: str) -> Plan:
    name = f"{sweep.parameter} {point:g} and {reading} correlation"
    methods = {scheme: partial(_measure, scheme, sweep.quantities) for scheme in sweep.schemes}
    return Plan(name, sweep.scenario(point, reading), methods)


def _measure(scheme: str, quantities: Sequence[str], draw: Draw) -> list[float]:
    """NaN where the scheme is not run."""
    if draw.instance.users > MOST_USERS.get(scheme, math.inf):
        return [math.nan] * len(quantities)
    result = (_timed if "cpu_time" in quantities else _solve)(scheme, draw.instance)
    if result.status == "failed" or (scheme == "exact" and result.status != "optimal"):
        raise UnprovedError(f"{scheme} ended as {result.status} ({result.note}) on {draw.place}")
    return [_QUANTITIES[quantity](result) for quantity in quantities]


def _solve(scheme: str, instance: Instance) -> Any:
    if scheme == SPLIT_POWER:
        return solve(instance, "independent", unicast_power="split")
    if scheme == OTHER_UNIT:
        return solve(instance, "admm", frequency_unit=instance.edge_capacity)
    return solve(instance, "greedy" if scheme == GREEDY_ELLIPSOID else scheme)


def _timed(scheme: str, instance: Instance) -> Any:
    """The result with its CPU time as `seconds`."""
    _warm_up(scheme)
    # The thread's clock, since a cluster's worker may run several tasks in one process.
    start = thread_time()
    result = _solve(scheme, instance)
    seconds = thread_time() - start
    if scheme == GREEDY_ELLIPSOID:
        seconds = estimated_time(result)
    return replace(result, seconds=seconds)


@cache
def _warm_up(scheme: str) -> None:
    """Once in each process, so that no imports or compilation are timed."""
    _solve(scheme, Scenario().draw(seed=0))


def _weakest_local(result: Result) -> bool:
    """Whether every local user has a weaker uplink than every offloader."""
    gain, local = result._instance.uplink_gain, result.local
    return bool(gain[local].max(initial=0.0) < gain[~local].min(initial=math.inf))


def _rises_as_gain_falls(result: Result, values: Floats) -> bool:
    """Whether, among the offloaders, a weaker uplink always goes with a larger value."""
    offloads = ~result.local
    order = np.argsort(-result._instance.uplink_gain[offloads])
    return bool((np.diff(values[offloads][order]) > 0).all())


@np.errstate(divide="ignore")
def _upload_time(result: Result) -> Floats:
    bits: Floats = result._instance.task_size
    return bits / uplink_rate(result._instance, result.bandwidth_share)


_QUANTITIES: dict[str, Callable[[Result], float]] = {
    "cost": lambda result: result.cost,
    "time": lambda result: result.time.sum(),
    "energy": lambda result: result.energy.sum(),
    "iterations": lambda result: result.iterations,
    "stopped": lambda result: result.status == "stopped",
    "cpu_time": lambda result: result.seconds,
    "local_users": lambda result: int(result.local.sum()),
    "weakest_local": _weakest_local,
    "three_weakest_local": lambda result: _weakest_local(result) and result.local.sum() == 3,
    "delays_rise": lambda result: _rises_as_gain_falls(result, _upload_time(result)),
    "shares_rise": lambda result: _rises_as_gain_falls(result, result.bandwidth_share),
}
