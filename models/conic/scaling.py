"""Variables and constraints that a CVXPY model writes in SI units and a solver sees near 1."""

from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.constraints import Equality, Inequality

from edgeplace.models.instance import Floats


class Scaled:
    """A positive quantity in SI units: a typical value, its `unit`, times a variable near 1.

    CVXPY gives each nonlinear atom a cone of its own, out of reach of any later scaling. So the
    unit has to stay outside the atom, as it does in `inverse` and `square`.
    """

    def __init__(self, symbol: str, size: int) -> None:
        self.unit = cp.Parameter(size, name=f"{symbol}_unit", pos=True)
        self.variable = cp.Variable(size, name=symbol, nonneg=True)
        self.itself = cp.multiply(self.unit, self.variable)
        self.inverse = cp.inv_pos(self.variable) / self.unit
        self.square = cp.multiply(self.unit**2, cp.square(self.variable))


class Row:
    """A constraint with each entry divided by its size at the variables' present values."""

    def __init__(self, constraint: Any) -> None:
        self.given = self.scaled = constraint
        self.size: Floats = np.ones(())
        if isinstance(constraint, Inequality | Equality):
            size = self._larger_side()
            self.size = np.where(size > 0, size, 1.0)
            self.scaled = type(constraint)(constraint.expr / self.size, cp.Constant(0))

    def violation(self) -> float:
        """By how much the variables' present values break the constraint, relatively."""
        if self.scaled is self.given:
            return float(np.max(self.given.violation()))
        # The floor is for a comparison with zero, where both sides vanish.
        size = np.maximum(self._larger_side(), self.size / 100)
        return float(np.max(self.given.violation() / size))

    def _larger_side(self) -> Floats:
        # A side that holds a variable of the user's own has no value before a solve.
        values = (side.value for side in self.given.args)
        left, right = (np.abs(0.0 if value is None else value) for value in values)
        return np.broadcast_to(np.fmax(left, right), self.given.shape)
