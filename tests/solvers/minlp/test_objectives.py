"""An objective of the user's own: `objective` and the bound refer to it, and `cost` stays (12a)."""

import json
import math
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest

import edgeplace
from edgeplace.models import placement_model
from support import assert_feasible

pytestmark = pytest.mark.parametrize("method", ["pyomo-highs", "pyomo-scip"])

CELL = edgeplace.generate(users=3, seed=1, uplink_bandwidth="0.2 MHz")
PLACED = [edgeplace.allocate(CELL, np.array(b)) for b in product([False, True], repeat=3)]
FREE = min(result.cost for result in PLACED)


def minimised(method, objective, sense=pyo.minimize):
    model = placement_model(CELL)
    model.objective.deactivate()
    model.mine = pyo.Objective(expr=objective(model), sense=sense)
    result = edgeplace.solve(CELL, method, model=model)
    assert (result.status, result.extensions[-1]) == ("optimal", "objective")
    assert_feasible(CELL, result)
    assert result.objective == pytest.approx(sense * pyo.value(model.mine), rel=1e-9, abs=1e-300)
    assert result.lower_bound <= result.objective
    assert result.cost == pytest.approx(pyo.value(model.cost), rel=1e-12)
    json.dumps(result.to_dict(), allow_nan=False)
    return result


@pytest.mark.parametrize(
    "value",
    [
        lambda cost, copies: cost + 3 * copies,
        lambda cost, copies: cost - 100,
        lambda cost, copies: cost + 1e9,
        lambda cost, copies: 1e-13 * (cost + 3 * copies),
        lambda cost, copies: 1e-9 * cost + copies,
        lambda cost, copies: cost + 1e9 * (3 - copies),
        lambda cost, copies: cost**2 + 20 * (copies - 1) ** 2,
        lambda cost, copies: copies,
        lambda cost, copies: -copies,
    ],
    ids=["fee", "negative", "offset", "tiny", "tie", "huge", "squares", "zero", "most copies"],
)
def test_a_function_of_the_cost_and_the_placement(method, value):
    best = min(PLACED, key=lambda r: value(r.cost, r.local.sum()))
    result = minimised(method, lambda m: value(m.cost, sum(m.local.values())))
    assert result.objective == pytest.approx(value(best.cost, best.local.sum()), rel=1e-6, abs=0)
    assert result.cost == pytest.approx(best.cost, rel=1e-5)


def test_the_cost_under_another_name_is_no_extension(method):
    model = placement_model(CELL)
    model.objective.deactivate()
    model.same = pyo.Objective(expr=model.cost)
    result = edgeplace.solve(CELL, method, model=model)
    assert (result.extensions, result.objective) == ((), result.cost)


def test_a_maximum_is_reported_as_the_least_of_its_negative(method):
    result = minimised(method, lambda m: 10 - m.cost, pyo.maximize)
    assert result.objective == pytest.approx(FREE - 10, rel=1e-6)


def test_what_the_objective_leaves_open_is_decided_by_the_cost(method):
    result = minimised(method, lambda m: 0)
    assert result.objective == result.lower_bound == 0
    assert result.cost == pytest.approx(edgeplace.allocate(CELL, result.local).cost, rel=1e-6)


@pytest.mark.parametrize("unit", [1, 1e9])
def test_the_worst_time_is_the_tightest_deadline_that_can_be_met(method, unit):
    def worst(m):
        m.worst = pyo.Var()
        m.above = pyo.Constraint(m.users, rule=lambda m, k: unit * m.time[k] <= m.worst)
        return m.worst

    result = minimised(method, worst)
    assert result.extensions == ("above", "objective")
    seconds = result.objective / unit
    assert seconds == pytest.approx(result.time.max(), rel=1e-6)
    assert edgeplace.solve(CELL.replace(deadline=seconds * (1 - 2e-6)), "exhaustive").infeasible


def test_the_total_time_is_the_cost_at_a_time_weight_of_one(method):
    expected = edgeplace.solve(CELL.replace(time_weight=1), "exhaustive").cost
    result = minimised(method, lambda m: sum(m.time.values()))
    assert result.objective == pytest.approx(expected, rel=1e-6)


def test_the_least_energy_is_approached_though_it_is_never_reached(method):
    """Slower local CPUs always save energy, and in the limit only the download is left."""
    result = minimised(method, lambda m: sum(m.energy.values()))
    expected = CELL.receive_power.sum() * PLACED[-1].broadcast_time
    assert result.objective == pytest.approx(expected, rel=1e-6)


def test_proportional_fairness_splits_the_band_equally(method):
    with pytest.warns(edgeplace.InputWarning, match="objective has no finite value"):
        result = minimised(method, lambda m: -sum(map(pyo.log, m.bandwidth_share.values())))
    assert result.objective == pytest.approx(3 * math.log(3), rel=1e-6)


def test_an_objective_that_spans_many_decades(method):
    result = minimised(method, lambda m: pyo.exp(15 * m.cost))
    assert result.cost == pytest.approx(FREE, rel=1e-6)
    assert result.lower_bound >= result.objective * (1 - 1e-6)


@pytest.mark.parametrize("unit", [1, 1e-9])
def test_a_huge_penalty_that_is_not_paid_does_not_make_the_rest_nothing(method, unit):
    def objective(m):
        m.total, m.penalised = pyo.Var(), pyo.Var(domain=pyo.Binary)
        m.above = pyo.Constraint(expr=m.total >= unit * (m.cost + 1e12 * m.penalised))
        return m.total

    assert minimised(method, objective).cost == pytest.approx(FREE, rel=1e-6)


def test_a_free_variable_in_a_square(method):
    def objective(m):
        m.hertz = pyo.Var()
        return m.cost + (m.hertz / 1e9) ** 2 - 3e-9 * m.hertz

    assert minimised(method, objective).objective == pytest.approx(FREE - 2.25, rel=2e-6)


@pytest.mark.parametrize(
    ("objective", "message"),
    [
        (lambda m: m.cost - m.free, "has no least value"),
        (lambda m: pyo.log(m.cost), "is not convex"),
        (lambda m: m.cost - 9 * m.upload_time[0], "asks for a time or an energy to be large"),
    ],
)
def test_an_objective_that_cannot_be_minimised_is_refused(method, objective, message):
    model = placement_model(CELL)
    model.free = pyo.Var()
    model.objective.set_value(objective(model))
    with pytest.raises(edgeplace.InputError, match=f"the objective {message}"):
        edgeplace.solve(CELL, method, model=model)
