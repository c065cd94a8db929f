"""Small models whose optimum is known by hand, and what the search does with a faulty solver."""

import pickle

import cvxpy as cp
import numpy as np
import pytest

import edgeplace
from edgeplace.models import Mode, ModeModel
from edgeplace.solvers.modes import relaxations
from gallery import example

WORK = np.array([1e9, 4e9, 9e9])


def optimum(model, cost, mode=None, **options):
    found = edgeplace.solve(model, **options)
    assert found.status == "optimal" and found.cost == pytest.approx(cost, rel=1e-6, abs=1e-12)
    assert found.lower_bound <= found.cost and (mode is None or found.mode == mode.split())
    return found


def server(capacity=3e9, local=(9.0, 9.0, 4.0)):
    """The users who offload pay (sum of the roots of their work)^2 / capacity."""
    cpu = cp.Variable(3, name="cpu")
    modes = {"edge": Mode(cp.multiply(WORK, cp.inv_pos(cpu))), "local": Mode(local)}
    return ModeModel(modes, [cp.sum(cpu) <= capacity])


def test_the_papers_optimum():
    found = optimum(example("paper")(edgeplace.generate(10, seed=1)), 13.449372599)
    assert [k for k, mode in enumerate(found.mode) if mode == "local"] == [2, 5, 7, 8]
    assert found.values["band"].sum() == pytest.approx(2e6, rel=1e-6)
    assert found.values["band"][2] == 0


def test_values_and_prices_are_left_in_the_model():
    model = server()
    found = optimum(model, 7, "edge edge local")
    assert model.variables["cpu"].value == pytest.approx([1e9, 2e9, 0], rel=1e-4)
    assert np.array_equal(model.variables["cpu"].value, found.values["cpu"])
    assert model.modes["local"].chosen.value.tolist() == [0, 0, 1]
    assert model.constraints[0].dual_value == pytest.approx(1e-9, rel=1e-4)


def test_prices_of_an_equation_and_of_a_mode_are_cvxpys():
    x = cp.Variable(2)
    limit, total = x <= [1e6, 9e6], cp.sum(x) == 4e6
    optimum(ModeModel({"only": Mode(cp.square(x), [limit])}, [total]), 1e13)
    assert total.dual_value == pytest.approx(-6e6, rel=1e-4)
    assert limit.dual_value == pytest.approx([4e6, 0], abs=1e3)


def test_parameters_are_read_at_each_solve():
    capacity, local = cp.Parameter(value=3e9), cp.Parameter(3, value=[9, 9, 4])
    model = server(capacity, local)
    optimum(model, 7)
    capacity.value = 36e9
    optimum(model, 1, "edge edge edge")
    local.value = np.array([-1.0, -2, -3])
    optimum(model, -6, "local local local")
    capacity.value = -1
    assert edgeplace.solve(model).infeasible
    assert model.variables["cpu"].value is None and model.constraints[0].dual_value is None


@pytest.mark.parametrize("method", ["exact", "exhaustive", "greedy", "relax-round"])
def test_each_method(method):
    found = edgeplace.solve(server(), method)
    assert found.cost == pytest.approx(7) and found.mode == ["edge", "edge", "local"]
    assert found.status == ("optimal" if method.startswith("ex") else "feasible")
    assert edgeplace.solve(server(-1), method).infeasible


@pytest.mark.parametrize("method", ["greedy", "relax-round"])
def test_a_heuristic_gets_past_infeasible_starts(method):
    left, right = Mode([1.0, 2, 3, 4]), Mode(np.zeros(4))
    model = ModeModel({"left": left, "right": right}, [[3, 5, 7, 11] @ left.chosen == 16])
    assert edgeplace.solve(model, method).mode == ["right", "left", "right", "left"]


def test_the_baselines():
    assert edgeplace.solve(server(), "all-local").cost == 22
    drawn = {tuple(edgeplace.solve(server(), "random", seed=seed).mode) for seed in range(4)}
    assert len(drawn) > 1


@pytest.mark.parametrize("solver", ["clarabel", "ecos", "scs"])
def test_allocate(solver):
    pytest.importorskip(solver)
    found = edgeplace.allocate(server(), ["edge", "local", "edge"], solver)
    assert found.status == "optimal" and found.cost == pytest.approx(9 + 16 / 3, rel=1e-6)
    assert edgeplace.allocate(server(0), "edge", solver).infeasible


def test_models_of_constants_alone():
    optimum(ModeModel({"idle": Mode(np.zeros(2)), "work": Mode(0.25)}), 0, "idle idle")
    optimum(ModeModel({"only": Mode([1, -3])}, cost=5), 3)
    packed = Mode([-0.3, -0.4, -0.5])
    knapsack = [np.array([0.1, 0.2, 0.25]) @ packed.chosen <= 0.3]
    optimum(ModeModel({"in": packed, "out": Mode(0)}, knapsack), -0.7, "in in out")


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize("distance", [cp.abs, cp.square, cp.pos, cp.huber])
def test_an_optimum_of_zero(distance, unit):
    x, aim = cp.Variable(3), np.array([1, 2, 3.0])
    model = ModeModel({"a": Mode(distance(x / unit - aim)), "b": Mode(np.ones(3))})
    found = edgeplace.solve(model)
    assert found.status == "optimal" and abs(found.cost) < 1e-8 and found.mode == ["a"] * 3


@pytest.mark.parametrize("penalty", [1e3, 1e9, 1e15])
def test_a_large_penalty_does_not_hide_the_rest(penalty):
    optimum(server(local=[penalty, penalty, 4]), 7, "edge edge local")
    cpu = cp.Variable(3)
    time = cp.multiply(WORK, cp.inv_pos(cpu))
    modes = {"edge": Mode(time + penalty * cp.pos(time - 5)), "local": Mode([9, 9, 4])}
    found = edgeplace.solve(ModeModel(modes, [cp.sum(cpu) <= 3e9]))
    assert found.status == "optimal" and found.cost == pytest.approx(7, rel=1e-6)


def test_a_variable_with_no_limit_finds_its_size():
    cpu = cp.Variable(3, nonneg=True)
    rented = Mode(cp.multiply(WORK, cp.inv_pos(cpu)) + 1e-9 * cpu)
    optimum(ModeModel({"rent": rented, "own": Mode([3, 3, 3])}), 8, "rent own own")


@pytest.mark.skipif(not hasattr(cp, "PowerApprox"), reason="it has no exact powers")
@pytest.mark.parametrize("p", [np.e, np.pi, 3.76])
def test_an_exponent_is_not_rounded(p):
    f = cp.Variable(2)
    optimum(ModeModel({"only": Mode(cp.power(f, p) / 1e9**p, [f >= 2e9])}), 2 * 2**p)


def test_a_budget_that_is_met_only_to_rounding_is_not_called_infeasible():
    x = cp.Variable(700)
    optimum(ModeModel({"only": Mode(x, [x >= 0.1])}, [cp.sum(x) == 70]), 70)


def test_bounds_hold_only_in_the_modes_that_use_a_variable():
    x = cp.Variable(3, bounds=[2, 5], name="x")
    found = optimum(ModeModel({"on": Mode(x), "off": Mode([3, 1, 1])}, [cp.sum(x) >= 3]), 5)
    assert found.values["x"] == pytest.approx([3, 0, 0])


def test_a_fixed_charge_on_a_variable_without_bounds():
    rng = np.random.default_rng(0)
    x, fee, price = cp.Variable(40, nonneg=True), rng.uniform(1, 9, 40), rng.uniform(1, 2, 40)
    model = ModeModel({"on": Mode(fee + cp.multiply(price, x)), "off": Mode(0)}, [cp.sum(x) == 7])
    assert optimum(model, (fee + 7 * price).min()).iterations < 10


def test_a_server_that_is_switched_off_serves_nobody():
    """No multipliers prove that, since any capacity above 0 would serve everyone."""
    cpu, on = cp.Variable(60), cp.Variable(boolean=True, name="on")
    modes = {"edge": Mode(1e9 * cp.inv_pos(cpu)), "local": Mode(np.linspace(1, 2, 60))}
    found = optimum(ModeModel(modes, [cp.sum(cpu) <= 1e10 * on], 10 * on), 90)
    assert found.values["on"] == 0 and found.iterations < 15


def test_a_hull_that_is_unbounded_where_the_model_is_not():
    x, y = cp.Variable(1, nonneg=True), cp.Variable(1, nonneg=True)
    optimum(ModeModel({"sell": Mode(-x), "buy": Mode(y / 2 + 1)}, [x <= y + 2]), -2, "sell")


def test_data_of_users_who_are_not_allowed_is_not_read():
    x, size = cp.Variable(3), np.array([1, np.inf, 4])
    mode = Mode(cp.multiply(size, cp.inv_pos(x)), [x <= [2, np.nan, 2]], allowed=size < np.inf)
    optimum(ModeModel({"near": mode, "far": Mode([5, 5, 5])}), 7.5, "near far near")


def test_an_infinite_limit_is_no_limit():
    x = cp.Variable(2)
    optimum(ModeModel({"only": Mode(cp.square(x - 3), [x <= [1, np.inf]])}), 4)


def test_functions_of_shared_variables():
    s, t = cp.Variable(bounds=[-5, 5]), cp.Variable(bounds=[-5, 5], name="t")
    near = Mode(cp.norm(cp.hstack([s + 3, t - 4])) + np.array([1, 1, 9]), [s >= 0, t <= 0])
    modes = {"near": near, "far": Mode(cp.maximum(cp.square(s), [7, 7, 7]))}
    optimum(ModeModel(modes), 19, "near near far")
    unused = optimum(ModeModel({"a": Mode(t + np.full(2, 9)), "b": Mode(0)}), 0)
    assert unused.values["t"] == 0


def test_a_function_of_a_shared_variable_as_a_limit():
    x, t = cp.Variable(2), cp.Variable(bounds=[0, 100])
    limit = x <= cp.sqrt(t)
    modes = {"a": Mode(-x, [limit], [1, 0]), "b": Mode(-3 * x, [limit], [0, 1])}
    optimum(ModeModel(modes, cost=t), -4)
    assert limit.dual_value == pytest.approx([1, 3], rel=1e-3)


def test_cones_as_constraints():
    u, v, w = (cp.Variable(2) for _ in range(3))
    cones = [
        (cp.SOC(w, cp.vstack([u, v]), axis=0), w, 5),
        (cp.ExpCone(u, v, w), w, 4 * np.exp(0.75)),
        (cp.PowCone3D(u, v, w, 0.25), -w, -(3**0.25) * 4**0.75),
    ]
    for cone, cost, least in cones:
        modes = {"cone": Mode(cost, [cone, u == 3, v == 4]), "other": Mode([99, -99])}
        optimum(ModeModel(modes), least - 99, "cone other")
    matrix = cp.bmat([[cp.sum(u), 2], [2, cp.sum(v)]])
    optimum(ModeModel({"only": Mode(u + v, [u >= 0, v >= 0])}, [matrix >> 0]), 4)


def test_a_matrix_of_the_models_own_integers():
    on, takes = Mode([-5.0, -4, -3]), cp.Variable((3, 2), boolean=True, name="takes")
    seats = [cp.sum(takes, axis=1) == on.chosen, cp.sum(takes, axis=0) <= 1]
    walk = cp.sum(cp.multiply(np.array([[1, 9], [1, 9], [1, 1]]), takes))
    found = optimum(ModeModel({"on": on, "off": Mode(0)}, seats, walk), -6, "on off on")
    assert found.values["takes"].tolist() == [[1, 0], [0, 0], [0, 1]]


def test_a_user_with_no_allowed_mode_is_named():
    model = ModeModel({"a": Mode([1, 1, 1], allowed=[1, 0, 1]), "b": Mode(2, allowed=[1, 0, 0])})
    for method in ("exact", "exhaustive", "greedy", "relax-round"):
        found = edgeplace.solve(model, method)
        assert found.infeasible and "user 1 has no allowed mode" in found.note


def test_the_time_limit_leaves_a_true_bound():
    cell = edgeplace.generate(30, seed=1)
    found = edgeplace.solve(example("paper")(cell), time_limit=0)
    assert found.status == "stopped" and "time limit" in found.note
    assert found.lower_bound < edgeplace.solve(cell).cost <= found.cost * (1 + 1e-9)


def test_a_model_and_its_result_can_be_pickled():
    found = pickle.loads(pickle.dumps(edgeplace.solve(server())))
    optimum(found._instance, found.cost)


FAULTS = {
    "no vectors": lambda ended: ended._replace(x=ended.x * np.nan, y=ended.y * np.nan),
    "a false claim of infeasibility": lambda ended: ended._replace(x=ended.x * np.nan),
    "a point far away": lambda ended: ended._replace(x=ended.x * -50, y=ended.y * 0),
    "inflated multipliers": lambda ended: ended._replace(y=ended.y * 1.5),
    "a point outside the budget": lambda ended: ended._replace(x=ended.x * 1.001),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_solver_proves_nothing_false(fault, monkeypatch):
    run = relaxations.run
    monkeypatch.setattr(relaxations, "run", lambda *arguments: FAULTS[fault](run(*arguments)))
    found = edgeplace.solve(server())
    assert found.status != "optimal" and not found.infeasible and found.iterations < 30
    assert not found.cost < 7 * (1 - 1e-6) and (found.lower_bound or 0) <= 7 * (1 + 1e-9)


def test_a_gap_that_is_not_relative_to_the_cost_gets_a_note():
    x = cp.Variable(3)
    for offset in (0.0, 1e9):
        edge = Mode(offset + cp.multiply([1, 4, 9], cp.inv_pos(x)))
        modes = {"edge": edge, "local": Mode(offset + np.array([9, 9, 4]))}
        result = edgeplace.solve(ModeModel(modes, [cp.sum(x) <= 3], -3 * offset))
        assert (result.status, result.mode) == ("optimal", ["edge", "edge", "local"])
        assert ("its parts cancel" in result.note) == (offset > 0)
