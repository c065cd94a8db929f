"""The methods of a sweep, the package's own and a user's, and what is recorded of each run."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple, get_args

import numpy as np

from edgeplace.models.answers import entry
from edgeplace.models.errors import InputError, unknown
from edgeplace.models.kinds import Values, kind_of, named
from edgeplace.models.outcome import Outcome, Status
from edgeplace.models.placements import read_local
from edgeplace.solvers.catalogue import ALLOCATORS, PLACERS
from edgeplace.solvers.methods import allocate_placement, solve
from edgeplace.solvers.timing import Stopwatch
from edgeplace.validation.model_functions import own_keywords
from edgeplace.validation.parallel import Packed
from edgeplace.validation.sweep.running import Draw, Measurement

Placer = Callable[..., Any]
Methods = Iterable[str | Placer] | Mapping[str, str | Placer] | str | Placer

BEST_ONLINE = "best-online"  # depends on the scenario, so it is no method of `solve`
STATUSES = get_args(Status)
_BUILT_IN = (*PLACERS, BEST_ONLINE)
_COINS = 2**31  # a random stream that no scenario uses


class Record(NamedTuple):
    """The numbers that are kept of one run. The defaults are those of a failure."""

    seconds: float
    status: int = STATUSES.index("failed")
    infeasible: bool = False  # proved, of the problem that the method solved
    variant: bool = False  # whether that problem is another one than the draw's
    cost: float = math.nan
    objective: float = math.nan
    lower_bound: float = math.nan
    time: float = math.nan
    energy: float = math.nan

    @classmethod
    def of(cls, result: Outcome) -> "Record":
        """A model of modes has a time and an energy only if it has variables of those names."""
        if result.status == "failed":
            return cls(result.seconds, infeasible=result.infeasible)
        values = kind_of(result._instance).values(result)
        time, energy = (getattr(result, k, values.get(k, math.nan)) for k in ("time", "energy"))
        return cls(
            result.seconds,
            STATUSES.index(result.status),
            cost=result.cost,
            objective=result.objective,
            lower_bound=math.nan if result.lower_bound is None else result.lower_bound,
            time=float(np.sum(time)),
            energy=float(np.sum(energy)),
        )


def named_methods(methods: Methods) -> dict[str, str | Placer]:
    """Each method under the name that tables and pictures give it."""
    if isinstance(methods, str):
        methods = methods.replace(",", " ").split()
    if isinstance(methods, Mapping):
        found = {str(name): method for name, method in methods.items()}
    else:
        found = {}
        for method in methods if isinstance(methods, Iterable) else [methods]:
            found[_name_of(method, found)] = method
    if not found:
        raise InputError("methods is empty; give at least one, such as exact")
    for name, method in found.items():
        if not callable(method) and not (isinstance(method, str) and method in _BUILT_IN):
            raise unknown("method", method, _BUILT_IN)
        if name in PLACERS and name != method:
            raise InputError(f"{name} is the name of another method; choose a name of your own")
    return found


def _name_of(method: Any, taken: Mapping[str, Any]) -> str:
    if isinstance(method, str):
        if method in taken:
            raise InputError(f"methods lists {method} twice; remove one")
        return method
    function = method.func if isinstance(method, partial) else method
    stem = name = getattr(function, "__name__", type(function).__name__)
    count = 1
    while name in taken or name in PLACERS:
        count += 1
        name = f"{stem} ({count})"
    return name


def measurement(
    method: str | Placer, time_limit: float | None, keywords: Mapping[str, Any], for_workers: bool
) -> Measurement:
    """A user's function gets those `keywords` of the model function that it names too."""
    if isinstance(method, str):
        return partial(_run_built_in, method, time_limit)
    if keywords:
        method = partial(method, **{k: keywords[k] for k in own_keywords(method) if k in keywords})
    return partial(_run_function, Packed(method, "placer") if for_workers else method)


def _run_built_in(method: str, time_limit: float | None, draw: Draw) -> Record:
    seed = None
    if method == "random":  # else every draw would get the same placement
        stream = np.random.SeedSequence(draw.seed, spawn_key=(draw.number, _COINS))
        seed = int(stream.generate_state(1, np.uint64)[0])
    return Record.of(solve(draw.problem, method, time_limit=time_limit, seed=seed))


def _run_function(function: Placer, draw: Draw) -> Record:
    """`seconds` is the function's own time, without the allocation that its placement gets."""
    if isinstance(function, Packed):
        function = function.function  # before the clock starts
    problem, kind, watch = draw.problem, kind_of(draw.problem), Stopwatch()
    if kind.player:
        played = named(kind.player)(problem, function)
        return Record.of(kind.result(problem, "policy", played, watch.seconds))
    answer = function(draw.instance)
    seconds = watch.seconds
    if isinstance(answer, Outcome):
        result: Outcome | None = answer
    else:
        answer = kind.by_name(problem, answer)
        gave_up = entry(answer, "status") == "failed" or entry(answer, "infeasible")
        result = None if gave_up else _allocated(problem, _placement(function, problem, answer))
    # That one placement is infeasible says nothing of the others.
    if result is None or (result.infeasible and result.method in ALLOCATORS):
        return Record(seconds)
    # "optimal" may be meant for one placement, or for a model with more constraints.
    status = STATUSES.index("feasible" if result.status == "optimal" else result.status)
    variant = result.status != "failed" and not _answers(problem, result)
    return Record.of(result)._replace(seconds=seconds, status=status, variant=variant)


def _allocated(problem: Any, placement: Values) -> Any:
    """The result with the best resources for a placement, or None if it has an obstacle."""
    if kind_of(problem).obstacles(problem, placement):
        return None
    return allocate_placement(problem, placement)


def _answers(problem: Any, result: Outcome) -> bool:
    """Whether a result is an answer to this problem, so that its optimum is a bound on it.

    More constraints leave it one. With other data or another model, it is one only if its
    placement costs the same here.
    """
    if not math.isclose(result.objective, result.cost, rel_tol=1e-6):
        return False
    if result._instance is problem:
        return True
    here, there = (
        [field for field in kind_of(one).fields(one) if field.choice]
        for one in (problem, result._instance)
    )
    if here != there:
        return False
    again = _allocated(problem, kind_of(problem).placement(result))
    return again is not None and math.isclose(again.cost, result.cost, rel_tol=1e-6)


def _placement(function: Placer, problem: Any, answer: Any) -> Values:
    """With one or two users, [0] or [0, 1] may be a mask or user numbers. Three users tell."""
    kind = kind_of(problem)
    choice = kind.fields(problem)[0].name
    if entry(answer, choice) is None:
        raise InputError(f"it returned no placement; return `{choice}` for each user")
    placement = kind.read_placement(problem, answer)
    if problem.users > 2:
        return placement
    as_numbers = kind.read_placement(problem, answer, numbers=True)
    if np.array_equal(placement[choice], as_numbers[choice]):
        return placement
    three = problem.select(np.arange(3) % problem.users)
    try:
        _, gives_numbers = read_local(three, entry(kind.by_name(three, function(three)), choice))
    except Exception:  # a placer made for a fixed number of users, such as a neural network
        return placement
    return as_numbers if gives_numbers else placement
