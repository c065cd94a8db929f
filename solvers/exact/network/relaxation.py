"""The best prices of one node: Newton's method on a soft minimum, cooled in steps."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from edgeplace.models.arrays import Floats, Ints
from edgeplace.solvers.derivation.kernel import compiled
from edgeplace.solvers.derivation.newton import moved
from edgeplace.solvers.derivation.options import Options
from edgeplace.solvers.derivation.sharing import COST_LEFT_OUT
from edgeplace.solvers.exact.network.bounds import Bound, Subproblem, bound_at
from edgeplace.solvers.exact.network.curvature import newton_direction
from edgeplace.solvers.exact.network.smoothing import Soft, soften

CANDIDATES = 8  # the levels of each broadcast that Newton's method weighs at one time
HOT = 0.05  # the first temperature, relative to a user's cost
COOLING = 3.0


class Relaxed(NamedTuple):
    """How far the search for prices has come."""

    bound: Bound  # the best so far
    soft: Soft  # at the latest prices
    prices: Floats
    candidates: Ints
    heat: float  # the temperature, relative to a user's cost
    slack: float  # about how much the bound can still rise; infinite while that is unknown


def cool(
    options: Options, node: Subproblem, best: Bound, heat: float, cutoff: float, unit: float
) -> Iterator[Relaxed]:
    """Raise a finite bound, and report after each few steps. `unit` is about a user's cost."""
    prices, users, shared = best.prices, len(options.order), 2 * options.access_points
    candidates = np.full((len(options.broadcasts), CANDIDATES), -1)
    _renew_candidates(options, candidates, np.zeros(candidates.shape), best.levels, CANDIDATES)
    steps = min(8, 1 + 300_000 // len(node.links))
    nearness = max(1.0, options.access_points / 20)  # to the top, in temperatures
    warmer, worth = None, sum(prices[:shared].tolist())
    tried = worth
    for _ in range(2000 // steps):
        typical = max(unit, best.value / users, worth / users)
        temperature = heat * typical
        prices, soft, gain = climb(
            options, node, candidates, prices, temperature, typical / 10, cutoff, steps
        )
        latest = bound_at(options, node, prices)
        worth = sum(prices[:shared].tolist())
        if cutoff == math.inf and gain > temperature / 20 and worth > 2 * tried:
            tried = worth
            # Prices that keep rising may prove that nothing here is feasible. The bound has to
            # dwarf the users' costs too, since prices near 0 are still small after the scaling.
            extreme = bound_at(options, node, prices * COST_LEFT_OUT)
            if extreme.value > 1e-15 * COST_LEFT_OUT * max(worth, users * typical):
                best = extreme._replace(value=math.inf)
            else:
                bound_at(options, node, prices)  # which sets the links' demands back
        if latest.value > best.value:
            best = latest
        weighed = candidates.copy()
        missed = _renew_candidates(options, candidates, soft.level_weights, latest.levels, 2)
        at_top = max(gain, missed) <= max(nearness * temperature / 2, 1e-15 * users * typical)
        slack = max(soft.mean - best.value, 0.0) + gain + missed if at_top else math.inf
        yield Relaxed(best, soft, prices, weighed, heat, slack)
        if at_top:
            if heat < 1e-14:
                return
            # The top moves nearly in proportion to the temperature.
            heat, warmer, earlier = heat / COOLING, prices, warmer
            if earlier is not None:
                prices = moved(prices, prices - earlier, 1 / COOLING)


@compiled
def climb(
    options: Options,
    node: Subproblem,
    candidates: Ints,
    prices: Floats,
    temperature: float,
    typical: float,
    cutoff: float,
    steps: int,
) -> tuple[Floats, Soft, float]:
    """Take up to this many steps of Newton's method. Also returns what is left to gain."""
    soft = soften(options, node, candidates, prices, temperature)
    while True:
        step = newton_direction(options, node, soft, prices, temperature, typical)
        promised = _along(soft.gradient, np.zeros(len(step)), step)
        if promised <= temperature / 200 or soft.value >= cutoff or steps == 0:
            return prices, soft, promised
        steps, length = steps - 1, 1.0
        for _ in range(30):
            trial = moved(prices, step, length)
            new = soften(options, node, candidates, trial, temperature)
            gain, rise = _along(soft.gradient, prices, trial), new.value - soft.value
            last = _along(new.gradient, prices, trial)
            if rise >= max(gain, 0.0) / 100 or last >= 0:
                break
            # Go to where the tangents at the two ends cross, which is the top of a sharp bend.
            length *= min(max((rise - last) / (gain - last), 1e-3), 0.7) if gain > 0 else 0.3
        prices, soft = trial, new


@compiled
def _along(gradient: Floats, start: Floats, end: Floats) -> float:
    total = 0.0
    for i in range(len(gradient)):
        total += gradient[i] * (end[i] - start[i])
    return total


@compiled
def _renew_candidates(
    options: Options, candidates: Ints, weights: Floats, bounds: Floats, count: int
) -> float:
    """Put up to `count` of each broadcast's cheapest levels in place of costly, unused candidates.

    Returns how much cheaper they are than the candidates were.
    """
    missed = 0.0
    for b in range(len(candidates)):
        own, row = bounds[options.first_level[b] : options.first_level[b + 1]].copy(), candidates[b]
        costs, least = np.full(len(row), math.inf), math.inf
        for slot, j in enumerate(row):
            if j >= 0:
                costs[slot], own[j] = own[j], math.inf
                least = min(least, costs[slot])
        for added in range(count):
            cheapest = worst = 0
            for j in range(len(own)):
                if own[j] < own[cheapest]:
                    cheapest = j
            for slot in range(len(row)):
                use, least_use = max(weights[b, slot], 1e-6), max(weights[b, worst], 1e-6)
                if use < least_use or (use == least_use and costs[slot] > costs[worst]):
                    worst = slot
            if own[cheapest] >= (costs[worst] if added else max(costs[worst], least)):
                break
            if own[cheapest] < least:
                missed, least = missed + least - own[cheapest], own[cheapest]
            row[worst], costs[worst], own[cheapest] = cheapest, own[cheapest], math.inf
    return missed
