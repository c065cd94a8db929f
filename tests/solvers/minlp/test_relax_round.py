"""The baseline that rounds the Pyomo model's continuous relaxation."""

import json

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

import edgeplace
from edgeplace.models import placement_model
from support import EXPECTED, NETWORK_OPTIMA, assert_feasible, reference, stored

CELL = edgeplace.generate(users=4, seed=1, uplink_bandwidth="0.4 MHz")


@pytest.mark.parametrize("name", EXPECTED)
def test_it_rounds_its_fractions_and_brackets_the_optimum(name):
    instance = reference(name)
    result = edgeplace.solve(instance, "relax-round")
    (fractions,) = result.history["local"]
    assert result.status == "feasible" and np.array_equal(result.local, fractions > 0.5)
    assert_feasible(instance, result)
    assert 0 < result.lower_bound <= EXPECTED[name]["optimum"] <= result.cost * (1 + 1e-9)
    assert result.cost == pytest.approx(edgeplace.allocate(instance, result.local).cost, rel=1e-6)
    json.dumps(result.to_dict(), allow_nan=False)


def test_the_bound_is_that_of_the_model_with_its_binaries_relaxed():
    model = placement_model(CELL)
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
    options = {"constraints/nonlinear/assumeconvex": True, "nlp/disable": True}
    SolverFactory("scip_direct").solve(model, solver_options=options | {"display/verblevel": 0})
    result = edgeplace.solve(CELL, "relax-round")
    assert result.lower_bound == pytest.approx(pyo.value(model.objective), rel=1e-5)
    assert result.lower_bound < 0.99 * edgeplace.solve(CELL).cost
    fractions = [b.value for b in model.local.values()]
    np.testing.assert_allclose(result.history["local"][0], fractions, atol=0.01)


@pytest.mark.parametrize("name", NETWORK_OPTIMA)
def test_deadlines_and_networks(name):
    result, optimum = edgeplace.solve(stored(name), "relax-round"), NETWORK_OPTIMA[name]["optimum"]
    if optimum is None:
        assert result.status == "failed"
    else:
        assert result.status == "feasible"
        assert result.lower_bound <= optimum <= result.cost * (1 + 1e-6)


def test_a_rounding_that_breaks_a_constraint_is_repaired_or_fails_without_a_proof():
    model = placement_model(CELL)
    model.pairs = pyo.Var(domain=pyo.NonNegativeIntegers)
    model.odd = pyo.Constraint(expr=sum(model.local.values()) == 2 * model.pairs + 1)
    assert edgeplace.solve(CELL, "relax-round", model=model).local.sum() in (1, 3)
    model.half = pyo.Constraint(expr=2 * model.local[0] == 1)
    result = edgeplace.solve(CELL, "relax-round", model=model)
    assert (result.status, result.infeasible) == ("failed", False) and "rounding" in result.note
