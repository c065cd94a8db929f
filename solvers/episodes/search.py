"""The method `exact` for an episode: the optimum in hindsight, or an answer with a proved gap."""

import math

import numpy as np

from edgeplace.models.arrays import Bools, Ints
from edgeplace.models.episodes.episode import Episode
from edgeplace.models.outcome import Answer
from edgeplace.models.progress import Progress, silent
from edgeplace.solvers.episodes import dynamic
from edgeplace.solvers.episodes.allocation import allocate
from edgeplace.solvers.episodes.lagrangian import Relaxation
from edgeplace.solvers.episodes.policies import best_with_receivers
from edgeplace.solvers.episodes.reduced import Slots, episode_cost
from edgeplace.solvers.episodes.rounding import rounded
from edgeplace.solvers.exact import search as cell
from edgeplace.solvers.stopping import Stop
from edgeplace.solvers.timing import Stopwatch

# Steps of the dynamic program, at a few nanoseconds each.
QUICK_WORK, MAX_WORK, MAX_SLOT_WORK = 5e8, 2e10, 5e8
ROUNDING = 1e-13  # relative, in a sum of the slots' costs
SMOOTHINGS = 0.1 * 0.25 ** np.arange(8)
STEPS = 300
GROUP = 5  # users whose placements are improved together


def solve(
    episode: Episode, *, gap: float = 1e-6, time_limit: float = 60.0, progress: Progress = silent
) -> Answer:
    """Prove the optimum to a relative `gap`, or stop with the best placement and a valid bound."""
    with Stop(time_limit) as stop:
        search = Search(episode, gap, time_limit, stop, progress)
        search.run()
        limit = stop.limit
    bound = min(search.bound, search.cost) * (1 - ROUNDING)
    answer = allocate(episode, search.local)._replace(iterations=search.iterations)
    if search.bound > search.cost * (1 + 1e-10):  # no valid bound is, so believe neither
        return answer._replace(status="stopped", note="rounding error spoilt the bound")
    if search.closed:
        return answer._replace(lower_bound=bound)
    note = str(limit or "the episode is too large for dynamic programming, which closes the gap")
    return answer._replace(status="stopped", lower_bound=bound, note=note, limit=limit)


class Search:
    """Keeps the best placement and the best bound of all that it tries."""

    def __init__(
        self, episode: Episode, gap: float, time_limit: float, stop: Stop, progress: Progress
    ) -> None:
        self._episode, self._gap, self._stop, self._progress = episode, gap, stop, progress
        self._slots, self._time_limit, self._watch = Slots.of(episode), time_limit, Stopwatch()
        self.local, self.cost = np.zeros(episode.active.shape, bool), math.inf
        self.bound, self.iterations = 0.0, 0

    @property
    def closed(self) -> bool:
        return self.bound * (1 - 2 * ROUNDING) >= self.cost * (1 - self._gap)

    def run(self) -> None:
        tasks = self._episode.active.sum(axis=0)
        users = np.flatnonzero(tasks)
        work = dynamic.work(len(users), self._episode.active.sum(axis=1))
        fits = self._episode.slots <= dynamic.MAX_ENTRIES >> len(users)
        if (self._episode.has_program | (tasks <= 1)).all() and len(users):
            self._solve_slots_apart()
        elif fits and work.sum() <= QUICK_WORK:
            self._recurse(users)
        if not self.closed:
            self._relax()
        if not self._done() and fits and work.sum() <= MAX_WORK and work.max() <= MAX_SLOT_WORK:
            self._recurse(users)
        self._improve()

    def _solve_slots_apart(self) -> None:
        """Nobody could use the program in a later slot, so each slot is the paper's problem."""
        local, bound = self.local.copy(), 0.0
        for t, users in enumerate(self._episode.active):
            if self._done("slots", t, self._episode.slots):
                return
            if instance := self._episode.slot(t):
                gap = min(self._gap / 2, 1e-9)
                answer = cell.solve(instance, gap=gap, time_limit=self._seconds_left())
                assert answer.allocation is not None
                local[t, users] = answer.allocation.local
                bound += answer.lower_bound or 0.0
                self.iterations += answer.iterations
        self._offer(local, bound)

    def _recurse(self, users: Ints) -> None:
        def must_stop(slots: int) -> bool:
            return self._done("dynamic programming", slots, self._episode.slots)

        if found := dynamic.best_for_group(
            self._episode, self._slots, self.local, users, must_stop
        ):
            self._offer(*found)
            self.iterations += self._episode.slots

    def _relax(self) -> None:
        relaxation = Relaxation(self._slots)
        for done, smoothing in enumerate([*SMOOTHINGS, None]):
            bound, lengths = relaxation.bound()
            self._offer(rounded(self._episode, relaxation, lengths), bound)
            if smoothing is None or self._done("prices", done, len(SMOOTHINGS)):
                break
            relaxation.ascend(smoothing, STEPS, lambda: bool(self._stop.limit))
        self.iterations += relaxation.evaluations

    def _improve(self) -> None:
        """Solve each slot for its receivers, then a few users at a time, until neither helps."""
        episode, order, before = self._episode, np.random.default_rng(0), math.inf
        while not self._done() and self.cost < before * (1 - self._gap / 10):
            before, local = self.cost, self.local.copy()
            holders, receives = episode.holders(local), episode.receivers(local)
            for t, users in enumerate(episode.active):
                if self._done("improving slots", t, episode.slots):
                    break
                if instance := episode.slot(t, holders[t]):
                    limit = self._seconds_left() / episode.slots
                    local[t, users] = best_with_receivers(instance, receives[t, users], limit)
            self._offer(local)
            groups = np.array_split(order.permutation(episode.users), -(-episode.users // GROUP))
            for done, group in enumerate(groups):
                if self._done("improving users", done, len(groups)):
                    return
                found = dynamic.best_for_group(
                    episode, self._slots, self.local, group, lambda _: bool(self._stop.limit)
                )
                if found and not np.array_equal(found[0], self.local):
                    self._offer(found[0])

    def _offer(self, local: Bools, bound: float = 0.0) -> None:
        cost = episode_cost(self._episode, self._slots, local)
        if cost < self.cost:
            self.local, self.cost = local, cost
        self.bound = max(self.bound, bound)

    def _done(self, task: str = "", done: int = 0, total: int | None = None) -> bool:
        """Report progress, and say whether the search is over."""
        if task:
            gap = f", gap {1 - self.bound / self.cost:.1e}" if 0 < self.cost < math.inf else ""
            self._progress(task + gap, done, total)
        return self.closed or bool(self._stop.limit)

    def _seconds_left(self) -> float:
        return max(self._time_limit - self._watch.seconds, 0.0)
