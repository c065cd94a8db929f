"""Run methods on the draws of several scenarios. `sweep` and `reproduce` both do so here."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from edgeplace.models.errors import about
from edgeplace.models.instance import Floats
from edgeplace.models.network import Problem
from edgeplace.models.progress import Progress
from edgeplace.models.result import Result
from edgeplace.models.scenario import Scenario
from edgeplace.validation.parallel import run_tasks

Method = Callable[[Problem], Result | None]  # None: the method is not run on this instance

# Enough to keep a cluster busy and the progress fine, and few enough to cost nothing to send.
_TASKS = 2000


class Run(NamedTuple):
    """One method's result on one draw."""

    instance: Any  # an Instance or a Network
    method: str
    result: Result
    place: str  # the draw and the value, in words


class Plan(NamedTuple):
    """What a sweep runs, and the numbers that it keeps of each run."""

    scenarios: Mapping[str, Scenario]  # one for each value, under a name such as "users = 20"
    methods: Mapping[str, Method]
    quantities: Sequence[Callable[[Run], float]]


class _Task(NamedTuple):
    plan: Plan  # with one scenario
    seed: int
    draws: range


def run_plans(
    plans: Sequence[Plan],
    draws: int,
    seed: int,
    *,
    workers: int | None,
    scheduler: str | None,
    progress: Progress,
) -> list[Floats]:
    """Each plan's numbers by draw, value, method and quantity; NaN where a method is not run.

    Draw number n of every scenario comes from the same random numbers, whoever computes it.
    """
    found = [
        np.empty((draws, len(plan.scenarios), len(plan.methods), len(plan.quantities)))
        for plan in plans
    ]
    total = draws * sum(len(plan.scenarios) for plan in plans)
    batch = math.ceil(total / _TASKS)
    tasks, slots = [], []
    # The slow and the quick values alternate, so the time left is estimated well.
    for first in range(0, draws, batch):
        some = range(first, min(first + batch, draws))
        for plan, numbers in zip(plans, found, strict=True):
            for value, (name, scenario) in enumerate(plan.scenarios.items()):
                tasks.append(_Task(plan._replace(scenarios={name: scenario}), seed, some))
                slots.append(numbers[first : first + batch, value])
    done = 0
    progress("solving", done, total)
    with closing(run_tasks(_run, tasks, workers=workers, scheduler=scheduler)) as finished:
        for number, outcome in finished:
            slots[number][...] = outcome
            done += len(outcome)
            progress("solving", done, total)
    return found


def _run(task: _Task) -> Floats:
    scenarios, methods, quantities = task.plan
    [(value, scenario)] = scenarios.items()
    numbers = np.full((len(task.draws), len(methods), len(quantities)), np.nan)
    for row, draw in zip(numbers, task.draws, strict=True):
        place = f"draw {draw} of seed {task.seed}, with {value}"
        instance = scenario.draw(task.seed, draw)
        for cell, (name, method) in zip(row, methods.items(), strict=True):
            with about(f"{name} on {place}"):
                try:
                    result = method(instance)
                except Exception as error:
                    error.add_note(f"This happened in {name} on {place}.")
                    raise
            if result is not None:
                cell[:] = [read(Run(instance, name, result, place)) for read in quantities]
    return numbers
