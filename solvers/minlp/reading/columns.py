"""The columns of a program: the model's own variables, added ones, and auxiliary ones."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from edgeplace.models.allocation import Allocation
from edgeplace.models.arrays import Bools, Floats, Ints
from edgeplace.models.minlp import values
from edgeplace.solvers.minlp.reading.expressions import UnreadableError
from edgeplace.solvers.minlp.reading.extension import bounds_of
from edgeplace.solvers.minlp.reading.sums import Sum


class Columns:
    """Numbers the variables. A point is an array with a value for each column.

    `original` is a placement model as it was built, and `variables` are an extended model's copies
    of its variables. Further columns are added as the added constraints are read.
    """

    def __init__(self, original: pyo.ConcreteModel, variables: list[Any] | None) -> None:
        own = list(original.component_data_objects(pyo.Var))
        self.original, self.own = original, len(own)
        self.variables = list(variables or own)  # None for an auxiliary column
        self.bounds = [bounds_of(variable) for variable in self.variables]
        self.integer = [v.is_integer() and not v.fixed for v in self.variables]
        self.untouched = self.bounds == [bounds_of(variable) for variable in own]
        self._model = self.variables[0].model()
        self._number = {id(v): j for each in (own, self.variables) for j, v in enumerate(each)}
        self._of: dict[int, Ints] = {}

    @property
    def added(self) -> Bools:
        """Which columns are not the placement model's own."""
        return np.arange(len(self.variables)) >= self.own

    def of(self, variable: pyo.Var) -> Ints:
        """The columns of one of the original's indexed variables."""
        if id(variable) not in self._of:
            self._of[id(variable)] = np.array([self._number[id(v)] for v in variable.values()])
        return self._of[id(variable)]

    def own_number(self, variable: Any) -> int:
        return self._number[id(variable)]

    def number(self, variable: Any) -> int | None:
        """The column of a variable in an added constraint. A fixed one is a constant, with none."""
        if variable.parent_component() is None or variable.model() is not self._model:
            raise UnreadableError("uses a variable of another model, or of none; use this one's")
        if id(variable) not in self._number:
            integer = variable.is_integer() and not variable.fixed
            self._number[id(variable)] = self.add(bounds_of(variable), integer, variable)
        return None if variable.fixed else self._number[id(variable)]

    def add(self, bounds: tuple[float, float], integer: bool = False, variable: Any = None) -> int:
        self.variables.append(variable)
        self.bounds.append(bounds)
        self.integer.append(integer)
        return len(self.variables) - 1

    def name(self, j: int) -> str:
        variable = self.variables[j]
        return "a part of a function" if variable is None else f"variable {variable.name}"

    def as_sum(self, j: int) -> Sum:
        return Sum(0, {j: 1}, (), 1.0 if self.integer[j] else math.inf)

    def limits(self) -> tuple[Floats, Floats, Bools]:
        """The lower and the upper bounds, and which columns are integers."""
        (lower, upper), integer = np.array(self.bounds, float).T.copy(), np.array(self.integer)
        lower[integer] = np.ceil(lower[integer] - 1e-9)
        upper[integer] = np.floor(upper[integer] + 1e-9)
        return lower, upper, integer

    def point(self, allocation: Allocation, others: Floats) -> Floats:
        """The exact point of an allocation, with the added variables as in `others`."""
        return self.assign(others, values.variable_values(self.original, allocation))

    def allocation(self, point: Floats) -> Allocation:
        return values.allocation_at(self.original, lambda variable: point[self.of(variable)])

    def assign(self, point: Floats, given: Iterable[tuple[pyo.Var, Any]]) -> Floats:
        """A copy of a point, with new values for some of the original's variables."""
        point = point.copy()
        for variable, value in given:
            point[self.of(variable)] = value
        return point

    def store(self, point: Floats | None) -> None:
        """As is Pyomo's custom, leave the solution in the model's variables."""
        for j, variable in enumerate(self.variables):
            if variable is not None and not variable.fixed:
                variable.set_value(None if point is None else float(point[j]), skip_validation=True)
