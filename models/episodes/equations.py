"""The cost of an episode: the sum of (12a) over its slots."""

import math

import numpy as np

from edgeplace.models.allocation import RESOURCES, Allocation
from edgeplace.models.episodes.episode import Episode
from edgeplace.models.equations import Evaluation, download_time, time_and_energy, total_cost


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def evaluate(episode: Episode, allocation: Allocation) -> Evaluation:
    """Of T x K arrays. Only those who receive the program in a slot wait for its broadcast."""
    pairs, active = episode.pairs, episode.active
    receives = episode.receivers(allocation.local)
    download = download_time(pairs).reshape(active.shape)
    broadcast_time = np.where(receives, download, 0.0).max(axis=1)  # (1)
    waiting_time = np.where(receives, broadcast_time[:, None], 0.0)
    flat = Allocation(*(getattr(allocation, key).ravel() for key in ("local", *RESOURCES)))
    spent = time_and_energy(pairs, flat, waiting_time.ravel())
    time, energy = (np.where(active, each.reshape(active.shape), 0.0) for each in spent)
    cost = total_cost(pairs, time.ravel(), energy.ravel())
    return Evaluation(math.inf if math.isnan(cost) else cost, broadcast_time, time, energy)
