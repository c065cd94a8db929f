"""A model's nonlinear constraints, and the tangents that stand in for them."""

import math

import numpy as np

from edgeplace.models.arrays import Floats
from edgeplace.solvers.minlp.presolve.inequalities import Inequality
from edgeplace.solvers.minlp.reading.sums import UNDEFINED, Sum


class Curve:
    """A convex function of some columns."""

    def __init__(self, function: Sum) -> None:
        self.function = function.rounded()
        self._keys = function.columns()
        self.columns = np.array(self._keys, np.int64)

    def _keyed(self, values: Floats) -> dict[int, float]:
        return dict(zip(self._keys, values.tolist(), strict=True))

    def _linearise(self, values: Floats) -> tuple[float, Floats | None]:
        """The value, infinite where there is none, and the gradient if there is one."""
        try:
            value, gradient = self.function.evaluate(self._keyed(values))
        except UNDEFINED:
            return math.inf, None
        if not math.isfinite(value):
            return math.inf, None
        slopes = [gradient[j] for j in self._keys]
        return value, np.array(slopes) if sum(map(abs, slopes)) < 1e200 else None


class ModeCurve(Curve):
    """function <= 0 in one mode of a user, whose variables are 0 when the binary `on` is 0.

    If slopes @ x <= limit is a tangent with the mode on, then slopes @ x <= limit * on holds in
    both modes. This perspective cut is much the stronger where `on` is fractional.
    """

    def __init__(self, function: Sum, on: Sum) -> None:
        super().__init__(function)
        ((self.binary, self._sign),) = on.slopes.items()
        self.off = int(on.constant)  # the binary's value with the mode off
        self.on = 1 - self.off
        self._continuous = self.columns != self.binary
        self.continuous = self.columns[self._continuous]
        self._cut_columns = np.append(self.continuous, self.binary)

    def tangent(self, point: Floats) -> Inequality | None:
        """The tangent of the constraint as it is written, with the binary as one more variable."""
        values = point[self.columns]
        value, slopes = self._linearise(values)
        return (
            None
            if slopes is None
            else Inequality(self.columns, slopes, float(slopes @ values) - value)
        )

    def perspective_cut(self, point: Floats) -> Inequality | None:
        """The cut at the point's values, stretched to where the mode is fully on."""
        on = self.off + self._sign * point[self.binary]
        if on < 1e-4:
            return None
        values = np.where(self._continuous, point[self.columns] / on, self.on)
        value, slopes = self._linearise(values)
        if slopes is None:
            return None
        slopes = slopes[self._continuous]
        limit = float(slopes @ values[self._continuous]) - value
        return Inequality(
            self._cut_columns, np.append(slopes, -limit * self._sign), limit * self.off
        )
