"""Moves a big M out of a nonlinear function, into a linear equation of its own.

In exp(time - 1e6 * (1 - b)) every tangent is a million times as steep in b as in the time, and
no tolerance suits both. As exp(y) with y == time - 1e6 * (1 - b), the big M is folded exactly.
"""

import math
from fractions import Fraction

from edgeplace.solvers.minlp.reading.columns import Columns
from edgeplace.solvers.minlp.reading.sums import Sum, total

BIG = 10  # times the least summand


class Lifting:
    """Each sum in `equations` must be 0 for what was lifted to be right."""

    def __init__(self, columns: Columns) -> None:
        self._columns = columns
        self._lifted: dict[object, int] = {}
        self.equations: list[Sum] = []

    def lifted(self, argument: Sum) -> Sum:
        """The argument of a function, with a column in place of each sum that may hold a big M."""
        argument = argument.with_arguments(self.lifted)
        if not self._may_hold_a_big_m(argument):
            return argument
        big = Fraction(float(max((slope for _, slope in sorted(argument.slopes.items())), key=abs)))
        # Multiples of one sum share a column, or x log(1 + 1 / x) would not be seen as concave.
        linear = argument.linear.times(1 / big)
        key = linear.constant, frozenset(linear.slopes.items())
        if key not in self._lifted:
            j = self._lifted[key] = self._columns.add((-math.inf, math.inf))
            self.equations.append(total([linear, Sum(0, {j: -1})]))
        return Sum(0, {self._lifted[key]: big}, argument.calls)

    def _may_hold_a_big_m(self, read: Sum) -> bool:
        numbers = [*read.slopes.values(), *filter(None, [read.constant])]
        if len(numbers) < 2 or not all(map(math.isfinite, numbers)):
            return False
        finest = min(read.finest, *map(abs, read.slopes.values()))
        for j, slope in read.slopes.items():
            integer = self._columns.integer[j]
            if integer and abs(slope) > BIG * finest:
                return True
            # An added variable may be in any unit, so its neighbours' slopes say little.
            added = j >= self._columns.own and not integer
            if added and (len(numbers) > 2 or abs(slope) > BIG * finest):
                return True
        return False
