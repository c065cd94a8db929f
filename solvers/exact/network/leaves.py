"""The leaves of a search, in the terms of a certificate."""

from functools import cache

import numpy as np

from edgeplace.models.arrays import Floats
from edgeplace.models.certificate import Leaf, Split, Step
from edgeplace.models.deployment import Deployment
from edgeplace.solvers.derivation.options import Options
from edgeplace.solvers.exact.network.branching import Limit


def stated(
    problem: Deployment, options: Options, leaves: list[tuple[tuple[Limit, ...], Floats]]
) -> tuple[tuple[Split, ...], tuple[Leaf, ...]]:
    """The splits and the leaves, from each leaf's path and prices."""
    splits: list[Split] = []
    numbers: dict[int, int] = {}  # both sides of a split share its array of choices
    step, shared, found = cache(Step), 2 * options.access_points, []
    for path, prices in leaves:
        count_prices, steps = iter(prices[shared:].tolist()), []
        for limit in path:
            if id(limit.choices) not in numbers:
                numbers[id(limit.choices)] = len(splits)
                splits.append(_split(options, limit))
            price = next(count_prices) if limit.priced else 0.0
            steps.append(step(numbers[id(limit.choices)], limit.more, price))
        mu, nu = (
            problem.per_access_point(values)
            for values in (prices[:shared:2], prices[1:shared:2] / problem.edge_capacity)
        )
        found.append(Leaf(None, tuple(steps), _frozen(mu), _frozen(nu)))
    return tuple(splits), tuple(found)


def _frozen(prices: float | Floats) -> float | tuple[float, ...]:
    return tuple(prices.tolist()) if isinstance(prices, np.ndarray) else prices


def _split(options: Options, limit: Limit) -> Split:
    is_link = limit.choices < len(options.links)
    links, places = (
        options.links[limit.choices[is_link]],
        limit.choices[~is_link] - len(options.links),
    )
    broadcasts = np.searchsorted(options.first_level, places, side="right") - 1
    levels = places - options.first_level[broadcasts]
    return Split(
        tuple(options.order[links["user"]].tolist()),
        limit.at_most,
        tuple(links["access_point"].tolist()),
        tuple(zip(options.broadcasts[broadcasts].tolist(), levels.tolist(), strict=True)),
    )
