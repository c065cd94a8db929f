"""The reduced form of every slot of an episode, and the cost of a placement in it."""

from typing import NamedTuple

import numpy as np

from edgeplace.models.arrays import Bools, Floats
from edgeplace.models.episodes.episode import Episode
from edgeplace.solvers.derivation.reduced import Reduced, placement_cost, reduced_form


class Slots(NamedTuple):
    """The six numbers of `Reduced`, each T x K, and 0 for a user without a task.

    Only a user who receives the program waits, so `gamma` and `t` are 0 for one who starts with it.
    """

    c: Floats
    gamma: Floats
    t: Floats
    w: Floats
    s: Floats
    r: Floats

    @classmethod
    def of(cls, episode: Episode) -> "Slots":
        active = episode.active
        c, gamma, t, w, s, r = (x.reshape(active.shape) for x in reduced_form(episode.pairs))
        gamma, t = (np.where(episode.has_program, 0.0, x) for x in (gamma, t))
        return cls(*(np.where(active, x, 0.0) for x in (c, gamma, t, w, s, r)))

    def cost(self, slot: int, local: Bools, receives: Bools) -> float:
        """Of one slot, with the best allocation."""
        c, gamma, t, w, s, r = (x[slot] for x in self)
        users = Reduced(c, gamma * receives, t * receives, w, s, r)
        return placement_cost(users, local | (w == 0))


def episode_cost(episode: Episode, slots: Slots, local: Bools) -> float:
    """The cost of a placement, with the best allocation in each slot."""
    receives = episode.receivers(local)
    return sum(slots.cost(t, local[t], receives[t]) for t in range(episode.slots))
