"""The check of a function that chooses who receives the program."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from edgeplace.models.instance import Bools, Instance
from edgeplace.solvers.methods import allocate, solve
from edgeplace.solvers.stopping import passing_on
from edgeplace.validation.cases.families import generator
from edgeplace.validation.cases.shrinking import Case
from edgeplace.validation.grade.functions.report import FunctionReport
from edgeplace.validation.grade.functions.trials import Outcome, attempt, draw, run_trials
from edgeplace.validation.grade.reading import entry, read_placement, refuse_failed

_SIZES = (1, 2, 3, 4, 5, 6, 6, 7, 7, 8, 8, 10)  # few enough users for a function that enumerates


def check_placer(
    fn: Callable[[Instance], Any],
    *,
    tolerance: float = 1e-6,
    seed: int = 0,
    instances: Iterable[Instance] | None = None,
) -> FunctionReport:
    """Test that `fn(instance)` finds an optimal placement. Use as `assert check_placer(fn)`.

    The function returns one boolean (or 0 or 1) per user, the local users' numbers from 0, or
    something with such a `local`, as a Result has. The placement is given its best resources, and
    fails if it then costs more than the relative `tolerance` above the optimum; ties pass. For a
    heuristic, set the tolerance to the gap that it promises. `instances` replaces the seeded ones.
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

    def judge(case: Case) -> Outcome:
        instance = case.instance
        found = attempt(lambda: fn(instance), lambda answer: read(instance, answer))
        return found if isinstance(found, Outcome) else _judge(instance, found)

    # Larger instances show whether the function returns masks or user numbers, which its answers
    # for one or two users may not. So those come last.
    cases = [(name, Case(instance)) for name, instance in draw(generator(seed), _SIZES, instances)]
    cases.sort(key=lambda pair: pair[1].instance.users <= 2)
    return run_trials(fn, cases, judge, tolerance)


def _judge(instance: Instance, local: Bools) -> Outcome:
    best = passing_on(solve(instance, gap=1e-12))
    if best.status != "optimal":
        raise ArithmeticError(f"the optimum to compare with was not proved: {best.note}")
    cost = allocate(instance, local).cost
    detail = (
        f"the local users are {np.flatnonzero(local).tolist()} at a cost of {cost:.8g}, "
        f"but {np.flatnonzero(best.local).tolist()} costs {best.cost:.8g}"
    )
    return Outcome(max(cost / best.cost - 1, 0.0), "misses the optimal placement", detail)
