"""The five allocators against each other, on the optimal and the all-edge placements."""

import math

import numpy as np

from edgeplace.models.allocation import as_access_points
from edgeplace.models.equations import download_time
from edgeplace.models.network import Problem
from edgeplace.models.result import Result
from edgeplace.solvers.methods import ALLOCATORS, CONIC
from edgeplace.validation.check.kkt import kkt_residuals
from edgeplace.validation.check.report import Finding
from edgeplace.validation.check.runs import Absent, Placement, Run, Runner, strict_cost

REFERENCE = "closed-form"
ROUNDING = 1e-9  # what the closed form may be off by
# The cost is flat at its minimum, so a solver whose cost is right to 1e-6 has its variables right
# to about the square root of that.
TOLERANCES = {"cost": 1e-6, "allocation": 2e-3, "multipliers": 2e-3}


def run(runner: Runner, best: Result | None) -> list[dict[str, Run]]:
    """Every allocator's result, for each of the two placements."""
    placements = _placements(runner.instance, best)
    return [{name: runner.allocate(name, each) for name in ALLOCATORS} for each in placements]


def conic_answered(allocations: list[dict[str, Run]]) -> bool:
    """Whether, on each placement, some conic solver proved its answer."""
    return all(any(_proved(runs[name]) for name in CONIC) for runs in allocations)


def compare(problem: Problem, allocations: list[dict[str, Run]]) -> list[Finding]:
    """One finding per allocator: the worse of its two."""
    return [
        Finding.worst([_judge(problem, name, runs) for runs in allocations]) for name in ALLOCATORS
    ]


def _placements(problem: Problem, best: Result | None) -> list[Placement]:
    """All-edge, over each user's strongest uplink, and the best placement or else all-local."""
    gains = problem.uplink_gain.reshape(problem.users, -1)
    stranded, strongest = gains.max(axis=1) == 0, gains.argmax(axis=1)
    all_edge = Placement(stranded, as_access_points(problem, stranded, strongest))
    other = Placement(np.isfinite(download_time(problem)), strongest)
    if best is not None:
        other = Placement(best.local, best.access_point)
    same = all(map(np.array_equal, all_edge, other))
    return [all_edge] if same else [all_edge, other]


def _proved(run: Run) -> bool:
    return isinstance(run, Result) and (run.status == "optimal" or run.infeasible)


def _judge(problem: Problem, name: str, runs: dict[str, Run]) -> Finding:
    result, reference = runs[name], runs[REFERENCE]
    if isinstance(result, Absent):
        return Finding(name, *result)
    if result.infeasible:
        return _judge_infeasible(name, runs)
    if result.status == "failed":
        # A solver can break down, but formulas that give no allocation are wrong, unless the
        # deadlines are so near the least possible that rounding decides.
        excused = name in CONIC or "rounding error" in result.note
        return Finding(name, "inconclusive" if excused else "FAIL", result.note)
    residuals = kkt_residuals(problem, result, result.multipliers)
    broken = max(residuals, key=residuals.__getitem__)
    values = {"kkt": residuals[broken]}
    if name == REFERENCE:
        if values["kkt"] > ROUNDING:
            return Finding(name, "FAIL", f"it breaks {broken}", values)
        return Finding(name, "pass", values=values)
    if isinstance(reference, Absent) or reference.status == "failed":
        return Finding(name, "inconclusive", "the closed form gave nothing to compare", values)

    values = _differences(problem, result, reference) | values
    if strict_cost(result) < reference.cost * (1 - ROUNDING):
        return Finding(name, "FAIL", "it found a cheaper allocation than the closed form", values)
    if result.status != "optimal":
        return Finding(name, "inconclusive", result.note, values)
    for what, tolerance in TOLERANCES.items():
        if not values[what] <= tolerance:
            return Finding(name, "FAIL", f"it differs from the closed form in its {what}", values)
    return Finding(name, "pass", values=values)


def _judge_infeasible(name: str, runs: dict[str, Run]) -> Finding:
    """A claim that the placement cannot meet the deadlines, against the others' allocations."""
    for other in runs.values():
        if isinstance(other, Result) and other.status != "failed" and strict_cost(other) < math.inf:
            return Finding(name, "FAIL", f"it says infeasible where {other.method} is in time")
    return Finding(name, "pass", "proved that a placement cannot meet the deadlines")


def _differences(problem: Problem, result: Result, reference: Result) -> dict[str, float]:
    """Each difference as a part of the cost: an amount at its price, a price times its amount."""
    prices, local, at = reference.multipliers, reference.local, reference.access_point
    assert prices is not None
    mu, nu = np.atleast_1d(prices.bandwidth, prices.edge)
    time_weight = problem.time_weight + prices.deadline
    computing = (time_weight * problem.workload)[local] / reference.local_frequency[local]
    frequency = result.local_frequency[local] / reference.local_frequency[local] - 1
    amounts = [
        mu[at] * (result.bandwidth_share - reference.bandwidth_share),
        nu[at] * (result.edge_frequency - reference.edge_frequency),
        computing * frequency,
    ]
    # A tight deadline raises every price, and the cost at the raised weights with them.
    raised_cost = reference.cost + prices.deadline @ reference.time
    differences = {
        "cost": abs(result.cost / reference.cost - 1),
        "allocation": float(np.abs(np.concatenate(amounts)).max() / raised_cost),
    }
    if (found := result.multipliers) is not None:
        rate = problem.task_size * problem.transmit_power / reference.energy  # by (6) and (7)
        gaps = [
            (found.rate - prices.rate)[~local] * rate[~local],
            found.bandwidth - mu,
            (found.edge - nu) * problem.edge_capacity,
            (found.deadline - prices.deadline) * reference.time,
        ]
        differences["multipliers"] = float(np.abs(np.concatenate(gaps)).max() / raised_cost)
    return differences
