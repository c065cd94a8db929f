"""When a few users' costs swamp the rest, a gap relative to the total says little of the rest."""

import numpy as np

from edgeplace.models.arrays import Floats

SPREAD = 100  # no user counts for more than this many of the cheapest users
_WELL_PLACED = 1e-4  # the width of a proof, relative to the costs that count
NOTE = (
    "some users cost so much more than the rest that the gap says little about how well the rest "
    "are placed; solve again without the costliest to see"
)


def counted_share(costs: Floats) -> float:
    """The part of the users' total cost that counts. It is 1 if none swamps the others."""
    if costs.max() <= SPREAD * costs.min():
        return 1.0
    cheap = np.quantile(costs[costs > 0], 0.01, method="lower")  # one tiny task decides nothing
    return float(np.minimum(costs, SPREAD * cheap).sum() / costs.sum())


def is_swamped(costs: Floats, width: float) -> bool:
    """Whether bounds this far apart are close only beside the costs of the costliest users."""
    if width <= _WELL_PLACED * costs.min():
        return False
    share = counted_share(costs)
    return share < 1 / SPREAD and bool(width > _WELL_PLACED * share * costs.sum())
