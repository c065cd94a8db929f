"""Deadlines and networks, against the stored optima and against enumeration."""

from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest

import edgeplace
from edgeplace.models import placement_model
from edgeplace.models.network import as_network
from support import NETWORK_OPTIMA, stored, varied, varied_network, with_deadlines

both_routes = pytest.mark.parametrize("method", ["pyomo-highs", "pyomo-scip"])


def assert_answer(problem, result, optimum):
    if optimum is None:
        assert result.infeasible and result.note.startswith("infeasible")
        assert (result.status, result.lower_bound) == ("failed", None)
        return
    assert (result.status, result.infeasible) == ("optimal", False)
    assert result.cost == pytest.approx(optimum, rel=1e-5)
    assert result.lower_bound <= optimum * (1 + 1e-9)
    assert (result.time <= problem.deadline * (1 + 1e-7)).all()


@both_routes
@pytest.mark.parametrize("name", NETWORK_OPTIMA)
def test_the_stored_cases(method, name):
    problem = stored(name)
    assert_answer(problem, edgeplace.solve(problem, method), NETWORK_OPTIMA[name]["optimum"])


@both_routes
@pytest.mark.parametrize("seed", range(8))
def test_deadlines_and_missing_links_over_decades(method, seed):
    rng = np.random.default_rng(seed)
    problem = varied(seed, 4, decades=2)
    if seed % 2:
        problem = varied_network(seed, 4, 2, 2, decades=2)
        gains = problem.uplink_gain * (rng.random((4, 2)) < 0.7)
        hears = (rng.random((4, 2)) < 0.6) | ~gains.any(axis=1, keepdims=True)
        problem = problem.replace(uplink_gain=gains, downlink_gain=problem.downlink_gain * hears)
    times = edgeplace.solve(problem, "exhaustive").time
    problem = problem.replace(deadline=times * rng.uniform(0.7, 3, 4))
    truth = edgeplace.solve(problem, "exhaustive")
    assert_answer(
        problem, edgeplace.solve(problem, method), None if truth.infeasible else truth.cost
    )


@pytest.mark.parametrize("seed", range(8))
def test_users_who_hold_the_program(seed):
    """In cells and networks, with and without deadlines, against `allocate` on every placement."""
    rng = np.random.default_rng(seed)
    problem = varied_network(seed, 3, 2, 2, 0.5) if seed % 2 else varied(seed, 4, 0.5)
    holds = (rng.random(problem.users) < 0.5) | (seed % 5 == 0)
    heard = ~holds | (rng.random(problem.users) < 0.5)
    problem = problem.replace(
        has_program=holds,
        downlink_gain=(problem.downlink_gain.T * heard).T,
        uplink_bandwidth=problem.uplink_bandwidth / 4,
    )
    if seed % 4 > 1:
        problem = with_deadlines(problem, seed, 0.8, 1.4)
    choices = map(np.array, product(range(-1, problem.access_points), repeat=problem.users))
    found = [edgeplace.allocate(problem, c < 0, access_point=c.clip(0)) for c in choices]
    optimum = min((result.cost for result in found if not result.infeasible), default=None)
    for method in ("pyomo-highs", "pyomo-scip"):
        assert_answer(problem, edgeplace.solve(problem, method), optimum)
    rounded = edgeplace.solve(problem, "relax-round")
    assert optimum is None or rounded.lower_bound <= optimum <= rounded.cost * (1 + 1e-6)


def test_a_network_of_one_cell_has_the_papers_optimum():
    cell = varied(3, 5)
    result = edgeplace.solve(as_network(cell), "pyomo-highs")
    assert_answer(cell, result, edgeplace.solve(cell, "exhaustive").cost)


def test_a_user_who_cannot_make_it_alone_is_named():
    cell = varied(0, 3).replace(name=["a", "b", "c"], deadline=["none", 1e-3, "none"])
    assert "user 1 (b) cannot" in edgeplace.solve(cell, "pyomo-highs").note


@both_routes
def test_running_out_of_time_is_not_called_infeasible(method):
    result = edgeplace.solve(stored("barely-infeasible"), method, time_limit=0)
    assert (result.status, result.infeasible) == ("failed", False)


@both_routes
def test_a_constraint_called_deadline_joins_the_instances_own(method, caplog):
    cell = stored("some-deadlines")
    limit = 0.97 * edgeplace.solve(cell, "exhaustive").time.max()
    model = placement_model(cell)
    model.deadline = pyo.Constraint(model.users, rule=lambda m, k: m.time[k] <= limit)
    result = edgeplace.solve(cell, method, model=model)
    both = cell.replace(deadline=np.minimum(cell.deadline, limit))
    assert_answer(both, result, edgeplace.solve(both, "exhaustive").cost)
    assert result.extensions == ("deadline",) and not caplog.records


@both_routes
def test_a_limit_on_the_services_that_an_access_point_hosts(method):
    network = varied_network(1, 4, 2, 2, decades=0.3).replace(
        service=[0, 1, 0, 1], program_size=3e8
    )
    m = placement_model(network)
    m.hosts = pyo.Var(m.access_points, m.services, domain=pyo.Binary)
    m.needs = pyo.Constraint(
        m.users, m.access_points, rule=lambda m, k, j: m.offloads_to[k, j] <= m.hosts[j, k % 2]
    )
    m.storage = pyo.Constraint(m.access_points, rule=lambda m, j: sum(m.hosts[j, :]) <= 1)
    costs = [
        edgeplace.allocate(network, choice < 0, access_point=choice.clip(0)).cost
        for choice in map(np.array, product([-1, 0, 1], repeat=4))
        if not set(choice[::2]) & set(choice[1::2]) - {-1}
    ]
    assert min(costs) > 1.001 * edgeplace.solve(network, "exhaustive").cost
    result = edgeplace.solve(network, method, model=m)
    assert_answer(network, result, min(costs))
    assert result.extensions == ("needs", "storage")


def test_highs_closes_fifteen_users_at_three_access_points():
    budgets = {"uplink_bandwidth": 1e6, "edge_capacity": 1e10}
    network = edgeplace.generate(15, seed=1, access_points=3, services=2, **budgets)
    result = edgeplace.solve(network, "pyomo-highs", time_limit=600)
    again = edgeplace.allocate(network, result.local, access_point=result.access_point)
    assert_answer(network, result, again.cost)
    assert result.cost <= edgeplace.solve(network, "greedy").cost * (1 + 1e-6)
