"""Run the sweeps. A task is one draw at every point, so all points and schemes share its fading."""

import math
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import cache
from time import thread_time
from typing import NamedTuple

import numpy as np

from edgeplace.models.equations import uplink_rate
from edgeplace.models.instance import Floats, Instance
from edgeplace.models.progress import Progress
from edgeplace.models.result import Result
from edgeplace.models.scenario import Scenario
from edgeplace.solvers.methods import solve
from edgeplace.validation.parallel import run_tasks
from edgeplace.validation.reproduce.algorithm_one import estimated_time
from edgeplace.validation.reproduce.experiments import (
    GREEDY_ELLIPSOID,
    MOST_USERS,
    OTHER_UNIT,
    SPLIT_POWER,
    Sweep,
)
from edgeplace.validation.reproduce.samples import Samples


class UnprovedError(ArithmeticError):
    """A method gave no answer, or an optimum that it could not prove. Nothing is drawn from it."""


class _Task(NamedTuple):
    sweep: Sweep
    reading: str
    seed: int
    draw: int


class _Run(NamedTuple):
    instance: Instance
    result: Result
    cpu_time: float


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
    distinct = list(dict.fromkeys(wanted))
    # Draw by draw, the slow and the quick sweeps alternate, so the time left is estimated well.
    tasks = [_Task(*job, seed, draw) for draw in range(draws) for job in distinct]
    outcomes: dict[int, Floats] = {}
    progress("solving", 0, len(tasks))
    with closing(run_tasks(_one_draw, tasks, workers=workers, scheduler=scheduler)) as finished:
        for number, outcome in finished:
            outcomes[number] = outcome
            progress("solving", len(outcomes), len(tasks))
    ordered = [outcomes[number] for number in range(len(tasks))]
    return {
        job: Samples(job[0], np.array(ordered[number :: len(distinct)]))
        for number, job in enumerate(distinct)
    }


def _one_draw(task: _Task) -> Floats:
    """Values by point, scheme and quantity; NaN where a scheme is too slow to run."""
    sweep = task.sweep
    if "cpu_time" in sweep.quantities:
        _warm_up(sweep.schemes)
    values = np.full((len(sweep.points), len(sweep.schemes), len(sweep.quantities)), np.nan)
    for row, point in zip(values, sweep.points, strict=True):
        instance = sweep.scenario(point, task.reading).draw(task.seed, task.draw)
        for cell, scheme in zip(row, sweep.schemes, strict=True):
            if instance.users > MOST_USERS.get(scheme, math.inf):
                continue
            run = _run(instance, scheme)
            status = run.result.status
            if status == "failed" or (scheme == "exact" and status != "optimal"):
                raise UnprovedError(
                    f"{scheme} ended as {status} ({run.result.note}) on draw {task.draw} of seed "
                    f"{task.seed}, with {sweep.parameter} {point:g} and {task.reading} correlation"
                )
            cell[:] = [_QUANTITIES[quantity](run) for quantity in sweep.quantities]
    return values


@cache
def _warm_up(schemes: tuple[str, ...]) -> None:
    """Once in each process, so that no imports or compilation are timed."""
    for scheme in schemes:
        _run(Scenario().draw(seed=0), scheme)


def _run(instance: Instance, scheme: str) -> _Run:
    # The thread's clock, since a cluster's worker may run several tasks in one process.
    start = thread_time()
    if scheme == SPLIT_POWER:
        result = solve(instance, "independent", unicast_power="split")
    elif scheme == OTHER_UNIT:
        result = solve(instance, "admm", frequency_unit=instance.edge_capacity)
    elif scheme == GREEDY_ELLIPSOID:
        result = solve(instance, "greedy")
        return _Run(instance, result, estimated_time(result))
    else:
        result = solve(instance, scheme)
    return _Run(instance, result, thread_time() - start)


def _weakest_local(run: _Run) -> bool:
    """Whether every local user has a weaker uplink than every offloader."""
    gain, local = run.instance.uplink_gain, run.result.local
    return bool(gain[local].max(initial=0.0) < gain[~local].min(initial=math.inf))


def _rises_as_gain_falls(run: _Run, values: Floats) -> bool:
    """Whether, among the offloaders, a weaker uplink always goes with a larger value."""
    offloads = ~run.result.local
    order = np.argsort(-run.instance.uplink_gain[offloads])
    return bool((np.diff(values[offloads][order]) > 0).all())


@np.errstate(divide="ignore")
def _upload_time(run: _Run) -> Floats:
    return run.instance.task_size / uplink_rate(run.instance, run.result.bandwidth_share)


_QUANTITIES: dict[str, Callable[[_Run], float]] = {
    "cost": lambda run: run.result.cost,
    "time": lambda run: run.result.time.sum(),
    "energy": lambda run: run.result.energy.sum(),
    "iterations": lambda run: run.result.iterations,
    "stopped": lambda run: run.result.status == "stopped",
    "cpu_time": lambda run: run.cpu_time,
    "local_users": lambda run: int(run.result.local.sum()),
    "weakest_local": _weakest_local,
    "three_weakest_local": lambda run: _weakest_local(run) and run.result.local.sum() == 3,
    "delays_rise": lambda run: _rises_as_gain_falls(run, _upload_time(run)),
    "shares_rise": lambda run: _rises_as_gain_falls(run, run.result.bandwidth_share),
}
