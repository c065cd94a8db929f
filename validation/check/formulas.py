"""The paper's formulas one by one, so that a wrong one is named even where no result shows it."""

import numpy as np

from edgeplace.models.arrays import Floats
from edgeplace.models.deployment import Deployment
from edgeplace.models.equations import uplink_rate
from edgeplace.models.instance import Instance
from edgeplace.models.keys import INSTANCE_KEYS
from edgeplace.solvers.derivation import propositions
from edgeplace.solvers.methods import allocate
from edgeplace.validation.check import admm_steps, deadline_formulas
from edgeplace.validation.check.kkt import kkt_residuals
from edgeplace.validation.check.report import Finding

TOLERANCE = 1e-7


@np.errstate(all="ignore")
def compare(problem: Deployment) -> list[Finding]:
    """(16) against the KKT conditions, the propositions against the optimum, ADMM against CVXPY."""
    instance = _papers_problem(problem)
    errors: dict[str, float | None] = dict.fromkeys(("(16)", "(21)", "(24)", "(30)"), np.inf)
    if (local := allocate(instance, "all")).status != "failed":
        errors["(16)"] = max(kkt_residuals(instance, local).values())
    edge = allocate(instance, "none")
    if edge.status != "failed" and (prices := edge.multipliers):
        upload = instance.task_size / uplink_rate(instance, edge.bandwidth_share)
        share = propositions.bandwidth_share(instance, prices.rate, prices.bandwidth)
        frequency = propositions.edge_frequency(instance, prices.edge)
        errors["(21)"] = _relative(propositions.upload_time(instance, prices.rate), upload)
        errors["(24)"] = _relative(share, edge.bandwidth_share)
        errors["(30)"] = _relative(frequency, edge.edge_frequency)
    if problem.has_deadlines:
        errors |= deadline_formulas.errors(instance.select(range(min(instance.users, 10))))
    # ADMM's steps do not depend on the number of users, so a part of a large instance serves.
    errors |= admm_steps.step_errors(instance.select(range(min(instance.users, 100))))
    return [_check(name, error) for name, error in errors.items()]


def _papers_problem(problem: Deployment) -> Instance:
    """The cell that reaches the most users, with no deadlines and with a program to broadcast."""
    linked = problem.uplink_gain.reshape(problem.users, -1) > 0
    at = int(linked.sum(axis=0).argmax())
    users = np.flatnonzero(linked[:, at]) if linked.any() else np.arange(problem.users)
    cell: Instance = problem.cell(at, users)
    # The downlinks are those from the users' homes, since this cell's may be out of reach.
    gain = problem.served_by().downlink_gain[users]
    gain = np.where(gain > 0, gain, cell.uplink_gain)
    values = {key: value for key, value in cell.keywords().items() if key in INSTANCE_KEYS}
    return Instance(**values | dict.fromkeys(cell.features) | {"downlink_gain": gain})


def _relative(found: Floats, expected: Floats) -> float:
    return float(np.abs(found / expected - 1).max())


def _check(name: str, error: float | None) -> Finding:
    if error is None:
        return Finding(name, "inconclusive", "CVXPY lost accuracy on ADMM's subproblem")
    if error <= TOLERANCE:
        return Finding(name, "pass", values={"error": error})
    return Finding(name, "FAIL", "the formula does not give the minimum", {"error": error})
