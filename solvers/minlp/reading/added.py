"""Added constraints and objectives, each side read as one linear sum.

Every nonlinear term gets a column of its own, its epigraph variable. So units and big Ms stay in
linear constraints, where they can be scaled, and each term must be convex by itself.
"""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any, NamedTuple

from pyomo.core.expr import EqualityExpression

from edgeplace.models.arrays import Bools, Floats
from edgeplace.models.errors import InputError, InputWarning
from edgeplace.solvers.minlp.presolve.inequalities import Inequality
from edgeplace.solvers.minlp.presolve.normal_form import Box, implied_bounds
from edgeplace.solvers.minlp.presolve.products import Literal
from edgeplace.solvers.minlp.reading.columns import Columns
from edgeplace.solvers.minlp.reading.convexity import Bounds, shape_of
from edgeplace.solvers.minlp.reading.expressions import Reader, UnreadableError
from edgeplace.solvers.minlp.reading.extension import Extension
from edgeplace.solvers.minlp.reading.lifting import Lifting
from edgeplace.solvers.minlp.reading.linearising import Linearising
from edgeplace.solvers.minlp.reading.regrouping import (
    linear_factors,
    with_completed_squares,
    with_joined_logarithms,
)
from edgeplace.solvers.minlp.reading.sums import UNDEFINED, Sum, total
from edgeplace.solvers.minlp.reading.terms import Term

OBJECTIVE = "the objective"


class Side:
    """left - right, which a constraint holds at or below 0, and an objective makes least."""

    def __init__(self, name: str, read: Sum, columns: Columns) -> None:
        self.name, self._sum = name, read._replace(slopes=dict(read.slopes), calls=())
        self._rounding = 1e-9 * read.finest if read.finest < math.inf else 0.0  # of 0.1 + 0.2
        self.terms: list[Term] = []
        for weight, call in read.calls:
            function = Sum(0, {}, ((1 if weight > 0 else -1, call),))
            least = shape_of(function, {j: columns.bounds[j] for j in function.columns()}).least
            j = columns.add((0.0 if least >= 0 else -math.inf, math.inf))
            self.terms.append(Term(name, function, j))
            self._sum.slopes[j] = abs(weight)
        self.linear = Inequality.of(self._sum)

    def with_integers_fixed(self, point: Floats, integer: Bools) -> Inequality:
        """In the continuous columns alone. The rest is summed exactly, so a big M cancels."""
        columns, slopes, limit, _ = self.linear
        fixed = integer[columns]
        if fixed.any() and math.isfinite(limit):
            terms = [self._sum.slopes[j] * round(point[j]) for j in columns[fixed].tolist()]
            limit = -float(sum(terms, self._sum.constant))
            if -min(self._rounding, 1e-15 * sum(map(abs, terms))) < limit < 0:
                limit = 0.0  # the constants were meant to cancel, and leave no room for a slack
        return Inequality(columns[~fixed], slopes[~fixed], limit)

    def constraint_at(self, point: Floats, integer: Bools) -> Inequality:
        """The same as a constraint, which may miss by a rounding error if only constants remain."""
        fixed = self.with_integers_fixed(point, integer)
        return fixed if len(fixed.columns) else fixed._replace(limit=fixed.limit + self._rounding)

    def check_modes(self, modes: dict[str, Floats], box: Box, own: int) -> None:
        """A term that is infinite in a mode bans that mode, which no binary can undo.

        `modes` has a point of the first `own` columns for each mode.
        """
        for term in self.terms:
            for mode, plain in modes.items():
                point = plain.copy()
                point[term.columns] = term.inside
                decided = term.columns[term.columns < own]
                decided = decided[(plain[decided] == 0) | box.integer[decided]]
                point[decided] = plain[decided]
                if term.value(point) < math.inf:
                    continue
                message = (
                    f"{self.name} has no finite value for a user who {mode}, so it rules that "
                    "out; to allow it, add the binary inside the term, as in 1 / (bandwidth_share"
                    "[k] + local[k]), or limit a time, as in upload_time[k] <= task_size / rate"
                )
                if (box.integer & box.free)[self.linear.columns].any():
                    raise InputError(message)
                warnings.warn(message, InputWarning, stacklevel=2)


class Relation(NamedTuple):
    """function <= 0, or function = 0, as it was written."""

    name: str
    function: Sum
    equation: bool = False

    def signed(self) -> list[Sum]:
        """The functions that it holds at or below 0."""
        return [self.function, self.function.times(-1)] if self.equation else [self.function]


class Additions:
    """Reads an extension into `sides`, an `objective` to minimise, and the `products` they use.

    `own` are the placement model's linear constraints, and `modes` is as for `Linearising`.
    """

    def __init__(
        self,
        extension: Extension,
        columns: Columns,
        own: list[Inequality],
        modes: dict[int, Literal],
    ) -> None:
        self._columns, reader = columns, Reader(columns.number, exact=True)
        relations = [each for c in extension.constraints for each in _relations(c, reader)]
        objective = _objective(extension.objective, reader)

        self._declared = dict(enumerate(columns.bounds))
        self._bounds = self._implied(own, relations)
        self._linearising = Linearising(columns, self._bounds, modes)
        self.products = self._linearising.products
        self.sides: list[Side] = []
        for relation in relations:
            if not self._always_holds(relation):
                self._add(relation._replace(function=self._rewritten(relation)))
        self.objective = objective and Side(OBJECTIVE, self._rewritten(objective), columns)

    def _implied(self, own: list[Inequality], relations: list[Relation]) -> Bounds:
        """The bounds that the linear constraints imply."""
        linear = [Inequality.of(f) for each in relations for f in each.signed() if not f.calls]
        lower, upper, integer = self._columns.limits()
        least, most = implied_bounds([*own, *linear], lower, upper, integer)
        if (least > most).any():
            least, most = lower, upper
        return dict(enumerate(zip(least.tolist(), most.tolist(), strict=True)))

    def _is_convex(self, function: Sum) -> bool:
        return shape_of(function, self._bounds).convex

    def _always_holds(self, relation: Relation) -> bool:
        """Whether it is not convex but follows from the bounds, as 0 <= x^2 in 0 <= x^2 <= 4."""
        if relation.equation or self._is_convex(relation.function):
            return False
        return shape_of(relation.function, self._declared).most <= 0

    def _rewritten(self, relation: Relation) -> Sum:
        """An equal function with convex terms, if one is found. Adds the equations it rests on."""
        name, function, equation = relation
        linearising, lifting = self._linearising, Lifting(self._columns)
        with _reading(name):
            if equation:
                function = linearising.linearised(function)
            elif not self._is_convex(function):
                function = self._regrouped(with_joined_logarithms(function, self._is_convex))
                function = self._regrouped(linearising.linearised(function, keep=self._is_convex))
            function = function.with_arguments(lifting.lifted)
        if equation and function.calls:
            raise InputError(
                f"{name} is a nonlinear equality, which is not convex; "
                "write it as an inequality, convex <= concave"
            )
        for each in (*linearising.equations, *lifting.equations):
            self._add(Relation(name, each, equation=True))
        linearising.equations.clear()
        return function

    def _regrouped(self, function: Sum) -> Sum:
        """With squares completed wherever a product of two variables is not convex by itself."""
        function = function.with_arguments(self._regrouped)
        products = [term for term in function.terms() if linear_factors(term)]
        return function if self._is_convex(total(products)) else with_completed_squares(function)

    def _add(self, relation: Relation) -> None:
        self.sides += [Side(relation.name, each, self._columns) for each in relation.signed()]


def _relations(constraint: Any, reader: Reader) -> Iterator[Relation]:
    """An equation, an inequality, or the two of a range."""
    name, equation = (
        f"constraint {constraint.name}",
        isinstance(constraint.expr, EqualityExpression),
    )
    for left, right in pairwise(part for part in constraint.expr.args if part is not None):
        function = _difference(name, left, right, reader)
        if equation or function.constant > -math.inf:
            yield Relation(name, function, equation)


def _objective(objective: Any, reader: Reader) -> Relation | None:
    """What is minimised: the expression or, to maximise it, its negative."""
    if objective is None:
        return None
    left, right = (objective.expr, 0) if objective.is_minimizing() else (0, objective.expr)
    function = _difference(OBJECTIVE, left, right, reader)
    if not math.isfinite(function.constant):
        raise InputError("the objective has an infinite constant; use a finite one")
    return Relation(OBJECTIVE, function)


def _difference(name: str, left: Any, right: Any, reader: Reader) -> Sum:
    with _reading(name):
        read = total([reader.read(left), reader.read(right).times(-1)])
    numbers = [*read.slopes.values(), *(weight for weight, _ in read.calls)]
    if math.isnan(read.constant) or not all(abs(number) < 1e300 for number in numbers):
        raise InputError(
            f"{name} multiplies or subtracts an infinite number; use a finite one, or "
            "leave the constraint out with Constraint.Skip"
        )
    return read


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except UnreadableError as error:
        raise InputError(f"{name} {error}") from None
    except UNDEFINED:
        raise InputError(
            f"{name} multiplies a binary by a term that has no value where the binary is 1; "
            "check the binary, and bound the term's variables to where it is defined"
        ) from None
