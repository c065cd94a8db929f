"""The global methods against each other, and each heuristic against them."""

import math
from collections.abc import Iterable

from edgeplace.models.network import Network, Problem
from edgeplace.models.result import Result
from edgeplace.validation.check.report import Finding
from edgeplace.validation.check.runs import BORDERLINE, Absent, Run, strict_cost

# With each global method, how far its bound may be too high by its arithmetic alone.
GLOBAL = {"exact": 1e-12, "exhaustive": 1e-12, "pyomo-highs": 1e-7, "pyomo-scip": 1e-7}
HEURISTICS = (
    *("greedy", "uplink", "admm", "gibbs", "swarm"),
    *("admm-restart", "independent", "all-edge"),
)
NETWORK_BASELINES = ("greedy", "home-only")
TOLERANCE = 1e-6


def heuristics_for(problem: Problem) -> tuple[str, ...]:
    """The methods whose gaps are measured."""
    return NETWORK_BASELINES if isinstance(problem, Network) else HEURISTICS


def best_of(optima: dict[str, Run]) -> Result | None:
    """The cheapest answer of any global method."""
    return min(_comparable(optima.values()), key=strict_cost, default=None)


def proved(optima: dict[str, Run], *methods: str) -> bool:
    """Whether one of these methods proved its optimum, or that there is none."""
    runs = [optima[name] for name in methods]
    return any(map(_infeasible, runs)) or any(run.status == "optimal" for run in _comparable(runs))


def none_feasible(optima: dict[str, Run]) -> bool:
    """Whether some global method proved that no placement meets the deadlines."""
    return best_of(optima) is None and any(map(_infeasible, optima.values()))


def compare(optima: dict[str, Run], everything: list[Run]) -> list[Finding]:
    """Each global method's claim, held against every allocation that any method found."""
    cheapest = min(_comparable(everything), key=strict_cost, default=None)
    return [_judge(name, run, cheapest) for name, run in optima.items()]


def gaps(heuristics: dict[str, Run], optima: dict[str, Run]) -> list[Finding]:
    """Each heuristic's gap to the best answer. That is information, unless it beats a bound."""
    best, findings = best_of(optima), []
    for name, run in heuristics.items():
        if isinstance(run, Absent):
            findings.append(Finding(name, *run))
        elif run.status == "failed" and run._instance.has_deadlines:
            findings.append(Finding(name, "measured", "found nothing that meets the deadlines"))
        elif run.status == "failed" or best is None:
            findings.append(Finding(name, "inconclusive", run.note or "no optimum is known"))
        else:
            values = {"cost": run.cost, "gap": run.cost / best.cost - 1}
            if any(_beats(run, proof) for proof in _comparable(optima.values())):
                findings.append(Finding(name, "FAIL", "its cost is below a proved bound", values))
            elif name == "independent" and values["gap"] < -TOLERANCE:
                findings.append(Finding(name, "measured", "its unicasts are outside (P1)", values))
            else:
                findings.append(Finding(name, "measured", run.note, values))
    return findings


def _comparable(runs: Iterable[Run]) -> list[Result]:
    """The results that have a cost by (12a), for a placement that can meet the deadlines."""
    results = (run for run in runs if isinstance(run, Result) and run.status != "failed")
    return [run for run in results if run.method != "independent" and strict_cost(run) < math.inf]


def _infeasible(run: Run) -> bool:
    return isinstance(run, Result) and run.infeasible


def _beats(result: Result, proof: Result) -> bool:
    if proof.lower_bound is None or not _comparable([result]):
        return False
    return strict_cost(result) < proof.lower_bound * (1 - GLOBAL[proof.method])


def _judge(name: str, run: Run, cheapest: Result | None) -> Finding:
    if isinstance(run, Absent):
        return Finding(name, *run)
    if run.infeasible and cheapest:
        return Finding(name, "FAIL", f"it says infeasible, but {cheapest.method} is in time")
    if run.infeasible:
        return Finding(name, "pass", run.note, {"seconds": run.seconds})
    if run.status == "failed":
        return Finding(name, "inconclusive", run.note)
    if cheapest is None or not _comparable([run]):
        return Finding(name, "inconclusive", BORDERLINE)
    values = {"cost": run.cost, "seconds": run.seconds}
    if run.lower_bound is not None:
        values["lower_bound"] = run.lower_bound
    if _beats(cheapest, run):
        return Finding(name, "FAIL", f"{cheapest.method} found a cost below its bound", values)
    if run.status != "optimal":
        return Finding(name, "inconclusive", run.note, values)
    if strict_cost(cheapest) < run.cost * (1 - TOLERANCE):
        return Finding(name, "FAIL", f"{cheapest.method} found a cost below its optimum", values)
    return Finding(name, "pass", values=values)
