"""From a relaxed placement to a good one: round it, then improve it by simulated annealing.

Near the relaxation's prices, an access point costs nearly

    sum of constants + (sum of d)^2 + (sum of r)^2

over its users, where d and r are a user's demands for the band and for the edge CPU. A move is
checked by this model in a few operations. The search costs the outcome exactly.
"""

import math
from typing import NamedTuple

import numpy as np

from edgeplace.models.arrays import Floats, Ints
from edgeplace.models.deployment import LOCAL
from edgeplace.solvers.derivation.deadlines import Record, Records, compute_locally
from edgeplace.solvers.derivation.kernel import compiled, efficiency
from edgeplace.solvers.derivation.options import Options
from edgeplace.solvers.derivation.placements import broadcast_cost, by_access_point
from edgeplace.solvers.exact.network.bounds import Subproblem
from edgeplace.solvers.stopping import Stop

_CROWD = 500  # with more users, a broadcast keeps its level
_NEAR = 12  # by how many levels a move may lengthen a broadcast
_STAGE = 500_000  # steps of annealing between two looks at the clock
HOT, COLD = 0.04, 0.0028  # the first and the last temperature, relative to a link's d^2 + r^2

_DEMAND = np.dtype(
    [("user", "i8"), ("site", "i8"), ("constant", "f8"), ("band", "f8"), ("cpu", "f8")]
)
# The sums of d and of r, and those of the relaxation. A load above these costs `caution` more.
_LOAD = np.dtype([(key, "f8") for key in ("band", "cpu", "usual_band", "usual_cpu", "caution")])


class Rounding(NamedTuple):
    """A placement, and the model of its cost."""

    choice: Ints  # each user's link
    demands: Records  # of each link
    loads: Records  # of each access point; the last is that of LOCAL, and stays 0
    promising: Ints  # the links that are worth trying, by access point
    first_at: Ints  # where each access point's begin, and where the last end


def round_and_improve(
    options: Options,
    node: Subproblem,
    prices: Floats,
    weights: Floats,
    levels: Ints,
    sweeps: int,
    caution: float,
    seed: int,
    stop: Stop,
) -> tuple[Ints, float]:
    """A link for each user, and the model's cost, which is infinite if some user found none.

    `levels` has the level at which each broadcast starts. Each promising link is tried about
    `sweeps` times, unless the search must stop. `caution` is for tight deadlines.
    """
    options = options._replace(links=node.links)
    state, size = _round_in_turn(options, node.first_link, prices, weights, levels, caution)
    if math.isnan(size):
        return state.choice, math.inf
    count, seed = len(state.promising), seed << 32
    if sweeps > 20:
        steps = (sweeps - 5) * count
        cooling = (COLD / HOT) ** (1 / max(steps, 1))
        for done in range(0, steps, _STAGE):
            if not stop.limit:
                temperature = HOT * size * cooling**done
                _anneal(
                    options, state, min(_STAGE, steps - done), temperature, cooling, seed + done
                )
    return state.choice, _anneal(options, state, min(sweeps, 5) * count, 0.0, 0.0, seed)


@compiled
def _carry(load: Record, demand: Record, amount: float) -> float:
    """Add some of a link to its access point's load, and return the change in cost."""
    band, cpu = load.band + amount * demand.band, load.cpu + amount * demand.cpu
    change = amount * demand.constant
    change += (band - load.band) * (band + load.band) + (cpu - load.cpu) * (cpu + load.cpu)
    if load.caution > 0:
        new = max(band - load.usual_band, 0.0) ** 2 + max(cpu - load.usual_cpu, 0.0) ** 2
        old = max(load.band - load.usual_band, 0.0) ** 2 + max(load.cpu - load.usual_cpu, 0.0) ** 2
        change += load.caution * (new - old)
    load.band, load.cpu = band, cpu
    return float(change)


@compiled
def _model(
    links: Records, prices: Floats, weights: Floats, sites: int, caution: float
) -> tuple[Records, Records]:
    """Each link's demands at these prices, and the loads of the relaxed placement."""
    demands: Records = np.zeros(len(links), _DEMAND)
    loads: Records = np.zeros(sites + 1, _LOAD)
    for i, link in enumerate(links):
        demand, site = demands[i], link.access_point
        demand.user, demand.site = link.user, sites if site == LOCAL else site
        if site != LOCAL:
            w = (link.upload_weight + link.eta) * link.upload_time
            d = demand.band = math.sqrt(w * efficiency(link.snr / link.share)[1])
            r = demand.cpu = math.sqrt((link.time_weight + link.eta) * link.edge_time)
            bought = prices[2 * site] * link.share + prices[2 * site + 1] * link.cpu
            demand.constant = link.cost - bought - d * d / link.share - r * r / link.cpu
            _carry(loads[site], demand, weights[i])
    for load in loads:
        load.usual_band, load.usual_cpu, load.caution = load.band, load.cpu, caution
    return demands, loads


@compiled
def _round_in_turn(
    options: Options,
    first_link: Ints,
    prices: Floats,
    weights: Floats,
    levels: Ints,
    caution: float,
) -> tuple[Rounding, float]:
    """Round user by user, each making up for what the earlier ones were rounded by.

    Also returns the mean d^2 + r^2 of the promising links, or NaN if some user found no link.
    """
    links, sites = options.links, options.access_points
    demands, loads = _model(links, prices, weights, sites, caution)
    choice, paid = np.zeros(len(options.devices), np.int64), np.zeros(len(links))
    sizes = np.zeros(len(links))
    promising, count, total = np.zeros(len(links), np.int64), 0, 0.0
    for k, device in enumerate(options.devices):
        b, own_links = device.broadcast, range(first_link[k], first_link[k + 1])
        level, least = levels[b], math.inf
        crowded = options.first_user[b + 1] - options.first_user[b] > _CROWD
        for i in own_links:
            _carry(loads[demands[i].site], demands[i], -weights[i])
            sizes[i] = demands[i].band ** 2 + demands[i].cpu ** 2
        for i in own_links:
            if demands[i].site == sites:
                time = options.times[options.first_level[b] + max(level, device.level)]
                paid[i] = compute_locally(device, time)[0]
                cost = paid[i] if device.level <= level else math.inf
                # A move that changes the level costs a pass over all of the broadcast's users.
                if device.level > level + _NEAR or (crowded and device.level >= max(level, 1)):
                    paid[i] = math.inf
            else:
                paid[i], cost = links[i].cost, _carry(loads[demands[i].site], demands[i], 1.0)
                _carry(loads[demands[i].site], demands[i], -1.0)
            if cost < math.inf and weights[i] > 0.99:
                cost = -math.inf
            if cost < least:
                choice[k], least = i, cost
        if least == math.inf:
            total = math.nan
            break
        best, before = choice[k], count
        _carry(loads[demands[best].site], demands[best], 1.0)
        for i in own_links:
            if paid[i] <= paid[best] + (1 + caution) * 0.8 * (sizes[i] + sizes[best]):
                promising[count] = i
                count += 1
        if count == before + 1 or paid[best] == math.inf:
            count = before
        for place in range(before, count):
            total += sizes[promising[place]]

    promising, first_at = by_access_point(links, promising[:count], sites)
    return Rounding(choice, demands, loads, promising, first_at), total / max(count, 1)


@compiled
def _random(state: int) -> tuple[int, float]:
    """The next state of a linear congruential generator, and a number from 0 to 1."""
    bits = np.uint64(state) * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return int(np.int64(bits)), float(bits >> np.uint64(11)) / 2.0**53


@compiled
def _anneal(
    options: Options, state: Rounding, steps: int, temperature: float, cooling: float, seed: int
) -> float:
    """Take steps of simulated annealing, and return the model's cost.

    A step is a chain of up to three moves, each into the place that the one before has left.
    """
    choice, demands, loads, promising, first_at = state
    devices, local = options.devices, options.access_points
    totals, tops = np.zeros(len(options.broadcasts)), np.zeros(len(options.broadcasts), np.int64)
    for b in range(len(totals)):
        totals[b], tops[b] = broadcast_cost(options, choice, b)
    left, old_totals, old_tops = np.zeros(3, np.int64), np.zeros(3), np.zeros(3, np.int64)

    for _ in range(steps):
        temperature *= cooling
        seed, luck = _random(seed)
        allowed, moves, change = -temperature * math.log(1 - luck), 0, 0.0
        first, last = 0, len(promising)
        while moves == 0 or (moves < 3 and first < last and allowed <= change < math.inf):
            seed, luck = _random(seed)
            i = promising[first + int(luck * (last - first))]
            k = demands[i].user
            if choice[k] == i:
                break
            new, old, b = demands[i], demands[choice[k]], devices[k].broadcast
            left[moves], old_totals[moves], old_tops[moves] = choice[k], totals[b], tops[b]
            choice[k] = i
            change += _carry(loads[old.site], old, -1.0) + _carry(loads[new.site], new, 1.0)
            joins = new.site == local
            if joins or old.site == local:
                if devices[k].level >= max(tops[b] + joins, 1) or totals[b] == math.inf:
                    totals[b], tops[b] = broadcast_cost(options, choice, b)
                else:
                    time = options.times[options.first_level[b] + tops[b]]
                    totals[b] += compute_locally(devices[k], time)[0] * (1 if joins else -1)
                change += totals[b] - old_totals[moves]
            moves, first, last = moves + 1, first_at[old.site], first_at[old.site + 1]

        while moves > 0 and not change < allowed:  # take the moves back
            moves -= 1
            old = demands[left[moves]]
            new, b = demands[choice[old.user]], devices[old.user].broadcast
            _carry(loads[new.site], new, -1.0)
            _carry(loads[old.site], old, 1.0)
            choice[old.user], totals[b], tops[b] = left[moves], old_totals[moves], old_tops[moves]

    cost = 0.0
    for i in choice:
        cost += demands[i].constant
    for load in loads:
        cost += load.band**2 + load.cpu**2
    for total in totals:
        cost += total
    return cost
