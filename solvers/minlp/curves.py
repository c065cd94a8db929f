"""A model's nonlinear constraints, and the tangents that stand in for them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from pyomo.core.expr.calculus.diff_with_pyomo import DifferentiationException, reverse_ad
from pyomo.core.expr.visitor import identify_variables
from pyomo.repn import generate_standard_repn

from edgeplace.models.errors import InputError
from edgeplace.models.instance import Floats
from edgeplace.solvers.minlp.rows import Row

UNDEFINED = (ArithmeticError, ValueError, TypeError, DifferentiationException)


class Curve:
    """One side of a Pyomo constraint, as expression <= 0. `column` maps a variable's id to it."""

    def __init__(self, name: str, expression: Any, column: Mapping[int, int]) -> None:
        self.name = name
        self._expression = expression
        self._variables = list(identify_variables(expression, include_fixed=False))
        self.columns = np.array([column[id(v)] for v in self._variables], np.intp)

    def value(self, point: Floats) -> float:
        """The expression at a point; infinite where it is not defined."""
        return self._value(point[self.columns])

    def tangent(self, point: Floats) -> Row | None:
        """The row that touches at a point, if there is one. Convexity makes it valid everywhere."""
        return self._tangent(point[self.columns])

    def cut(self, point: Floats) -> Row | None:
        """A valid row that a point breaks, if it breaks this constraint."""
        return self.tangent(point) if self.value(point) > 0 else None

    def _value(self, values: Floats) -> float:
        for variable, value in zip(self._variables, values.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        try:
            result = float(self._expression())
        except UNDEFINED:
            return math.inf
        return math.inf if math.isnan(result) else result

    def _tangent(self, values: Floats) -> Row | None:
        value = self._value(values)
        if math.isinf(value):
            return None
        try:
            derivative = reverse_ad(self._expression)
            slopes = np.array([derivative[variable] for variable in self._variables], float)
        except UNDEFINED:
            return None
        if not np.abs(slopes).max(initial=0) < 1e200:
            return None
        return Row(self.columns, slopes, float(slopes @ values) - value)


class SwitchedCurve(Curve):
    """A constraint of one mode, whose variables are 0 when the binary expression `on` is 0.

    If slopes @ x <= limit is a tangent with the mode on, then slopes @ x <= limit * on holds in
    both modes. This perspective cut is much the stronger where `on` is fractional.
    """

    def __init__(self, name: str, expression: Any, column: Mapping[int, int], on: Any) -> None:
        super().__init__(name, expression, column)
        form = generate_standard_repn(on)
        self._binary = column[id(form.linear_vars[0])]
        self._constant, self._sign = form.constant, form.linear_coefs[0]  # on = constant + sign b
        self._others = self.columns != self._binary

    def value(self, point: Floats) -> float:
        values = self._turned_on(point)
        return 0.0 if values is None else self._value(values)

    def tangent(self, point: Floats) -> Row | None:
        values = self._turned_on(point)
        if values is None or (row := self._tangent(values)) is None:
            return None
        others = self._others
        limit = row.limit - float(row.slopes[~others] @ values[~others])
        return Row(
            np.append(self.columns[others], self._binary),
            np.append(row.slopes[others], -limit * self._sign),
            limit * self._constant,
        )

    def _turned_on(self, point: Floats) -> Floats | None:
        """The point's values stretched to where the mode is fully on; None if it is off."""
        on = self._constant + self._sign * point[self._binary]
        if on < 1e-4:
            return None
        stretched: Floats = np.where(self._others, point[self.columns] / on, 1 - self._constant)
        return stretched


class AddedCurve(Curve):
    """A user's constraint, whose convexity is in doubt.

    Every tangent is held against every point that has been seen. That can refute convexity, but
    cannot prove it.
    """

    def __init__(self, name: str, expression: Any, column: Mapping[int, int]) -> None:
        super().__init__(name, expression, column)
        self._seen: list[Floats] = []  # (values, expression, 1)
        self._planes: list[Floats] = []  # (slopes, -1, -limit): at most 0 on whatever is seen
        self._inside: Floats | None = None  # values at which there is a tangent

    def probe(self, centre: Floats, lower: Floats, upper: Floats) -> None:
        """Look for a fault at random within the variables' bounds, and along each axis."""
        centre, lower, upper = (array[self.columns] for array in (centre, lower, upper))
        rng = np.random.default_rng(0)
        shape = (24, len(centre))
        steps = rng.choice([-1, 1], shape) * 10 ** rng.uniform(-1.5, 1.5, shape)
        samples = np.clip(centre + steps * np.maximum(np.abs(centre), 1), lower, upper)
        for values in (centre, *samples, *((samples + centre) / 2)):
            self._tangent(values)
        if self._inside is None:
            raise InputError(
                f"constraint {self.name} has no derivative that Pyomo can take; write it with "
                "sums, products, powers, exp, log, sqrt and abs, and bound its variables"
            )
        for axis in np.eye(len(centre), dtype=bool):
            for far in (samples.min(axis=0), samples.max(axis=0)):
                values = np.where(axis, far, self._inside)
                if math.isfinite(value := self._value(values)):
                    self._confirm(np.array([*values, value, 1]), self._planes)

    def cut(self, point: Floats) -> Row | None:
        """Where the expression has no derivative, as 1/x at 0, close in from where it has one."""
        if self.value(point) <= 0 or self._inside is None:
            return None
        values = point[self.columns]
        for step in (0, *0.5 ** np.arange(1, 40)):
            row = self._tangent(values + step * (self._inside - values))
            if row and row.excess(point) > 0:
                return row
        return None

    def _tangent(self, values: Floats) -> Row | None:
        row = super()._tangent(values)
        if row:
            self._inside = values if self._inside is None else self._inside
            self._seen.append(np.array([*values, row.slopes @ values - row.limit, 1]))
            self._planes.append(np.array([*row.slopes, -1, -row.limit]))
            self._confirm(self._seen[-1], self._planes)
            self._confirm(self._planes[-1], self._seen)
        return row

    def _confirm(self, one: Floats, others: list[Floats]) -> None:
        terms = np.array(others) * one
        if (terms.sum(axis=1) > 1e-9 * np.abs(terms).sum(axis=1)).any():
            raise InputError(
                f"constraint {self.name} is not convex within its variables' bounds; write it as "
                "convex <= concave (1/x <= y, not 1 <= x*y), or bound its variables more tightly"
            )
