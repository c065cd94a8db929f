"""The best resources for a placement of an episode: those of each slot on its own."""

from edgeplace.models.arrays import Bools
from edgeplace.models.episodes.episode import Episode
from edgeplace.models.episodes.slot_by_slot import slot_by_slot
from edgeplace.models.outcome import Answer
from edgeplace.solvers.derivation import closed_form


def allocate(episode: Episode, local: Bools) -> Answer:
    """By the closed forms."""
    return slot_by_slot(closed_form.allocate, episode, local)
