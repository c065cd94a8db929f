"""A placement splits an episode into the paper's problems, which any route may then solve."""

from collections.abc import Callable

import numpy as np

from edgeplace.models.allocation import RESOURCES, Allocation, Multipliers
from edgeplace.models.arrays import Bools
from edgeplace.models.episodes.episode import Episode
from edgeplace.models.instance import Instance
from edgeplace.models.outcome import Answer


def slot_by_slot(
    allocate: Callable[[Instance, Bools], Answer], episode: Episode, local: Bools
) -> Answer:
    """The answers of `allocate` for all the slots, as one answer with T x K arrays."""
    local, holders = local & episode.active, episode.holders(local)
    resources = np.zeros((len(RESOURCES), *local.shape))
    (rate, deadline), (mu, nu) = np.zeros((2, *local.shape)), np.zeros((2, episode.slots))
    whole = Answer(
        "optimal", Allocation(local, *resources), multipliers=Multipliers(rate, mu, nu, deadline)
    )
    iterations = 0
    for t, users in enumerate(episode.active):
        if (instance := episode.slot(t, holders[t])) is None:
            continue
        part = allocate(instance, local[t, users])
        if part.allocation is None:
            return part._replace(note=f"in slot {t}, {part.note}")
        iterations += part.iterations
        resources[:, t, users] = [getattr(part.allocation, key) for key in RESOURCES]
        if part.status != "optimal" or part.multipliers is None:
            note = f"in slot {t}, {part.note}"
            whole = whole._replace(status=part.status, note=note, multipliers=None)
            continue
        rate[t, users] = part.multipliers.rate
        mu[t], nu[t] = part.multipliers.bandwidth, part.multipliers.edge
    return whole._replace(iterations=iterations)
