"""The check of a function that chooses who receives the program."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from edgeplace.models.instance import Bools, Instance
from edgeplace.models.progress import Progress, silent
from edgeplace.models.result import Result
from edgeplace.solvers.methods import allocate, solve
from edgeplace.solvers.stopping import passing_on
from edgeplace.validation.cases.families import generator, with_deadlines
from edgeplace.validation.cases.shrinking import Case
from edgeplace.validation.grade.functions.report import FunctionReport
from edgeplace.validation.grade.functions.trials import (
    Judgement,
    Outcome,
    attempt,
    draw,
    run_trials,
)
from edgeplace.validation.grade.reading import entry, read_placement, refuse_failed

_SIZES = (1, 2, 3, 4, 5, 6, 6, 7, 7, 8, 8, 10)  # few enough users for a function that enumerates


def check_placer(
    fn: Callable[[Instance], Any],
    *,
    tolerance: float = 1e-6,
    seed: int = 0,
    instances: Iterable[Instance] | None = None,
    deadlines: bool = False,
    progress: Progress = silent,
) -> FunctionReport:
    """Test that `fn(instance)` finds an optimal placement. Use as `assert check_placer(fn)`.

    The function returns one boolean (or 0 or 1) per user, the local users' numbers from 0, or
    something with such a `local`, as a Result has. The placement is given its best resources, and
    fails if it then costs more than the relative `tolerance` above the optimum; ties pass. For a
    heuristic, set the tolerance to the gap that it promises.

    `instances` replaces the seeded ones, and `deadlines` draws a deadline for most of the users.
    An instance on which no placement meets the deadlines is left out, and counted.
    """
    gives_numbers = False

    def read(instance: Instance, answer: Any) -> Bools:
        nonlocal gives_numbers
        refuse_failed(answer)
        named = entry(answer, "local")
        local, numbers = read_placement(instance, answer if named is None else named, gives_numbers)
        if instance.users > 2:
            gives_numbers = numbers
        return local

    def judge(case: Case) -> Judgement:
        instance = case.instance
        best = passing_on(solve(instance, gap=1e-10 if instance.has_deadlines else 1e-12))
        if best.status != "optimal":
            return "infeasible" if best.infeasible else "no optimum was proved"
        found = attempt(lambda: fn(instance), lambda answer: read(instance, answer))
        return [found if isinstance(found, Outcome) else _judge(instance, found, best)]

    rng = generator(seed)
    drawn = list(draw(rng, _SIZES, instances))
    if deadlines:
        drawn = [(name, with_deadlines(instance, rng)) for name, instance in drawn]
    # Larger instances show whether the function returns masks or user numbers, which its answers
    # for one or two users may not. So those come last.
    cases = [(name, Case(instance)) for name, instance in drawn]
    cases.sort(key=lambda pair: pair[1].instance.users <= 2)
    return run_trials(fn, cases, judge, tolerance, progress)


def _judge(instance: Instance, local: Bools, best: Result) -> Outcome:
    allocated = allocate(instance, local)
    if allocated.infeasible:
        reason = allocated.note.removeprefix("infeasible: ")
        detail = f"the local users are {np.flatnonzero(local).tolist()}, and {reason}"
        return Outcome(math.inf, "misses a deadline", detail)
    cost = allocated.cost
    detail = (
        f"the local users are {np.flatnonzero(local).tolist()} at a cost of {cost:.8g}, "
        f"but {np.flatnonzero(best.local).tolist()} costs {best.cost:.8g}"
    )
    return Outcome(max(0.0, cost / best.cost - 1), "misses the optimal placement", detail)
