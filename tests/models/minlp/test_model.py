"""The Pyomo model against the plain equations, with no solver."""

import io

import numpy as np
import pyomo.environ as pyo
import pytest

import edgeplace
from edgeplace.models import placement_model
from edgeplace.models.allocation import Allocation
from edgeplace.models.equations import evaluate
from edgeplace.models.minlp.placement import MAX_USERS
from edgeplace.models.minlp.values import variable_values
from support import varied, varied_network

FAINT = varied(0, 5).replace(uplink_gain=[1e-24, 1e-22, 1e-21, 1e-19, 1e-17])
INSTANCES = [varied(1, 1), varied(2, 6), varied(3, 7, decades=2), FAINT]


def at_random_allocation(instance, seed):
    rng, users = np.random.default_rng(seed), instance.users
    local = rng.random(users) < 0.5
    share, edge = rng.dirichlet(np.full(users, 3), 2) * ~local
    frequency = rng.uniform(0.1, 1, users) * instance.max_frequency * local
    allocation = Allocation(local, share, edge * instance.edge_capacity, frequency)
    model = placement_model(instance)
    for variable, exact in variable_values(model, allocation):
        variable.set_values(dict(zip(variable, exact.tolist(), strict=True)))
    return model, allocation


def least_slack(model):
    return min(c.slack() for c in model.component_data_objects(pyo.Constraint))


def values(component):
    return np.array([pyo.value(entry) for entry in component.values()])


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("instance", INSTANCES)
def test_every_allocation_is_feasible_at_its_true_cost(instance, seed):
    model, allocation = at_random_allocation(instance, seed)
    truth = evaluate(instance, allocation)
    assert least_slack(model) > -1e-9
    assert pyo.value(model.cost) == pytest.approx(truth.cost, rel=1e-12)
    assert pyo.value(model.broadcast_time) == pytest.approx(truth.broadcast_time, rel=1e-12)
    for name, expected in (vars(allocation) | {"time": truth.time, "energy": truth.energy}).items():
        if name == "access_point":
            continue
        np.testing.assert_allclose(values(model.component(name)), expected, rtol=1e-12)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("instance", INSTANCES)
def test_no_time_or_energy_can_be_understated(instance, seed):
    model, _ = at_random_allocation(instance, seed)
    names = ("waiting_time", "local_time", "local_energy", "upload_time", "edge_time")
    used = [v for name in names for v in model.scaled.component(name).values() if v.value]
    assert len(used) >= 2 * instance.users
    for variable in used:
        true = variable.value
        variable.value = true * (1 - 1e-5)
        assert least_slack(model) < -1e-8, variable.name
        variable.value = true


@pytest.mark.parametrize("instance", INSTANCES)
def test_the_model_is_convex_with_the_binaries_relaxed(instance):
    points = []
    for seed in range(4):
        model, _ = at_random_allocation(instance, seed)
        points.append([v.value for v in model.component_data_objects(pyo.Var)])
    for mix in np.random.default_rng(0).dirichlet(np.ones(4), 10):
        for variable, value in zip(
            model.component_data_objects(pyo.Var), mix @ points, strict=True
        ):
            variable.set_value(value, skip_validation=True)
        assert least_slack(model) > -1e-9


@pytest.mark.parametrize("seed", range(4))
def test_every_allocation_of_a_network_is_feasible_at_its_true_cost(seed):
    network, rng = varied_network(seed, 6, 3, 2), np.random.default_rng(seed)
    found = edgeplace.allocate(network, rng.random(6) < 0.5, access_point=rng.integers(3, size=6))
    resources = (found.bandwidth_share, found.edge_frequency, found.local_frequency)
    model = placement_model(network.replace(deadline=found.time))
    allocation = Allocation(found.local, *resources, found.access_point)
    for variable, exact in variable_values(model, allocation):
        variable.set_values(dict(zip(variable, exact.tolist(), strict=True)))
    assert least_slack(model) > -1e-9
    assert pyo.value(model.objective) == pytest.approx(found.cost, rel=1e-12)
    assert pyo.value(model.broadcast_time) == pytest.approx(found.broadcast_time, rel=1e-12)
    np.testing.assert_allclose(values(model.time), found.time, rtol=1e-12)


def test_the_model_prints_with_its_names():
    text = io.StringIO()
    placement_model(varied(0, 2)).pprint(text)
    for name in ("local :", "upload_rate :", "bandwidth_budget :", "log(", "Binary"):
        assert name in text.getvalue()


def test_what_cannot_be_modelled_is_refused():
    with pytest.raises(edgeplace.InputError, match="use the method exact"):
        placement_model(edgeplace.Scenario(users=MAX_USERS + 1).draw(0))
    with pytest.raises(edgeplace.InputError, match="users x access points"):
        placement_model(varied_network(0, 1000, 21))
    with pytest.raises(edgeplace.InputError, match="not an instance"):
        placement_model("cell.toml")
