"""Every method, declared once: its route, and the kinds, features and sizes that it takes."""

import math
from collections.abc import Mapping
from typing import NamedTuple

DERIVATION, CVXPY, PYOMO = "hand derivation", "CVXPY", "Pyomo"
_ALL = frozenset({"deadline", "has_program"})
_NO_DEADLINES = frozenset({"has_program"})
_AS_PRINTED: frozenset[str] = frozenset()


class Method(NamedTuple):
    """A way to choose a placement, or to allocate the resources for a given one."""

    route: str  # for the paper's problem; a model of modes is always on the CVXPY route
    # For each kind that it takes, a module in `solvers` with `solve` or `allocate`, or else
    # "module:function". It is imported only when it is asked for.
    modules: Mapping[str, str]
    features: frozenset[str] = _ALL  # any other is refused, so that no method can ignore one
    # With more users it would keep `check` waiting too long. A method that chooses the placement
    # counts each user once for each access point, and each slot.
    checked_up_to: float = math.inf
    measured_in: tuple[str, ...] = ()  # the kinds for which `check` measures a heuristic's gap
    accuracy: float | None = None  # of a global method's bound, by its arithmetic alone


def _deployments(module: str, **others: str) -> dict[str, str]:
    return {"cell": module, "network": module, **others}


_CONIC = Method(
    CVXPY,
    _deployments("conic.route", episode="episodes.conic", modes="modes.allocation"),
    checked_up_to=2000,
)
ALLOCATORS = {
    "closed-form": Method(
        DERIVATION, _deployments("derivation.route", episode="episodes.allocation")
    ),
    "ellipsoid": Method(DERIVATION, {"cell": "derivation.ellipsoid"}, _NO_DEADLINES),
    "ecos": _CONIC,
    "scs": _CONIC,
    "clarabel": _CONIC,
}
_POLICY, _BASELINE = "episodes.policies", "modes.baselines"
_CELL, _EPISODE = ("cell",), ("episode",)
PLACERS = {
    "exact": Method(
        DERIVATION,
        _deployments("exact.search", episode="episodes.search", modes="modes.search"),
        accuracy=1e-12,
    ),
    "exhaustive": Method(
        DERIVATION,
        _deployments("exact.exhaustive", episode="episodes.exhaustive", modes="modes.exhaustive"),
        accuracy=1e-12,
    ),
    "pyomo-highs": Method(
        PYOMO, _deployments("minlp.highs", episode="episodes.minlp"), _ALL, 500, accuracy=1e-7
    ),
    "pyomo-scip": Method(
        PYOMO, _deployments("minlp.scip", episode="episodes.minlp"), _ALL, 50, accuracy=1e-7
    ),
    "greedy": Method(
        DERIVATION,
        _deployments(
            "heuristics.greedy", network="heuristics.greedy:in_a_network", modes="modes.greedy"
        ),
        checked_up_to=500,
        measured_in=("cell", "network", "modes"),
    ),
    "relax-round": Method(
        PYOMO, _deployments("minlp.relax_round", modes="modes.relax_round"), measured_in=("modes",)
    ),
    "home-only": Method(DERIVATION, _deployments("heuristics.home_only"), measured_in=("network",)),
    "uplink": Method(DERIVATION, {"cell": "heuristics.uplink"}, _ALL, 2000, _CELL),
    "admm": Method(DERIVATION, {"cell": "heuristics.admm"}, _AS_PRINTED, 10_000, _CELL),
    "gibbs": Method(DERIVATION, {"cell": "heuristics.gibbs"}, _ALL, 10_000, _CELL),
    "swarm": Method(DERIVATION, {"cell": "heuristics.swarm"}, _ALL, 10_000, _CELL),
    "admm-restart": Method(
        DERIVATION, {"cell": "heuristics.admm_restart"}, _NO_DEADLINES, 10_000, _CELL
    ),
    "independent": Method(
        DERIVATION, {"cell": "heuristics.independent"}, _NO_DEADLINES, measured_in=_CELL
    ),
    "myopic": Method(DERIVATION, {"episode": _POLICY}, _NO_DEADLINES, measured_in=_EPISODE),
    "rent-or-buy": Method(DERIVATION, {"episode": _POLICY}, _NO_DEADLINES, measured_in=_EPISODE),
    "all-edge": Method(
        DERIVATION,
        _deployments("heuristics.all_edge", episode=_POLICY, modes=_BASELINE),
        measured_in=("cell", "episode"),
    ),
    "all-local": Method(
        DERIVATION,
        _deployments("heuristics.all_local", episode=_POLICY, modes=_BASELINE),
        measured_in=_EPISODE,
    ),
    "random": Method(
        DERIVATION,
        _deployments(
            "heuristics.random_placement", episode=f"{_POLICY}:solve_random", modes=_BASELINE
        ),
    ),
}
METHODS = PLACERS | ALLOCATORS
CONIC = tuple(name for name, method in ALLOCATORS.items() if method.route == CVXPY)
