"""Moves a big M out of a nonlinear function, into a linear equation of its own.

In exp(time - 1e6 * (1 - b)) every tangent is a million times as steep in b as in the time, and
no tolerance suits both. As exp(y) with y == time - 1e6 * (1 - b), the big M is folded exactly.
"""

import math

import pyomo.environ as pyo

from edgeplace.solvers.minlp.reading.columns import Columns
from edgeplace.solvers.minlp.reading.expressions import Reader, Sum, total

BIG = 10  # times the least summand


class LiftingReader(Reader):
    """An exact reader. Each sum in `equations` must be 0 for what was read to be right."""

    def __init__(self, columns: Columns) -> None:
        super().__init__(columns.number, exact=True)
        self._columns = columns
        self._lifted: dict[object, int] = {}
        self.equations: list[Sum] = []

    def argument(self, read: Sum) -> Sum:
        if not self._may_hold_a_big_m(read):
            return read.rounded()
        big = max((slope for _, slope in sorted(read.slopes.items())), key=abs)
        # Multiples of one sum share a column, or x log(1 + 1 / x) would not be seen as concave.
        linear = read._replace(calls=()).times(1 / self._number(float(big)))
        key = linear.constant, frozenset(linear.slopes.items())
        if key not in self._lifted:
            variable = pyo.Var(name="inside a function")
            variable.construct()
            j = self._lifted[key] = self._columns.add(variable, -math.inf)
            self.equations.append(total([linear, Sum(0, {j: -1})]))
        return Sum(0, {self._lifted[key]: self._number(float(big))}, read.calls).rounded()

    def _may_hold_a_big_m(self, read: Sum) -> bool:
        numbers = [*read.slopes.values(), *filter(None, [read.constant])]
        if len(numbers) < 2 or not all(map(math.isfinite, numbers)):
            return False
        finest = min(read.finest, *map(abs, read.slopes.values()))
        for j, slope in read.slopes.items():
            integer = self._columns.variables[j].is_integer()
            if integer and abs(slope) > BIG * finest:
                return True
            # A user's variable may be in any unit, so its neighbours' slopes say little.
            added = j >= self._columns.own and not integer
            if added and (len(numbers) > 2 or abs(slope) > BIG * finest):
                return True
        return False
