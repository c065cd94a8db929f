"""The methods of a sweep: the package's own, by name, and a user's placers."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from edgeplace.models.errors import InputError, unknown
from edgeplace.models.instance import Bools
from edgeplace.models.network import Problem
from edgeplace.models.result import Answer, Result
from edgeplace.solvers.methods import PLACERS, allocate, solve
from edgeplace.solvers.timing import Stopwatch
from edgeplace.validation.grade.feasibility import out_of_reach
from edgeplace.validation.grade.reading import entry, read_access_points, read_placement, with_keys
from edgeplace.validation.parallel import Packed
from edgeplace.validation.sweep.running import Method

Placer = Callable[[Any], Any]
Methods = Iterable[str | Placer] | Mapping[str, str | Placer] | str | Placer


def named_methods(methods: Methods) -> dict[str, str | Placer]:
    """Each method under the name that tables and pictures give it."""
    if isinstance(methods, str):
        methods = methods.replace(",", " ").split()
    if isinstance(methods, Mapping):
        named = {str(name): method for name, method in methods.items()}
    else:
        named = {}
        for method in methods if isinstance(methods, Iterable) else [methods]:
            named[_name_of(method, named)] = method
    if not named:
        raise InputError("methods is empty; give at least one, such as exact")
    for name, method in named.items():
        if not callable(method) and not (isinstance(method, str) and method in PLACERS):
            raise unknown("method", method, PLACERS)
        if name in PLACERS and name != method:
            raise InputError(f"{name} is the name of another method; choose a name of your own")
    return named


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


def runnable(method: str | Placer, time_limit: float | None, for_workers: bool) -> Method:
    """A function from an instance to this method's result."""
    if isinstance(method, str):
        return partial(solve, method=method, time_limit=time_limit)
    return partial(_run_placer, Packed(method, "placer") if for_workers else method)


def _run_placer(function: Placer, instance: Problem) -> Result:
    """A placement gets its best allocation. `seconds` is the placer's own time."""
    watch = Stopwatch()
    answer = function(instance)
    seconds = watch.seconds
    # The cost of a Result was computed by this package, but perhaps for a changed instance.
    if isinstance(answer, Result) and answer._instance is instance:
        # "optimal" may be meant for one placement, or for a model with more constraints.
        status = "feasible" if answer.status == "optimal" else answer.status
        return replace(answer, status=status, seconds=seconds)
    failure = Result.of(instance, "placer", Answer("failed", None), seconds)
    answer = with_keys(answer)
    if entry(answer, "status") == "failed" or entry(answer, "infeasible"):
        return failure
    local = _placement(function, instance, entry(answer, "local"))
    access_point = read_access_points(instance, answer, local)
    if any(out_of_reach(instance, local, access_point)):
        return failure
    placed = allocate(instance, local, access_point=access_point)
    if placed.status == "failed":
        return failure
    return replace(placed, status="feasible", seconds=seconds)


def _placement(function: Placer, instance: Problem, given: Any) -> Bools:
    """With one or two users, [0] or [0, 1] may be a mask or user numbers. Three users tell."""
    if given is None:
        raise InputError("it returned no placement; return one boolean per user")
    local, _ = read_placement(instance, given)
    if instance.users > 2:
        return local
    as_numbers, _ = read_placement(instance, given, numbers=True)
    if np.array_equal(local, as_numbers):
        return local
    three = instance.select(np.arange(3) % instance.users)
    try:
        _, gives_numbers = read_placement(three, entry(with_keys(function(three)), "local"))
    except Exception:  # a placer made for a fixed number of users, such as a neural network
        return local
    return as_numbers if gives_numbers else local
