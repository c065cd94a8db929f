"""The check of a function that allocates resources for a given placement."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from edgeplace.models.allocation import Allocation
from edgeplace.models.answers import entry, quoted, refuse_failed
from edgeplace.models.arrays import Bools
from edgeplace.models.conic.resources import ResourceModel
from edgeplace.models.errors import InputError, shown
from edgeplace.models.instance import Instance
from edgeplace.models.kinds import Values, kind_of
from edgeplace.models.progress import Progress, silent
from edgeplace.solvers.methods import allocate, allocate_placement, solve
from edgeplace.solvers.stopping import passing_on
from edgeplace.validation.cases.families import Rng, generator, with_deadlines, with_holders
from edgeplace.validation.cases.pairs import allocator_pairs
from edgeplace.validation.cases.shrinking import Case
from edgeplace.validation.grade.functions.conditions import Optimum, broken_conditions
from edgeplace.validation.grade.functions.report import FunctionReport
from edgeplace.validation.grade.functions.trials import (
    Fault,
    Faults,
    attempt,
    draw,
    leaving_out_refusals,
    run_trials,
)
from edgeplace.validation.model_functions import ModelFunction, build, require_function

_SIZES, _MODEL_SIZES = (1, 2, 3, 5, 10, 25), (2, 5)
Extend = Callable[[ResourceModel], object]


def check_allocator(
    fn: Callable[[Instance, Any], Any],
    *,
    tolerance: float = 1e-6,
    seed: int = 0,
    instances: Iterable[Instance] | None = None,
    deadlines: bool = False,
    has_program: bool = False,
    extend: Extend | None = None,
    model: ModelFunction | None = None,
    progress: Progress = silent,
) -> FunctionReport:
    """Test that `fn(instance, local)` solves (15) and (17). Use as `assert check_allocator(fn)`.

    `local` is a boolean array. The function returns `bandwidth_share`, `edge_frequency` and
    `local_frequency`, one number per user in SI units: as attributes (a Result will do), as a
    mapping, or as a tuple in that order. It fails where it raises, where its answer is unusable,
    and where a limit or the best cost is exceeded by more than the relative `tolerance`.

    `instances` replaces the seeded ones. `deadlines` draws a deadline for most of the users, and
    `has_program` gives some of them the program.
    `extend(model)` adds your own constraints to each case's `ResourceModel`, whose optimum the
    function must then find. A case that has no proved optimum is left out, and counted.

    With a model function `model`, the call is `fn(instance, modes)` with an array of the modes'
    names, and it returns values under the variables' names.
    """
    if extend is not None and not callable(extend):
        raise InputError(f"extend is {shown(extend)}; give a function that takes a ResourceModel")
    if extend is not None and model is not None:
        raise InputError("extend and model are both given; put the constraint into the model")
    require_function(model)
    rng = generator(seed)
    drawn = draw(rng, _MODEL_SIZES if model else _SIZES, instances, model)
    if has_program:
        drawn = ((name, with_holders(instance, rng)) for name, instance in drawn)
    pairs = allocator_pairs(deadlines, has_program) if instances is None else []
    if model:
        if deadlines:
            drawn = ((name, with_deadlines(instance, rng)) for name, instance in drawn)
        everything = [*drawn, *((name, case.instance) for name, case in pairs)]
        cases = list(_mode_cases(rng, everything, model, progress))
        check_case = leaving_out_refusals(partial(_check_model, fn, model))
        return run_trials(fn, cases, check_case, tolerance, progress)
    cases = list(_cases(rng, drawn, instances is not None))
    if deadlines:
        cases = [(name, Case(with_deadlines(i, rng, local), local)) for name, (i, local) in cases]
    return run_trials(
        fn, cases + pairs, partial(_check, fn, extend, tolerance), tolerance, progress
    )


def _cases(rng: Rng, drawn: Iterable[tuple[str, Any]], given: bool) -> Iterator[tuple[str, Case]]:
    """Mostly mixed placements; with nobody local and with everyone local at a few sizes."""
    for family, instance in drawn:
        users = instance.users
        if users > 2:
            yield family, Case(instance, rng.permutation(users) < rng.integers(1, users - 1))
        if users <= 2 or given:
            yield family, Case(instance, np.zeros(users, bool))
            yield family, Case(instance, np.ones(users, bool))
        if instance.has_deadlines:  # which may rule out all of those
            best = passing_on(solve(instance))
            if 0 < best.local.sum() < users:
                yield family, Case(instance, best.local)


def _mode_cases(
    rng: Rng, drawn: list[tuple[str, Any]], model: ModelFunction, progress: Progress
) -> Iterator[tuple[str, Case]]:
    """Random modes, everyone in each mode, and the optimal ones in case those are infeasible."""
    for done, (family, instance) in enumerate(drawn):
        progress("choosing modes", done, len(drawn))
        try:
            problem = build(model, instance)
            best = passing_on(solve(problem))
        except (ValueError, IndexError):
            yield family, Case(instance, np.full(instance.users, ""))  # to be left out, and counted
            continue
        names = np.array(kind_of(problem).fields(problem)[0].labels)
        choices = [names[rng.integers(len(names), size=instance.users)], best.mode]
        choices += [[name] * instance.users for name in names]
        for modes in dict.fromkeys(tuple(modes) for modes in choices if len(modes)):
            yield family, Case(instance, np.array(modes))


def _check(fn: Callable[..., Any], extend: Extend | None, tolerance: float, case: Case) -> Faults:
    instance, local = case
    assert local is not None
    best = _optimum(instance, local, extend)
    if isinstance(best, str):
        return best
    found = attempt(lambda: fn(instance, local.copy()), partial(_read, instance, {"local": local}))
    if isinstance(found, Fault):
        return [found]
    return broken_conditions(best, Allocation(**found), tolerance)


def _check_model(fn: Callable[..., Any], model: ModelFunction, case: Case) -> Faults:
    """With no optimality conditions to name, a fault is a broken constraint or a higher cost."""
    instance, modes = case
    assert modes is not None
    problem = build(model, instance)
    kind = kind_of(problem)
    placement = kind.read_placement(problem, kind.by_name(problem, modes))
    if kind.obstacles(problem, placement):
        return "a mode is not allowed"
    best = allocate_placement(problem, placement)
    if best.status != "optimal":
        return "infeasible" if best.infeasible else "no optimum was proved"
    found = attempt(lambda: fn(instance, modes.copy()), partial(_read, problem, placement))
    if isinstance(found, Fault):
        return [found]
    broken = kind.violations(problem, found, 0.0)
    faults = [Fault(v.excess, f"breaks the {v.constraint}", v.detail) for v in broken]
    cost, right = kind.cost(problem, found), kind.values(best)
    detail = f"the cost is {cost:.8g} and should be {best.cost:.8g}{_farthest(found, right)}"
    excess = np.nan_to_num(best._excess(cost), nan=np.inf, posinf=np.inf)
    return [*faults, Fault(max(0.0, float(excess)), "is not optimal", detail)]


def _farthest(found: Values, right: Values) -> str:
    """The entry that is most in error, for its variable's size."""
    errors = {
        key: np.nan_to_num(abs(np.ravel(found[key] - value)) / (np.max(np.abs(value)) or 1.0))
        for key, value in right.items()
    }
    key = max(errors, key=lambda key: errors[key].max())
    k, who = int(errors[key].argmax()), f"[{errors[key].argmax()}]" if np.ndim(right[key]) else ""
    mine, best = np.ravel(found[key])[k], np.ravel(right[key])[k]
    return f"; {key}{who} is {mine:.6g}, against {best:.6g}"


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


def _read(problem: Any, placement: Values, answer: Any) -> Values:
    """The placement with the resources, from a mapping, an object, or a sequence in their order."""
    refuse_failed(answer)
    kind, (choice, *fields) = kind_of(problem), kind_of(problem).fields(problem)
    names = [field.name for field in fields]
    in_order = isinstance(answer, tuple | list) or (
        isinstance(answer, np.ndarray) and answer.ndim == 2
    )
    if in_order and len(answer) == len(names) and all(entry(answer, key) is None for key in names):
        answer = dict(zip(names, answer, strict=True))
    if entry(answer, choice.name) is not None:
        readings = (kind.read_placement(problem, answer, numbers) for numbers in (False, True))
        if not any(np.array_equal(each[choice.name], placement[choice.name]) for each in readings):
            raise InputError(
                f"{choice.name} is not the placement that was given; an allocator must keep it"
            )
    resources = kind.read_resources(problem, answer, placement)
    if resources is None:
        raise InputError(
            f"the answer is {quoted(answer)}; give {', '.join(names)}, "
            "by name or as a tuple in that order"
        )
    return placement | resources
