from functools import cache
from itertools import product

import numpy as np
import pytest

import edgeplace
from edgeplace import Episode, InputError, Instance, allocate, generate, solve
from edgeplace.models.outcome import Limit
from edgeplace.solvers.episodes import search, smoothing
from edgeplace.solvers.episodes.lagrangian import Relaxation, first_multipliers
from edgeplace.solvers.episodes.reduced import Slots
from episodes import SLOTS, SMALL, SYSTEM, varied_episode


@pytest.fixture
def without_recursion(monkeypatch):
    def solve_by_the_bound(episode):
        with monkeypatch.context() as patch:
            patch.setattr(search, "QUICK_WORK", 0)
            patch.setattr(search, "MAX_WORK", 0)
            return solve(episode)

    return solve_by_the_bound


def least_cost(episode):
    """By enumeration, with nothing of the episodes' own code but the instance of a slot."""

    @cache
    def best_from(t, holders):
        if t == episode.slots:
            return 0.0
        users, instance = np.flatnonzero(episode.task_size[t]), episode.slot(t, np.array(holders))
        if instance is None:
            return best_from(t + 1, holders)
        costs = []
        for local in map(np.array, product([False, True], repeat=len(users))):
            later = tuple(held or k in users[local] for k, held in enumerate(holders))
            costs.append(allocate(instance, local).cost + best_from(t + 1, later))
        return min(costs)

    return best_from(0, tuple(episode.has_program))


@pytest.mark.parametrize("method", ["exact", "exhaustive"])
def test_the_known_optimum(method):
    result = solve(SMALL, method)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(12.410160182034987, rel=1e-9)
    assert result.local.astype(int).tolist() == [[0, 0, 1], [0, 1, 1], [0, 1, 0], [0, 1, 1]]


@pytest.mark.parametrize(
    ("holders", "cost"),
    [
        ([False, False, False], 4.27432229787533),
        ([True, False, False], 3.346964819326425),
        ([True, True, True], 3.0264365902990185),
    ],
)
@pytest.mark.parametrize("build", [Instance, Episode])
def test_one_slot_with_users_who_have_the_program(build, holders, cost):
    problem = build(**SYSTEM, **{key: rows[1] for key, rows in SLOTS.items()}, has_program=holders)
    assert solve(problem).cost == pytest.approx(cost, rel=1e-9)


@pytest.mark.parametrize("users", [1, 7, 200])
def test_one_slot_gives_the_papers_answer(users):
    cell, episode = (solve(generate(users, seed=2, slots=slots)) for slots in (None, 1))
    assert episode.status == "optimal"
    assert episode.cost == pytest.approx(cell.cost, rel=1e-12)
    assert episode.local.tolist() == [cell.local.tolist()]


def test_hindsight_equals_enumeration():
    seen = dict.fromkeys(("idle", "empty", "holder", "waits"), 0)
    for seed in range(400):
        users = 1 + seed % 4
        episode = varied_episode(seed, users, min(5, 11 // users), decades=(0.3, 0.5, 2)[seed % 3])
        best, tried = solve(episode), solve(episode, "exhaustive")
        assert (best.status, tried.status) == ("optimal", "optimal")
        assert best.cost == pytest.approx(tried.cost, rel=1e-12), seed
        assert best.cost * (1 - 1e-8) <= best.lower_bound <= tried.cost
        assert not best.local[~episode.active].any()
        if seed < 60:
            assert best.cost == pytest.approx(least_cost(episode), rel=1e-12), seed
        seen["idle"] += not episode.active.all()
        seen["empty"] += not episode.active.any(axis=1).all()
        seen["holder"] += episode.has_program.any()
        seen["waits"] += episode.receivers(best.local)[1:].any()
    assert min(seen.values()) > 50


def test_the_bound_is_never_above_the_optimum(without_recursion):
    gaps = []
    for seed in range(40):
        episode = varied_episode(seed, 5 + seed % 7, 3 + seed % 5, decades=(0, 0.3, 1, 4)[seed % 4])
        best, found = solve(episode), without_recursion(episode)
        assert found.lower_bound <= best.cost <= found.cost * (1 + 1e-12), seed
        assert found.status == "stopped" or found.cost <= best.cost * (1 + 1e-6)
        gaps.append(1 - found.lower_bound / found.cost)
    assert np.median(gaps) < 1e-3


def test_branching_keeps_the_bound_below_the_optimum(without_recursion, monkeypatch):
    monkeypatch.setattr(search, "LEAST_SPREAD", 1e-5)
    options = {"tasks": "unequal", "distance": 150, "max_distance": 400, "program_size": 160e6}
    branched = 0
    for seed in range(12):
        episode = generate(12, seed, slots=6, **options)
        found = without_recursion(episode)
        assert found.lower_bound <= solve(episode).cost < found.lower_bound * 1.002, seed
        branched += found.iterations > 1
    assert branched >= 3


def test_any_multipliers_give_a_bound():
    rng = np.random.default_rng(0)
    for seed in range(60):
        episode = varied_episode(seed, 10, 4)
        slots, best = Slots.of(episode), solve(episode)
        multipliers = first_multipliers(slots) * rng.uniform(0.5, 2, 18) + 1e-6
        multipliers[8:] = rng.exponential(10 ** rng.uniform(-2, 1), 10)
        limits = best.broadcast_time * np.array([[rng.random()], [1 + rng.random()]])
        assert Relaxation(slots, limits, multipliers).bound(lambda: False)[0] <= best.cost


def test_the_smoothed_bound_has_its_gradient():
    slots, rng = Slots.of(varied_episode(5, 12, 6)), np.random.default_rng(0)
    point = first_multipliers(slots) + np.append(np.full(12, 0.2), rng.uniform(0, 4, 12))
    limits = np.repeat([[0.0], [np.inf]], 6, axis=1)

    def at(multipliers):
        relaxation = Relaxation(slots, limits, multipliers)
        return smoothing.smoothed(relaxation, np.sort(relaxation.download), 0.3)

    slopes = [(at(point + h).value - at(point - h).value) / 2e-6 for h in 1e-6 * np.eye(24)]
    np.testing.assert_allclose(at(point).gradient, slopes, atol=1e-5)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"request_rate": 0.5},
        {"program_size": 1e9},
        {"program_size": 320e6, "tasks": "unequal", "distance": 50, "max_distance": 400},
    ],
)
def test_many_users_are_proved_to_a_thousandth(options):
    episode = generate(30, slots=20, **options)
    result = solve(episode)
    assert result.lower_bound > 0.999 * result.cost
    assert result.cost < edgeplace.simulate(episode, "myopic").cost
    assert result.status == "optimal" or "too large" in result.note
    assert solve(episode, gap=1e-3).status == "optimal"


def test_many_users_who_all_have_the_program_are_solved_exactly():
    episode = generate(60, slots=5, request_rate=0.8).replace(has_program=True)
    result = solve(episode)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(sum(solve(episode.slot(t)).cost for t in range(5)))


@pytest.mark.parametrize("users", [6, 40])
def test_without_time_there_is_still_an_answer_and_a_bound(users):
    episode = generate(users, slots=6)
    hurried = solve(episode, time_limit=0)
    assert (hurried.status, hurried._limit) == ("stopped", Limit.TIME)
    assert hurried.lower_bound <= solve(episode).cost <= hurried.cost
    assert hurried.cost <= min(allocate(episode, local).cost for local in ("all", "none"))


@pytest.mark.parametrize("method", ["exact", "exhaustive", "pyomo-highs", "myopic", "rent-or-buy"])
def test_an_episode_without_a_task_costs_nothing(method):
    result = solve(generate(3, slots=2, request_rate=0), method)
    assert (result.cost, result.local.shape) == (0, (2, 3))


def test_enumeration_refuses_a_large_episode_and_proves_nothing_if_cut_short():
    with pytest.raises(InputError, match="at most 20 tasks, not 21; use the method exact"):
        solve(generate(3, slots=7), "exhaustive")
    result = solve(generate(3, slots=6), "exhaustive", time_limit=0)
    assert (result.status, result.lower_bound) == ("stopped", None)
