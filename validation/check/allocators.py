"""The five allocators against each other, on the optimal and the all-edge placements."""

import numpy as np

from edgeplace.models.equations import uplink_rate
from edgeplace.models.instance import Instance
from edgeplace.models.result import Result
from edgeplace.solvers.methods import ALLOCATORS, CONIC
from edgeplace.validation.check.kkt import kkt_residuals
from edgeplace.validation.check.report import Finding
from edgeplace.validation.check.runs import Absent, Run, Runner

REFERENCE = "closed-form"
ROUNDING = 1e-9  # what the closed form may be off by
# The cost is flat at its minimum, so a solver whose cost is right to 1e-6 has its variables right
# to about the square root of that.
TOLERANCES = {"cost": 1e-6, "allocation": 2e-3, "multipliers": 2e-3}


def run(runner: Runner, best: Result | None) -> list[dict[str, Run]]:
    """Every allocator's result, for each of the two placements."""
    placements = [np.zeros(runner.instance.users, bool)]
    if best is not None and best.local.any():
        placements.append(best.local)
    return [{name: runner.allocate(name, local) for name in ALLOCATORS} for local in placements]


def conic_answered(allocations: list[dict[str, Run]]) -> bool:
    """Whether, on each placement, some conic solver reached its tolerance."""
    return all(any(_optimal(runs[name]) for name in CONIC) for runs in allocations)


def compare(instance: Instance, allocations: list[dict[str, Run]]) -> list[Finding]:
    """One finding per allocator: the worse of its two."""
    return [
        Finding.worst([_judge(instance, name, runs) for runs in allocations]) for name in ALLOCATORS
    ]


def _optimal(run: Run) -> bool:
    return isinstance(run, Result) and run.status == "optimal"


def _judge(instance: Instance, name: str, runs: dict[str, Run]) -> Finding:
    result, reference = runs[name], runs[REFERENCE]
    if isinstance(result, Absent):
        return Finding(name, *result)
    if result.status == "failed":
        # A solver can break down, but formulas that give no allocation are wrong.
        return Finding(name, "inconclusive" if name in CONIC else "FAIL", result.note)
    residuals = kkt_residuals(instance, result, result.multipliers)
    broken = max(residuals, key=residuals.__getitem__)
    values = {"kkt": residuals[broken]}
    if name == REFERENCE:
        if values["kkt"] > ROUNDING:
            return Finding(name, "FAIL", f"it breaks {broken}", values)
        return Finding(name, "pass", values=values)
    if isinstance(reference, Absent) or reference.status == "failed":
        return Finding(name, "inconclusive", "the closed form gave nothing to compare", values)

    values = _differences(instance, result, reference) | values
    if result.cost < reference.cost * (1 - ROUNDING):
        return Finding(name, "FAIL", "it found a cheaper allocation than the closed form", values)
    if result.status != "optimal":
        return Finding(name, "inconclusive", result.note, values)
    for what, tolerance in TOLERANCES.items():
        if not values[what] <= tolerance:
            return Finding(name, "FAIL", f"it differs from the closed form in its {what}", values)
    return Finding(name, "pass", values=values)


def _differences(instance: Instance, result: Result, reference: Result) -> dict[str, float]:
    """Each difference as a part of the cost: an amount at its price, a price times its amount."""
    prices, local = reference.multipliers, reference.local
    assert prices is not None
    computing = (instance.time_weight * instance.workload)[local] / reference.local_frequency[local]
    frequency = result.local_frequency[local] / reference.local_frequency[local] - 1
    amounts = [
        prices.bandwidth * (result.bandwidth_share - reference.bandwidth_share),
        prices.edge * (result.edge_frequency - reference.edge_frequency),
        computing * frequency,
    ]
    differences = {"cost": [[result.cost - reference.cost]], "allocation": amounts}
    if result.multipliers is not None:
        rate = uplink_rate(instance, reference.bandwidth_share)
        differences["multipliers"] = [
            (result.multipliers.rate - prices.rate) * rate,
            [result.multipliers.bandwidth - prices.bandwidth],
            [(result.multipliers.edge - prices.edge) * instance.edge_capacity],
        ]
    return {
        what: float(np.abs(np.concatenate(parts)).max() / reference.cost)  # type: ignore[call-overload]
        for what, parts in differences.items()
    }
