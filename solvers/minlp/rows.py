"""Linear rows, in the columns of a point."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgeplace.models.instance import Floats


class Row(NamedTuple):
    """The constraint slopes @ point[columns] <= limit."""

    columns: NDArray[np.intp]
    slopes: Floats
    limit: float

    def excess(self, point: Floats) -> float:
        return float(self.slopes @ point[self.columns]) - self.limit

    def size(self, point: Floats) -> float:
        """The largest term at a point, or if all vanish there, a fraction of the least slope."""
        sizes = np.abs(self.slopes[self.slopes != 0])
        least = max(abs(self.limit), 1e-2 * sizes.min() if sizes.size else 0.0)
        return float(np.abs(self.slopes * point[self.columns]).max(initial=least))

    def relative_to(self, point: Floats) -> "Row":
        """Divided by its largest term at a point, so that a tolerance on it is a relative one."""
        return self._over(max(self.size(point), 1e-3 * np.abs(self.slopes).max(initial=0)))

    def balanced(self) -> "Row":
        """With its slopes centred on 1, whatever the units that it was written in."""
        sizes = np.abs(self.slopes[self.slopes != 0])
        return self._over(math.sqrt(sizes.min() * sizes.max()) if sizes.size else 0.0)

    def _over(self, size: float) -> "Row":
        return Row(self.columns, self.slopes / size, self.limit / size) if size else self
