import math
import shlex
import sys

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import edgeplace
from edgeplace.cli.output import show
from edgeplace.validation.audit import claims
from edgeplace.validation.audit.report import Audit, Evidence, check_claim


def placements_by_plain_admm(instance, c, iterations=300):
    """Algorithm 3 for one user, sharing no code with ours. None if it meets its stopping rule."""
    given = instance.to_dict()["system"] | {
        key: value[0] for key, value in instance.to_dict()["users"].items()
    }
    beta, power, bits = given["time_weight"], given["transmit_power"], given["task_size"]
    work, kappa = bits * given["cycles_per_bit"], given["energy_coefficient"]

    def rate(band, received):
        return band * math.log2(1 + received / (band * given["noise_density"]))

    def least(cost, row, low=1e-9):
        def total(v):
            return cost(v) + prices[row] * v + c / 2 * (v - shared[row]) ** 2

        best = minimize_scalar(total, bounds=(low, 1e4), method="bounded", options={"xatol": 1e-9})
        return best.x, best.fun

    def upload(share):
        seconds = bits / rate(share * given["uplink_bandwidth"], power * given["uplink_gain"])
        return (beta + (1 - beta) * power) * seconds

    f = min(given["max_frequency"], (beta / (2 * (1 - beta) * kappa + 1e-99)) ** (1 / 3))
    computing = beta * work / f + (1 - beta) * kappa * f**2 * work
    waiting = beta + (1 - beta) * given["receive_power"]
    received = given["broadcast_power"] * given["downlink_gain"]
    download = given["program_size"] / rate(given["downlink_bandwidth"], received)
    budgets = [1, given["edge_capacity"] / 1e9, np.inf]
    shared, prices, placements = np.array([*budgets[:2], download]), np.zeros(3), []
    for _ in range(iterations):
        free = [least(lambda _: 0, row) for row in range(3)]
        edge = [least(upload, 0), least(lambda y: beta * work / 1e9 / y, 1), free[2]]
        local = [*free[:2], least(lambda z: computing + waiting * z, 2, download)]
        chosen = min(edge, local, key=lambda parts: sum(value for _, value in parts))
        copies, before = np.array([v for v, _ in chosen]), shared
        shared = np.clip(copies + prices / c, 0, budgets)
        prices = prices + c * (copies - shared)
        if abs(copies - shared).sum() < 0.0015 and abs(shared - before).sum() < 0.001:
            return None
        placements.append(chosen is local)
    return placements


def test_the_audit_and_every_command_that_it_prints(cli, capsys, tmp_path):
    """One test, because the audit is too slow to repeat."""
    report = edgeplace.audit(out=tmp_path / "two words")
    assert report.conclusive
    assert [claim.row() for claim in report.claims] == [
        ["(16)", "holds if beta^T > 0", "proof, samples"],
        ["(17) is convex", "holds", "proof, samples"],
        ["Strong duality", "holds", "proof, samples"],
        ["Proposition 3.1", "holds", "proof, samples"],
        ["Proposition 3.2", "holds if W is the principal branch", "proof, samples"],
        ["Proposition 3.3", "holds if beta^T > 0", "proof, samples"],
        ["Corollary 3.1", "holds if only the gains differ", "proof, samples"],
        ["Proposition 3.4", "holds if only the gains differ", "proof, samples"],
        ["(P1) = (P2)", "holds", "proof, samples"],
        ["(50)-(52), Algorithm 2", "holds if psi and gamma may be 0", "proof, samples"],
        ["ADMM converges", "counterexample", "an instance"],
        ["ADMM insensitive to c", "counterexample", "an instance"],
        ["Deadlines, offloading (ours)", "holds", "proof, samples"],
        ["Deadlines, local (ours)", "holds", "proof, samples"],
    ]
    assert [claim.ours for claim in report.claims] == [False] * 12 + [True] * 2
    assert len(report.to_frame()) == len(report.to_dict()["claims"])
    examples = {example.name: example for claim in report.claims for example in claim.examples}
    show(report, as_json=False)
    printed = capsys.readouterr().out.splitlines()

    def outputs(name):
        example = examples.pop(name)
        assert edgeplace.load(example.file) == example.instance
        assert all(f"  {command}" in printed for command in example.commands)
        words = [shlex.split(command)[1:] for command in example.commands]
        return example.instance, *(cli(*arguments, "--json").json for arguments in words)

    instance, result = outputs("corollary-3.1-unequal-tasks")
    assert np.diff(instance.uplink_gain) > 0 < np.diff(result["multipliers"]["rate"])
    instance, result = outputs("proposition-3.4-unequal-tasks")
    upload = result["time"] - instance.workload / result["edge_frequency"]
    assert np.diff(instance.uplink_gain) > 0 < np.diff(upload)

    instance, result = outputs("admm-cycles")
    assert result["status"] == "stopped"
    assert set(result["history"]["local_count"][-500:]) == {0, 1}
    assert set(placements_by_plain_admm(instance, 2)[-150:]) == {False, True}

    instance, stops, cycles = outputs("admm-step-stops")
    assert (stops["status"], cycles["status"]) == ("feasible", "stopped")
    assert placements_by_plain_admm(instance, 2) is None
    assert set(placements_by_plain_admm(instance, 0.2)[-150:]) == {False, True}

    _, best, worst = outputs("admm-step-cost")
    assert best["status"] == worst["status"] == "feasible"
    assert worst["cost"] > 1.01 * best["cost"]
    assert not examples


@pytest.mark.parametrize(("true", "status"), [(True, 0), (None, 1), (False, 1)])
def test_only_a_claim_without_a_verdict_exits_1(cli, monkeypatch, true, status):
    claim = check_claim("A claim", "it holds", [Evidence("numerical", "A statement.", true)])
    report = Audit(0, claim.verdict != "inconclusive", (claim,))
    monkeypatch.setattr(claims, "audit_claims", lambda *_: report)
    assert cli("audit", "--json", "--evidence").json == report.to_dict()
    assert cli("audit").status == status
    assert ("A statement." in cli("audit").out) == bool(status)
    assert "A statement." in cli("audit", "--evidence").out


def test_bad_input_is_refused_at_once(cli, monkeypatch):
    assert "give a folder" in cli("audit", "--out", __file__).err
    assert cli("audit", "--seed", "-1").status == 2
    monkeypatch.setitem(sys.modules, "sympy", None)
    run = cli("audit")
    assert run.status == 2
    assert 'pip install ".[audit]"' in run.err
