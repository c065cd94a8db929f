"""The global methods against each other, and each heuristic against them."""

import math
from collections.abc import Iterable

from edgeplace.models.outcome import Outcome, relative_excess
from edgeplace.solvers.catalogue import PLACERS
from edgeplace.validation.check.report import Finding
from edgeplace.validation.check.runs import BORDERLINE, Absent, Attempt, strict_cost

TOLERANCE = 1e-6


def best_of(optima: dict[str, Attempt]) -> Outcome | None:
    """The cheapest answer of any global method."""
    return min(_comparable(optima.values()), key=strict_cost, default=None)


def proved(optima: dict[str, Attempt], *methods: str) -> bool:
    """Whether one of these methods proved its optimum, or that there is none."""
    runs = [optima[name] for name in methods]
    return any(map(_infeasible, runs)) or any(run.status == "optimal" for run in _comparable(runs))


def none_feasible(optima: dict[str, Attempt]) -> bool:
    """Whether some global method proved that no placement is feasible."""
    return best_of(optima) is None and any(map(_infeasible, optima.values()))


def compare(
    optima: dict[str, Attempt], everything: list[Attempt], accuracy: float = 0.0
) -> list[Finding]:
    """Each global method's claim, held against every allocation that any method found."""
    cheapest = min(_comparable(everything), key=strict_cost, default=None)
    return [_check(name, run, cheapest, accuracy) for name, run in optima.items()]


def gaps(
    heuristics: dict[str, Attempt], optima: dict[str, Attempt], accuracy: float = 0.0
) -> list[Finding]:
    """Each heuristic's gap to the best answer. That is information, unless it beats a bound."""
    best, findings = best_of(optima), []
    for name, run in heuristics.items():
        if isinstance(run, Absent):
            findings.append(Finding(name, *run))
        elif run.status == "failed":
            findings.append(Finding(name, "measured", "found nothing that is feasible"))
        elif best is None:
            findings.append(Finding(name, "inconclusive", run.note or "no optimum is known"))
        else:
            values = {"cost": run.cost, "gap": best._excess(run.cost)}
            if any(_beats(run, proof, accuracy) for proof in _comparable(optima.values())):
                findings.append(Finding(name, "FAIL", "its cost is below a proved bound", values))
            elif name == "independent" and values["gap"] < -TOLERANCE:
                findings.append(Finding(name, "measured", "its unicasts are outside (P1)", values))
            else:
                findings.append(Finding(name, "measured", run.note, values))
    return findings


def _comparable(runs: Iterable[Attempt]) -> list[Outcome]:
    """The results that have the problem's own cost, for a placement that can meet the deadlines."""
    results = (run for run in runs if isinstance(run, Outcome) and run.status != "failed")
    return [run for run in results if run.method != "independent" and strict_cost(run) < math.inf]


def _infeasible(run: Attempt) -> bool:
    return isinstance(run, Outcome) and run.infeasible


def _beats(result: Outcome, proof: Outcome, accuracy: float) -> bool:
    if proof.lower_bound is None or not _comparable([result]):
        return False
    allowed = max(accuracy, PLACERS[proof.method].accuracy or 0.0)
    return relative_excess(strict_cost(result), proof.lower_bound, proof._scale) < -allowed


def _check(name: str, run: Attempt, cheapest: Outcome | None, accuracy: float) -> Finding:
    if isinstance(run, Absent):
        return Finding(name, *run)
    if run.infeasible and cheapest:
        return Finding(name, "FAIL", f"it says infeasible, but {cheapest.method} is feasible")
    if run.infeasible:
        return Finding(name, "pass", run.note, {"seconds": run.seconds})
    if run.status == "failed":
        return Finding(name, "inconclusive", run.note)
    if cheapest is None or not _comparable([run]):
        return Finding(name, "inconclusive", BORDERLINE)
    values = {"cost": run.cost, "seconds": run.seconds}
    if run.lower_bound is not None:
        values["lower_bound"] = run.lower_bound
    if _beats(cheapest, run, accuracy):
        return Finding(name, "FAIL", f"{cheapest.method} found a cost below its bound", values)
    if run.status != "optimal":
        return Finding(name, "inconclusive", run.note, values)
    if run._excess(strict_cost(cheapest)) < -TOLERANCE - accuracy:
        return Finding(name, "FAIL", f"{cheapest.method} found a cost below its optimum", values)
    # A route whose own formula makes things cheaper than they are has a bound that is too low.
    if run.lower_bound is not None and run._excess(run.lower_bound) < -2 * TOLERANCE - accuracy:
        return Finding(name, "FAIL", "its bound is too far below its cost to prove it", values)
    return Finding(name, "pass", values=values)
