"""The main job: solve one instance every way, and see whether the answers agree."""

from edgeplace.models.network import Problem, as_problem
from edgeplace.models.progress import Progress, silent
from edgeplace.solvers.methods import check_limit
from edgeplace.validation.check import allocators, formulas, placers
from edgeplace.validation.check.report import CheckReport
from edgeplace.validation.check.runs import Runner


def check(
    instance: Problem, *, time_limit: float = 120.0, progress: Progress = silent
) -> CheckReport:
    """Compare the hand derivation, CVXPY and Pyomo, and measure each heuristic's gap.

    `time_limit` is in seconds, for each search. The report has `passed` if nothing disagrees and
    each of the three routes gave a conclusive answer. A proof that no placement meets the deadlines
    is such an answer.
    """
    check_limit("time_limit", time_limit)
    runner = Runner(as_problem(instance), time_limit, progress)
    optima = {method: runner.solve(method) for method in placers.GLOBAL}
    heuristics = {method: runner.solve(method) for method in placers.heuristics_for(instance)}
    best = placers.best_of(optima)
    allocations = allocators.run(runner, best)
    progress("the formulas")
    everything = [*optima.values(), *heuristics.values()]
    everything += [run for runs in allocations for run in runs.values()]
    return CheckReport.of(
        instance,
        best,
        placers.none_feasible(optima),
        allocators=allocators.compare(instance, allocations),
        formulas=formulas.compare(instance),
        optimizers=placers.compare(optima, everything),
        heuristics=placers.gaps(heuristics, optima),
        conclusive={
            "hand derivation": placers.proved(optima, "exact", "exhaustive"),
            "CVXPY": allocators.conic_answered(allocations),
            "Pyomo": placers.proved(optima, "pyomo-highs", "pyomo-scip"),
        },
    )
