"""The check of a function that chooses the placement."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from edgeplace.models.answers import entry, refuse_failed
from edgeplace.models.instance import Instance
from edgeplace.models.kinds import Values, kind_of
from edgeplace.models.outcome import Outcome
from edgeplace.models.placements import read_local
from edgeplace.models.progress import Progress, silent
from edgeplace.solvers.methods import allocate_placement, solve
from edgeplace.solvers.stopping import passing_on
from edgeplace.validation.cases.families import generator, with_deadlines, with_holders
from edgeplace.validation.cases.pairs import placer_pairs
from edgeplace.validation.cases.shrinking import Case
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

_SIZES = (1, 2, 3, 4, 5, 6, 6, 7, 7, 8, 8, 10)  # few enough users for a function that enumerates
_MODEL_SIZES = (1, 2, 4, 6)


def check_placer(
    fn: Callable[[Instance], Any],
    *,
    tolerance: float = 1e-6,
    seed: int = 0,
    instances: Iterable[Instance] | None = None,
    deadlines: bool = False,
    has_program: bool = False,
    model: ModelFunction | None = None,
    progress: Progress = silent,
) -> FunctionReport:
    """Test that `fn(instance)` finds an optimal placement. Use as `assert check_placer(fn)`.

    The function returns one boolean (or 0 or 1) per user, the local users' numbers from 0, or
    something with such a `local`, as a Result has. The placement is given its best resources, and
    fails if it then costs more than the relative `tolerance` above the optimum; ties pass. For a
    heuristic, set the tolerance to the gap that it promises.

    `instances` replaces the seeded ones. `deadlines` draws a deadline for most of the users, and
    `has_program` gives some of them the program. An infeasible instance is left out, and counted.
    With a model function `model`, the function returns each user's mode.
    """
    require_function(model)
    gives_numbers = False

    def read(problem: Any, answer: Any) -> Values:
        nonlocal gives_numbers
        refuse_failed(answer)
        kind = kind_of(problem)
        answer = kind.by_name(problem, answer)
        if not model and problem.users > 2:
            gives_numbers = read_local(problem, entry(answer, "local"), gives_numbers)[1]
        return kind.read_placement(problem, answer, gives_numbers)

    def check_case(case: Case) -> Faults:
        problem = build(model, case.instance)
        gap = None if model else 1e-10 if problem.has_deadlines else 1e-12
        best = passing_on(solve(problem, gap=gap))
        if best.status != "optimal":
            return "infeasible" if best.infeasible else "no optimum was proved"
        found = attempt(lambda: fn(case.instance), partial(read, problem))
        return [found] if isinstance(found, Fault) else _check(problem, found, best)

    rng = generator(seed)
    drawn = list(draw(rng, _MODEL_SIZES if model else _SIZES, instances, model))
    if has_program:
        drawn = [(name, with_holders(instance, rng)) for name, instance in drawn]
    if deadlines:
        drawn = [(name, with_deadlines(instance, rng)) for name, instance in drawn]
    cases = [(name, Case(instance)) for name, instance in drawn]
    cases += placer_pairs(deadlines, has_program) if instances is None else []
    # Larger instances show whether the function returns masks or user numbers, which its answers
    # for one or two users may not. So those come last.
    cases.sort(key=lambda pair: pair[1].instance.users <= 2)
    return run_trials(
        fn, cases, leaving_out_refusals(check_case) if model else check_case, tolerance, progress
    )


def _check(problem: Any, placement: Values, best: Outcome) -> Faults:
    kind = kind_of(problem)
    if obstacles := kind.obstacles(problem, placement):
        return [Fault(math.inf, f"breaks the {v.constraint}", v.detail) for v in obstacles]
    allocated, mine = allocate_placement(problem, placement), _listed(problem, placement)
    subject = "the modes are" if kind.fields(problem)[0].labels else "the local users are"
    if allocated.infeasible:
        condition = "misses a deadline" if "deadline" in problem.features else "is infeasible"
        return [Fault(math.inf, condition, f"{subject} {mine}, and {allocated._cause}")]
    if allocated.status != "optimal":
        return "no optimum was proved"
    detail = (
        f"{subject} {mine} at a cost of {allocated.cost:.8g}, "
        f"but {_listed(problem, kind.placement(best))} costs {best.cost:.8g}"
    )
    error = max(0.0, best._excess(allocated.cost))
    return [Fault(error, "misses the optimal placement", detail)]


def _listed(problem: Any, placement: Values) -> list[Any]:
    """Each user's mode, or the numbers of the local users."""
    field = kind_of(problem).fields(problem)[0]
    choice = placement[field.name]
    return [field.labels[n] for n in choice] if field.labels else choice.nonzero()[0].tolist()
