"""`OnlineEnv`: episodes as an environment for reinforcement learning."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from edgeplace.api.simulate import episode_scenario
from edgeplace.models.episodes.episode import Episode, as_episode
from edgeplace.models.episodes.placements import read_slot
from edgeplace.models.episodes.state import State
from edgeplace.models.equations import downlink_rate, uplink_rate
from edgeplace.models.errors import InputError, MissingDependencyError, require, whole_number
from edgeplace.models.keys import KEYS
from edgeplace.solvers.episodes.reduced import Slots

Observation = NDArray[np.float32]
if TYPE_CHECKING:
    from gymnasium import Env

    _Env = Env[Observation, Any]
else:
    try:
        _Env = require("gymnasium", "rl").Env
    except MissingDependencyError:  # the name can be imported, and its use names the extra
        _Env = object

_EFFICIENCY = 4.0  # bit/s/Hz, the unit of an observed rate
_LARGEST = 20.0  # no real link or task is observed as more


class OnlineEnv(_Env):
    """A Gymnasium environment in which a step is a slot. It needs the extra `rl`.

    Give the options of `generate`, or `episodes` to be played in turn. After `reset(seed=s)` it
    plays `generate(seed=s)`, or episode number s of the list, and each later `reset` takes the
    next. `episode` is the one being played, and `state` its slot as a policy would see it.

    The action says who is local, and the reward is minus the slot's cost. The observation has K
    values each of the uplink's and the downlink's rate in units of 4 bit/s/Hz, log2(1 + task size /
    8 Mbit) and `has_program`, and last the fraction of the slots that is left. The first three are
    0 for a user without a task.
    """

    episode: Episode
    _slot: int | None = None  # the next to decide

    def __init__(
        self, episodes: Iterable[Episode] | None = None, *, seed: int | None = None, **scenario: Any
    ) -> None:
        spaces = require("gymnasium", "rl").spaces
        if episodes is None:
            self._scenario, self._episodes = episode_scenario(scenario), []
        elif scenario:
            raise InputError(f"{min(scenario)} has no effect on given episodes; leave it out")
        else:
            self._episodes = _of_one_size(episodes)
        self._seed = None if seed is None else whole_number("seed", seed, 0)
        self._played = 0
        self.episode = self._next_episode(self._seed or 0)
        users = self.episode.users
        self.action_space = spaces.MultiBinary(users)
        self.observation_space = spaces.Box(0.0, _LARGEST, (4 * users + 1,), np.float32)

    @property
    def state(self) -> State:
        """The slot that the next step decides."""
        return State.of(self.episode, self._current_slot(), self._holders)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        if seed is not None:
            self._seed, self._played = seed, 0
        if self._seed is None:
            self._seed = 0 if self._episodes else int(self.np_random.integers(2**62))
        self.episode = self._next_episode(self._seed)
        self._played += 1
        self._numbers, self._features = Slots.of(self.episode), _features(self.episode)
        self._slot, self._holders = 0, self.episode.has_program
        return self._observe(0), {}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        slot = self._current_slot()
        local = read_slot("the action", action, self.episode, slot)
        cost = self._numbers.cost(slot, local, local & ~self._holders)
        self._holders = self._holders | local
        over = slot + 1 == self.episode.slots
        self._slot = None if over else slot + 1
        return self._observe(slot + 1), -cost, over, False, {}

    def _next_episode(self, seed: int) -> Episode:
        if self._episodes:
            return self._episodes[(seed + self._played) % len(self._episodes)]
        return as_episode(self._scenario.draw(seed, self._played))

    def _current_slot(self) -> int:
        if self._slot is None:
            raise InputError("no episode is being played; call reset first")
        return self._slot

    def _observe(self, slot: int) -> Observation:
        left = 1 - slot / self.episode.slots
        return np.concatenate((self._features[slot], self._holders, [left]), dtype=np.float32)


def _features(episode: Episode) -> np.ndarray:
    """What is observed of each slot whatever the actions, and a row of zeros for the end."""
    pairs = episode.pairs
    columns = (
        uplink_rate(pairs, np.ones(pairs.users)) / pairs.uplink_bandwidth / _EFFICIENCY,
        downlink_rate(pairs, pairs.downlink_gain) / pairs.downlink_bandwidth / _EFFICIENCY,
        np.log2(1 + pairs.task_size / KEYS["task_size"].default),
    )
    rows = np.hstack([column.reshape(episode.active.shape) * episode.active for column in columns])
    return np.vstack((np.minimum(rows, _LARGEST), np.zeros_like(rows[0])))


def _of_one_size(given: Any) -> list[Episode]:
    episodes = list(map(as_episode, given if np.iterable(given) else [given]))
    if not episodes:
        raise InputError("episodes is empty; give at least one")
    for n, episode in enumerate(episodes):
        if episode.users != episodes[0].users:
            raise InputError(
                f"episode {n} has {episode.users:,} users, and episode 0 has "
                f"{episodes[0].users:,}; give episodes with one number of users"
            )
    return episodes
