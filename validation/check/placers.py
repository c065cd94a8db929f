"""The global methods against each other, and each heuristic against them."""

from collections.abc import Iterable

from edgeplace.models.result import Result
from edgeplace.validation.check.report import Finding
from edgeplace.validation.check.runs import Absent, Run

# With each global method, how far its bound may be too high by its arithmetic alone.
GLOBAL = {"exact": 1e-12, "exhaustive": 1e-12, "pyomo-highs": 1e-7, "pyomo-scip": 1e-7}
HEURISTICS = (
    *("greedy", "uplink", "admm", "gibbs", "swarm"),
    *("admm-restart", "independent", "all-edge"),
)
TOLERANCE = 1e-6


def best_of(optima: dict[str, Run]) -> Result | None:
    """The cheapest answer of any global method."""
    return min(_comparable(optima.values()), key=lambda result: result.cost, default=None)


def proved(optima: dict[str, Run], *methods: str) -> bool:
    """Whether one of these methods proved its optimum."""
    return any(run.status == "optimal" for run in _comparable(optima[name] for name in methods))


def compare(optima: dict[str, Run], everything: list[Run]) -> list[Finding]:
    """Each global method's claim, held against every allocation that any method found."""
    cheapest = min(_comparable(everything), key=lambda result: result.cost, default=None)
    return [_judge(name, run, cheapest) for name, run in optima.items()]


def gaps(heuristics: dict[str, Run], optima: dict[str, Run]) -> list[Finding]:
    """Each heuristic's gap to the best answer. That is information, unless it beats a bound."""
    best, findings = best_of(optima), []
    for name, run in heuristics.items():
        if isinstance(run, Absent):
            findings.append(Finding(name, *run))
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
    """The results that have a cost by (12a)."""
    results = (run for run in runs if isinstance(run, Result))
    return [run for run in results if run.status != "failed" and run.method != "independent"]


def _beats(result: Result, proof: Result) -> bool:
    if proof.lower_bound is None or not _comparable([result]):
        return False
    return result.cost < proof.lower_bound * (1 - GLOBAL[proof.method])


def _judge(name: str, run: Run, cheapest: Result | None) -> Finding:
    if isinstance(run, Absent):
        return Finding(name, *run)
    if run.status == "failed" or cheapest is None:
        return Finding(name, "inconclusive", run.note)
    values = {"cost": run.cost, "seconds": run.seconds}
    if run.lower_bound is not None:
        values["lower_bound"] = run.lower_bound
    if _beats(cheapest, run):
        return Finding(name, "FAIL", f"{cheapest.method} found a cost below its bound", values)
    if run.status != "optimal":
        return Finding(name, "inconclusive", run.note, values)
    if cheapest.cost < run.cost * (1 - TOLERANCE):
        return Finding(name, "FAIL", f"{cheapest.method} found a cost below its optimum", values)
    return Finding(name, "pass", values=values)
