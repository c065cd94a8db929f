"""From a relaxed placement to a good one: round it, then improve it by simulated annealing.

Near the relaxation's prices, an access point costs nearly

    sum of constants + (sum of d)^2 + (sum of r)^2

over its users, where d and r are a user's demands for the band and for the edge CPU. A move is
judged by this model in a few operations. The search costs the outcome exactly.
"""

import math

import numpy as np

from edgeplace.models.instance import Floats, Ints
from edgeplace.models.network import LOCAL
from edgeplace.solvers.derivation.deadlines import compute_locally
from edgeplace.solvers.derivation.kernel import compiled, efficiency
from edgeplace.solvers.derivation.options import Options
from edgeplace.solvers.exact.network.bounds import Subproblem

_MOST_STEPS = 10_000_000  # about two seconds, for which the search cannot be stopped
_CROWD = 500  # with more users, a broadcast keeps its level
_NEAR = 12  # by how many levels a move may lengthen a broadcast


@compiled
def round_and_improve(
    options: Options,
    node: Subproblem,
    prices: Floats,
    weights: Floats,
    levels: Ints,
    sweeps: int,
    caution: float,
    seed: int,
) -> tuple[Ints, float]:
    """A link for each user, and the model's cost, which is infinite if some user found none.

    `levels` has the level at which each broadcast starts. Each promising link is tried about
    `sweeps` times. With `caution`, a load above the relaxation's costs more, for tight deadlines.
    """
    links, first_link, devices = node.links, node.first_link, options.devices
    users, sites = len(devices), options.access_points
    constant, demand = np.zeros(len(links)), np.zeros((len(links), 2))
    load = np.zeros((sites + 1, 2))  # the last is that of LOCAL, and stays 0
    for i, link in enumerate(links):
        site = link.access_point
        if site != LOCAL:
            w = (link.upload_weight + link.eta) * link.upload_time
            d = demand[i, 0] = math.sqrt(w * efficiency(link.snr / link.share)[1])
            r = demand[i, 1] = math.sqrt((link.time_weight + link.eta) * link.edge_time)
            bought = prices[2 * site] * link.share + prices[2 * site + 1] * link.cpu
            constant[i] = link.cost - bought - d * d / link.share - r * r / link.cpu
            load[site, 0] += weights[i] * d
            load[site, 1] += weights[i] * r
    relaxed = load.copy()

    def carry(i: int, amount: float) -> float:
        """Add some of a link to its access point's load, and return the change in cost."""
        site, change = links[i].access_point, amount * constant[i]
        for resource in range(2):
            old, usual = load[site, resource], relaxed[site, resource]
            new = load[site, resource] = old + amount * demand[i, resource]
            change += (new - old) * (new + old)
            change += caution * (max(new - usual, 0.0) ** 2 - max(old - usual, 0.0) ** 2)
        return float(change)

    def computing(k: int, level: int) -> float:
        time = options.times[options.first_level[devices[k].broadcast] + level]
        return compute_locally(devices[k], time)[0]

    # Round user by user, each making up for what the earlier ones were rounded by.
    choice, promising, count = np.empty(users, np.int64), np.empty(len(links), np.int64), 0
    extra, stake = np.empty(len(links)), 0.0
    for k in range(users):
        b = devices[k].broadcast
        level, best, least = levels[b], -1, math.inf
        crowded = options.first_user[b + 1] - options.first_user[b] > _CROWD
        for i in range(first_link[k], first_link[k + 1]):
            carry(i, -weights[i])
        for i in range(first_link[k], first_link[k + 1]):
            if links[i].access_point == LOCAL:
                extra[i] = computing(k, max(level, devices[k].level))
                cost = extra[i] if devices[k].level <= level else math.inf
                # A move that changes the level costs a pass over all of the broadcast's users.
                if devices[k].level > level + _NEAR or (
                    crowded and devices[k].level >= max(level, 1)
                ):
                    extra[i] = math.inf
            else:
                extra[i], cost = links[i].cost, carry(i, 1.0)
                carry(i, -1.0)
            if cost < math.inf and weights[i] > 0.99:
                cost = -math.inf
            if cost < least:
                best, least = i, cost
        if best < 0:
            return choice, math.inf
        choice[k], before = best, count
        carry(best, 1.0)
        for i in range(first_link[k], first_link[k + 1]):
            size = demand[i, 0] ** 2 + demand[i, 1] ** 2
            size += demand[best, 0] ** 2 + demand[best, 1] ** 2
            if extra[i] <= extra[best] + (1 + caution) * 0.8 * size:
                promising[count] = i
                count += 1
        if count == before + 1 or extra[best] == math.inf:
            count = before
        for i in promising[before:count]:
            stake += demand[i, 0] ** 2 + demand[i, 1] ** 2

    tops, totals = np.zeros(len(levels), np.int64), np.zeros(len(levels))

    def recount(b: int) -> None:
        """Find a broadcast's level and cost afresh."""
        tops[b], totals[b] = 0, 0.0
        for k in range(options.first_user[b + 1] - 1, options.first_user[b] - 1, -1):
            if links[choice[k]].access_point == LOCAL:
                tops[b] = max(tops[b], devices[k].level)
                totals[b] += computing(k, tops[b])

    for b in range(len(levels)):
        recount(b)

    # The promising links of each access point, with those that are local last.
    first_at, by_site = np.zeros(sites + 3, np.int64), np.empty(count, np.int64)
    for i in promising[:count]:
        first_at[links[i].access_point % (sites + 1) + 2] += 1
    for site in range(2, sites + 3):
        first_at[site] += first_at[site - 1]
    for i in promising[:count]:
        site = links[i].access_point % (sites + 1) + 1
        by_site[first_at[site]] = i
        first_at[site] += 1

    # A step is a chain of up to three moves, each into the place that the one before has left.
    steps, state, left = (
        min(sweeps * count, _MOST_STEPS),
        np.full(1, seed + 1, np.uint64),
        np.empty(3, np.int64),
    )

    def uniform() -> float:
        state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
        return float(state[0] >> np.uint64(11)) / 2.0**53

    def move(i: int) -> float:
        k = links[i].user
        old, b = choice[k], devices[k].broadcast
        choice[k] = i
        change = carry(old, -1.0) + carry(i, 1.0)
        joins = links[i].access_point == LOCAL
        if joins or links[old].access_point == LOCAL:
            before = totals[b]
            if devices[k].level >= max(tops[b] + joins, 1) or before == math.inf:
                recount(b)
            else:
                totals[b] += computing(k, tops[b]) * (1 if joins else -1)
            change += totals[b] - before
        return change

    temperature = 0.04 * stake / max(count, 1) if sweeps > 20 else 0.0
    cooling = 0.07 ** (1 / max(steps, 1))
    for step in range(steps):
        temperature *= cooling if step < steps - 5 * count else 0.0
        allowed = -temperature * math.log(1 - uniform())
        i, moves, change = promising[int(uniform() * count)], 0, 0.0
        while moves < 3 and i != choice[links[i].user]:
            left[moves] = choice[links[i].user]
            site = links[left[moves]].access_point % (sites + 1)
            moves += 1
            change += move(i)
            if change < allowed or change == math.inf or first_at[site] == first_at[site + 1]:
                break
            i = by_site[first_at[site] + int(uniform() * (first_at[site + 1] - first_at[site]))]
        if not change < allowed:
            for undone in range(moves - 1, -1, -1):
                move(left[undone])

    cost = 0.0
    for k in range(users):
        cost += constant[choice[k]]
    for site in range(sites):
        cost += load[site, 0] ** 2 + load[site, 1] ** 2
    for total in totals:
        cost += total
    return choice, cost
