"""Train Stable-Baselines3's PPO on episodes, and see how far it is from the optimum.

    pip install stable-baselines3
    python examples/ppo.py [steps]

PPO keeps all its default settings. It is judged on episodes that it has not seen.
"""

import sys

import numpy as np

import edgeplace

SCENARIO = {"users": 8, "slots": 20, "program_size": "320 Mbit"}


def train(steps):
    """The trained agent, as a function of an observation."""
    from stable_baselines3 import PPO

    agent = PPO("MlpPolicy", edgeplace.OnlineEnv(**SCENARIO), seed=0, device="cpu").learn(steps)
    return lambda observation: agent.predict(observation, deterministic=True)[0]


def play(agent, episode):
    """The cost of an episode under the agent's actions."""
    env = edgeplace.OnlineEnv(episodes=[episode])
    observation, _ = env.reset()
    cost = 0.0
    for _ in range(episode.slots):
        observation, reward, *_ = env.step(agent(observation))
        cost -= reward
    return cost


def compare(agent, count=100, samples=1000):
    """Print the mean cost of each way to decide, and how far that is above hindsight."""
    episodes = [edgeplace.generate(seed=seed, **SCENARIO) for seed in range(1, count + 1)]
    best = edgeplace.best_policy(samples, **SCENARIO)
    costs = {
        "hindsight": [edgeplace.solve(episode).cost for episode in episodes],
        "best-online": [edgeplace.simulate(episode, best).cost for episode in episodes],
        "PPO": [play(agent, episode) for episode in episodes],
    }
    for name in ("myopic", "rent-or-buy", "all-local", "all-edge"):
        costs[name] = [edgeplace.simulate(episode, name).cost for episode in episodes]
    for name in sorted(costs, key=lambda name: np.mean(costs[name])):
        gap = np.mean(np.divide(costs[name], costs["hindsight"])) - 1
        print(f"{name:12} {np.mean(costs[name]):7.1f} {gap:7.1%}")


if __name__ == "__main__":
    compare(train(int(sys.argv[1]) if len(sys.argv) > 1 else 130_000))
