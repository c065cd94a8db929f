"""Both Pyomo routes on (P2) as it stands."""

import itertools
import json
import signal
import sys

import numpy as np
import pytest

import edgeplace
from edgeplace import Scenario
from edgeplace.solvers.minlp import highs
from support import EXPECTED, assert_feasible, reference, varied

both_routes = pytest.mark.parametrize("method", ["pyomo-highs", "pyomo-scip"])


def assert_proved(instance, result, optimum):
    assert result.status == "optimal"
    assert_feasible(instance, result)
    assert result.cost * (1 - 1e-6) <= result.lower_bound <= optimum * (1 + 1e-9)
    assert result.cost >= optimum * (1 - 1e-9)


def assert_stopped(instance, result, note):
    assert (result.status, result.note) == ("stopped", note)
    assert_feasible(instance, result)
    assert 0 < result.lower_bound <= edgeplace.solve(instance).cost <= result.cost * (1 + 1e-9)


@both_routes
@pytest.mark.parametrize("name", EXPECTED)
def test_reference_optimum_in_silence(method, name, capfd):
    instance = reference(name)
    assert_proved(instance, edgeplace.solve(instance, method), EXPECTED[name]["optimum"])
    assert capfd.readouterr() == ("", "")


def extreme(seed):
    """Each combination of distance and time weight, with deep fades on both links."""
    distance, weight = list(itertools.product([10, 150, 3000], [1, 1e-3]))[seed]
    settings = {"time_weight": weight, "receive_power": 0.01 * (seed % 2)}
    drawn = Scenario(users=6, distance=distance, tasks="unequal", settings=settings).draw(seed)
    return drawn.replace(
        uplink_gain=drawn.uplink_gain * [1e-6, 1e-3, 1, 1, 1, 1],
        downlink_gain=drawn.downlink_gain * [1e-6, 1, 1e-4, 1, 1, 1],
    )


@both_routes
@pytest.mark.parametrize(
    "instance", [*map(extreme, range(6)), *(varied(s, 1 + s, 1 + s % 2) for s in range(8))]
)
def test_the_bound_is_valid_on_extreme_instances(method, instance):
    optimum = edgeplace.solve(instance, "exhaustive").cost
    assert_proved(instance, edgeplace.solve(instance, method), optimum)


@pytest.mark.parametrize(
    "scenario",
    [
        Scenario(users=50),
        Scenario(users=100),
        Scenario(users=50, settings={"uplink_bandwidth": 10e6, "edge_capacity": 100e9}),
        Scenario(users=40, fading=False),
    ],
    ids=["50", "100", "50 with growing budgets", "40 identical"],
)
def test_highs_closes_large_instances_in_a_few_rounds(scenario):
    instance = scenario.draw(0)
    result = edgeplace.solve(instance, "pyomo-highs")
    assert_proved(instance, result, edgeplace.solve(instance).cost)
    assert result.iterations <= 15


def test_the_history_shows_the_bounds_meeting():
    result = edgeplace.solve(reference("equal-tasks"), "pyomo-highs")
    bounds, costs = result.history["lower_bound"], result.history["cost"]
    assert len(bounds) == len(costs) == result.iterations >= 2
    assert (np.diff(bounds) >= 0).all() and (np.diff(costs) <= 0).all()
    assert (bounds[-1], costs[-1]) == pytest.approx((result.lower_bound, result.cost), rel=1e-12)
    json.dumps(result.to_dict(), allow_nan=False)


@both_routes
def test_a_loose_gap_still_gives_a_valid_bound(method):
    result = edgeplace.solve(reference("greedy-misses"), method, gap=0.05)
    assert result.status == "optimal"
    assert 0.95 * result.cost <= result.lower_bound <= EXPECTED["greedy-misses"]["optimum"]


@both_routes
def test_a_gap_beyond_the_solver_is_not_claimed(method):
    instance = varied(0, 4)
    result = edgeplace.solve(instance, method, gap=1e-12)
    assert_stopped(instance, result, "the solver lost accuracy before the gap closed")


@both_routes
@pytest.mark.parametrize("seconds", [0, 0.3])
def test_a_time_limit_leaves_a_placement_and_a_bound(method, seconds):
    instance = Scenario(users=150, settings={"uplink_bandwidth": 30e6}).draw(0)
    result = edgeplace.solve(instance, method, time_limit=seconds)
    assert_stopped(instance, result, "the time limit was reached")


def test_ctrl_c_inside_the_branch_and_bound_keeps_the_work(monkeypatch, capfd):
    search = highs.branch_and_bound

    def interrupted(problem, watch):
        signal.raise_signal(signal.SIGINT)
        return search(problem, watch)

    monkeypatch.setattr(highs, "branch_and_bound", interrupted)
    monkeypatch.setattr("edgeplace.solvers.stopping._PATIENCE", 0)
    instance = Scenario(users=25).draw(0)
    result = edgeplace.solve(instance, "pyomo-highs")
    assert_stopped(instance, result, "interrupted")
    assert result.lower_bound > 0.5 * result.cost
    assert capfd.readouterr().out == ""


def test_a_bound_that_an_allocation_refutes_is_withdrawn(monkeypatch):
    search = highs.branch_and_bound
    monkeypatch.setattr(highs, "branch_and_bound", lambda *a: search(*a)._replace(bound=100.0))
    instance = reference("equal-tasks")
    result = edgeplace.solve(instance, "pyomo-highs")
    assert_stopped(instance, result, "the solver lost accuracy before the gap closed")


def test_missing_scip_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    with pytest.raises(edgeplace.MissingDependencyError, match=r"\[scip\]"):
        edgeplace.solve(varied(0, 2), "pyomo-scip")
