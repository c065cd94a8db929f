"""Dynamic programming over the set H of users who hold the program.

With L the local users of a slot, the least cost from that slot on is

    V_t(H) = min over L of  cost_t(L) + wait_t(L - H) + V_t+1(H + L).

`cost` is the paper's cost without the broadcast, and `wait` what the broadcast costs those who
receive it. A set is a number whose bit i says whether it holds user i.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from edgeplace.models.arrays import Bools, Floats, Ints
from edgeplace.models.episodes.episode import Episode
from edgeplace.solvers.derivation.kernel import compiled
from edgeplace.solvers.derivation.reduced import _placement_cost
from edgeplace.solvers.episodes.reduced import Slots

STEPS_PER_PLACEMENT = 2000  # costing one placement takes about as long as this many steps of V
MAX_ENTRIES = 10_000_000  # slots x sets, at 32 bytes each
NOBODY: Ints = np.zeros(0, np.int64)


class SlotCosts(NamedTuple):
    """One slot, for every set of the users who have a task in it."""

    cost: Floats
    wait: Floats
    users: Ints  # which of the recursion's users those are
    states: Ints  # every H: a column for each of those sets, and a row for each set of the rest

    @classmethod
    def of(
        cls,
        slots: Slots,
        slot: int,
        group: Ints,
        offloading: Ints = NOBODY,
        receiving: Ints = NOBODY,
    ) -> "SlotCosts":
        """For the users of a group. Of those outside it, these offload, and these receive."""
        numbers, has_task = np.array([x[slot] for x in slots]), slots.w[slot, group] > 0
        chosen = numbers.take(np.concatenate((group[has_task], offloading)), axis=1)
        others = slots.gamma[slot, receiving].sum(), slots.t[slot, receiving].max(initial=0.0)
        users, idle = np.flatnonzero(has_task), np.flatnonzero(~has_task)
        cost, wait = _cost_every_set(chosen, len(users), *others)
        return cls(cost, wait, users, _subsets(idle)[:, None] | _subsets(users))

    def value(self, future: Floats) -> Floats:
        """V_t from V_t+1."""
        value = np.empty(len(future))
        value[self.states] = _step(self.cost, self.wait, future[self.states], len(self.users))
        return value

    def best(self, holders: int, future: Floats) -> int:
        """The L that attains V_t(H)."""
        local, held = self.states[0], as_set(members(holders, self.users))
        total = self.cost + self.wait[np.arange(len(local)) & ~held] + future[holders | local]
        return int(local[total.argmin()])


@np.errstate(over="ignore")
def work(users: int, tasks: np.ndarray, passes: int = 1) -> Floats:
    """About how many steps it takes to cost a slot with this many tasks, and to pass over it."""
    return np.asarray(passes * 1.5**tasks * np.exp2(users) + STEPS_PER_PLACEMENT * 2.0**tasks)


def best_for_group(
    episode: Episode, slots: Slots, local: Bools, group: Ints, must_stop: Callable[[int], bool]
) -> tuple[Bools, float] | None:
    """The best placement of a group of users, while the others keep theirs, and V_0.

    `must_stop` gets the number of slots that are done. If it says so, there is no answer.
    """
    outside = episode.active.copy()
    outside[:, group] = False
    offloading, receiving = outside & ~local, outside & episode.receivers(local)
    stages: list[tuple[SlotCosts, Floats]] = []
    future = np.zeros(2 ** len(group))
    for t in reversed(range(episode.slots)):
        if must_stop(len(stages)):
            return None
        costs = SlotCosts.of(slots, t, group, *map(np.flatnonzero, (offloading[t], receiving[t])))
        stages.append((costs, future))
        future = costs.value(future)

    best, holders = local.copy(), 0  # whoever starts with the program has no wait in `slots`
    for t, (costs, later) in enumerate(reversed(stages)):
        chosen = costs.best(holders, later)
        best[t, group] = members(chosen, np.arange(len(group)))
        holders |= chosen
    return best, float(future[0])


def as_set(mask: Bools) -> int:
    """The number that stands for the users of a mask."""
    return int((1 << np.flatnonzero(mask)).sum())


def members(users: int, asked: Ints) -> Bools:
    """Whether a set holds each of the `asked` users."""
    return np.asarray(users >> asked & 1, bool)


def _subsets(users: Ints) -> Ints:
    """Every set of these users, in ascending order."""
    sets = np.zeros(1, np.int64)
    for k in users.tolist():
        sets = np.concatenate((sets, sets | 1 << k))
    return sets


@compiled
def _cost_every_set(
    numbers: Floats, free: int, others_weight: float, others_time: float
) -> tuple[Floats, Floats]:
    """`cost` and `wait` for each set of the first `free` users. The rest offload."""
    c, gamma, t, w, s, r = numbers[0], numbers[1], numbers[2], numbers[3], numbers[4], numbers[5]
    cost, wait = np.empty(1 << free), np.empty(1 << free)
    local, no_wait = np.zeros(len(c), np.bool_), np.zeros(len(c))
    for users in range(1 << free):
        weight, longest = others_weight, others_time
        for k in range(free):
            local[k] = users >> k & 1
            if local[k]:
                weight, longest = weight + gamma[k], max(longest, t[k])
        wait[users] = weight * longest
        cost[users] = _placement_cost(c, no_wait, no_wait, w, s, r, local)
        if math.isnan(cost[users]):  # this keeps V a lower bound
            cost[users] = 0.0
    return cost, wait


@compiled
def _step(cost: Floats, wait: Floats, future: Floats, users: int) -> Floats:
    """V_t from each row of V_t+1, in 3^K operations in place of 4^K.

    Split L into N, the new receivers, and a subset of H. Only `cost` depends on that subset, and
    its least value follows from that of H without one user, who is either local or not.
    """
    everyone = (1 << users) - 1
    value = np.empty(future.shape)
    least = np.empty((users + 1, everyone + 1))  # by the size of H, and by N
    size = np.zeros(everyone + 1, np.int64)
    for row in range(len(future)):
        later = future[row]
        for holders in range(everyone + 1):
            last = holders & -holders  # the lowest bit; H without it is the latest H of its size
            if holders > 0:
                size[holders] = size[holders - last] + 1
            now = least[size[holders]]
            before = least[size[holders] - 1] if holders > 0 else cost
            best, lacking = math.inf, everyone - holders
            new = lacking
            while True:  # over the subsets of those who lack the program
                now[new] = min(before[new], before[new | last])
                best = min(best, now[new] + wait[new] + later[holders | new])
                if new == 0:
                    break
                new = (new - 1) & lacking
            value[row, holders] = best
    return value
