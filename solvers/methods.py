"""The table of methods, and the two calls that run one."""

import inspect
from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from numbers import Real
from typing import Any

from edgeplace.models.allocation import as_access_points, as_placement, require_reach
from edgeplace.models.errors import InputError, relative_gap, unknown
from edgeplace.models.network import GAP, TIME_LIMIT, Network, Problem, as_problem
from edgeplace.models.progress import Progress
from edgeplace.models.result import Answer, Result
from edgeplace.solvers.timing import Stopwatch, loading

# Each name gives the module that holds the method, imported only when it is asked for.
CONIC = ("ecos", "scs", "clarabel")
ALLOCATORS = {
    "closed-form": "derivation.route",
    "ellipsoid": "derivation.ellipsoid",
    **dict.fromkeys(CONIC, "conic.route"),
}
PLACERS = {
    "exact": "exact.search",
    "pyomo-highs": "minlp.highs",
    "pyomo-scip": "minlp.scip",
    "relax-round": "minlp.relax_round",
    "exhaustive": "exact.exhaustive",
    "home-only": "heuristics.home_only",
    "greedy": "heuristics.greedy",
    "uplink": "heuristics.uplink",
    "admm": "heuristics.admm",
    "gibbs": "heuristics.gibbs",
    "swarm": "heuristics.swarm",
    "admm-restart": "heuristics.admm_restart",
    "independent": "heuristics.independent",
    "all-edge": "heuristics.all_edge",
}
NETWORK_DEFAULTS = {"gap": GAP, "time_limit": TIME_LIMIT}
# A method is refused what it is not listed for, so that none can ignore a deadline.
TAKE_NETWORKS: tuple[str, ...] = (
    *("closed-form", "exact", "exhaustive", "home-only", "greedy"),
    # the derivation
    *CONIC,
    # Pyomo
    *("pyomo-highs", "pyomo-scip", "relax-round"),
)
TAKE_DEADLINES: tuple[str, ...] = (
    *("closed-form", "exact", "exhaustive", "home-only", "greedy"),
    *("uplink", "gibbs", "swarm", "all-edge"),
    # the derivation
    *CONIC,
    # Pyomo
    *("pyomo-highs", "pyomo-scip", "relax-round"),
)


def solve(
    instance: Problem, method: str = "exact", *, progress: Progress | None = None, **options: Any
) -> Result:
    """Choose the placement and its resources, problem (P1).

    The options are the keyword arguments of the method's own `solve`, such as `time_limit` in
    seconds, `gap` or `seed`. One that the method does not take is an error.
    """
    if method in ALLOCATORS:
        raise InputError(f"{method} needs a given placement; use it with allocate")
    if method not in PLACERS:
        raise unknown("method", method, PLACERS)
    if "time_limit" not in options_of(method):  # a baseline is one step, within any limit
        check_limit("time_limit", options.pop("time_limit", None) or 0)
    if isinstance(instance, Network):
        for key, default in NETWORK_DEFAULTS.items():
            if key in options_of(method) and options.get(key) is None:
                options[key] = default
    if progress and "progress" in options_of(method):
        options["progress"] = progress
    return _run(method, instance, (), options)


def allocate(
    instance: Problem,
    local: Any,
    method: str = "closed-form",
    *,
    access_point: Any = None,
    **options: Any,
) -> Result:
    """The best resources for a given placement, problems (15) and (17).

    `local` is one boolean per user, a list of user numbers from 0, "none" or "all". In a
    network, `access_point` says where each user offloads to; by default that is its home.
    """
    if method in PLACERS:
        raise InputError(f"{method} chooses the placement itself; use it with solve")
    if method not in ALLOCATORS:
        raise unknown("method", method, ALLOCATORS)
    placement = as_placement(as_problem(instance), local)
    chosen = as_access_points(instance, placement, access_point)
    if not isinstance(instance, Network):
        return _run(method, instance, (placement,), options)
    require_reach(instance, placement, chosen)
    return _run(method, instance, (placement, chosen), options)


@cache
def options_of(method: str) -> tuple[str, ...]:
    """The names of the options that a method takes."""
    parameters = inspect.signature(_function(method)).parameters.values()
    return tuple(p.name for p in parameters if p.kind is p.KEYWORD_ONLY)


@cache
@loading()
def _function(method: str) -> Callable[..., Answer]:
    function: Callable[..., Answer] = (
        import_module(f"edgeplace.solvers.{PLACERS[method]}").solve
        if method in PLACERS
        else import_module(f"edgeplace.solvers.{ALLOCATORS[method]}").allocate
    )
    return partial(function, method) if method in CONIC else function


def check_call(method: str, instance: Problem, options: dict[str, Any]) -> None:
    """Refuse what a method cannot be called with."""
    if isinstance(as_problem(instance), Network):
        _require_listed(method, TAKE_NETWORKS, "is made for one cell, not for a network")
    if instance.has_deadlines:
        _require_listed(method, TAKE_DEADLINES, "is derived without deadlines, and would miss them")
    for key, value in options.items():
        if key not in options_of(method):
            taken = ", ".join(name for name in options_of(method) if name != "progress")
            raise InputError(f"{method} has no option {key}; it takes {taken or 'none'}")
        check_limit(key, value)


def _require_listed(method: str, able: tuple[str, ...], reason: str) -> None:
    if method not in able:
        alike = PLACERS if method in PLACERS else ALLOCATORS
        raise InputError(f"{method} {reason}; use {', '.join(m for m in alike if m in able)}")


def check_limit(key: str, value: Any) -> None:
    """Refuse a `gap` or a `time_limit` that is out of range."""
    if key == "time_limit" and not (isinstance(value, Real) and float(value) >= 0):
        raise InputError(f"time_limit is {value!r}; give a number of seconds, 0 or more")
    if key == "gap":
        relative_gap(value)


def _run(method: str, instance: Problem, given: tuple[Any, ...], options: dict[str, Any]) -> Result:
    options = {key: value for key, value in options.items() if value is not None}
    check_call(method, instance, options)
    function = _function(method)
    with Stopwatch(options.get("progress")) as watch:
        answer = function(instance, *given, **options)
    return Result.of(instance, method, answer, watch.seconds)
