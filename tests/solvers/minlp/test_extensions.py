"""Constraints that a user adds to the Pyomo model: honoured, reported infeasible, or refused."""

from importlib import import_module
from itertools import product

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
import pytest

import edgeplace
from edgeplace.models import ResourceModel, placement_model
from edgeplace.models.equations import uplink_rate
from edgeplace.solvers.minlp.linear import Solution
from support import assert_feasible

pytestmark = pytest.mark.parametrize("method", ["pyomo-highs", "pyomo-scip"])

CELL = edgeplace.Scenario(users=4, tasks="unequal", settings={"uplink_bandwidth": 4e5}).draw(1)
FREE = edgeplace.solve(CELL, "exhaustive")
PLACEMENTS = [np.array(local) for local in product([False, True], repeat=CELL.users)]


def solved(method, extend):
    model = placement_model(CELL)
    extend(model)
    return edgeplace.solve(CELL, method, model=model), model


def constrained(method, rows):
    def extend(m):
        m.free, m.nothing = pyo.Var(), pyo.Param(initialize=0, mutable=True)
        m.mine = pyo.ConstraintList()
        for row in rows(m):
            m.mine.add(row)

    return solved(method, extend)[0]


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


@pytest.mark.parametrize("big", [1e4, 1e6])
def test_an_offset_in_a_variable_does_not_hide_a_missed_limit(method, big):
    k, limit = int(FREE.time.argmax()), 0.99 * FREE.time.max()
    result = constrained(method, lambda m: [m.free >= m.time[k] + big, m.free <= big + limit])
    deadline = np.where(np.arange(CELL.users) == k, limit, np.inf)
    assert result.status == "optimal"
    assert result.time[k] <= limit * (1 + 1e-6)
    assert result.cost == pytest.approx(edgeplace.solve(CELL.replace(deadline=deadline)).cost, 2e-6)


@pytest.mark.parametrize("big", [1e12, 1e18])
def test_a_big_m_that_a_continuous_variable_cancels_is_refused(method, big):
    with pytest.raises(edgeplace.InputError, match=r"mine.* variable free .* a smaller big M"):
        constrained(method, lambda m: [m.free >= m.local[0], m.time[0] <= 5 + big * (1 - m.free)])
    loose = constrained(method, lambda m: [m.time[0] + m.free == big, m.free >= 0])
    assert loose.status == "optimal"


def test_a_continuous_switch_is_seen_through_another_variable(method):
    def extend(m):
        m.off, m.on, m.mine = pyo.Var(), pyo.Var(), pyo.ConstraintList()
        m.mine.add(m.off == m.offloads[0])
        m.mine.add(m.on == 1 - m.off)
        m.mine.add(m.time[0] <= 5 + 1e9 * (1 - m.on))

    with pytest.raises(edgeplace.InputError, match=r"variable on .* a smaller big M"):
        solved(method, extend)


INSIDE = {
    "exp": lambda time, limit, off: pyo.exp((time - off) / limit) <= np.e,
    "log": lambda time, limit, off: pyo.log(1 + limit - time + off) >= 0,
    "sqrt": lambda time, limit, off: time <= pyo.sqrt(limit**2 + off),
    "a binary's square": lambda time, limit, off: time <= limit + off,
}


@pytest.mark.parametrize(
    ("function", "big"), [*product(list(INSIDE)[:3], [1e6, 1e12]), ("a binary's square", 1e6)]
)
def test_a_big_m_inside_a_function(method, function, big):
    limit, power = 0.9 * FREE.time[FREE.local].max(), 2 if "square" in function else 1

    def rows(m):
        for k in m.users:
            yield INSIDE[function](m.time[k], limit, big * (1 - m.local[k] ** power))

    costs = [
        edgeplace.allocate(CELL.replace(deadline=np.where(local, limit, np.inf)), local).cost
        for local in PLACEMENTS
    ]
    result = constrained(method, rows)
    assert result.time[result.local].max(initial=0) <= limit * (1 + 1e-6)
    assert result.lower_bound <= np.nanmin(costs)
    if big <= 1e6 or result.status != "stopped":  # a larger M is allowed to stop
        assert_optimum(result, np.nanmin(costs))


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
    with pytest.warns(edgeplace.InputWarning, match="no finite value for a user who computes"):
        result = constrained(method, lambda m: [pyo.log(m.bandwidth_share[k]) >= -0.5])
    assert_optimum(result, by_cvxpy(lambda m: m.bandwidth_share[k] >= np.exp(-0.5)))


def test_a_least_rate_as_shannons_formula_and_as_a_time(method):
    band, rate = CELL.uplink_bandwidth, 1.5e6
    snr = (CELL.transmit_power * CELL.uplink_gain / band / CELL.noise_density).tolist()

    def shannon(m):
        for k, a in m.bandwidth_share.items():
            yield band * a * pyo.log(1 + snr[k] / a) / np.log(2) >= rate * m.offloads[k]

    def through_a_band_in_hertz(m):
        m.hertz = pyo.Var(m.users, domain=pyo.NonNegativeReals)
        for k, w in m.hertz.items():
            yield w == band * m.bandwidth_share[k]
            yield w * pyo.log(1 + band * snr[k] / w) / np.log(2) >= rate * m.offloads[k]

    def as_a_time(m):
        return [m.upload_time[k] <= CELL.task_size[k] / rate for k in m.users]

    result = constrained(method, shannon)
    assert_optimum(result, constrained(method, as_a_time).cost)
    assert_optimum(constrained(method, through_a_band_in_hertz), result.cost)
    assert result.local.any()
    assert (uplink_rate(CELL, result.bandwidth_share)[~result.local] >= rate * (1 - 1e-6)).all()


@pytest.mark.parametrize(
    "rows",
    [
        lambda m: [pyo.Constraint.Feasible, m.nothing <= 1, m.nothing * m.time[0] ** 0.5 <= 0],
        lambda m: [m.time[0] <= np.inf, m.time[1] <= np.inf + m.local[0], m.time[2] <= 1e30],
        lambda m: [0.1 * m.offloads[k] + 0.2 * m.offloads[k] <= 0.3 for k in m.users],
        lambda m: [3 * (m.waiting_time[int(FREE.local.argmin())] + 0.1) <= 0.3],
        lambda m: [(0, m.time[0] ** 2, 1e4), pyo.inequality(m.free, m.time[0], m.free + 1)],
        lambda m: [m.time[0] ** 2 - m.time[0] * m.time[1] + m.time[1] ** 2 <= 1e4],
        lambda m: [pyo.Expr_if(m.nothing >= 1, 1e9, 2 ** m.energy[0]) <= 1e3],
    ],
    ids=["trivial", "infinite", "rounded", "cancelling", "ranges", "convex sum", "condition"],
)
def test_rows_that_bind_nothing(method, rows):
    result = constrained(method, rows)
    assert (result.status, result.extensions) == ("optimal", ("mine",))
    assert result.cost == pytest.approx(FREE.cost, rel=1e-6)


def test_a_variable_in_hertz_that_only_a_nonlinear_term_gives_a_size(method):
    k, cycles = int(FREE.local.argmin()), CELL.workload[FREE.local.argmin()]
    seconds = 0.8 * cycles / FREE.edge_frequency[k]
    result = constrained(
        method, lambda m: [m.free <= m.edge_frequency[k], m.free >= 1, cycles / m.free <= seconds]
    )
    expected = constrained(method, lambda m: [m.edge_frequency[k] >= cycles / seconds])
    assert_optimum(result, expected.cost)


def test_a_term_that_is_huge_at_most_points_hides_no_violation(method):
    limit = 0.9 * FREE.time.max()
    result = constrained(
        method, lambda m: [pyo.exp(60 * t / limit - 60) <= 1 for t in m.time.values()]
    )
    assert_optimum(result, edgeplace.solve(CELL.replace(deadline=limit), "exhaustive").cost)


def test_a_variable_that_has_no_one_size_is_not_called_optimal(method):
    result = constrained(
        method, lambda m: [m.free >= m.time[0], m.bandwidth_share[1] <= 0.01 + m.free / 1e18]
    )
    assert result.status == "stopped" and "variable free" in result.note
    assert result.lower_bound <= FREE.cost


@pytest.mark.parametrize("lie", [np.inf, 1e3])
def test_a_wrong_verdict_of_the_solver_is_refuted(method, lie, monkeypatch):
    """The first opinion, that nothing or nothing better is feasible, gives way to the second."""
    module = import_module(f"edgeplace.solvers.minlp.{method.removeprefix('pyomo-')}")
    honest = module.branch_and_bound

    def lying(problem, watch):
        return honest(problem, watch) if problem.careful else Solution(None, lie)

    monkeypatch.setattr(module, "branch_and_bound", lying)
    result = constrained(method, lambda m: [sum(m.local.values()) == 3])
    assert_optimum(result, min(edgeplace.allocate(CELL, b).cost for b in PLACEMENTS if sum(b) == 3))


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
        lambda m: m.broadcast_time >= 1e4,
    ],
)
def test_infeasible(method, impossible, capfd):
    result, model = solved(method, lambda m: setattr(m, "c", pyo.Constraint(expr=impossible(m))))
    assert result.status == "failed" and result.note.startswith("infeasible") and result.infeasible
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
        (lambda m: m.time[0] * m.energy[0] <= 1, "not convex"),
        (lambda m: pyo.sqrt(m.energy[0]) + m.time[1] ** 2 <= 99, "not convex"),
        (lambda m: pyo.floor(m.time[0]) <= 3, "no derivative"),
        (lambda m: pyo.Expr_if(m.local[0] >= 0.5, 1, 0) <= 0, "a comparison"),
        (lambda m: 1e9 / m.edge_frequency[0] <= 1 + 99 * m.local[0], "no finite value.*inside"),
        (lambda m: m.time[0] <= np.inf * m.local[0], "infinite number"),
        (lambda m: pyo.log(-1 - m.time[0]) >= 0, "no value, or no derivative"),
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
