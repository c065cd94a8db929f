"""The comparison that suits every kind of problem: each method against the others."""

from collections.abc import Callable
from typing import Any

from edgeplace.models.kinds import Values
from edgeplace.solvers.catalogue import ALLOCATORS, CONIC, CVXPY, DERIVATION, PLACERS, PYOMO
from edgeplace.validation.check import allocators, placers
from edgeplace.validation.check.report import Finding, Sections
from edgeplace.validation.check.runs import Runner


def compare(
    runner: Runner,
    placements: Callable[[Any], list[Values]],
    check_result: allocators.ResultCheck = allocators.check_cost,
) -> Sections:
    """Run the global methods and the heuristics, and then each allocator on some placements.

    `placements` gives those from the best result, which may be None. `check_result` compares an
    allocator's result with that of the kind's default allocator.
    """
    kind = runner.kind
    able = {name: method for name, method in PLACERS.items() if kind.name in method.modules}
    optima = {name: runner.solve(name) for name, method in able.items() if method.accuracy}
    heuristics = {name: runner.solve(name) for name in able if kind.name in able[name].measured_in}
    best = placers.best_of(optima)
    names = [n for n, m in ALLOCATORS.items() if kind.name in m.modules or n in runner.also_listed]
    allocations = [{name: runner.allocate(name, p) for name in names} for p in placements(best)]
    findings = [allocators.compare(runs, kind.allocator, check_result) for runs in allocations]
    everything = [*optima.values(), *heuristics.values()]
    everything += [run for runs in allocations for run in runs.values()]

    def proved_by(route: str) -> bool:
        return placers.proved(optima, *(name for name in optima if able[name].route == route))

    conic = all(any(f[name].verdict in ("pass", "FAIL") for name in CONIC) for f in findings)
    return Sections(
        best=best,
        infeasible=placers.none_feasible(optima),
        conclusive={DERIVATION: proved_by(DERIVATION), CVXPY: conic, PYOMO: proved_by(PYOMO)},
        allocators=[Finding.worst([each[name] for each in findings]) for name in names if findings],
        optimizers=placers.compare(optima, everything, runner.accuracy),
        heuristics=placers.gaps(heuristics, optima, runner.accuracy),
    )
