"""The CVXPY route beyond the paper's problem, against stored optima and the closed form."""

import itertools

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import edgeplace
from edgeplace import InputError
from edgeplace.models import ResourceModel
from support import NETWORK_OPTIMA, stored, varied, varied_network


def placed(name):
    choice = np.array(NETWORK_OPTIMA[name]["choice"])
    return stored(name), choice < 0, np.maximum(choice, 0)


@pytest.mark.parametrize("solver", ["clarabel", "ecos", "scs"])
@pytest.mark.parametrize("name", [name for name, o in NETWORK_OPTIMA.items() if o["choice"]])
def test_the_stored_optima(name, solver):
    pytest.importorskip(solver)
    problem, local, at = placed(name)
    result = edgeplace.allocate(problem, local, solver, access_point=at)
    assert not result.infeasible
    if solver == "clarabel" or result.status == "optimal":
        assert (result.status, result.extensions) == ("optimal", ())
        assert result.cost == pytest.approx(NETWORK_OPTIMA[name]["optimum"], rel=1e-6)
        assert (result.time <= problem.deadline * (1 + 1e-6)).all()


@pytest.mark.parametrize("name", ["own-deadlines", "network-with-deadlines", "out-of-reach"])
def test_the_multipliers_are_those_of_the_closed_form(name):
    problem, local, at = placed(name)
    found, derived = (
        edgeplace.allocate(problem, local, method, access_point=at).multipliers
        for method in ("clarabel", "closed-form")
    )
    assert derived.deadline.any() == problem.has_deadlines
    for key, prices in vars(derived).items():
        assert_allclose(getattr(found, key), prices, rtol=1e-3, atol=1e-6 * np.max(prices))


def test_every_placement_of_an_infeasible_instance_is_proved_so():
    instance = stored("barely-infeasible")
    for local in itertools.product([False, True], repeat=instance.users):
        result = edgeplace.allocate(instance, np.array(local), "clarabel")
        assert result.infeasible, (local, result.note)
    assert result.note == "infeasible: no allocation for this placement meets the deadlines"


@pytest.mark.parametrize("seed", range(16))
def test_drawn_deadlines_give_the_verdict_of_the_closed_form(seed):
    rng = np.random.default_rng(seed)
    problem = varied_network(seed, 6, 3, 2) if seed % 2 else varied(seed, 6)
    local, at = rng.random(6) < 0.3, rng.integers(3 if seed % 2 else 1, size=6)
    time = edgeplace.allocate(problem, local, access_point=at).time
    tight = np.where(rng.random(6) < 0.4, rng.uniform(0.85, 1.2, 6), np.inf)
    problem = problem.replace(deadline=time * tight)
    found, derived = (
        edgeplace.allocate(problem, local, method, access_point=at)
        for method in ("clarabel", "closed-form")
    )
    assert (found.status, found.infeasible) == (derived.status, derived.infeasible)
    assert found.cost == pytest.approx(derived.cost, rel=1e-6, nan_ok=True)


def test_a_users_own_deadline_stands_beside_the_instances():
    instance, local, _ = placed("some-deadlines")
    k = int(np.argmax(np.isinf(instance.deadline) & ~local))
    limit = 0.97 * edgeplace.allocate(instance, local).time[k]
    model = ResourceModel(instance, local)
    model.constraints["deadline"] = model.time[k] <= limit
    result = edgeplace.allocate(instance, local, "clarabel", model=model)

    deadline = np.where(np.arange(instance.users) == k, limit, instance.deadline)
    both = edgeplace.allocate(instance.replace(deadline=deadline), local)
    assert (result.cost, result.extensions) == (pytest.approx(both.cost, rel=1e-6), ("deadline",))
    assert model.price("deadline") == pytest.approx(both.multipliers.deadline[k], rel=1e-3)
    assert result.multipliers.deadline[k] == 0


def test_a_networks_model_can_be_extended():
    network, local, at = placed("twin-access-points")
    model = ResourceModel(network, local, access_point=at)
    there = ~local & (model.access_point == 1)
    model.constraints["backhaul"] = cp.sum(model.edge_frequency[there]) <= 2e9
    result = edgeplace.allocate(network, local, "clarabel", access_point=at, model=model)

    smaller = network.replace(edge_capacity=[network.edge_capacity[0], 2e9])
    expected = edgeplace.allocate(smaller, local, access_point=at)
    assert (result.status, result.cost) == ("optimal", pytest.approx(expected.cost, rel=1e-6))
    assert model.price("backhaul") == pytest.approx(expected.multipliers.edge[1], rel=1e-3, abs=0)
    assert_allclose(model.time.value, result.time, rtol=1e-12)
    with pytest.raises(InputError, match="other access points"):
        edgeplace.allocate(network, local, "clarabel", access_point=1 - at, model=model)


def test_a_link_that_is_out_of_reach_is_refused():
    network = stored("out-of-reach")
    with pytest.raises(InputError, match="cannot reach"):
        ResourceModel(network, "none", access_point=network.uplink_gain.argmin(axis=1))
