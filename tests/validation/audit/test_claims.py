"""The verdicts are computed: a wrong formula, put in place of the printed one, changes them."""

from dataclasses import replace

import numpy as np
import pytest
from sympy import LambertW, Max, Min, Rational, cbrt, log, sqrt

import edgeplace
from edgeplace.solvers.derivation import propositions
from edgeplace.validation.audit import (
    closed_forms,
    convergence,
    deadlines,
    duality,
    monotonicity,
    projection,
)
from edgeplace.validation.audit import printed as paper
from edgeplace.validation.audit.equivalence import equivalence
from edgeplace.validation.audit.samples import draw_samples


@pytest.fixture(scope="module")
def samples():
    return draw_samples(np.random.default_rng(1), per_snr=1)


@pytest.fixture(scope="module")
def equal_users():
    return monotonicity.draw_equal_users(np.random.default_rng(1))[::3]


def step_2(samples):
    return projection.step_2(np.random.default_rng(1), samples[::3])


def p1_and_p2(samples):
    return equivalence(samples[3:6])


def found(claim, kind):
    return [e.true for e in claim.evidence if e.kind == kind and not e.condition]


WRONG = {
    "no factor 2": (
        closed_forms.equation_16,
        "LOCAL_FREQUENCY",
        Min(paper.F_k, cbrt(paper.beta_T / (paper.beta_E * paper.kappa))),
    ),
    "no cap": (
        closed_forms.equation_16,
        "LOCAL_FREQUENCY",
        cbrt(paper.beta_T / (2 * paper.beta_E * paper.kappa)),
    ),
    "no upload energy": (
        closed_forms.proposition_3_1,
        "UPLOAD_TIME",
        sqrt(paper.lambda_k * paper.I_k / paper.beta_T),
    ),
    "log for log2": (
        closed_forms.proposition_3_2,
        "BANDWIDTH_SHARE",
        paper.BANDWIDTH_SHARE.subs(log(2), 1),
    ),
    "the other branch": (
        closed_forms.proposition_3_2,
        "BANDWIDTH_SHARE",
        paper.BANDWIDTH_SHARE.replace(LambertW, lambda argument: LambertW(argument, -1)),
    ),
    "no square root": (closed_forms.proposition_3_3, "EDGE_FREQUENCY", paper.EDGE_FREQUENCY**2),
    "a concave term": (
        duality.convexity,
        "OFFLOADING_COST",
        paper.OFFLOADING_COST + sqrt(paper.a),
    ),
    "a constraint's sign": (
        duality.strong_duality,
        "LAGRANGIAN",
        paper.LAGRANGIAN.subs(paper.mu, -paper.mu),
    ),
    "no receive energy": (p1_and_p2, "P2_COST", paper.P2_COST.subs(paper.p_r, 0)),
    "a price's sign": (step_2, "STEP_2_SHARE", paper.STEP_2_SHARE.subs(paper.rho, -paper.rho)),
    "no step in (52)": (step_2, "STEP_2_TIME", Max(paper.z / paper.c + paper.varphi, 0)),
}


@pytest.mark.parametrize("fault", WRONG)
def test_a_wrong_formula_loses_its_proof_and_gets_a_counterexample(monkeypatch, samples, fault):
    check_claim, name, formula = WRONG[fault]
    monkeypatch.setattr(paper, name, formula)
    claim = check_claim(samples)
    assert (claim.verdict, claim.proved) == ("counterexample", False)
    assert None in found(claim, "symbolic")
    assert claim.examples[0].instance in [sample.instance for sample in samples]


def test_the_printed_formulas_stand_on_the_same_samples(samples):
    for check_claim in {check_claim for check_claim, _, _ in WRONG.values()}:
        claim = check_claim(samples)
        assert claim.proved, claim.name
        assert set(found(claim, "numerical")) == {True}


@pytest.mark.parametrize(
    ("check_claim", "name", "trend"),
    [
        (monotonicity.corollary_3_1, "COROLLARY_3_1", (paper.lambda_k, 1)),
        (monotonicity.proposition_3_4, "PROPOSITION_3_4", (paper.RATE, -1)),
    ],
)
def test_a_reversed_trend_gets_a_counterexample(monkeypatch, equal_users, check_claim, name, trend):
    monkeypatch.setattr(paper, name, {"it": trend})
    claim = check_claim(equal_users)
    assert claim.verdict == "counterexample"
    assert found(claim, "symbolic") == [None]
    assert set(found(claim, "numerical")) == {False}


def test_an_error_too_small_for_the_solvers_still_loses_the_verdict(monkeypatch, samples):
    monkeypatch.setattr(paper, "EDGE_FREQUENCY", paper.EDGE_FREQUENCY * Rational(1000001, 1000000))
    assert closed_forms.proposition_3_3(samples).verdict == "inconclusive"


def test_a_fault_in_our_own_code_is_reported_but_not_blamed_on_the_paper(monkeypatch, samples):
    monkeypatch.setattr(propositions, "local_frequency", lambda instance: instance.max_frequency)
    claim = closed_forms.equation_16(samples)
    assert (claim.verdict, claim.examples) == ("inconclusive", ())


@pytest.fixture(scope="module")
def timed(samples):
    return deadlines.with_deadlines(np.random.default_rng(1), samples)


@pytest.mark.parametrize(
    ("check_claim", "name", "formula"),
    [
        (deadlines.offloading, "UPLOAD_TIME", paper.UPLOAD_TIME),
        (deadlines.offloading, "EDGE_FREQUENCY", paper.EDGE_FREQUENCY),
        (deadlines.offloading, "BANDWIDTH_SHARE", 2 * paper.BANDWIDTH_SHARE),
        (deadlines.local, "JUST_IN_TIME", paper.L_k / deadlines.D_k),
        (deadlines.local, "LOCAL_PRICE", deadlines.LOCAL_PRICE + paper.beta_T),
    ],
)
def test_a_wrong_formula_for_deadlines_is_refuted(monkeypatch, timed, check_claim, name, formula):
    monkeypatch.setattr(deadlines, name, formula)
    claim = check_claim(timed)
    assert (claim.verdict, claim.proved, claim.ours) == ("counterexample", False, True)
    assert None in found(claim, "symbolic")


@pytest.mark.parametrize("check_claim", [deadlines.offloading, deadlines.local])
def test_the_derivation_for_deadlines_is_proved_and_tied_to_the_code(timed, check_claim):
    assert check_claim(timed).proved
    mixed = [replace(s.closed_form, multipliers=s.cvxpy.multipliers) for s in timed]
    rough = [s._replace(closed_form=result) for s, result in zip(timed, mixed, strict=True)]
    assert check_claim(rough).verdict == "inconclusive"
    assert check_claim([]).verdict == "inconclusive"


def test_a_multiplier_of_the_wrong_sign_gives_no_bound():
    terms = paper.LAGRANGIAN - paper.OFFLOADING_COST
    lateness = deadlines.eta * (deadlines.OFFLOADING_TIME - deadlines.D_k)
    assert deadlines._priced_terms_are_not_positive(terms + lateness)
    assert not deadlines._priced_terms_are_not_positive(terms - lateness)


def test_without_a_conclusive_solver_there_is_no_verdict():
    assert closed_forms.proposition_3_1([]).verdict == "inconclusive"


def test_without_a_cycle_convergence_is_sampled_and_never_proved(monkeypatch):
    monkeypatch.setattr(convergence, "SEARCHED", 20)
    monkeypatch.setattr(convergence, "spread", lambda instance, *_: instance)
    claim = convergence.convergence(np.random.default_rng(1), [])
    assert claim.row()[1:] == ["holds", "samples only"]


def test_a_slow_run_is_not_a_cycle():
    def iterations(instance):
        return edgeplace.solve(instance, "admm", max_iterations=20_000).iterations

    draws = (edgeplace.Scenario(users=3).draw(0, index) for index in range(50))
    slow = next(instance for instance in draws if 1000 < iterations(instance) < 20_000)
    assert convergence.find_cycle(slow, 2.0) is None
