"""The cross-check of one cell or a network, which also compares resources, prices and formulas."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from edgeplace.models.deployment import Deployment
from edgeplace.models.kinds import Values, kind_of
from edgeplace.models.result import Result
from edgeplace.validation.check import formulas, routes
from edgeplace.validation.check.allocators import ROUNDING, TOLERANCE, check_cost
from edgeplace.validation.check.duality import dual_value
from edgeplace.validation.check.kkt import kkt_residuals
from edgeplace.validation.check.report import Finding, Sections
from edgeplace.validation.check.runs import Runner

# The cost is flat at its minimum, so a solver whose cost is right to 1e-6 has its variables right
# to about the square root of that.
VARIABLE_TOLERANCE = 2e-3


def compare(runner: Runner) -> Sections:
    """The three routes, on the optimal and the all-edge placements, and each formula."""
    runner = replace(runner, also_listed=("ellipsoid",))
    sections = routes.compare(runner, partial(_placements, runner.problem), _check)
    runner.progress("the formulas")
    return sections._replace(formulas=formulas.compare(runner.problem))


def _placements(problem: Deployment, best: Result | None) -> list[Values]:
    """All-edge, over each user's strongest uplink, and the best placement or else all-local."""
    kind, gains = kind_of(problem), problem.uplink_gain.reshape(problem.users, -1)
    stranded, strongest = gains.max(axis=1) == 0, gains.argmax(axis=1)
    all_edge = kind.read_placement(problem, {"local": stranded, "access_point": strongest})
    other = kind.read_placement(
        problem, best or {"local": problem.can_be_local, "access_point": strongest}
    )
    same = all(map(np.array_equal, all_edge.values(), other.values()))
    return [all_edge] if same else [all_edge, other]


def _check(name: str, result: Result, reference: Result | None) -> Finding:
    problem = result._instance
    residuals = kkt_residuals(problem, result, result.multipliers)
    broken = max(residuals, key=residuals.__getitem__)
    values = {"kkt": residuals[broken]}
    if result is reference:
        if values["kkt"] > ROUNDING:
            return Finding(name, "FAIL", f"it breaks {broken}", values)
        return Finding(name, "pass", values=values)
    finding = check_cost(name, result, reference)
    if reference is None:
        return replace(finding, values=values)

    values = finding.values | _differences(problem, result, reference) | values
    if finding.verdict != "pass":
        return replace(finding, values=values)
    if not values["allocation"] <= VARIABLE_TOLERANCE:
        return Finding(name, "FAIL", "it differs from closed-form in its allocation", values)
    if not values.get("multipliers", 0.0) <= VARIABLE_TOLERANCE:
        # Two sets of multipliers that both prove the cost are equally right, however they differ.
        unproved = reference.cost - min(dual_value(problem, each) for each in (result, reference))
        if unproved <= TOLERANCE * _raised_cost(reference):
            reason = "its multipliers differ, but prove the same cost: they are ill-conditioned"
            return Finding(name, "inconclusive", reason, values)
        return Finding(name, "FAIL", "it differs from closed-form in its multipliers", values)
    return Finding(name, "pass", values=values)


def _raised_cost(result: Any) -> float:
    """A tight deadline raises every price, and the cost at the raised time weights with them."""
    return float(result.cost + result.multipliers.deadline @ result.time)


def _differences(problem: Deployment, result: Result, reference: Result) -> dict[str, float]:
    """Each difference as a part of the cost: an amount at its price, a price times its amount."""
    prices, local, at = reference.multipliers, reference.local, reference.access_point
    assert prices is not None
    mu, nu = np.atleast_1d(prices.bandwidth, prices.edge)
    time_weight = problem.time_weight + prices.deadline
    computing = (time_weight * problem.workload)[local] / reference.local_frequency[local]
    frequency = result.local_frequency[local] / reference.local_frequency[local] - 1
    differences = {
        "allocation": [
            mu[at] * (result.bandwidth_share - reference.bandwidth_share),
            nu[at] * (result.edge_frequency - reference.edge_frequency),
            computing * frequency,
        ]
    }
    if (found := result.multipliers) is not None:
        rate = problem.task_size * problem.transmit_power / reference.energy  # by (6) and (7)
        differences["multipliers"] = [
            (found.rate - prices.rate)[~local] * rate[~local],
            found.bandwidth - mu,
            (found.edge - nu) * problem.edge_capacity,
            (found.deadline - prices.deadline) * reference.time,
        ]
    size = _raised_cost(reference)
    return {key: float(np.abs(np.concatenate(d)).max() / size) for key, d in differences.items()}
