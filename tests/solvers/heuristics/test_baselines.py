"""The baselines that do not search: all-edge, all-local and random."""

import numpy as np
import pytest

from edgeplace import InputError, Network, allocate, generate, solve

BASELINES = ["all-edge", "all-local", "random"]
PROBLEMS = {
    "cell": generate(6, 2),
    "deadlines": generate(6, 2, deadline=60.0),
    "holders": generate(6, 2).replace(has_program=[True, False] * 3),
    "network": generate(6, 2, access_points=3, services=2),
}
# User 0 is heard only away from home, user 1 by nobody, and no broadcast reaches user 2.
PATCHY = Network(
    uplink_gain=[[0, 1e-12], [0, 0], [1e-12, 2e-12], [1e-12, 2e-12]],
    downlink_gain=[[1e-12, 0], [1e-12, 0], [0, 0], [2e-12, 1e-12]],
)


@pytest.mark.parametrize("method", BASELINES)
@pytest.mark.parametrize("problem", PROBLEMS.values(), ids=PROBLEMS)
def test_a_baseline_has_the_best_allocation_for_its_placement(method, problem):
    result = solve(problem, method)
    assert (result.status, result.lower_bound) == ("feasible", None)
    assert result.cost == pytest.approx(allocate(problem, result.local).cost, rel=1e-12)
    assert (result.local.any(), result.local.all()) == (method != "all-edge", method == "all-local")


def test_random_is_a_fair_coin_that_follows_its_seed():
    instance = generate(4000, 1)
    first, again, other = (solve(instance, "random", seed=seed).local for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert [first.mean(), (first == other).mean()] == pytest.approx([0.5, 0.5], abs=0.03)
    with pytest.raises(InputError, match="seed is -1"):
        solve(instance, "random", seed=-1)


@pytest.mark.parametrize("method", BASELINES)
def test_a_missed_deadline_is_a_failure_and_no_proof(method):
    result = solve(generate(6, 2, deadline=0.5), method)
    assert (result.status, result.infeasible) == ("failed", False)


def test_no_baseline_uses_a_link_out_of_reach():
    assert solve(PATCHY, "all-edge").note == "if everyone offloads, no access point hears user 1"
    assert solve(PATCHY, "all-local").note == "if everyone is local, no broadcast reaches user 2"
    assert solve(PATCHY.select([0, 2, 3]), "all-edge").access_point.tolist() == [1, 0, 0]
    assert solve(PATCHY.replace(has_program=[0, 0, 1, 0]), "all-local").local.all()
    drawn = np.array([solve(PATCHY, "random", seed=seed).local for seed in range(12)])
    assert (drawn.any(axis=0).tolist(), drawn.all(axis=0).tolist()) == ([1, 1, 0, 1], [0, 1, 0, 0])
