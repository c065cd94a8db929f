import runpy
import subprocess
import sys
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from edgeplace import InputError, OnlineEnv, allocate, generate, simulate
from edgeplace.solvers.episodes.policies import myopic
from episodes import SMALL, varied_episode
from support import ROOT

SCENARIO = {"users": 4, "slots": 5, "request_rate": 0.7, "tasks": "unequal"}


def play(env, actions, seed=None):
    observations, rewards, ends = [env.reset(seed=seed)[0]], [], []
    for action in actions:
        observation, reward, terminated, truncated, _ = env.step(action)
        assert observation in env.observation_space and not truncated
        observations, rewards, ends = (
            [*observations, observation],
            [*rewards, reward],
            [*ends, terminated],
        )
    assert ends == [False] * (len(ends) - 1) + [True]
    return np.array(observations), np.array(rewards)


@pytest.mark.parametrize("options", [SCENARIO, {"episodes": [SMALL, varied_episode(0, 3, 2)]}])
def test_gymnasiums_checker_has_nothing_to_say(options):
    with warnings.catch_warnings(action="error"):
        check_env(OnlineEnv(**options), skip_render_check=True)


def test_the_rewards_are_minus_the_cost():
    episodes = [varied_episode(seed, 4, 5, decades=2) for seed in range(10)]
    env = OnlineEnv(episodes=episodes)
    for seed, episode in enumerate(episodes):
        actions = np.random.default_rng(seed).integers(2, size=(5, 4), dtype=np.int8)
        rewards, result = play(env, actions)[1], allocate(episode, actions)
        assert env.episode is episode
        costs = result.time @ episode.time_weight + result.energy @ episode.energy_weight
        np.testing.assert_allclose(-rewards, costs, rtol=1e-12)


def test_a_seed_repeats_and_gives_the_episode_of_generate():
    actions, env = np.ones((5, 4), np.float32), OnlineEnv(**SCENARIO)
    first, second = play(env, actions, seed=3)[0], play(env, actions)[0]
    assert np.array_equal(play(env, actions, seed=3)[0], first)
    assert env.episode == generate(seed=3, **SCENARIO)
    assert np.array_equal(play(env, actions)[0], second) and not np.array_equal(first, second)
    assert 0.3 < np.median(first[first > 0]) < first.max() < 3


def test_an_observation_tells_nothing_of_later_slots():
    other = SMALL.replace(task_size=SMALL.task_size * [[1], [1], [0], [50]])
    first, second = (play(OnlineEnv([each]), np.eye(4, 3))[0] for each in (SMALL, other))
    assert np.array_equal(first[:2], second[:2]) and not np.array_equal(first[2], second[2])
    assert first[2, 9:].tolist() == [1, 1, 0, 0.5]


def test_a_policy_can_play_from_the_state():
    env = OnlineEnv([SMALL])
    rewards = play(env, (myopic(env.state) for _ in range(4)))[1]
    assert -rewards.sum() == pytest.approx(simulate(SMALL, "myopic").cost)


@pytest.mark.parametrize(
    "vector", [gymnasium.vector.SyncVectorEnv, gymnasium.vector.AsyncVectorEnv]
)
def test_vector_environments(vector):
    alone = play(OnlineEnv(**SCENARIO), np.ones((5, 4)), seed=8)[1]
    envs = vector([lambda: OnlineEnv(**SCENARIO)] * 2)
    try:
        envs.reset(seed=7)
        rewards = np.array([envs.step(np.ones((2, 4), np.int8))[1] for _ in range(11)])
    finally:
        envs.close()
    assert rewards[:5, 1].tolist() == alone.tolist()
    assert len({tuple(rewards[t : t + 5, i]) for t in (0, 6) for i in (0, 1)}) == 4


def test_mistakes_are_refused():
    for options, message in [
        ({"users": 3}, "slots is missing"),
        ({"episodes": []}, "episodes is empty"),
        ({"episodes": [SMALL], "users": 3}, "users has no effect"),
        ({"episodes": [SMALL, SMALL.select([0])]}, "episode 1 has 1 users"),
    ]:
        with pytest.raises(InputError, match=message):
            OnlineEnv(**options)
    env = OnlineEnv([SMALL])
    env.reset()
    with pytest.raises(InputError, match="the action in slot 0 has length 2"):
        env.step([0, 1])
    play(env, np.zeros((4, 3)))
    with pytest.raises(InputError, match="call reset"):
        env.step([0, 1, 0])


def test_without_gymnasium_only_its_use_fails():
    code = "import sys; sys.modules['gymnasium'] = None; from edgeplace import OnlineEnv as E; E()"
    error = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert "MissingDependencyError: gymnasium is not installed" in error and '".[rl]"' in error
    assert "in __init__" in error


def test_the_ppo_example_with_an_agent_that_always_offloads(capsys):
    example = runpy.run_path(str(ROOT / "examples" / "ppo.py"))
    example["compare"](lambda observation: np.zeros(8, np.float32), count=2, samples=20)
    rows = {line.split()[0]: line.split()[1:] for line in capsys.readouterr().out.splitlines()}
    assert rows["PPO"] == rows["all-edge"] != rows["myopic"]
    assert next(iter(rows)) == "hindsight"
