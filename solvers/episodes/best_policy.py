"""The policy of least expected cost: the dynamic program, averaged over sampled slots."""

from dataclasses import dataclass

import numpy as np

from edgeplace.models.arrays import Bools, Floats
from edgeplace.models.episodes.episode import Episode
from edgeplace.models.episodes.state import State
from edgeplace.models.errors import InputError
from edgeplace.models.progress import Progress
from edgeplace.solvers.episodes.dynamic import MAX_ENTRIES, SlotCosts, as_set, members, work
from edgeplace.solvers.episodes.reduced import Slots

MAX_WORK = 5e10  # steps of the dynamic program: a minute or two


@dataclass(frozen=True, eq=False, repr=False)
class BestPolicy:
    """A function of a state: the least cost of the slot plus the expected cost of the rest."""

    __name__ = "best-online"
    _future: Floats  # for each slot, and each set of holders after it

    def __call__(self, state: State) -> Bools:
        everyone = np.arange(len(state.task_size))
        if (state.slots, 2 ** len(everyone)) != self._future.shape:
            raise InputError(
                f"the episode has {len(everyone):,} users and {state.slots:,} slots, but the "
                f"policy is for {self._size}; give best_policy the episode's own users and slots"
            )
        costs = SlotCosts.of(Slots.of(Episode(**state._keywords)), 0, everyone)
        return members(costs.best(as_set(state.has_program), self._future[state.slot]), everyone)

    @property
    def _size(self) -> str:
        slots, sets = self._future.shape
        return f"{sets.bit_length() - 1} users and {slots:,} slots"

    def __repr__(self) -> str:
        return f"<Best policy for {self._size}>"


def require_small(users: int, slots: int, request_rate: float, samples: int) -> None:
    """Refuse what would take too long, or too much memory."""
    steps = samples * work(users, np.array(request_rate * users), slots)
    if steps > MAX_WORK or max(slots, samples) > MAX_ENTRIES >> users:
        raise InputError(
            f"best_policy cannot take {users:,} users x {slots:,} slots with {samples:,} samples, "
            "since its work grows as 3^users; use fewer of them, or "
            "compare with the optimum in hindsight, solve(episode), which no policy beats"
        )


def fit(samples: Episode, slots: int, progress: Progress) -> BestPolicy:
    """For episodes of this many slots, each of which is like a random slot of `samples`."""
    numbers, everyone, costs = Slots.of(samples), np.arange(samples.users), []
    for sample in range(samples.slots):
        progress("costing the samples", sample, samples.slots)
        costs.append(SlotCosts.of(numbers, sample, everyone))
    future = np.zeros((slots, 2**samples.users))
    for t in reversed(range(1, slots)):
        progress("dynamic programming", slots - t, slots)
        for sample_costs in costs:
            future[t - 1] += sample_costs.value(future[t]) / len(costs)
    return BestPolicy(future)
