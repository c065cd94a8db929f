"""Constraints that a user adds to the Pyomo model: honoured, reported infeasible, or refused."""

from itertools import product

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
import pytest

import edgeplace
from edgeplace.models import ResourceModel, placement_model
from support import assert_feasible

pytestmark = pytest.mark.parametrize("method", ["pyomo-highs", "pyomo-scip"])

CELL = edgeplace.Scenario(users=4, tasks="unequal", settings={"uplink_bandwidth": 4e5}).draw(1)
FREE = edgeplace.solve(CELL, "exhaustive")
PLACEMENTS = [np.array(local) for local in product([False, True], repeat=CELL.users)]


def solved(method, extend):
    model = placement_model(CELL)
    extend(model)
    return edgeplace.solve(CELL, method, model=model), model


def assert_optimum(result, expected):
    assert expected > FREE.cost * 1.0001, "the added constraint must bind"
    assert result.status == "optimal"
    assert_feasible(CELL, result)
    assert result.cost == pytest.approx(expected, rel=2e-6)


def by_cvxpy(constraint):
    """The least cost over all placements, with the same constraint in the CVXPY model."""
    costs = []
    for local in PLACEMENTS:
        model = ResourceModel(CELL, local)
        model.constraints["added"] = constraint(model)
        costs.append(edgeplace.allocate(CELL, local, "clarabel", model=model).cost)
    return np.nanmin(costs)


@pytest.mark.parametrize(
    ("extend", "allowed"),
    [
        (lambda m: m.local[FREE.local.argmax()].fix(0), lambda b: not b[FREE.local.argmax()]),
        (lambda m: m.local.fix(1), all),
        (
            lambda m: setattr(m, "c", pyo.Constraint(expr=sum(m.local.values()) == 3)),
            lambda b: b.sum() == 3,
        ),
        (
            lambda m: setattr(m, "c", pyo.Constraint(expr=(sum(m.local.values()) - 3.5) ** 2 <= 1)),
            lambda b: b.sum() >= 3,
        ),
    ],
    ids=["one fixed", "all fixed", "count", "quadratic in the binaries"],
)
def test_constraints_on_the_placement(method, extend, allowed):
    expected = min(edgeplace.allocate(CELL, b).cost for b in PLACEMENTS if allowed(b))
    assert_optimum(solved(method, extend)[0], expected)


def test_a_deadline(method):
    limit = 0.9 * FREE.time.max()

    def extend(m):
        m.deadline = pyo.Constraint(m.users, rule=lambda m, k: m.time[k] <= limit)

    result, _ = solved(method, extend)
    assert_optimum(result, by_cvxpy(lambda m: m.time <= limit))
    assert result.time.max() <= limit * (1 + 1e-7)


def test_a_least_time_that_a_slower_cpu_meets(method):
    least = 2 * FREE.time[0]
    result, _ = solved(method, lambda m: setattr(m, "c", pyo.Constraint(expr=m.time[0] >= least)))
    assert_feasible(CELL, result)
    assert result.time[0] >= least * (1 - 1e-7)
    assert result.cost > FREE.cost


def test_a_limit_in_hertz(method):
    def extend(m):
        m.fair = pyo.Constraint(m.users, rule=lambda m, k: m.edge_frequency[k] <= 2e9)

    assert_optimum(solved(method, extend)[0], by_cvxpy(lambda m: m.edge_frequency / 2e9 <= 1))


def test_a_nonlinear_constraint_with_new_variables(method):
    limit = 0.9 * np.sum(FREE.energy**2)

    def extend(m):
        m.square = pyo.Var(m.users)
        m.squares = pyo.Constraint(m.users, rule=lambda m, k: m.square[k] >= m.energy[k] ** 2)
        m.limit = pyo.Constraint(expr=sum(m.square.values()) <= limit)

    result, model = solved(method, extend)
    assert_optimum(result, by_cvxpy(lambda m: cp.sum_squares(m.energy) <= limit))
    assert sum(v.value for v in model.square.values()) == pytest.approx(limit, rel=1e-5)


def test_a_constraint_that_is_undefined_at_zero(method):
    k = int(FREE.local.argmax())
    result, _ = solved(
        method,
        lambda m: setattr(m, "c", pyo.Constraint(expr=pyo.log(m.bandwidth_share[k]) >= -0.5)),
    )
    assert_optimum(result, by_cvxpy(lambda m: m.bandwidth_share[k] >= np.exp(-0.5)))


def test_the_model_holds_the_solution_and_can_be_solved_again(method):
    def extend(m):
        m.limit = pyo.Param(initialize=0, mutable=True)
        m.cap = pyo.Constraint(expr=sum(m.local.values()) <= m.limit)

    first, model = solved(method, extend)
    assert not first.local.any()
    assert pyo.value(model.cost) == pytest.approx(first.cost, rel=1e-12)
    size = model.nconstraints(), model.nvariables()
    model.limit = CELL.users
    assert edgeplace.solve(CELL, method, model=model).cost == pytest.approx(FREE.cost, rel=1e-6)
    assert (model.nconstraints(), model.nvariables()) == size


@pytest.mark.parametrize(
    "impossible",
    [
        lambda m: m.time[0] <= 0.01,
        lambda m: m.cost <= 0.999 * FREE.cost,
        lambda m: 2 * m.local[0] == 1,
        lambda m: m.energy[0] ** 2 <= -1,
    ],
)
def test_infeasible(method, impossible, capfd):
    result, model = solved(method, lambda m: setattr(m, "c", pyo.Constraint(expr=impossible(m))))
    assert result.status == "failed" and result.note.startswith("infeasible")
    assert model.local[0].value is None
    assert capfd.readouterr().out == ""


def test_running_out_of_time_is_not_called_infeasible(method):
    model = placement_model(CELL)
    model.two = pyo.Constraint(expr=sum(model.local.values()) == 2)
    result = edgeplace.solve(CELL, method, model=model, time_limit=0)
    assert result.status == "failed" and result.note.startswith("the time limit")


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        (lambda m: m.time[0] ** 2 == 4, "nonlinear equality"),
        (lambda m: m.time[0] ** 2 >= 4, "not convex"),
        (lambda m: m.local[0] * m.local[1] <= 0, "not convex"),
        (lambda m: m.time[0] * m.energy[0] <= 1, "not convex"),
        (lambda m: pyo.sqrt(m.energy[0]) + m.time[1] ** 2 <= 99, "not convex"),
        (lambda m: pyo.floor(m.time[0]) <= 3, "no derivative"),
        (lambda m: m.energy[0] >= 50, "only from above"),
        (lambda m: placement_model(CELL).local[0] <= m.local[0], "another model"),
    ],
)
def test_a_constraint_that_cannot_be_honoured_is_refused_by_name(method, expression, message):
    with pytest.raises(edgeplace.InputError, match=f"constraint mine .*{message}"):
        solved(method, lambda m: setattr(m, "mine", pyo.Constraint(expr=expression(m))))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.objective.set_sense(pyo.maximize), "the objective asks for a time"),
        (lambda m: setattr(m, "second", pyo.Objective(expr=m.time[0])), "one active objective"),
        (lambda m: m.edge_budget.deactivate(), "edge_budget"),
        (lambda m: setattr(m.local[1], "domain", pyo.UnitInterval), r"local\[1\].*relaxed"),
        (lambda m: setattr(m, "s", pyo.SOSConstraint(var=m.local, sos=1)), "SOSConstraint"),
        (lambda m: setattr(m, "instance", CELL.replace(program_size=1e6)), "another instance"),
    ],
)
def test_a_change_that_is_not_an_addition_is_refused(method, change, message):
    with pytest.raises(edgeplace.InputError, match=message):
        solved(method, change)


def test_what_is_not_a_placement_model_is_refused(method):
    with pytest.raises(edgeplace.InputError, match="placement_model"):
        edgeplace.solve(CELL, method, model=pyo.ConcreteModel())
