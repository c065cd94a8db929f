"""Products with binaries and convex forms, against enumeration of the placements with CVXPY.

A form is written on `q`, which holds the quantities of either model. In CVXPY `q.b` is a list of
numbers, and `q.edge` lists the users who offload.
"""

from itertools import product
from types import SimpleNamespace

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
import pytest

import edgeplace
from edgeplace.models import ResourceModel, placement_model

CELL = edgeplace.generate(users=3, seed=1, uplink_bandwidth="0.3 MHz")
USERS = range(3)
PLACED = [edgeplace.allocate(CELL, np.array(b)) for b in product([False, True], repeat=3)]
MODELS = [(result.local, ResourceModel(CELL, result.local)) for result in PLACED]
METHODS = ["pyomo-highs", "pyomo-scip", "relax-round"]


def in_pyomo(m):
    names = {"b": "local", "t": "time", "a": "bandwidth_share"}
    lists = {letter: list(m.component(name).values()) for letter, name in names.items()}
    return SimpleNamespace(**lists, f=[f / 1e10 for f in m.edge_frequency.values()], exp=pyo.exp)


def enumerated(form, limit=None):
    """The least of cost + form, or the least cost with form <= limit."""
    values = []
    for local, m in MODELS:
        q = SimpleNamespace(t=m.time, a=m.bandwidth_share, f=m.edge_frequency / 1e10, exp=cp.exp)
        q.b, q.edge = local.astype(int).tolist(), np.flatnonzero(~local)
        extra, constraints = form(q) + cp.Constant(0), m.problem().constraints
        if limit is not None:
            extra, constraints = 0, [*constraints, extra <= limit]
        values.append(cp.Problem(cp.Minimize(m.cost + extra), constraints).solve("CLARABEL"))
    return min(values)


def with_form(form, limit=None):
    m = placement_model(CELL)
    if limit is None:
        m.objective.set_value(m.cost + form(in_pyomo(m)))
    else:
        m.mine = pyo.Constraint(expr=form(in_pyomo(m)) <= limit)
    return m


def assert_solved(model, optimum, note="", rounds=True, scip=False):
    """SCIP gets the same linear constraints as HiGHS, so it is run on only some forms."""
    methods = METHODS if scip else METHODS[::2]
    *exact, rounded = (edgeplace.solve(model.instance, name, model=model) for name in methods)
    for result in exact:
        assert (result.status, result.note) == ("optimal", note)
        assert result.objective == pytest.approx(optimum, rel=1e-5)
    margin = 1e-5 * abs(optimum)
    assert rounded.lower_bound <= optimum + margin and not rounded.objective < optimum - margin
    assert not rounds or (rounded.status, rounded.note) == ("feasible", note)


OF_BINARIES = {
    "pairs": lambda b: 2 * b[0] * b[2] - b[0] * b[1],
    "three, and a cube": lambda b: 0.3 * b[0] ** 3 - 2 * b[0] * (1 - b[1]) * b[2],
    "sums": lambda b: 0.4 * (b[0] + 2 * b[1] - 1) * (b[2] - 3.3 * b[0] + 1),
    "a concave square": lambda b: -0.2 * (b[0] + 2.1 * b[1] - 1.7 * b[2]) ** 2,
    "a root of the count": lambda b: 1.5 * sum(b) ** 0.5,
    "inside a function": lambda b: pyo.exp(b[0] * b[2] - b[1]) - abs(b[0] - b[1]),
}


@pytest.mark.parametrize("name", OF_BINARIES)
def test_a_function_of_binaries_in_a_maximised_objective(name):
    m, fee = placement_model(CELL), OF_BINARIES[name]
    m.objective.set_value(-m.cost - fee(list(m.local.values())))
    m.objective.set_sense(pyo.maximize)
    assert_solved(m, min(result.cost + fee(result.local * 1.0) for result in PLACED))


WITH_BINARIES = {
    "another user's time": lambda q: 0.05 * sum(b * q.t[k] for b in q.b for k in USERS),
    "a reward": lambda q: q.b[2] * q.f[1] - 2 * q.b[0] * q.a[1],
    "a square": lambda q: 0.002 * sum((1 - q.b[k]) * q.t[k - 1] ** 2 for k in USERS),
    "two and exp": lambda q: q.b[0] * (1 - q.b[1]) * q.exp(q.t[2] / 9),
    "over the count": lambda q: q.t[0] / (1 + sum(q.b)),
}


@pytest.mark.parametrize("name", WITH_BINARIES)
def test_a_product_of_binaries_and_a_convex_term(name):
    assert_solved(with_form(WITH_BINARIES[name]), enumerated(WITH_BINARIES[name]))


def test_a_product_with_a_time_that_nothing_bounds():
    def form(q):
        return sum(q.b[k - 1] * q.t[k] for k in USERS)

    assert_solved(with_form(form, limit=12), enumerated(form, limit=12))


def test_a_factor_without_bounds_is_named_if_the_gap_stays_open():
    m = placement_model(CELL)
    m.x = pyo.Var()
    m.objective.set_value(m.cost + (m.local[0] - 0.5) * m.x + m.x**2)
    result = edgeplace.solve(CELL, "pyomo-highs", model=m)
    assert result.status == "stopped" and "variable x, which needs two bounds" in result.note
    m.x.bounds = (-9, 9)
    assert_solved(m, min(result.cost for result in PLACED) - 1 / 16)


def test_a_square_that_is_written_out_needs_no_bounds():
    m = placement_model(CELL)
    m.x = pyo.Var()
    m.objective.set_value(m.cost + m.x**2 - 2 * m.x * m.local[0] + m.local[0] ** 2)
    assert_solved(m, min(result.cost for result in PLACED))


@pytest.mark.parametrize("unit", [1, 1e9])
def test_equations_with_products_and_integers(unit):
    m = placement_model(CELL)
    m.copies, m.racks = pyo.Var(domain=pyo.Integers), pyo.Var(domain=pyo.Integers, bounds=(1, 4))
    m.price, m.paid = pyo.Var(bounds=(0.2 * unit, 3 * unit)), pyo.Var()
    m.counted = pyo.Constraint(expr=m.copies == sum(m.local.values()))
    m.room = pyo.Constraint(expr=m.racks * m.copies >= 5)
    m.apart = pyo.Constraint(expr=m.local[0] * m.local[2] == 0)
    m.bill = pyo.Constraint(expr=m.paid == m.racks * m.price)
    m.objective.set_value(m.cost + m.paid / unit)
    allowed = [r for r in PLACED if r.local.sum() == 2 and r.local[1]]
    assert_solved(m, min(result.cost for result in allowed) + 3 * 0.2, rounds=False, scip=True)


CONVEX = {
    "steep softplus": (
        lambda q: 0.003 * sum(pyo.log(1 + pyo.exp(100 * (t - 9))) for t in q.t),
        lambda q: 0.003 * cp.sum(cp.logistic(100 * (q.t - 9))),
    ),
    "quadratic over linear": (
        lambda q: 0.1 * sum(f**2 / a for f, a in zip(q.f, q.a, strict=True)),
        lambda q: 0.1 * sum(cp.quad_over_lin(q.f[k], q.a[k]) for k in q.edge),
    ),
    "variance": (
        lambda q: sum(a**2 for a in q.a) / 3 - (sum(q.a) / 3) ** 2,
        lambda q: cp.sum_squares(q.a - cp.sum(q.a) / 3) / 3,
    ),
    "relative entropy": (
        lambda q: sum(a * pyo.log(a) - a * pyo.log(f) for f, a in zip(q.f, q.a, strict=True)),
        lambda q: sum(cp.rel_entr(q.a[k], q.f[k]) for k in q.edge),
    ),
    "as (38a) is printed": (
        lambda q: sum((1 - b) * 0.3 / f for b, f in zip(q.b, q.f, strict=True)),
        lambda q: sum(0.3 * cp.inv_pos(q.f[k]) for k in q.edge),
    ),
}


@pytest.mark.parametrize("name", CONVEX)
def test_a_convex_form_is_proved_and_solved(name):
    form, in_cvxpy = CONVEX[name]
    assert_solved(with_form(form), enumerated(in_cvxpy))


def test_a_result_that_rests_on_sampling_says_so():
    def harmonic(q):
        return -(q.a[1] + 0.1) * (q.f[1] + 0.1) / (q.a[1] + q.f[1] + 0.2)

    optimum = enumerated(lambda q: -cp.harmonic_mean(cp.hstack([q.a[1], q.f[1]]) + 0.1) / 2)
    note = "the convexity of the objective was tested by sampling, not proved"
    assert_solved(with_form(harmonic), optimum, note)
    result = edgeplace.solve(CELL, "pyomo-highs", model=with_form(harmonic, limit=-9))
    assert result.infeasible and result.note.endswith("mine was tested by sampling, not proved")


def squares(q):
    return sum(t**2 for t in q.t)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("form", "cause"),
    [
        (lambda q: 1e9 * squares(q) + 1e-6 * q.a[0] * q.f[1], "multiplies continuous"),
        (lambda q: 1e9 * (q.a[0] - q.a[1]) ** 2 - 1e-3 * q.a[0] ** 2, "concave term"),
        (lambda q: 1e15 * (q.a[0] - q.a[1]) ** 2 - 1e-3 * q.a[0] ** 2, "concave term"),
        (lambda q: 1e9 * squares(q) + 1e-6 * pyo.sqrt(q.t[0]), "concave term"),
        (lambda q: squares(q) - 1e-6 * abs(q.t[0] - 9), "concave term"),
        (lambda q: squares(q) + q.b[0] * pyo.log(1 + q.t[1]), "concave term"),
        (lambda q: (1e3 * squares(q) + q.a[0] * q.f[1]) ** 2, "its own tangents"),
    ],
)
def test_a_large_convex_term_hides_no_other(method, form, cause):
    with pytest.raises(edgeplace.InputError, match=f"the objective is not convex.*{cause}"):
        edgeplace.solve(CELL, method, model=with_form(form))


def test_products_of_binaries_beside_squares():
    cell = edgeplace.generate(users=6, seed=4)
    m = placement_model(cell)
    b = m.local
    split = sum(b[i] * (1 - b[i + 1]) + b[i + 1] * (1 - b[i]) for i in (0, 2, 4))
    value = sum(m.time[k] ** 2 for k in m.users) + 120 * split
    m.limit = pyo.Constraint(expr=value <= 530)
    for method in METHODS[:2]:
        assert edgeplace.solve(cell, method, model=m).status == "optimal"
    m.limit.deactivate()
    m.objective.set_value(value)
    assert_solved(m, 511.3788, scip=True)  # by enumeration


def test_a_smooth_penalty_has_a_least_value():
    m = placement_model(edgeplace.generate(users=3, seed=0))
    late = sum(pyo.log(1 + pyo.exp(10 * (m.time[k] - 8))) / 10 for k in m.users)
    m.objective.set_value(m.cost + 0.3 * late)
    assert_solved(m, 1.6050186, scip=True)


def test_a_binary_times_a_square_of_an_added_variable():
    m = placement_model(CELL)
    m.y = pyo.Var(bounds=(-5, 5))
    m.objective.set_value(m.cost + (1 - m.local[0]) * (m.y + 2) ** 2 + 0.5 * m.y)
    assert_solved(m, min(r.cost + (-2.5 if r.local[0] else -1.0625) for r in PLACED))


def test_a_time_times_what_an_integer_leaves():
    m = placement_model(CELL)
    m.n = pyo.Var(bounds=(0, 3), domain=pyo.Integers)
    m.objective.set_value(m.cost + 0.1 * (3 - m.n) * m.time[0] + m.n)
    assert_solved(m, min(enumerated(lambda q, n=n: 0.1 * (3 - n) * q.t[0] + n) for n in (0, 3)))


def test_a_queue_s_delay_by_a_bounded_variable_for_the_load():
    m = placement_model(CELL)
    m.busy = pyo.Var(bounds=(0, 2))
    m.total = pyo.Constraint(expr=m.busy == sum(in_pyomo(m).f))
    m.objective.set_value(m.cost + 1 / (2.1 - m.busy))
    assert_solved(m, enumerated(lambda q: cp.inv_pos(2.1 - cp.sum(q.f))))
