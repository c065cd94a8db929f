"""Splitting a node: "at most n of these choices are made" against "more than n are".

A choice is a user's link or a broadcast's level. They are numbered together, the links first.
Counting like links, in place of deciding one, keeps identical users from stalling the search.
"""

import math
from typing import NamedTuple

import numpy as np

from edgeplace.models.arrays import Bools, Ints
from edgeplace.models.deployment import LOCAL
from edgeplace.solvers.derivation.deadlines import compute_locally
from edgeplace.solvers.derivation.kernel import compiled
from edgeplace.solvers.derivation.options import Options
from edgeplace.solvers.exact.network.bounds import Bound, Subproblem
from edgeplace.solvers.exact.network.relaxation import Relaxed

# Links count as alike if their shares of both resources differ by at most this fraction.
_LIKENESS = (math.inf, 0.25, 1e-2, 1e-6)
_TRIES = 20  # kinds of links that are tried for a count that is not whole
_WHOLE = 1e-4  # a weight this near to 0 or 1 is not worth a split


class Limit(NamedTuple):
    """One side of a split."""

    choices: Ints
    at_most: int
    more: bool  # whether this is the side on which more than `at_most` of them are made
    priced: bool  # false if the limit just rules choices out


def sides(choices: Ints, at_most: int, choosers: int) -> tuple[Limit, Limit]:
    """Both sides of a split, whose choices belong to this many users or broadcasts."""
    lower = Limit(choices, at_most, False, at_most > 0)
    return lower, Limit(choices, at_most, True, at_most + 1 < choosers)


def choosers_of(options: Options) -> Ints:
    """For each choice, who makes it: its user, or after the users, its broadcast."""
    broadcasts = len(options.order) + np.arange(len(options.broadcasts))
    return np.append(options.links["user"], broadcasts.repeat(np.diff(options.first_level)))


def narrowed(choices: Ints, limit: Limit, choosers: Ints) -> Ints:
    """The choices that stay open under a limit."""
    if limit.priced:
        return choices
    listed = np.zeros(len(choosers), bool)
    listed[limit.choices] = True
    if not limit.more:
        return choices[~listed[choices]]
    obliged = np.zeros(choosers[-1] + 1, bool)  # each of these has to take a listed choice
    obliged[choosers[limit.choices]] = True
    return choices[listed[choices] | ~obliged[choosers[choices]]]


def restrict(options: Options, choices: Ints, counts: list[Limit]) -> Subproblem:
    """The problem with only these choices open, and with these limits on counts."""
    split = choices.searchsorted(len(options.links))
    numbers = choices[:split]
    links = options.links.take(numbers)
    open_levels = np.zeros(len(options.times), bool)
    open_levels[choices[split:] - len(options.links)] = True
    counted, most = np.zeros((len(links), len(counts))), np.empty(len(counts))
    for c, limit in enumerate(counts):
        _mark(counted, c, numbers, limit.choices, -1.0 if limit.more else 1.0)
        most[c] = -limit.at_most - 1 if limit.more else limit.at_most
    first_link = links["user"].searchsorted(np.arange(len(options.order) + 1))
    return Subproblem(links, first_link, open_levels, counted, most)


@compiled
def _mark(counted: np.ndarray, column: int, numbers: Ints, members: Ints, sign: float) -> None:
    """Give the sign to each row whose number is among the members. Both lists are sorted."""
    m = 0
    for row, number in enumerate(numbers):
        while m < len(members) and members[m] < number:
            m += 1
        if m < len(members) and members[m] == number:
            counted[row, column] = sign


@compiled
def too_costly(options: Options, node: Subproblem, bound: Bound, room: float) -> Bools:
    """For each open choice, whether it costs at least `room` more than the best one beside it."""
    links, devices, paid = node.links, options.devices, bound.links
    costly, place = np.zeros(len(links) + len(options.times), np.bool_), len(links)
    for b in range(len(options.broadcasts)):
        start, end = options.first_level[b], options.first_level[b + 1]
        least, lowest, highest = math.inf, end, start
        for j in range(start, end):
            least = min(least, bound.levels[j])
        for j in range(start, end):
            if node.open_levels[j]:
                costly[place] = bound.levels[j] >= least + room
                place += 1
                if bound.levels[j] < math.inf:
                    lowest, highest = min(lowest, j), j
        for k in range(options.first_user[b], options.first_user[b + 1]):
            first, last, own = node.first_link[k], node.first_link[k + 1], start + devices[k].level
            best = math.inf
            for i in range(first, last):
                if links[i].access_point != LOCAL:
                    best = min(best, paid[i])
            if links[first].access_point == LOCAL:
                # The bound of a level already counts what its own user loses by being local.
                if own > highest:
                    costly[first] = True
                elif not node.open_levels[own]:
                    cheapest = compute_locally(devices[k], options.times[max(own, lowest)])[0]
                    costly[first] = cheapest + paid[first] >= best + room
                if own <= lowest:
                    highest_cost = compute_locally(devices[k], options.times[highest])[0]
                    best = min(best, highest_cost + paid[first])
                first += 1
            for i in range(first, last):
                costly[i] = paid[i] >= best + room
    return costly[:place]


def choose_split(
    options: Options, node: Subproblem, choices: Ints, relaxed: Relaxed, path: tuple[Limit, ...]
) -> tuple[Limit, Limit] | None:
    """A split of the relaxed placement where rounding may cost most; None if it is whole."""
    soft, links = relaxed.soft, node.links
    fractional = (abs(soft.weights - 0.5) < 0.5 - _WHOLE) & (links["access_point"] != LOCAL)
    variances = soft.variances[: len(links)] * fractional
    level_variances = soft.variances[len(links) :] * (soft.level_weights.max(axis=1) < 1 - _WHOLE)
    i, b = int(variances.argmax()), int(level_variances.argmax())
    if max(variances[i], level_variances[b]) == 0:
        return None
    if level_variances[b] > variances[i]:
        two = relaxed.candidates[b, soft.level_weights[b].argsort()[-2:]]
        first = len(options.links) + options.first_level[b] + two.sum() // 2 + 1
        end = len(options.links) + options.first_level[b + 1]
        return sides(choices[choices.searchsorted(first) : choices.searchsorted(end)], 0, 1)

    undecided = np.diff(node.first_link)[links["user"]] > 1
    fallback, farthest = sides(choices[i : i + 1], 0, 1), _WHOLE
    for _ in range(_TRIES):
        beside = np.flatnonzero((links["access_point"] == links["access_point"][i]) & undecided)
        share, cpu = (links[key][beside] / links[key][i] for key in ("share", "cpu"))
        difference = np.maximum(abs(share - 1), abs(cpu - 1))
        spread = soft.weights[i] * (1 - soft.weights[i])
        for likeness in _LIKENESS:
            alike = beside[difference <= likeness]
            whole, fraction = divmod(soft.weights[alike].sum(), 1)
            if fraction * (1 - fraction) > spread / 4 and _is_new(choices[alike], whole, path):
                return sides(choices[alike], int(whole), len(alike))
        # These links are identical and their count is nearly whole. Deciding one of them would
        # gain nothing, since another takes its place.
        if fraction * (1 - fraction) > farthest and _is_new(choices[alike], whole, path):
            fallback = sides(choices[alike], int(whole), len(alike))
            farthest = fraction * (1 - fraction)
        variances[alike] = 0
        if variances[i := int(variances.argmax())] == 0:
            break
    return fallback


def _is_new(choices: Ints, at_most: float, path: tuple[Limit, ...]) -> bool:
    """The relaxed placement keeps the old limits only roughly, and so may suggest one again."""
    earlier = (old.choices for old in path if old.priced and old.at_most == at_most)
    return not any(np.array_equal(choices, old) for old in earlier)


def any_split(choices: Ints, choosers: Ints) -> tuple[Limit, Limit] | None:
    """A split on the last user or broadcast that still has a choice; None if none has."""
    own = choosers[choices]
    twice = np.flatnonzero(own[1:] == own[:-1])
    if not len(twice):
        return None
    alternatives = choices[own == own[twice[-1]]]
    return sides(alternatives[len(alternatives) // 2 :], 0, 1)
