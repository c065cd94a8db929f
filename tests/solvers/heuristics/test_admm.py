from itertools import islice

import numpy as np
import pytest

from edgeplace import Scenario, allocate, generate, solve
from edgeplace.models.equations import download_time
from edgeplace.solvers.exact import search
from edgeplace.solvers.heuristics import admm, admm_steps
from edgeplace.validation.check import admm_steps as admm_check
from support import EXPECTED, reference


@pytest.mark.parametrize("name", ["every-field-differs", "time-only", "near-the-access-point"])
def test_the_steps_agree_with_cvxpy(name):
    assert max(admm_check.step_errors(reference(name)).values()) < admm_check.TOLERANCE


def test_it_stops_at_the_first_iteration_that_meets_the_rule():
    instance = reference("equal-tasks")
    result, sigma = solve(instance, "admm"), 0.0005 * instance.users
    met = (result.history["residual"] < 3 * sigma) & (result.history["change"] < 2 * sigma)
    assert result.status == "feasible"
    assert np.flatnonzero(met).tolist() == [result.iterations - 1]
    assert result.cost == allocate(instance, result.history["local"][-1]).cost


def test_the_multipliers_start_at_zero_and_follow_53():
    problem = admm_steps.Problem.of(reference("unequal-tasks"), 1e9)
    states = list(islice(admm.iterates(problem, 2.0), 3))
    total = sum(2 * (state.copies - state.shared) for state in states)
    np.testing.assert_allclose(states[-1].prices, total, atol=1e-12)


def test_not_converging_is_reported():
    result = solve(reference("identical-users"), "admm")
    assert (result.status, result.iterations) == ("stopped", 1000)


def test_the_trap_and_the_way_out():
    instance = reference("admm-trapped")
    printed = solve(instance, "admm")
    assert not printed.local.any()
    assert printed.history["broadcast_time"][-1] > 0.9 * download_time(instance).max()
    optimum = EXPECTED["admm-trapped"]["optimum"]
    assert solve(instance, "admm-restart").cost == pytest.approx(optimum, rel=2e-3)


@pytest.mark.parametrize(("users", "draws"), [(10, 20), (25, 15), (100, 8), (1000, 2)])
def test_restarts_meet_their_targets(users, draws):
    instances = [Scenario(users=users).draw(5, index) for index in range(draws)]
    gaps = [solve(one, "admm-restart").cost / solve(one).cost - 1 for one in instances]
    assert np.mean(gaps) <= 0.002
    assert max(gaps) <= 0.03


def test_restarts_do_not_use_the_exact_method(monkeypatch):
    monkeypatch.setattr(search, "CellSearch", None)
    assert solve(generate(10, 1), "admm-restart").status == "feasible"


def test_restart_finds_a_broadcast_time_between_two_worse_ones():
    """One user has a hopeless uplink. The best broadcast just reaches it, and no user beyond."""
    instance = generate(100, 3273)
    assert solve(instance, "admm-restart").cost == pytest.approx(solve(instance).cost, rel=2e-3)
