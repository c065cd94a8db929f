"""The check of a function that allocates resources for a given placement."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from edgeplace.models.allocation import Allocation
from edgeplace.models.conic.resources import ResourceModel
from edgeplace.models.errors import InputError, shown
from edgeplace.models.instance import Bools, Instance
from edgeplace.models.progress import Progress, silent
from edgeplace.solvers.methods import allocate, solve
from edgeplace.solvers.stopping import passing_on
from edgeplace.validation.cases.families import Rng, generator, with_deadlines
from edgeplace.validation.cases.shrinking import Case
from edgeplace.validation.grade.functions.conditions import Optimum, broken_conditions
from edgeplace.validation.grade.functions.report import FunctionReport
from edgeplace.validation.grade.functions.trials import (
    Judgement,
    Outcome,
    attempt,
    draw,
    run_trials,
)
from edgeplace.validation.grade.reading import entry, read_allocation, read_placement, refuse_failed

_SIZES = (1, 2, 3, 5, 10, 25)
Extend = Callable[[ResourceModel], object]


def check_allocator(
    fn: Callable[[Instance, Bools], Any],
    *,
    tolerance: float = 1e-6,
    seed: int = 0,
    instances: Iterable[Instance] | None = None,
    deadlines: bool = False,
    extend: Extend | None = None,
    progress: Progress = silent,
) -> FunctionReport:
    """Test that `fn(instance, local)` solves (15) and (17). Use as `assert check_allocator(fn)`.

    `local` is a boolean array. The function returns `bandwidth_share`, `edge_frequency` and
    `local_frequency`, one number per user in SI units: as attributes (a Result will do), as a
    mapping, or as a tuple in that order. It fails where it raises, where its answer is unusable,
    and where a limit or the best cost is exceeded by more than the relative `tolerance`.

    `instances` replaces the seeded ones, and `deadlines` draws a deadline for most of the users.
    `extend(model)` adds your own constraints to each case's `ResourceModel`, whose optimum the
    function must then find. A case that has no proved optimum is left out, and counted.
    """
    if extend is not None and not callable(extend):
        raise InputError(f"extend is {shown(extend)}; give a function that takes a ResourceModel")

    def judge(case: Case) -> Judgement:
        instance, local = case
        assert local is not None
        best = _optimum(instance, local, extend)
        if isinstance(best, str):
            return best
        found = attempt(
            lambda: fn(instance, local.copy()), lambda answer: _read(instance, local, answer)
        )
        return [found] if isinstance(found, Outcome) else broken_conditions(best, found, tolerance)

    rng = generator(seed)
    cases = list(_cases(rng, instances))
    if deadlines:
        cases = [(name, Case(with_deadlines(i, rng, local), local)) for name, (i, local) in cases]
    return run_trials(fn, cases, judge, tolerance, progress)


def _cases(rng: Rng, instances: Iterable[Instance] | None) -> Iterator[tuple[str, Case]]:
    """Mostly mixed placements; with nobody local and with everyone local at a few sizes."""
    for family, instance in draw(rng, _SIZES, instances):
        users = instance.users
        if users > 2:
            yield family, Case(instance, rng.permutation(users) < rng.integers(1, users - 1))
        if users <= 2 or instances is not None:
            yield family, Case(instance, np.zeros(users, bool))
            yield family, Case(instance, np.ones(users, bool))
        if instance.has_deadlines:  # which may rule out all of those
            best = passing_on(solve(instance))
            if 0 < best.local.sum() < users:
                yield family, Case(instance, best.local)


def _optimum(instance: Instance, local: Bools, extend: Extend | None) -> Optimum | str:
    """The best allocation, or the reason why none is known."""
    model = None
    if extend:
        model = ResourceModel(instance, local)
        try:
            returned = extend(model)
        except IndexError:
            return "extend names a user that the instance lacks"
        if not model.extensions() and returned is not None and returned is not model:
            raise InputError("extend added nothing; it must set model.constraints[name] itself")
    best = allocate(instance, local, "clarabel" if model else "closed-form", model=model)
    if best.multipliers is None:
        return "infeasible" if best.infeasible else "no optimum was proved"
    allocation = Allocation(local, best.bandwidth_share, best.edge_frequency, best.local_frequency)
    return Optimum(instance, allocation, best.cost, best.multipliers.deadline, model)


def _read(instance: Instance, local: Bools, answer: Any) -> Allocation:
    refuse_failed(answer)
    claimed = entry(answer, "local")
    if claimed is not None:
        readings = (read_placement(instance, claimed, numbers)[0] for numbers in (False, True))
        if not any(np.array_equal(reading, local) for reading in readings):
            raise InputError("local is not the placement that was given; an allocator must keep it")
    return read_allocation(instance, answer, local)
