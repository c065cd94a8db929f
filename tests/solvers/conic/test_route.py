"""ECOS, SCS and Clarabel on the CVXPY model: right when they say so, and honest otherwise."""

import sys

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import edgeplace
from edgeplace import InputError, MissingDependencyError, Scenario
from edgeplace.models import ResourceModel
from edgeplace.models.allocation import Allocation
from edgeplace.models.equations import evaluate
from edgeplace.solvers.conic import backends as conic_solvers
from edgeplace.solvers.conic import route as conic
from edgeplace.solvers.derivation import propositions
from support import EXPECTED, assert_feasible, reference, varied

INSTANCE = reference("equal-tasks")
LOCAL = [3, 5, 7]


@pytest.fixture(params=["clarabel", "scs", "ecos"])
def solver(request):
    pytest.importorskip(request.param)
    return request.param


def extended(solver, constraint, instance=INSTANCE, local=LOCAL):
    model = ResourceModel(instance, local)
    model.constraints["mine"] = constraint(model)
    return edgeplace.allocate(instance, local, solver, model=model)


@pytest.mark.parametrize("name", EXPECTED)
def test_reference_instances(solver, name):
    instance, expected = reference(name), EXPECTED[name]
    may_give_up = name == "far-from-the-access-point" and solver != "clarabel"
    for local, key in [(expected["local_users"], "optimum"), ("none", "all_edge")]:
        result = edgeplace.allocate(instance, local, solver)
        assert_feasible(instance, result)
        if may_give_up and result.status == "stopped":
            assert "lost accuracy" in result.note
        else:
            assert result.status == "optimal"
            assert result.cost == pytest.approx(expected[key], rel=1e-6)


ORDINARY = {
    "one decade": lambda seed: varied(seed, 8),
    "one user": lambda seed: varied(seed, 1),
    "10 m": Scenario(distance=10.0).draw,
    "100 users": Scenario(users=100, tasks="unequal").draw,
    "time only": Scenario(settings={"time_weight": 1.0, "receive_power": 0.0}).draw,
    "energy mostly": Scenario(settings={"time_weight": 1e-3}).draw,
}
EXTREME = {
    "three decades": lambda seed: varied(seed, 8, 3),
    "5 km": Scenario(users=5, distance=5000.0).draw,
    "10 m to 5 km": Scenario(users=5, distance=10.0, max_distance=5000.0).draw,
}


@pytest.mark.parametrize("kind", ORDINARY | EXTREME)
def test_optimal_is_never_wrong_and_nothing_is_printed(solver, kind, capfd, recwarn):
    for seed in range(4):
        instance = (ORDINARY | EXTREME)[kind](seed)
        local = np.random.default_rng(seed).random(instance.users) < seed / 3  # none to all
        result = edgeplace.allocate(instance, local, solver)
        if kind in ORDINARY or result.status == "optimal":
            assert result.status == "optimal"
            assert result.cost == pytest.approx(edgeplace.allocate(instance, local).cost, rel=1e-6)
        else:
            assert "lost accuracy" in result.note
        if result.status != "failed":
            assert_feasible(instance, result)
    assert capfd.readouterr() == ("", "")
    assert not recwarn


def test_a_solver_content_with_two_digits_is_not_believed(monkeypatch):
    monkeypatch.setitem(conic_solvers.ATTEMPTS, "scs", [{"eps_abs": 1e-2, "eps_rel": 1e-2}])
    result = edgeplace.allocate(INSTANCE, LOCAL, "scs")
    assert result.cost > EXPECTED["equal-tasks"]["optimum"] * (1 + 1e-6)
    assert (result.status, result.multipliers) == ("stopped", None)
    assert_feasible(INSTANCE, result)


@pytest.mark.parametrize("vector", ["x", "y"])
def test_a_spoilt_vector_withholds_optimal(vector, monkeypatch):
    def spoilt(*arguments):
        ended = conic_solvers.run(*arguments)
        return ended._replace(**{vector: getattr(ended, vector) * 0.9999})

    monkeypatch.setattr(conic, "run", spoilt)
    assert edgeplace.allocate(INSTANCE, LOCAL, "clarabel").status == "stopped"


def test_no_closed_form_is_used(monkeypatch):
    for name in ("local_frequency", "upload_weight", "full_band_snr", "edge_frequency"):
        monkeypatch.delattr(propositions, name)
    result = edgeplace.allocate(INSTANCE, LOCAL, "clarabel")
    assert result.cost == pytest.approx(EXPECTED["equal-tasks"]["optimum"], rel=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_deadlines_act_as_larger_time_weights(solver, seed):
    # A deadline's multiplier adds to beta^T, so the closed forms know this optimum.
    instance, local = varied(seed, 6), np.arange(6) % 3 == 0
    extra = instance.time_weight * np.array([2, 3, 0, 0, 1, 0])
    hurried = instance.replace(
        time_weight=(instance.time_weight + extra) / (1 + extra),
        task_size=instance.task_size * (1 + extra),
    )
    best = edgeplace.allocate(hurried, local)
    resources = (best.bandwidth_share, best.edge_frequency, best.local_frequency)
    expected = evaluate(instance, Allocation(local, *resources))
    deadline = expected.time * np.where(extra > 0, 1, 2)

    result = extended(solver, lambda model: model.time <= deadline, instance, local)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(expected.cost, rel=1e-6)
    assert (result.time <= deadline * (1 + 1e-6)).all()


def test_constraints_in_hz_need_no_scaling(solver):
    capped = extended(solver, lambda model: model.edge_frequency <= 1e9)
    assert capped.status == "optimal"
    assert_allclose(capped.edge_frequency, 1e9 * ~capped.local, rtol=1e-6)
    tied = extended(
        solver, lambda model: model.edge_frequency[0] - 2 * model.edge_frequency[1] == 0
    )
    assert tied.status == "optimal"
    assert tied.edge_frequency[0] == pytest.approx(2 * tied.edge_frequency[1], rel=1e-6)


def test_an_impossible_deadline_is_reported_as_infeasible(solver):
    result = extended(solver, lambda model: model.time <= 1.0)
    assert result.status == "failed"
    assert result.note.startswith("infeasible")
    assert "mine" in result.note
    assert (result.infeasible, result.extensions) == (True, ("mine",))


def test_a_function_of_a_frequency_may_be_written_in_hz(solver):
    instance, local = Scenario(users=6).draw(1), [0, 3]
    in_ghz = extended(
        solver, lambda model: cp.sum_squares(model.edge_frequency / 1e9) <= 80, instance, local
    )
    in_hz = extended(
        solver, lambda model: cp.sum_squares(model.edge_frequency) <= 80e18, instance, local
    )
    assert in_ghz.status == in_hz.status == "optimal"
    assert in_hz.cost == pytest.approx(in_ghz.cost, rel=1e-6)


def test_a_constraint_met_only_by_idling_is_not_called_met():
    # (17b) lets tau exceed I / rate; the plain equations do not.
    result = extended(
        "clarabel",
        lambda model: cp.hstack([model.upload_time[0], model.bandwidth_share[0]]) >= [500, 0.5],
    )
    assert result.status == "failed"
    assert "keeps mine" in result.note


def test_a_model_can_be_solved_again_with_another_parameter():
    model, deadline = ResourceModel(INSTANCE, LOCAL), cp.Parameter()
    model.constraints["deadline"] = model.time[0] <= deadline
    free = edgeplace.allocate(INSTANCE, LOCAL).time[0]
    costs = []
    for deadline.value in (0.8 * free, 2 * free, 0.8 * free):
        costs.append(edgeplace.allocate(INSTANCE, LOCAL, "clarabel", model=model).cost)
    assert costs[0] == costs[2] > costs[1]


def test_a_model_of_something_else_is_refused():
    model = ResourceModel(INSTANCE, LOCAL)
    with pytest.raises(InputError, match="another placement"):
        edgeplace.allocate(INSTANCE, "none", "clarabel", model=model)
    with pytest.raises(InputError, match="another instance"):
        edgeplace.allocate(INSTANCE.replace(task_size=1e6), LOCAL, "clarabel", model=model)
    with pytest.raises(InputError, match="not a ResourceModel"):
        edgeplace.allocate(INSTANCE, LOCAL, "clarabel", model=model.problem())
    equal = reference("equal-tasks")
    assert edgeplace.allocate(equal, LOCAL, "clarabel", model=model).status == "optimal"


def test_the_papers_own_objective_and_constraints_must_stay():
    model = ResourceModel(INSTANCE, LOCAL)
    del model.constraints["bandwidth"]
    with pytest.raises(InputError, match="bandwidth was changed or removed"):
        edgeplace.allocate(INSTANCE, LOCAL, "clarabel", model=model)
    model = ResourceModel(INSTANCE, LOCAL)
    model.cost += cp.max(model.time)
    with pytest.raises(InputError, match="objective was changed or removed"):
        edgeplace.allocate(INSTANCE, LOCAL, "clarabel", model=model)


def test_a_cone_that_the_solver_lacks_is_refused():
    pytest.importorskip("ecos")
    with pytest.raises(InputError, match="lacks a cone"):
        extended("ecos", lambda model: cp.PowCone3D(model.bandwidth_share[0], 1, 0.1, 0.5))


def test_a_missing_solver_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "ecos", None)
    with pytest.raises(MissingDependencyError, match=r"pip install ecos.*C compiler"):
        edgeplace.allocate(INSTANCE, LOCAL, "ecos")
