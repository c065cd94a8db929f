"""The claims, on made-up curves: some that look as Section V says, and some that do not."""

import math

import numpy as np
import pytest

from edgeplace.validation.reproduce import measures
from edgeplace.validation.reproduce.claims import CLAIMS
from edgeplace.validation.reproduce.experiments import FIGURES, Sweep
from edgeplace.validation.reproduce.samples import Samples
from edgeplace.validation.reproduce.verdicts import Claim, Measure, check_claim

USERS = np.array(FIGURES["8"].points)
TIMED = np.array(FIGURES["10"].points)


def made_up(sweep, curves):
    """One draw. A key is a scheme, for its first quantity, or a scheme and a quantity."""
    values = np.full((1, len(sweep.points), len(sweep.schemes), len(sweep.quantities)), np.nan)
    for key, curve in curves.items():
        scheme, quantity = key if isinstance(key, tuple) else (key, sweep.quantities[0])
        values[0, :, sweep.schemes.index(scheme), sweep.quantities.index(quantity)] = curve
    return Samples(sweep, values).curves("mean")


def costs(all_edge, optimum, independent, heuristics=1.002):
    """`optimum` and `independent` are fractions of all-edge, and `heuristics` of the optimum."""
    best = all_edge * np.array(optimum)
    others = dict.fromkeys(["greedy", "admm", "uplink"], heuristics * best)
    baselines = {"all-edge": all_edge, "independent": all_edge * np.array(independent)}
    return {"exact": best} | others | baselines


def unequal(curves):
    return {scheme: curve for scheme, curve in curves.items() if scheme != "uplink"}


def trade_off(time, energy, heuristics):
    factors = {"exact": 1, "greedy": heuristics, "admm": heuristics}
    return {
        (scheme, quantity): factor * np.array(curve)
        for scheme, factor in factors.items()
        for quantity, curve in (("time", time), ("energy", energy))
    }


def shares(value):
    return {("exact", quantity): value for quantity in FIGURES["3"].quantities}


def iterations(greedy, admm):
    return {("greedy", "iterations"): greedy, ("admm", "iterations"): admm}


BY_PROGRAM = costs(
    20, [0.5, 0.55, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99], [0.7, 0.75, 0.8, 0.85, 0.9, 0.98, 1.02, 1.03]
)
AS_THE_PAPER_SAYS = {
    "2": trade_off([200, 160, 130, 115, 108, 104, 103, 102], np.arange(1, 9), 1.01),
    "3": shares(1),
    "4": BY_PROGRAM,
    "5": costs(2.0 ** np.arange(7), [0.99, 0.98, 0.97, 0.9, 0.8, 0.7, 0.6], 1.01),
    "6": costs(np.arange(10, 17), np.linspace(0.3, 0.98, 7), np.linspace(0.6, 1, 7)),
    "7": unequal(BY_PROGRAM),
    "8": unequal(costs(USERS**2, USERS**-0.5, USERS**-0.25, heuristics=1)),
    "9": iterations(1 + (USERS**2 + USERS) / 2, 5 * np.minimum(USERS, 10)),
    "10": {"greedy-ellipsoid": TIMED**3.0, "admm": 600 * TIMED**0.3},
}


def contrary(points):
    falling = np.geomspace(1000, 1, points)
    return costs(falling, 0.5, 1.5, heuristics=4) | {"admm": 3 * falling}


OTHERWISE = {
    "2": trade_off([200, 210, 199, 198, 190, 170, 140, 100], np.arange(9, 1, -1), 1.1),
    "3": shares(0),
    "4": contrary(8),
    "5": contrary(7),
    "6": contrary(7),
    "7": unequal(contrary(8)),
    "8": unequal(contrary(9)) | {"greedy": np.geomspace(2000, 0.1, 9)},
    "9": iterations(np.sqrt(USERS), np.maximum(USERS, 10) ** 3),
    "10": {"greedy-ellipsoid": 200 * TIMED, "admm": TIMED**3.0},
}


@pytest.mark.parametrize("claim", CLAIMS, ids=lambda claim: f"{claim.figure} {claim.statement}")
def test_every_claim_can_get_either_verdict(claim):
    sweep = FIGURES[claim.figure]
    assert claim.test(made_up(sweep, AS_THE_PAPER_SAYS[claim.figure]))[1] == "holds"
    assert claim.test(made_up(sweep, OTHERWISE[claim.figure]))[1] == "fails"


@pytest.mark.parametrize("claim", CLAIMS, ids=lambda claim: f"{claim.figure} {claim.statement}")
def test_no_claim_holds_without_data(claim):
    assert claim.test(made_up(FIGURES[claim.figure], {}))[1] == "inconclusive"


def test_every_figure_of_the_paper_has_claims_in_order():
    figures = [claim.figure for claim in CLAIMS]
    assert figures == sorted(figures, key=int)
    assert set(figures) == set(FIGURES) - {"extra"}


@pytest.mark.parametrize("scheme", ["greedy", "admm", "uplink"])
def test_one_bad_point_fails_only_that_schemes_claim(scheme):
    curves = BY_PROGRAM | {scheme: BY_PROGRAM["exact"] * [1, 1, 1.06, 1, 1, 1, 1, 1]}
    tested = [(c, *c.test(made_up(FIGURES["4"], curves))) for c in CLAIMS if c.figure == "4"]
    [(statement, value)] = [(c.statement, v) for c, v, verdict in tested if verdict == "fails"]
    assert statement.lower().startswith(scheme)
    assert value == 0.06


def test_a_straight_line_fits_a_parabola_but_does_not_grow_as_one():
    curves = made_up(FIGURES["9"], iterations(3 * USERS, 50))
    assert measures.quadratic_fit(curves)[1] == pytest.approx(1)
    assert measures.exponent(curves, "greedy", "iterations") == pytest.approx(1)
    [growth] = [claim for claim in CLAIMS if "K^2" in claim.statement]
    assert growth.test(curves)[1] == "fails"


@pytest.mark.parametrize(
    ("independent", "mbit"),
    [([0.9] * 6 + [1.1] * 2, 64 * math.sqrt(2)), (0.9, math.inf), (1, math.inf), (1.1, 2)],
)
def test_crossing(independent, mbit):
    curves = made_up(FIGURES["7"], unequal(costs(20, 0.5, independent)))
    assert measures.crossing(curves) == pytest.approx(mbit)


SWEEP = Sweep("users", (1,), ("independent", "independent-split"), ("cost",))
BELOW_TWO = Claim("4", "It is cheap", Measure("cost", lambda c: c("independent")[0], ""), most=2)


@pytest.mark.parametrize(
    ("full", "split", "verdict", "marks"),
    [
        ([1] * 20, [1] * 20, "holds", ""),
        ([1] * 20, [3] * 20, "holds", "s"),
        ([1] * 12 + [100] * 8, [3] * 20, "fails", "m"),
        ([1] * 19 + [100], [3] * 20, "fails", "dm"),  # one deep fade decides the mean
    ],
)
def test_a_finding_says_what_would_change_it(full, split, verdict, marks):
    values = np.column_stack([full, split]).reshape(20, 1, 2, 1).astype(float)
    finding = check_claim(BELOW_TWO, "power", Samples(SWEEP, values))
    assert (finding.verdict, finding.marks) == (verdict, marks)
    assert finding.measured == pytest.approx(np.mean(full))
    assert finding.measured_on_medians == np.median(full)
    assert finding.measured_with_split_power == pytest.approx(np.mean(split))
    assert finding.verdict_with_other_unit is None


def test_a_finding_says_when_admms_unit_would_change_it():
    sweep = FIGURES["9"]
    curves = made_up(sweep, iterations(USERS, 500) | {("admm-relative", "iterations"): 30})
    [claim] = [claim for claim in CLAIMS if "few tens" in claim.statement]
    finding = check_claim(claim, "power", Samples(sweep, curves.values[np.newaxis]))
    assert (finding.shown, finding.verdict, finding.marks) == ("500", "fails", "u")
    assert finding.measured_with_other_unit == 30


@pytest.mark.parametrize(
    ("curve", "part"), [([1, 2, 5], 0), ([1, 3, 2.5, 2, 5], 0.25), ([2, 2, 2], math.inf)]
)
def test_setback(curve, part):
    assert measures.setback(np.array(curve)) == part


def test_the_interval_is_the_textbooks_and_keeps_draws_paired():
    cost = np.random.default_rng(0).normal(10, 1, 400)
    samples = Samples(SWEEP, np.column_stack([cost, 1.5 * cost]).reshape(400, 1, 2, 1))
    value, low, high = samples.band("mean", lambda c: c("independent"))
    error = 1.96 * cost.std() / 20
    assert (value - low, high - value) == pytest.approx((error, error), rel=0.2)
    gap = samples.band("mean", lambda c: c.excess("independent-split", "independent"))
    assert np.ravel(gap) == pytest.approx([0.5] * 3)
