"""`check` beyond the paper's problem."""

import dataclasses
import inspect
from pathlib import Path

import numpy as np
import pytest

from edgeplace import allocate, check, load, solve
from edgeplace.solvers import methods
from edgeplace.solvers.derivation import deadline_allocation, deadlines, propositions, sharing
from edgeplace.validation.check import deadline_formulas, placers, runs
from edgeplace.validation.check.duality import dual_value
from edgeplace.validation.check.kkt import kkt_residuals
from support import NETWORK_OPTIMA, stored

SMALL = stored("own-deadlines")


def verdicts(report):
    return dict(report.to_frame()[["name", "verdict"]].itertuples(index=False))


@pytest.fixture
def quick(monkeypatch):
    """Only the methods that a test of one fault needs."""
    for method in ("exact", "pyomo-highs", "pyomo-scip", "scs", "ecos", "gibbs", "swarm"):
        monkeypatch.setitem(runs.MAX_USERS, method, 0)


@pytest.mark.parametrize(
    "name", ["barely-feasible", "barely-infeasible", "out-of-reach", "network-with-deadlines"]
)
def test_the_three_routes_agree(name, monkeypatch):
    monkeypatch.setitem(runs.MAX_USERS, "pyomo-scip", 0)
    problem, optimum = stored(name), NETWORK_OPTIMA[name]["optimum"]
    report = check(problem)
    assert report.passed, report.to_dict()
    assert report.cost == (optimum and pytest.approx(optimum, rel=1e-6))
    assert report.infeasible == (optimum is None) == ("infeasible" in report.verdict)
    found = verdicts(report)
    assert (found["exact"], found["clarabel"], found["ellipsoid"]) == ("pass", "pass", "skipped")
    assert ("eta edge" in found) == problem.has_deadlines
    if report.access_point is None:
        assert found["admm"] == "skipped"
    else:
        gaps = {finding.name: finding.values["gap"] for finding in report.heuristics}
        assert gaps["home-only"] >= -1e-6 <= gaps["greedy"]


def with_an_error(monkeypatch, right, wrong):
    """Run the deadlines' formulas as plain Python, with a piece of their text replaced."""

    def executed(module, right="", wrong=""):
        source, names = inspect.getsource(module).replace("@compiled\n", ""), {}
        assert right in source
        exec(source.replace(right, wrong), names)
        return names

    def record(entry):
        return entry.view((np.record, entry.dtype))

    formulas, search = executed(deadlines, right, wrong), executed(sharing)
    search |= {name: value for name, value in formulas.items() if name in search}
    # With a wrong formula the search for the prices runs to its limit, which is slow uncompiled.
    # So it is cut short, though not so short that the right formulas would fail.
    search["range"] = formulas["range"] = lambda count: range(min(count, 8))
    replacements = [
        (deadline_allocation, "share_resources", search),
        (deadline_formulas, "offload", formulas),
        (deadline_formulas, "compute_locally", formulas),
    ]
    for module, name, names in replacements:
        monkeypatch.setattr(
            module, name, lambda first, *rest, f=names[name]: f(record(first), *rest)
        )


@pytest.mark.parametrize(
    ("right", "wrong", "caught_by"),
    [
        ("", "", []),
        ("max(2 * device.energy", "max(device.energy", ["eta local"]),
        ("device.deadline - broadcast_time", "device.deadline", ["eta local"]),
        ("link.upload_weight + link.eta,", "link.upload_weight,", ["eta edge"]),
        (
            "time_weight * link.edge_time / nu",
            "link.time_weight * link.edge_time / nu",
            ["eta edge"],
        ),
        ("link.cost += mu * share + nu * cpu", "link.cost += mu * share", ["eta edge"]),
    ],
)
@np.errstate(all="ignore")
def test_an_error_in_the_new_formulas_fails(right, wrong, caught_by, monkeypatch, quick):
    with_an_error(monkeypatch, right, wrong)
    report = check(SMALL.select([0, 3]))
    assert report.verdict.startswith("FAILED") == bool(caught_by)
    assert all(verdicts(report)[row] == "FAIL" for row in caught_by)


def claims_infeasible(result):
    return {"status": "failed", "infeasible": True, "multipliers": None}


def doubles_eta(result):
    prices = result.multipliers
    return {"multipliers": prices and dataclasses.replace(prices, deadline=2 * prices.deadline)}


@pytest.mark.parametrize(
    ("method", "change"),
    [
        ("exhaustive", claims_infeasible),
        ("clarabel", claims_infeasible),
        ("closed-form", claims_infeasible),
        ("clarabel", doubles_eta),
        ("closed-form", doubles_eta),
    ],
)
def test_a_wrong_claim_fails(method, change, monkeypatch, quick):
    run = methods._run

    def tampered(name, *rest):
        result = run(name, *rest)
        return dataclasses.replace(result, **change(result)) if name == method else result

    monkeypatch.setattr(methods, "_run", tampered)
    report = check(SMALL)
    assert (report.passed, report.infeasible, verdicts(report)[method]) == (False, False, "FAIL")


def test_a_result_that_is_late_within_its_tolerance_refutes_no_bound():
    local = np.array(NETWORK_OPTIMA["own-deadlines"]["choice"]) < 0
    best = allocate(SMALL, local)
    late = allocate(SMALL.replace(deadline=SMALL.deadline * (1 + 9e-7)), local)
    late = dataclasses.replace(late, method="clarabel", _instance=SMALL)
    proof = dataclasses.replace(best, method="exact", lower_bound=best.cost * (1 - 1e-12))
    assert late.cost < proof.lower_bound
    assert placers.compare({"exact": proof}, [proof, late])[0].verdict == "pass"


def test_the_conditions_of_a_network_hold_at_each_access_point():
    network = stored("network-with-deadlines")
    choice = np.array(NETWORK_OPTIMA["network-with-deadlines"]["choice"])
    best = allocate(network, choice < 0, access_point=np.maximum(choice, 0))
    prices = best.multipliers
    assert max(kkt_residuals(network, best, prices).values()) < 1e-9
    swapped = dataclasses.replace(prices, edge=prices.edge[::-1])
    assert kkt_residuals(network, best, swapped)["stationarity in the edge frequency (31)"] > 0.01
    everyone = dataclasses.replace(prices, deadline=prices.deadline + 1)
    assert kkt_residuals(network, best, everyone)["complementary slackness of the deadline"] > 0.01


def test_an_ill_conditioned_multiplier_is_inconclusive(monkeypatch):
    """User 2 needs almost all of its CPU, so a wide range of multipliers proves the same cost."""
    monkeypatch.setitem(runs.MAX_USERS, "pyomo-scip", 0)
    report = check(load(Path(__file__).with_name("ill-conditioned.json")))
    assert report.cost == pytest.approx(46.92036917228817, rel=1e-6)
    assert "FAIL" not in verdicts(report).values()
    assert any("ill-conditioned" in finding.reason for finding in report.allocators)


@pytest.mark.parametrize("name", ["own-deadlines", "network-with-deadlines"])
def test_only_the_right_multipliers_prove_the_cost(name):
    best = solve(stored(name))
    assert dual_value(best._instance, best) == pytest.approx(best.cost, rel=1e-10)
    for key, price in vars(best.multipliers).items():
        wrong = dataclasses.replace(best.multipliers, **{key: 1.2 * price})
        proved = dual_value(best._instance, dataclasses.replace(best, multipliers=wrong))
        assert proved < best.cost * (1 - 1e-5), key


@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_an_error_in_one_route_s_downlink_share_does_not_pass(factor, monkeypatch):
    right = propositions.download_time
    monkeypatch.setattr(propositions, "download_time", lambda problem: factor * right(problem))
    monkeypatch.setitem(runs.MAX_USERS, "pyomo-scip", 0)
    report = check(stored("three-services"))
    assert report.local.any()
    assert (report.passed, verdicts(report)["pyomo-highs"]) == (False, "pass")
