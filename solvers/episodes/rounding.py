"""A good placement from the prices of the Lagrangian bound."""

from collections.abc import Callable

import numpy as np

from edgeplace.models.arrays import Bools, Floats
from edgeplace.models.episodes.episode import Episode
from edgeplace.solvers.episodes.lagrangian import Relaxation

MAX_PASSES = 20


def rounded(
    episode: Episode, relaxation: Relaxation, lengths: Floats, must_stop: Callable[[], bool]
) -> Bools:
    """The best placement at the relaxation's prices that a search from these broadcasts finds.

    Each slot in turn takes its best length, and each user the broadcast of least regret.
    """
    slots, offload = relaxation.slots, relaxation.offloading()
    regret, never = relaxation.regrets(offload)

    def total_regret(t: int, length: float) -> Floats:
        hears = relaxation.download[t] <= length
        return np.where(hears, regret[t] + slots.gamma[t] * length, np.inf)

    options = np.array([*map(total_regret, range(episode.slots), lengths), never])
    for _ in range(MAX_PASSES):
        before, earlier = options.min(axis=0).sum(), never
        later = np.minimum.accumulate(options[::-1], axis=0)[::-1]
        for t in range(episode.slots):
            elsewhere = np.minimum(earlier, later[t + 1])
            options[t] = total_regret(t, relaxation.broadcast(t, elsewhere - regret[t])[1])
            earlier = np.minimum(earlier, options[t])
        if options.min(axis=0).sum() >= before or must_stop():
            break
    first = np.where(episode.has_program, -1, options.argmin(axis=0))
    slot = np.arange(episode.slots)[:, None]
    local: Bools = (slot == first) | ((slot > first) & (offload > slots.c))
    return local & episode.active
