import dataclasses
import sys

import numpy as np
import pytest
from scipy.special import lambertw

from edgeplace import allocate, check
from edgeplace.solvers import methods
from edgeplace.solvers.catalogue import CONIC
from edgeplace.solvers.derivation import propositions, reduced
from edgeplace.solvers.heuristics import admm_steps
from edgeplace.validation.check import formulas, runs
from edgeplace.validation.check.kkt import kkt_residuals
from support import EXPECTED, cell, reference

SMALL = reference("equal-tasks").select([0, 3, 5, 7])


def verdicts(report):
    return dict(report.to_frame()[["name", "verdict"]].itertuples(index=False))


def tamper(monkeypatch, names, **changes):
    """Change what some methods report. Each change is a function of the true result."""
    run = methods._run

    def tampered(method, *rest):
        result = run(method, *rest)
        changed = {key: change(result) for key, change in changes.items() if method in names}
        return dataclasses.replace(result, **changed)

    monkeypatch.setattr(methods, "_run", tampered)


@pytest.fixture
def without_scip(monkeypatch):
    monkeypatch.setitem(runs.MAX_USERS, "pyomo-scip", 0)


@pytest.mark.parametrize("name", EXPECTED)
def test_the_reference_instances_pass(name, without_scip):
    report = check(reference(name))
    assert report.passed, report.to_dict()
    assert report.cost == pytest.approx(EXPECTED[name]["optimum"], rel=1e-9)
    greedy = report.heuristics[0].values["gap"]
    assert greedy == pytest.approx(EXPECTED[name]["greedy"] / report.cost - 1, abs=1e-8)


def without_the_factor_2(instance):
    best = np.cbrt(instance.time_weight / (instance.energy_weight * instance.energy_coefficient))
    return np.minimum(instance.max_frequency, best)


def without_the_root(instance, price):
    return instance.time_weight * instance.workload / price


@pytest.mark.parametrize(
    ("module", "name", "wrong", "caught_by"),
    [
        (propositions, "local_frequency", without_the_factor_2, ["(16)", "clarabel", "exact"]),
        (propositions, "LN2", 1.0, ["(24)", "ellipsoid"]),
        (reduced, "LN2", 1.0, ["closed-form", "clarabel", "(46)"]),
        (propositions, "lambertw", lambda z, k: lambertw(z, -1), ["(24)", "ellipsoid"]),
        (propositions, "edge_frequency", without_the_root, ["(30)", "closed-form"]),
        (propositions, "upload_weight", lambda i: i.time_weight, ["closed-form", "clarabel"]),
        (admm_steps, "_balance", lambda w, s, c: np.maximum(c, 0) + np.cbrt(w / 2), ["(46)"]),
        (admm_steps, "update_shared", lambda _, copies, *rest: copies, ["(49)"]),
    ],
)
def test_an_error_in_a_closed_form_fails(module, name, wrong, caught_by, monkeypatch, without_scip):
    monkeypatch.setattr(module, name, wrong)
    report = check(SMALL)
    assert not report
    assert report.verdict.startswith("FAILED")
    assert {verdicts(report)[row] for row in caught_by} == {"FAIL"}


@pytest.mark.parametrize(
    ("method", "change"),
    [
        ("pyomo-highs", {"lower_bound": lambda r: r.cost * (1 + 1e-6)}),
        ("exact", {"cost": lambda r: r.cost * 1.001}),
        ("greedy", {"cost": lambda r: r.cost * 0.5}),
        ("scs", {"cost": lambda r: r.cost * (1 + 1e-5)}),
        ("scs", {"bandwidth_share": lambda r: r.bandwidth_share * 0.9}),
        ("scs", {"multipliers": lambda r: dataclasses.replace(r.multipliers, edge=0.0)}),
    ],
)
def test_a_wrong_claim_fails(method, change, monkeypatch, without_scip):
    tamper(monkeypatch, [method], **change)
    report = check(SMALL)
    assert (report.passed, verdicts(report)[method]) == (False, "FAIL")


@pytest.mark.parametrize(("lost", "passed"), [(["scs"], True), (CONIC, False)])
def test_lost_accuracy_is_inconclusive(lost, passed, monkeypatch, without_scip):
    tamper(monkeypatch, lost, status=lambda _: "stopped", note=lambda _: "it lost accuracy")
    report = check(SMALL)
    assert verdicts(report)["scs"] == "inconclusive"
    assert report.passed == report.conclusive["CVXPY"] == passed
    assert ("CVXPY proved nothing" in report.verdict) != passed


def test_what_is_not_installed_is_skipped(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    report = check(SMALL)
    assert (report.passed, report.optimizers[-1].verdict) == (True, "skipped")
    assert 'pip install ".[scip]"' in report.optimizers[-1].reason


def test_too_large_for_a_route_is_no_pass():
    report = check(cell(20_000))
    assert not report.passed
    assert report.verdict == "INCONCLUSIVE: nothing disagrees, but CVXPY and Pyomo proved nothing."
    assert (verdicts(report)["exact"], verdicts(report)["exhaustive"]) == ("pass", "skipped")


@pytest.mark.parametrize(
    ("key", "factors", "broken"),
    [
        ("bandwidth_share", 1.1, "bandwidth budget"),
        ("bandwidth_share", 0.9, "slackness of the bandwidth"),
        ("bandwidth_share", [1, 1.1, 0.9, 1], "stationarity in the bandwidth share"),
        ("edge_frequency", 1.1, "edge CPU budget"),
        ("edge_frequency", [1, 1.1, 0.9, 1], "stationarity in the edge frequency"),
        ("local_frequency", 2, "local frequency cap"),
        ("local_frequency", 0.9, "stationarity in the local frequency"),
        ("edge_frequency", np.nan, "stationarity in the edge frequency"),
    ],
)
def test_each_kkt_condition_can_break(key, factors, broken):
    best = allocate(SMALL, [0])
    spoilt = dataclasses.replace(best, **{key: getattr(best, key) * np.array(factors)})
    assert max(kkt_residuals(SMALL, best).values()) < 1e-13
    assert [r > 0.05 for name, r in kkt_residuals(SMALL, spoilt).items() if broken in name] == [
        True
    ]


@pytest.mark.parametrize("gain", [1e-23, 1e-26, 1e-30])
def test_cvxpy_s_own_rounding_is_not_blamed_on_the_derivation(gain):
    found = formulas.compare(SMALL.replace(uplink_gain=gain))
    assert [finding.name for finding in found if finding.verdict == "FAIL"] == []
