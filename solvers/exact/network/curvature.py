"""Newton's step for the smoothed Lagrangian.

Minus its Hessian has two parts. One is how each link's demands fall with their prices, a 2 x 2
block for each access point. The other is the covariance of the random placement's demands, over the
temperature. That is a weighted sum of terms v v^T, where each v touches only a few access points.
"""

from typing import NamedTuple

import numpy as np

from edgeplace.models.arrays import Floats
from edgeplace.models.deployment import LOCAL
from edgeplace.solvers.derivation.kernel import compiled
from edgeplace.solvers.derivation.newton import newton_step
from edgeplace.solvers.derivation.options import Options
from edgeplace.solvers.exact.network.bounds import Subproblem
from edgeplace.solvers.exact.network.smoothing import Soft

_DENSE = 300  # up to this many prices, the Hessian is factorised


class Terms(NamedTuple):
    """Sparse vectors v, one after another."""

    entries: list[tuple[int, float]]  # a place in v, and its value
    ends: list[tuple[int, float, int]]  # where each v ends, its weight, and whose variance it is


@compiled
def newton_direction(
    options: Options, node: Subproblem, soft: Soft, prices: Floats, temperature: float, least: float
) -> Floats:
    """The step, where a price may rise by `least` however small it is. Fills in the variances."""
    n = len(prices)
    own, cross = np.zeros(n), np.zeros(n)  # the blocks: their diagonal, and the entry beside it
    for i, link in enumerate(node.links):
        if link.access_point != LOCAL:
            band, weight = 2 * link.access_point, soft.weights[i]
            own[band] -= weight * link.share_by_mu
            own[band + 1] -= weight * link.cpu_by_nu
            cross[band + 1] -= weight * link.share_by_nu
    covariance = _covariance(options, node, soft, max(1e-10, 1e-4 * temperature / least))
    terms = _in_demands(covariance, node, soft.variances, prices, temperature)
    if n > _DENSE:
        for i in range(n):  # as in `newton_step`
            reach = prices[i] if soft.gradient[i] < 0 else 4 * prices[i] + least
            own[i] += (abs(soft.gradient[i]) + 1e-17) / reach
        return _conjugate_gradients(own, cross, terms, soft.gradient)

    matrix, start = np.zeros((n, n)), 0
    for i in range(n):
        matrix[i, i - 1] = cross[i]
        matrix[i, i] = own[i]
    for end, weight, _ in terms.ends:
        for first in range(start, end):
            row, factor = terms.entries[first]
            for second in range(start, first + 1):
                column, value = terms.entries[second]
                matrix[max(row, column), min(row, column)] += weight * factor * value
        start = end
    return newton_step(prices, soft.gradient, matrix, least)


@compiled
def _covariance(options: Options, node: Subproblem, soft: Soft, faint: float) -> Terms:
    """The covariance of which links are chosen, by the law of total covariance.

    A chance that is `faint` is not worth a term.
    """
    links, first_link, preferences = node.links, node.first_link, soft.preferences
    entries, ends = [(0, 0.0)], [(1, 0.0, 0)]  # a term of 0, from which Numba takes the types
    for b, chances in enumerate(soft.level_weights):
        start, end = options.first_user[b], options.first_user[b + 1]
        for slot in range(len(chances)):  # between two levels
            for other in range(slot):
                if chances[slot] * chances[other] > faint:
                    for i in range(first_link[start], first_link[end]):
                        k = links[i].user
                        more = soft.offloads[k, slot] - soft.offloads[k, other]
                        more *= -1.0 if links[i].access_point == LOCAL else preferences[i]
                        if abs(more) > faint:
                            entries.append((i, more))
                    ends.append((len(entries), chances[slot] * chances[other], len(links) + b))

        for k in range(start, end):
            away = either = 0.0
            for slot in range(len(chances)):
                away += chances[slot] * soft.offloads[k, slot]
                either += chances[slot] * soft.offloads[k, slot] * (1 - soft.offloads[k, slot])
            first, last = first_link[k], first_link[k + 1]
            likeliest = first
            for i in range(first, last):
                if preferences[i] > preferences[likeliest]:
                    likeliest = i
            if either > faint:  # between computing locally and offloading
                entries.append((first, -1.0))
                for i in range(first + 1, last):
                    if preferences[i] > faint:
                        entries.append((i, preferences[i]))
                ends.append((len(entries), either, likeliest))

            # Among the links: the second moment about the likeliest, less the square of the mean.
            rest = 0.0
            for i in range(first, last):
                if i != likeliest and away * preferences[i] > faint:
                    entries.append((i, 1.0))
                    entries.append((likeliest, -1.0))
                    ends.append((len(entries), away * preferences[i], likeliest))
                    rest += preferences[i]
            if rest > 1e-4:
                for i in range(first, last):
                    if away * preferences[i] > faint:
                        entries.append((i, -rest if i == likeliest else preferences[i]))
                ends.append((len(entries), -away, likeliest))
    return Terms(entries, ends)


@compiled
def _in_demands(
    terms: Terms, node: Subproblem, variances: Floats, prices: Floats, temperature: float
) -> Terms:
    """Turn vectors over the links into vectors over the prices, and sum up the `variances`."""
    shared, demand, start = len(prices) - len(node.most), np.zeros(len(prices)), 0
    entries, ends = [(0, 0.0)], [(1, 0.0, 0)]
    for end, weight, owner in terms.ends:
        for entry in range(start, end):
            i, factor = terms.entries[entry]
            site = node.links[i].access_point
            if site != LOCAL:
                demand[2 * site] += factor * node.links[i].share
                demand[2 * site + 1] += factor * node.links[i].cpu
            for place in range(shared, len(prices)):
                demand[place] += factor * node.counted[i, place - shared]
        for entry in range(start, end):
            site = node.links[terms.entries[entry][0]].access_point
            for place in range(max(2 * site, 0), 2 * site + 2):
                amount = demand[place]
                if amount != 0:
                    entries.append((place, amount))
                    variances[owner] += weight * (prices[place] + temperature) * amount**2
                    demand[place] = 0.0
        for place in range(shared, len(prices)):
            if demand[place] != 0:
                entries.append((place, demand[place]))
                demand[place] = 0.0
        ends.append((len(entries), weight / temperature, owner))
        start = end
    return Terms(entries, ends)


@compiled
def _conjugate_gradients(own: Floats, cross: Floats, terms: Terms, gradient: Floats) -> Floats:
    """Solve for the step roughly, preconditioned by the diagonal. Any iterate leads uphill."""
    n, entries = len(own), terms.entries
    diagonal, residual, start = own.copy(), gradient.copy(), 0
    for end, weight, _ in terms.ends:
        for entry in range(start, end):
            diagonal[entries[entry][0]] += max(weight, 0.0) * entries[entry][1] ** 2
        start = end
    step, direction, image = np.zeros(n), np.zeros(n), np.zeros(n)
    size, gained = 1.0, 0.0
    for iteration in range(min(500, 2 + 30_000_000 // len(entries))):
        before, size = size, 0.0
        for i in range(n):
            size += residual[i] ** 2 / diagonal[i]
        for i in range(n):
            direction[i] = residual[i] / diagonal[i] + size / before * direction[i]
            image[i] = own[i] * direction[i] + cross[i] * direction[i - 1]
            image[i - 1] += cross[i] * direction[i]
        start = 0
        for end, weight, _ in terms.ends:
            product = 0.0
            for entry in range(start, end):
                product += entries[entry][1] * direction[entries[entry][0]]
            for entry in range(start, end):
                image[entries[entry][0]] += weight * product * entries[entry][1]
            start = end
        bend = 0.0
        for i in range(n):
            bend += direction[i] * image[i]
        if not bend > 0:
            break
        for i in range(n):
            step[i] += size / bend * direction[i]
            residual[i] -= size / bend * image[i]
        gained += size * size / bend
        if (iteration + 1) * size * size / bend < 0.01 * gained:  # it gains little any more
            break
    return step
