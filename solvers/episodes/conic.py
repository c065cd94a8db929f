"""The best resources for a placement of an episode, from the CVXPY model of each slot."""

from functools import partial

from edgeplace.models.arrays import Bools
from edgeplace.models.episodes.episode import Episode
from edgeplace.models.episodes.slot_by_slot import slot_by_slot
from edgeplace.models.outcome import Answer
from edgeplace.solvers.conic import route


def allocate(method: str, episode: Episode, local: Bools) -> Answer:
    """By the conic solver of this name."""
    return slot_by_slot(partial(route.allocate, method), episode, local)
