"""The reduced form of every slot of an episode, and the cost of a placement in it."""

import numpy as np

from edgeplace.models.arrays import Bools
from edgeplace.models.episodes.episode import Episode
from edgeplace.solvers.derivation.reduced import Reduced, placement_cost, reduced_form


class Slots(Reduced):
    """The six numbers, each T x K, and 0 for a user without a task."""

    @classmethod
    def of(cls, episode: Episode) -> "Slots":
        active = episode.active
        return cls(
            *(np.where(active, x.reshape(active.shape), 0.0) for x in reduced_form(episode.pairs))
        )

    def cost(self, slot: int, local: Bools, receives: Bools) -> float:
        """Of one slot, with the best allocation."""
        c, gamma, t, w, s, r = (x[slot] for x in self)
        users = Reduced(c, gamma * receives, t * receives, w, s, r)
        return placement_cost(users, local | (w == 0))


def episode_cost(episode: Episode, slots: Slots, local: Bools) -> float:
    """The cost of a placement, with the best allocation in each slot."""
    receives = episode.receivers(local)
    return sum(slots.cost(t, local[t], receives[t]) for t in range(episode.slots))
