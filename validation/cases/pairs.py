"""For each key, two instances that differ in that key alone, and that no one answer suits.

A user's key has the same values in both, in the opposite order. So a function that ignores the
key, or averages it in any way, gives both one answer, and fails on one of them. The pairs do not
depend on a check's seed.
"""

import math
from collections.abc import Iterator
from functools import cache, partial
from itertools import product

import numpy as np

from edgeplace.models.arrays import Bools
from edgeplace.models.equations import evaluate
from edgeplace.models.instance import Instance
from edgeplace.models.keys import GAINS, KEYS, USER
from edgeplace.models.kinds import kind_of
from edgeplace.solvers.methods import allocate
from edgeplace.validation.cases.families import SETTINGS, Rng, generator, ordinary, spread
from edgeplace.validation.cases.shrinking import Case

# The least that the best answer for one loses on the other, as a part of the optimum. An
# allocation loses less, since the cost is flat at its minimum.
PLACEMENT_LOSS, ALLOCATION_LOSS = 1e-2, 1e-3
_USERS, _TRIES = 3, 2000
_PLACEMENTS = [np.array(local) for local in product((False, True), repeat=_USERS)]
# These set the broadcast, which changes no best allocation unless there are deadlines.
_OF_THE_BROADCAST = (
    *("program_size", "downlink_bandwidth", "broadcast_power"),
    *("downlink_gain", "has_program"),
)
_NEVER_IN_AN_ALLOCATION = "receive_power"
Pair = tuple[Instance, Instance]


def placer_pairs(deadlines: bool, has_program: bool) -> list[tuple[str, Case]]:
    """The cases for a function that chooses the placement, each with its family's name."""
    return [case for key in _keys(deadlines, has_program) for case in _for_placer(key)]


def allocator_pairs(deadlines: bool, has_program: bool) -> list[tuple[str, Case]]:
    """The same for an allocator, for each key on which the best allocation depends."""
    keys = [key for key in _keys(deadlines, has_program) if key != _NEVER_IN_AN_ALLOCATION]
    keys = [key for key in keys if deadlines or key not in _OF_THE_BROADCAST]
    return [case for key in keys for case in _for_allocator(key)]


def _keys(deadlines: bool, has_program: bool) -> list[str]:
    features = ["deadline"] * deadlines + ["has_program"] * has_program
    return [*GAINS, *(key.name for key in SETTINGS), *features]


@cache
def _for_placer(key: str) -> list[tuple[str, Case]]:
    for pair in _candidates(key, None):
        costs = np.array([[_cost(each, local) for local in _PLACEMENTS] for each in pair])
        least = costs.min(axis=1, keepdims=True)
        if np.isfinite(least).all() and (costs / least).max(axis=0).min() > 1 + PLACEMENT_LOSS:
            return [(f"only {key} differs", Case(each)) for each in pair]
    raise ArithmeticError(f"no pair of instances shows what {key} does to the placement")


@cache
def _for_allocator(key: str) -> list[tuple[str, Case]]:
    placements = [_PLACEMENTS[-1], _PLACEMENTS[0], np.array([True, True, False])]
    for tries in zip(*(_candidates(key, local) for local in placements), strict=True):
        for (first, second), local in zip(tries, placements, strict=True):
            if min(_loss(first, second, local), _loss(second, first, local)) > ALLOCATION_LOSS:
                return [(f"only {key} differs", Case(each, local)) for each in (first, second)]
    raise ArithmeticError(f"no pair of instances shows what {key} does to the allocation")


def _candidates(key: str, local: Bools | None) -> Iterator[Pair]:
    """Settings drawn over decades. The users are identical, unless the key is the system's."""
    rng = generator(0)
    for _ in range(_TRIES):
        alike = spread(ordinary(rng, 1), rng, 1.0).select([0] * _USERS)
        if USER not in KEYS[key].axes:
            alike = alike.replace(uplink_gain=alike.uplink_gain * 10 ** rng.uniform(-1, 1, _USERS))
        if key == "deadline" or (local is not None and key in _OF_THE_BROADCAST):
            placement = _PLACEMENTS[rng.integers(2**_USERS)] if local is None else local
            alike = alike.replace(
                deadline=allocate(alike, placement).time.max() * rng.uniform(0.7, 1.1)
            )
        first, second = map(partial(_with_key, alike, key), _values(alike, key, rng))
        yield first, second


def _values(alike: Instance, key: str, rng: Rng) -> tuple[np.ndarray, np.ndarray]:
    if KEYS[key].dtype is bool:
        return _PLACEMENTS[1], _PLACEMENTS[1][::-1]
    ratio = 10 ** rng.uniform(0, 1.5)
    if USER not in KEYS[key].axes:
        return getattr(alike, key), getattr(alike, key) * ratio**2
    values = np.minimum(getattr(alike, key) * ratio ** np.arange(_USERS), KEYS[key].legal[1])
    return values, values[::-1]


def _with_key(alike: Instance, key: str, value: np.ndarray) -> Instance:
    return alike.replace(**{key: value})


def _cost(instance: Instance, local: Bools) -> float:
    result = allocate(instance, local)
    return math.inf if result.status == "failed" else float(result.cost)


def _loss(instance: Instance, other: Instance, local: Bools) -> float:
    """By how much the best allocation for the other instance fails on this one."""
    best, wrong = allocate(instance, local), allocate(other, local)
    if "failed" in (best.status, wrong.status):
        return 0.0
    kind = kind_of(instance)
    broken = [v.excess for v in kind.violations(instance, kind.values(wrong), 0.0)]
    return float(max([evaluate(instance, wrong).cost / best.cost - 1, *broken]))
