"""Policies, which decide one slot at a time, and the run of one through an episode."""

import math

import numpy as np

from edgeplace.models.arrays import Bools
from edgeplace.models.episodes.episode import Episode
from edgeplace.models.episodes.placements import read_slot
from edgeplace.models.episodes.state import Policy, State
from edgeplace.models.equations import evaluate, user_costs
from edgeplace.models.errors import whole_number
from edgeplace.models.instance import Instance
from edgeplace.models.keys import LARGEST
from edgeplace.models.outcome import Answer, Limit
from edgeplace.models.progress import Progress, silent
from edgeplace.solvers.derivation import closed_form
from edgeplace.solvers.derivation.reduced import reduced_form
from edgeplace.solvers.episodes.allocation import allocate
from edgeplace.solvers.exact import search

POLICIES = ("myopic", "rent-or-buy", "all-local", "all-edge", "random")


def solve(method: str, episode: Episode, *, progress: Progress = silent) -> Answer:
    """Follow the policy of this name."""
    policies: dict[str, Policy] = {
        "myopic": myopic,
        "all-edge": lambda _: np.full(episode.users, False),
        "all-local": lambda _: np.full(episode.users, True),
        "rent-or-buy": RentOrBuy(episode.users),
    }
    return follow(episode, policies[method], progress)


def solve_random(episode: Episode, *, seed: int = 0, progress: Progress = silent) -> Answer:
    """Each user tosses a coin in each slot."""
    coins = np.random.default_rng(whole_number("seed", seed, 0))
    return follow(episode, lambda _: coins.random(episode.users) < 0.5, progress)


def follow(episode: Episode, policy: Policy, progress: Progress = silent) -> Answer:
    """Show a policy one state at a time, and give its placement the best resources."""
    local, holders = np.zeros(episode.active.shape, bool), episode.has_program
    for t in range(episode.slots):
        progress("slots", t, episode.slots)
        answer = policy(State.of(episode, t, holders))
        local[t] = read_slot("the policy's answer", answer, episode, t)
        holders = holders | local[t]
    return allocate(episode, local)._replace(status="feasible", iterations=episode.slots)


def myopic(state: State) -> Bools:
    """Each slot's own optimum."""
    local = state.task_size > 0
    if state.instance:
        local[local] = best_placement(state.instance)
    return local


class RentOrBuy:
    """A user gets the program once what it has lost by offloading would have paid for it.

    Its loss in a slot is its cost beyond that of computing locally, and the price is its cost of
    waiting for a broadcast at its own rate. Those who have the program do what is best in the slot.
    """

    def __init__(self, users: int) -> None:
        self._lost = np.zeros(users)

    def __call__(self, state: State) -> Bools:
        local, instance = state.task_size > 0, state.instance
        if instance is None:
            return local
        users, numbers = np.flatnonzero(local), reduced_form(instance)
        buys = ~instance.has_program & (self._lost[users] >= numbers.gamma * numbers.t)
        local[users] = best_with_receivers(instance, buys)
        allocation = closed_form.allocate(instance, local[users]).allocation
        spent = evaluate(instance, allocation)
        paid = user_costs(instance, spent.time, spent.energy)
        self._lost[users] += np.maximum(paid - numbers.c, 0)
        return local


def best_placement(instance: Instance, time_limit: float = math.inf) -> Bools:
    """The optimum of one slot."""
    answer = search.solve(instance, time_limit=time_limit)
    if answer.limit is Limit.INTERRUPT:  # Ctrl-C is meant for the whole episode
        raise KeyboardInterrupt
    return np.asarray(answer.allocation.local)


def best_with_receivers(instance: Instance, receives: Bools, time_limit: float = math.inf) -> Bools:
    """The optimum of one slot in which exactly these users receive the program."""
    local = receives.copy()
    if instance.has_program.any():
        others = instance.select(~receives).replace(program_size=LARGEST)  # none of them waits
        local[~receives] = best_placement(others, time_limit) & others.has_program
    return local
