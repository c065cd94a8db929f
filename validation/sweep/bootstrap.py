"""How far other draws might move a mean or a median."""

from collections.abc import Iterator, Sequence

import numpy as np

from edgeplace.models.arrays import Floats

RESAMPLES = 500


def resamples(values: Floats) -> Iterator[Floats]:
    """The draws, along the first axis, taken again with replacement.

    A draw is taken whole, so a difference between two curves keeps the precision that it gains
    from their sharing the fading.
    """
    rng, draws = np.random.default_rng(0), len(values)
    for _ in range(RESAMPLES):
        yield values[rng.integers(draws, size=draws)]


def interval(estimates: Sequence[Floats] | Floats) -> tuple[Floats, Floats]:
    """The range that holds the middle 95% of the resamples' estimates."""
    low, high = np.percentile(estimates, [2.5, 97.5], axis=0)
    return low, high
