import pickle

import numpy as np
import pytest

from edgeplace import InputError, Scenario, allocate, best_policy, generate, simulate, solve
from edgeplace.solvers.derivation.reduced import reduced_form
from edgeplace.solvers.episodes.policies import POLICIES
from episodes import SMALL, varied_episode


@pytest.fixture(scope="module")
def policies():
    return [*POLICIES, best_policy(50, users=5, slots=6, program_size=100e6)]


@pytest.mark.parametrize(
    ("policy", "cost"), [("myopic", 13.553991201528838), ("all-edge", 16.211578930477323)]
)
def test_the_known_costs(policy, cost):
    assert simulate(SMALL, policy).cost == pytest.approx(cost, rel=1e-9)
    assert solve(SMALL, policy).cost == pytest.approx(cost, rel=1e-9)


def test_no_policy_beats_hindsight(policies):
    for seed in range(25):
        episode = varied_episode(seed, 5, 6)
        best = solve(episode)
        for policy in policies:
            result = simulate(episode, policy)
            assert (result.status, result.lower_bound) == ("feasible", None)
            assert result.cost >= best.cost * (1 - 1e-12)


def test_later_slots_change_no_earlier_decision(policies):
    changed = 0
    for seed in range(10):
        episode, kept = generate(5, seed, slots=6, program_size=100e6), 1 + seed % 5
        other = generate(5, 100 + seed, slots=6, request_rate=0.5, tasks="unequal", distance=250)
        rows = {
            key: np.vstack((getattr(episode, key)[:kept], getattr(other, key)[kept:]))
            for key in ("uplink_gain", "downlink_gain", "task_size")
        }
        pair = episode, episode.replace(**rows)
        for policy in policies:
            first, second = (simulate(each, policy).local[:kept] for each in pair)
            assert np.array_equal(first, second), policy
        changed += not np.array_equal(*(solve(each).local[:kept] for each in pair))
    assert changed  # hindsight does use them


def test_a_state_holds_its_own_slot_and_nothing_else():
    states = []
    result = simulate(SMALL, lambda state: states.append(state) or [state.slot == 1, 0, 1.0])
    assert result.local.astype(int).tolist() == [[0, 0, 1], [1, 0, 1], [0, 0, 1], [0, 0, 1]]
    assert [(state.slot, state.slots) for state in states] == [(t, 4) for t in range(4)]
    assert states[2].has_program.tolist() == [True, False, True]
    assert states[2].instance == SMALL.slot(2, states[2].has_program)
    assert states[2].instance.task_size.tolist() == [7e6, 9e6]
    for value in [*vars(states[0]).values(), *states[0]._keywords.values()]:
        if isinstance(value, np.ndarray):
            assert value.shape == (3,) and value.base is None


def test_rent_or_buy_buys_once_the_loss_reaches_the_price():
    episode = generate(1, slots=30, fading=False, distance=420, task_size=2e6)
    numbers = reduced_form(episode.slot(0))
    loss = allocate(episode.slot(0), "none").cost - numbers.c[0]
    first = int(np.ceil(numbers.gamma[0] * numbers.t[0] / loss))
    assert 2 < first < 25
    assert simulate(episode, "rent-or-buy").local[:, 0].tolist() == [t >= first for t in range(30)]


def test_random_repeats_with_its_seed():
    first, again, other = (simulate(SMALL, "random", seed=seed).local for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ([True, False], "in slot 2 has length 2; give true or false .* 3 users"),
        (None, "in slot 2 is None"),
        (np.ones((3, 3)), r"in slot 2 has shape \(3, 3\)"),
        ([0, 0.5, 1], "in slot 2 has 0.5 for user 1"),
        (np.array([0, 1, np.nan]), "in slot 2 has nan for user 2"),
    ],
)
def test_a_wrong_answer_is_refused_with_its_slot(answer, message):
    with pytest.raises(InputError, match=message) as error:
        simulate(SMALL, lambda state: answer if state.slot == 2 else [False] * 3)
    assert error.value.at["slot"] == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((SMALL, "exact"), "unknown policy 'exact'"),
        ((SMALL, "best-online"), "best_policy"),
        ((SMALL, [0, 1, 0]), "a name, or a function"),
        ((SMALL.slot(0), "myopic"), "not an episode"),
    ],
)
def test_what_is_no_policy_or_episode_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        simulate(*arguments)


def test_where_the_future_is_certain_the_best_policy_meets_hindsight():
    scenario = {"users": 4, "slots": 8, "fading": False, "distance": [200, 230, 260, 290]}
    episode = generate(**scenario, program_size=150e6)
    policy = pickle.loads(pickle.dumps(best_policy(1, **scenario, program_size=150e6)))
    result = simulate(episode, policy)
    assert result.method == "best-online"
    assert result.cost == pytest.approx(solve(episode).cost, rel=1e-12)
    assert result.cost < 0.99 * simulate(episode, "myopic").cost


def test_the_best_policy_is_best_on_average():
    options = {"users": 6, "slots": 10, "request_rate": 0.8}
    episodes = [Scenario(**options, settings={"program_size": 160e6}).draw(0, i) for i in range(30)]
    best = best_policy(300, **options, program_size=160e6)
    mean = {p: np.mean([simulate(e, p).cost for e in episodes]) for p in (best, *POLICIES)}
    hindsight = np.mean([solve(episode).cost for episode in episodes])
    assert hindsight < mean.pop(best) < min(1.05 * hindsight, *mean.values())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"users": 15, "slots": 20}, "compare with the optimum in hindsight"),
        ({"users": 5000, "slots": 2}, "compare with the optimum in hindsight"),
        ({"users": 3}, "slots is missing"),
        ({"users": 3, "slots": 2, "samples": 0}, "samples is 0"),
    ],
)
def test_best_policy_refuses(options, message):
    with pytest.raises(InputError, match=message):
        best_policy(**options)


def test_the_best_policy_refuses_an_episode_of_another_size(policies):
    with pytest.raises(InputError, match=r"3 users and 4 slots, but .* 5 users and 6 slots"):
        simulate(SMALL, policies[-1])
