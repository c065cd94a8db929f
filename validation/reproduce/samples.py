"""What a sweep recorded, the curves made from it, and how far other draws might move them."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from edgeplace.models.arrays import Floats
from edgeplace.validation.reproduce.experiments import Sweep
from edgeplace.validation.sweep.bootstrap import interval, resamples

STATISTICS: dict[str, Callable[..., Floats]] = {"mean": np.mean, "median": np.median}


@dataclass(frozen=True, eq=False)
class Curves:
    """One statistic over the draws, such as the mean, at each point of a sweep."""

    sweep: Sweep
    x: Floats
    values: Floats  # by point, scheme and quantity

    def __call__(self, scheme: str, quantity: str = "cost") -> Floats:
        """One curve."""
        schemes, quantities = self.sweep.schemes, self.sweep.quantities
        return self.values[:, schemes.index(scheme), quantities.index(quantity)]

    def excess(self, scheme: str, over: str, quantity: str = "cost") -> Floats:
        """How far one curve lies above another, as a fraction of the other."""
        return self(scheme, quantity) / self(over, quantity) - 1

    def between(self, low: float = -math.inf, high: float = math.inf) -> "Curves":
        """Only the points in this closed range."""
        inside = (low <= self.x) & (self.x <= high)
        return Curves(self.sweep, self.x[inside], self.values[inside])

    def exchanged(self, one: str, other: str) -> "Curves":
        """The same curves, with two schemes standing in for each other."""
        swap = {one: other, other: one}
        schemes = tuple(swap.get(scheme, scheme) for scheme in self.sweep.schemes)
        return replace(self, sweep=replace(self.sweep, schemes=schemes))


class Band(NamedTuple):
    """A curve with its 95% bootstrap interval."""

    value: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True, eq=False)
class Samples:
    """Every value that a sweep recorded."""

    sweep: Sweep
    values: Floats  # by draw, point, scheme and quantity
    _resampled: dict[str, list[Curves]] = field(default_factory=dict)

    def curves(self, statistic: str) -> Curves:
        """The means or the medians."""
        return self._curves(statistic, self.values)

    def resampled(self, statistic: str) -> list[Curves]:
        """The same curves from each resample of the bootstrap."""
        if statistic not in self._resampled:
            self._resampled[statistic] = [
                self._curves(statistic, values) for values in resamples(self.values)
            ]
        return self._resampled[statistic]

    def band(self, statistic: str, read: Callable[[Curves], Floats]) -> Band:
        """Whatever `read` takes from the curves, with its interval."""
        others = [read(curves) for curves in self.resampled(statistic)]
        return Band(read(self.curves(statistic)), *interval(others))

    def records(self) -> Iterator[dict[str, Any]]:
        """A record for each point, scheme and quantity that was run."""
        columns: dict[str, Floats] = {}
        for statistic in STATISTICS:
            names = (statistic, f"{statistic}_low", f"{statistic}_high")
            columns |= zip(names, self.band(statistic, lambda curves: curves.values), strict=True)
        columns |= {"min": self.values.min(axis=0), "max": self.values.max(axis=0)}
        sweep = self.sweep
        for point, scheme, quantity in np.argwhere(~np.isnan(columns["mean"])):
            yield {
                sweep.parameter: sweep.points[point],
                "scheme": sweep.schemes[scheme],
                "quantity": sweep.quantities[quantity],
                **{name: float(v[point, scheme, quantity]) for name, v in columns.items()},
            }

    def _curves(self, statistic: str, values: Floats) -> Curves:
        points = np.array(self.sweep.points, float)
        return Curves(self.sweep, points, STATISTICS[statistic](values, axis=0))
