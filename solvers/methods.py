"""The two calls that run a method of the catalogue."""

import inspect
from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from numbers import Real
from typing import Any

from edgeplace.models.errors import InputError, relative_gap, unknown
from edgeplace.models.kinds import KINDS, Kind, Values, kind_of, named
from edgeplace.models.outcome import Answer
from edgeplace.models.progress import Progress
from edgeplace.solvers.catalogue import ALLOCATORS, METHODS, PLACERS
from edgeplace.solvers.timing import Stopwatch, loading

_LACKS = {"deadline": "is derived without deadlines, and would miss them"}


class _Default(str):
    """An argument's default, which can be told from the same text when that is given."""


_CLOSED_FORM = _Default("closed-form")


def solve(
    instance: Any, method: str = "exact", *, progress: Progress | None = None, **options: Any
) -> Any:
    """Choose the placement and its resources, problem (P1), and return the result.

    `instance` may also be a network, an episode or a model of modes. The options are the keyword
    arguments of the method's own `solve`, such as `time_limit` in seconds, `gap` or `seed`. One
    that the method does not take is an error.
    """
    if method in ALLOCATORS:
        raise InputError(f"{method} needs a given placement; use it with allocate")
    if method == "best-online":
        raise InputError(f"{method} needs the scenario; use simulate(episode, best_policy(...))")
    if method not in PLACERS:
        raise unknown("method", method, PLACERS)
    kind = _taking(method, instance)
    taken = options_of(method, kind.name)
    if "time_limit" not in taken:  # a baseline is one step, within any limit
        check_limit("time_limit", options.pop("time_limit", None) or 0)
    for key, default in kind.defaults.items():
        if key in taken and options.get(key) is None:
            options[key] = default
    if progress and "progress" in taken:
        options["progress"] = progress
    return _run(method, kind, instance, (), options)


def allocate(
    instance: Any,
    local: Any = None,
    method: str = _CLOSED_FORM,
    *,
    access_point: Any = None,
    modes: Any = None,
    **options: Any,
) -> Any:
    """The result with the best resources for a given placement, problems (15) and (17).

    `local` is one boolean per user, a list of user numbers from 0, "none" or "all"; in an episode
    it has a row for each slot. In a network, `access_point` says where each user offloads to; by
    default that is its home. A model of modes takes each user's mode, in place of `local` or as
    `modes`, and its default method is `clarabel`.
    """
    kind = kind_of(instance)
    if local is not None and modes is not None:
        raise InputError("local and modes are both given; remove one of them")
    placement = kind.given_placement(instance, local if modes is None else modes, access_point)
    return allocate_placement(instance, placement, method, **options)


def allocate_placement(
    problem: Any, placement: Values, method: str = _CLOSED_FORM, **options: Any
) -> Any:
    """Like `allocate`, for a placement that is already read, and has no obstacle."""
    if isinstance(method, _Default):
        method = kind_of(problem).allocator
    if method in PLACERS:
        raise InputError(f"{method} chooses the placement itself; use it with solve")
    if method not in ALLOCATORS:
        raise unknown("method", method, ALLOCATORS)
    return _run(method, _taking(method, problem), problem, tuple(placement.values()), options)


def refusal(method: str, problem: Any) -> str:
    """Why the method does not take this problem, to follow its name; empty if it does."""
    kind, declared = kind_of(problem), METHODS[method]
    if kind.name not in declared.modules:
        if len(declared.modules) > 1:
            return f"does not take {kind.noun}"
        [own] = declared.modules
        return f"is made for {named(KINDS[own]).noun}, not for {kind.noun}"
    if lacking := problem.features - declared.features:
        feature = min(lacking)
        return _LACKS.get(feature, f"is derived without {feature}, and would ignore it")
    return ""


@cache
def options_of(method: str, kind: str | None = None) -> tuple[str, ...]:
    """The names of the options that a method takes, by default for the first of its kinds."""
    parameters = inspect.signature(_function(method, kind)).parameters.values()
    return tuple(p.name for p in parameters if p.kind is p.KEYWORD_ONLY)


def check_call(method: str, instance: Any, options: dict[str, Any]) -> None:
    """Refuse what a method cannot be called with."""
    _check_options(method, _taking(method, instance), options)


def check_limit(key: str, value: Any) -> None:
    """Refuse a `gap` or a `time_limit` that is out of range."""
    if key == "time_limit" and not (isinstance(value, Real) and float(value) >= 0):
        raise InputError(f"time_limit is {value!r}; give a number of seconds, 0 or more")
    if key == "gap":
        relative_gap(value)


def _taking(method: str, problem: Any) -> Kind:
    """The problem's kind. A method that does not take the problem is refused."""
    if reason := refusal(method, problem):
        alike = PLACERS if method in PLACERS else ALLOCATORS
        able = [other for other in alike if not refusal(other, problem)]
        raise InputError(f"{method} {reason}; use {', '.join(able)}")
    return kind_of(problem)


def _check_options(method: str, kind: Kind, options: dict[str, Any]) -> None:
    for key, value in options.items():
        if key not in (taken := options_of(method, kind.name)):
            if key == "model" and callable(value):
                raise InputError("to solve a model function, call it first: solve(fn(instance))")
            names = ", ".join(name for name in taken if name != "progress")
            raise InputError(f"{method} has no option {key}; it takes {names or 'none'}")
        check_limit(key, value)


@cache
@loading()
def _function(method: str, kind: str | None = None) -> Callable[..., Answer]:
    """A function that serves several methods has `method` as its first argument."""
    modules = METHODS[method].modules
    module, _, name = modules[kind or next(iter(modules))].partition(":")
    name = name or ("solve" if method in PLACERS else "allocate")
    function: Callable[..., Answer] = getattr(import_module(f"edgeplace.solvers.{module}"), name)
    shared = next(iter(inspect.signature(function).parameters)) == "method"
    return partial(function, method) if shared else function


def _run(
    method: str, kind: Kind, problem: Any, given: tuple[Any, ...], options: dict[str, Any]
) -> Any:
    options = {key: value for key, value in options.items() if value is not None}
    _check_options(method, kind, options)
    function = _function(method, kind.name)
    with Stopwatch(options.get("progress")) as watch:
        answer = function(problem, *given, **options)
    return kind.result(problem, method, answer, watch.seconds)
