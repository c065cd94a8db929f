"""The optimum in hindsight by trying every placement of a small episode."""

import math
from functools import cache
from itertools import combinations, product

import numpy as np

from edgeplace.models.arrays import Bools
from edgeplace.models.episodes.episode import Episode
from edgeplace.models.errors import InputError
from edgeplace.models.outcome import Answer
from edgeplace.models.progress import Progress, silent
from edgeplace.solvers.episodes.allocation import allocate
from edgeplace.solvers.episodes.reduced import Slots
from edgeplace.solvers.stopping import Stop

MAX_TASKS = 20
Users = frozenset[int]


def solve(episode: Episode, *, time_limit: float = math.inf, progress: Progress = silent) -> Answer:
    """Enumerate. Cut short, it has proved nothing and gives no bound."""
    if (tasks := int(episode.active.sum())) > MAX_TASKS:
        raise InputError(
            f"exhaustive takes at most {MAX_TASKS} tasks, not {tasks:,}; use the method exact"
        )
    slots, busy = Slots.of(episode), np.flatnonzero(episode.active.any(axis=1)).tolist()

    def mask(users: Users) -> Bools:
        chosen = np.zeros(episode.users, bool)
        chosen[list(users)] = True
        return chosen

    @cache
    def slot_cost(slot: int, local: Users, receivers: Users) -> float:
        return slots.cost(slot, mask(local), mask(receivers))

    least, best, limit = math.inf, np.zeros(episode.active.shape, bool), None
    with Stop(time_limit) as stop:
        for done, placement in enumerate(product(*(_sets(episode.active[t]) for t in busy)), 1):
            cost, holders = 0.0, Users()
            for t, local in zip(busy, placement, strict=True):
                cost += slot_cost(t, local, local - holders)
                holders |= local
            if cost < least:
                least = cost
                for t, local in zip(busy, placement, strict=True):
                    best[t] = mask(local)
            if done % 1000 == 0:
                progress("placements", done, 2**tasks)
                if limit := stop.limit:
                    break
    answer = allocate(episode, best)._replace(iterations=done)
    if limit:
        return answer._replace(status="stopped", note=str(limit), limit=limit)
    return answer._replace(lower_bound=least * (1 - 1e-13))  # the margin covers rounding


def _sets(active: Bools) -> list[Users]:
    users = np.flatnonzero(active).tolist()
    return [Users(some) for size in range(len(users) + 1) for some in combinations(users, size)]
