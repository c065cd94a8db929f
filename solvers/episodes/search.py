"""The method `exact` for an episode: the optimum in hindsight, or an answer with a proved gap.

Few users are solved by dynamic programming. For many, the Lagrangian bound leaves a gap mostly
where it mixes two lengths of a broadcast, so the search branches on those.
"""

import math
from typing import NamedTuple

import numpy as np

from edgeplace.models.arrays import Bools, Floats
from edgeplace.models.episodes.episode import Episode
from edgeplace.models.outcome import Answer, Limit
from edgeplace.models.progress import Progress, silent
from edgeplace.solvers.episodes import dynamic
from edgeplace.solvers.episodes.allocation import allocate
from edgeplace.solvers.episodes.lagrangian import Relaxation, first_multipliers
from edgeplace.solvers.episodes.policies import best_with_receivers
from edgeplace.solvers.episodes.reduced import Slots, episode_cost
from edgeplace.solvers.episodes.rounding import rounded
from edgeplace.solvers.episodes.smoothing import ascend
from edgeplace.solvers.exact import search as cell
from edgeplace.solvers.stopping import Stop
from edgeplace.solvers.timing import Stopwatch
from edgeplace.solvers.tree import Tree

# Steps of the dynamic program, at a few nanoseconds each. A slot cannot be interrupted.
QUICK_WORK, MAX_WORK, MAX_SLOT_WORK = 5e8, 2e10, 5e8
ROUNDING = 1e-13  # relative, in a sum of the slots' costs
SMOOTHINGS = 0.1 * 0.25 ** np.arange(6)  # in the cost of a typical task
LEAST_SPREAD = 2e-4  # of the cost; a broadcast that is mixed less is not worth a branch
GROUP = 5  # users whose placements are improved together
TOO_LARGE = "the episode is too large for dynamic programming, which would close the gap"


class Node(NamedTuple):
    bound: float
    limits: Floats  # the shortest and the longest broadcast of each slot
    multipliers: Floats


def solve(
    episode: Episode, *, gap: float = 1e-6, time_limit: float = 60.0, progress: Progress = silent
) -> Answer:
    """Prove the optimum to a relative `gap`, or stop with the best placement and a valid bound."""
    search = Search(episode, gap, time_limit)
    status, bound, note, limit = search.search(time_limit, progress)
    if limit is Limit.ROUNDING and bound is not None:  # no node is left, but the gap is open
        note, limit = str(search.limit or TOO_LARGE), search.limit
    answer = allocate(episode, search.local)._replace(iterations=search.relaxations)
    status = "optimal" if status == "optimal" else "stopped"
    return answer._replace(status=status, lower_bound=bound, note=note, limit=limit)


class Search(Tree[Node]):
    def __init__(self, episode: Episode, gap: float, time_limit: float) -> None:
        super().__init__(gap)
        self._watch, self._time_limit = Stopwatch(), time_limit
        self._episode, self._slots = episode, Slots.of(episode)
        self.local = np.zeros(episode.active.shape, bool)
        self.limit: Limit | None = None  # the one that cut a step short
        self._shuffler = np.random.default_rng(0)
        self._best_in_slot: dict[tuple[int, bytes, bytes], Bools] = {}

    def root(self) -> Node:
        limits = np.repeat([[0.0], [math.inf]], self._episode.slots, axis=1)
        return Node(0.0, limits, first_multipliers(self._slots))

    def explore(self, node: Node, others: float, stop: Stop, progress: Progress) -> list[Node]:
        def must_stop(task: str = "", done: int = 0, total: int | None = None) -> bool:
            if task:
                state = f": {self.state(min(node.bound, others))}" if self.cost < math.inf else ""
                progress(task + state, done, total)
            self.limit = stop.limit
            return self.limit is not None

        self._must_stop, first = must_stop, self.cost == math.inf
        if first:
            node = node._replace(bound=self._solve_exactly(QUICK_WORK))
        # No search can prove more than the least bound of a leaf.
        enough = min([self.cutoff, *(leaf.bound for leaf in self.leaves)])
        if node.bound < enough:
            node, children = self._relax(node, first)
            if first and node.bound < self.cutoff:
                node = node._replace(bound=max(node.bound, self._solve_exactly(MAX_WORK)))
            if children and node.bound < self.cutoff:
                return children
        self.leaves.append(node)
        if others == math.inf:  # the last node: go on while a pass closes a tenth of the gap
            bound, before = min(leaf.bound for leaf in self.leaves), math.inf
            while bound < self.cutoff and self.cost - bound < 0.9 * (before - bound):
                before = self.cost
                self._improve_groups()
        return []

    def _solve_exactly(self, most_work: float) -> float:
        """The optimum as a bound, or 0 if it is out of reach."""
        episode, tasks = self._episode, self._episode.active.sum(axis=0)
        if (episode.has_program | (tasks <= 1)).all():
            return self._solve_slots_apart()
        users = np.flatnonzero(tasks)
        work = dynamic.work(len(users), episode.active.sum(axis=1))
        fits = episode.slots <= dynamic.MAX_ENTRIES >> len(users)
        if not fits or work.sum() > most_work or work.max() > MAX_SLOT_WORK:
            return 0.0

        def must_stop(done: int) -> bool:
            return self._must_stop("dynamic programming", done, episode.slots)

        found = dynamic.best_for_group(episode, self._slots, self.local, users, must_stop)
        if found is None:
            return 0.0
        self._offer(found[0])
        self.relaxations += episode.slots
        return found[1] * (1 - ROUNDING)

    def _solve_slots_apart(self) -> float:
        """Nobody could use the program in a later slot, so each slot is the paper's problem."""
        local, bound, gap = self.local.copy(), 0.0, min(self.gap / 2, 1e-9)
        for t, users in enumerate(self._episode.active):
            if instance := self._episode.slot(t):
                if self._must_stop("slots", t, self._episode.slots):
                    return 0.0
                answer = cell.solve(instance, gap=gap, time_limit=self._seconds_left())
                local[t, users] = answer.allocation.local
                bound += answer.lower_bound or 0.0
                self.relaxations += answer.iterations
        self._offer(local)
        return bound * (1 - ROUNDING)

    def _relax(self, node: Node, first: bool) -> tuple[Node, list[Node]]:
        """The node with its Lagrangian bound, and its children."""
        relaxation = Relaxation(self._slots, node.limits, node.multipliers)
        typical = np.minimum(relaxation.offloading(), self._slots.c)[self._episode.active].mean()
        mixture = None
        if first:  # so that an answer that is cut short is no worse than these two
            self._offer(self._episode.active)
            self._offer(np.zeros_like(self.local))
        for done, smoothing in enumerate(SMOOTHINGS if first else SMOOTHINGS[1:]):
            if self._must_stop("prices", done, len(SMOOTHINGS)):
                break
            mixture = ascend(relaxation, typical, smoothing, self._must_stop)
        bound, lengths = relaxation.bound(self._must_stop)
        node = Node(max(node.bound, bound), node.limits, relaxation.multipliers)
        self.relaxations += 1
        if node.bound < self.cutoff:
            local = rounded(self._episode, relaxation, lengths, self._must_stop)
            self._offer(self._with_best_holders(local))
        if mixture is None or mixture.spread.max() < LEAST_SPREAD * self.cost:
            return node, []
        t = mixture.spread.argmax()
        shorter, longer = node.limits.copy(), node.limits.copy()
        download, middle = relaxation.download[t], mixture.length[t]
        shorter[1, t], longer[0, t] = middle, download[download > middle].min()
        return node, [node._replace(limits=limits) for limits in (shorter, longer)]

    def _with_best_holders(self, local: Bools) -> Bools:
        """Keep when each user receives the program, and solve the rest of each slot exactly."""
        episode = self._episode
        holders, receives = episode.holders(local), episode.receivers(local)
        for t, users in enumerate(episode.active):
            key = t, holders[t].tobytes(), receives[t].tobytes()
            if self._must_stop("slots", t, episode.slots):
                break
            if key not in self._best_in_slot and (instance := episode.slot(t, holders[t])):
                seconds = self._seconds_left() / episode.slots
                self._best_in_slot[key] = best_with_receivers(instance, receives[t, users], seconds)
                self.memory += 3 * episode.users + 300
            local[t, users] = self._best_in_slot.get(key, False)
        return local

    def _improve_groups(self) -> None:
        """One pass of the dynamic program over a few users at a time."""
        episode, order = self._episode, self._shuffler.permutation(self._episode.users)
        groups = np.array_split(order, math.ceil(episode.users / GROUP))
        for done, group in enumerate(groups):
            if self._must_stop("improving", done, len(groups)):
                return
            found = dynamic.best_for_group(
                episode, self._slots, self.local, group, lambda _: self._must_stop()
            )
            if found and not np.array_equal(found[0], self.local):
                self._offer(found[0])

    def _offer(self, local: Bools) -> None:
        cost = episode_cost(self._episode, self._slots, local)
        if cost < self.cost:
            self.local, self.cost = local, cost

    def _seconds_left(self) -> float:
        return max(self._time_limit - self._watch.seconds, 0.0)
