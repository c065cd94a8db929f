"""The policy of least expected cost: the dynamic program, averaged over sampled slots."""

from dataclasses import replace

import numpy as np

from edgeplace.models.arrays import Bools, Floats
from edgeplace.models.episodes.episode import MAX_SLOTS, Episode
from edgeplace.models.episodes.state import State
from edgeplace.models.errors import InputError, whole_number
from edgeplace.models.progress import Progress, silent
from edgeplace.models.scenario import Scenario
from edgeplace.solvers.episodes.dynamic import MAX_ENTRIES, SlotCosts, as_set, members, work
from edgeplace.solvers.episodes.reduced import Slots

MAX_WORK = 5e10  # steps of the dynamic program: a minute or two
SAMPLES = 1000
_FIRST_SAMPLE = 2**62  # a draw that no job reaches, so a policy never meets its own samples


class BestPolicy:
    """A function of a state: the least cost of the slot plus the expected cost of the rest."""

    __name__ = "best-online"

    def __init__(self, users: int, future: Floats) -> None:
        """`future` has the expected cost after each slot, for each set of holders."""
        self._users, self._future = users, future

    def __call__(self, state: State) -> Bools:
        everyone = np.arange(len(state.task_size))
        if (len(everyone), state.slots) != (self._users, len(self._future)):
            raise InputError(
                f"the episode has {len(everyone):,} users and {state.slots:,} slots, but the "
                f"policy is for {self._users} users and {len(self._future):,} slots; give "
                "best_policy the episode's own"
            )
        costs = SlotCosts.of(Slots.of(Episode(**state._keywords)), 0, everyone)
        return members(costs.best(as_set(state.has_program), self._future[state.slot]), everyone)


def fit(
    scenario: Scenario, samples: int = SAMPLES, seed: int = 0, progress: Progress = silent
) -> BestPolicy:
    """The best policy for a scenario of episodes, from this many of its slots."""
    assert scenario.slots is not None
    users, slots = scenario.users, scenario.slots
    samples = whole_number("samples", samples, 1, MAX_SLOTS)
    steps = samples * work(users, np.array(scenario.request_rate * users), slots)
    if steps > MAX_WORK or max(slots, samples) > MAX_ENTRIES >> users:
        raise InputError(
            f"best_policy cannot take {users:,} users x {slots:,} slots with {samples:,} samples, "
            "since its work grows as 3^users; use fewer of them, or compare with the optimum in "
            "hindsight, solve(episode), which no policy beats"
        )
    for key, value in scenario.settings.items():
        if np.ndim(value) > 1:
            raise InputError(f"best_policy needs slots that are alike; give {key} one row", key=key)

    drawn = replace(scenario, slots=1).drawn(seed, range(_FIRST_SAMPLE, _FIRST_SAMPLE + samples))
    numbers = Slots.of(scenario.problem({key: rows[:, 0] for key, rows in drawn.items()}))
    costs = []
    for sample in range(samples):
        progress("costing the samples", sample, samples)
        costs.append(SlotCosts.of(numbers, sample, np.arange(users)))
    future = np.zeros((slots, 2**users))
    for t in reversed(range(1, slots)):
        progress("dynamic programming", slots - t, slots)
        for sample_costs in costs:
            future[t - 1] += sample_costs.value(future[t]) / samples
    return BestPolicy(users, future)
