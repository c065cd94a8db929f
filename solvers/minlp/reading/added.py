"""A user's constraints and objective, each side read as one linear sum.

Every nonlinear term gets a column of its own, its epigraph variable. So units and big Ms stay in
linear rows, where they can be scaled, and each term is approximated by tangents on its own.
"""

import math
import warnings
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from pyomo.common.errors import PyomoException
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from pyomo.core.expr import EqualityExpression

from edgeplace.models.errors import InputError, InputWarning
from edgeplace.models.instance import Bools, Floats
from edgeplace.solvers.minlp.presolve.inequalities import Inequality
from edgeplace.solvers.minlp.presolve.normal_form import Box
from edgeplace.solvers.minlp.reading.columns import Columns
from edgeplace.solvers.minlp.reading.curves import NotConvexError, Term
from edgeplace.solvers.minlp.reading.expressions import UNDEFINED, Call, Sum, UnreadableError, total
from edgeplace.solvers.minlp.reading.lifting import LiftingReader


class Side:
    """left - right, which a constraint holds at or below 0, and an objective makes least."""

    def __init__(self, name: str, read: Sum, columns: Columns, written: Any = None) -> None:
        self.name, self._written = name, written
        numbers = [*read.slopes.values(), *(weight for weight, _ in read.calls)]
        if math.isnan(read.constant) or not all(abs(number) < 1e300 for number in numbers):
            raise InputError(
                f"{name} multiplies or subtracts an infinite number; use a finite one, or "
                "leave the row out with Constraint.Skip"
            )
        self._sum = read._replace(slopes=dict(read.slopes), calls=())
        self.terms: list[Term] = []
        for weight, call in read.calls:
            j = columns.add(None, 0.0 if weight > 0 and _is_nonnegative(call) else -math.inf)
            self.terms.append(Term(name, Sum(0, {}, ((1 if weight > 0 else -1, call),)), j))
            self._sum.slopes[j] = abs(weight)
        self.row = Inequality.of(self._sum)

    def with_integers_fixed(self, point: Floats, integer: Bools) -> Inequality:
        """The row in the continuous columns. The rest is summed exactly, so a big M cancels."""
        columns, slopes, limit, _ = self.row
        fixed = integer[columns]
        if fixed.any() and math.isfinite(limit):
            terms = [self._sum.slopes[j] * round(point[j]) for j in columns[fixed].tolist()]
            limit = -float(sum(terms, self._sum.constant))
            if -min(self.rounding, 1e-15 * sum(map(abs, terms))) < limit < 0:
                limit = 0.0  # the constants were meant to cancel, and leave no room for a slack
        return Inequality(columns[~fixed], slopes[~fixed], limit)

    @property
    def rounding(self) -> float:
        """By how much a sum of constants alone may miss, as 0.1 + 0.2 <= 0.3 does."""
        return 1e-9 * self._sum.finest if math.isfinite(self._sum.finest) else 0.0

    def probe(self, centre: Floats, box: Box) -> list[Inequality]:
        """Test the terms for convexity, and give their first tangents."""
        try:
            return [row for term in self.terms for row in term.probe(centre, box)]
        except NotConvexError:
            if len(self.terms) == 1:
                raise
        # A sum can be convex though a term is not, as x^2 - x y + y^2. Take it as one term.
        first, *others = epigraphs = [term.epigraph for term in self.terms]
        weights = [self._sum.slopes[j] / self._sum.slopes[first] for j in epigraphs]
        whole = total(t.function.times(float(w)) for t, w in zip(self.terms, weights, strict=True))
        self.terms = [Term(self.name, whole, first)]
        for j in others:
            del self._sum.slopes[j]
        self.row = Inequality.of(self._sum)
        box.lower[first] = -math.inf
        box.scale[first] = self.terms[0].size(centre, box.scale) or 1.0
        return self.terms[0].probe(centre, box)

    def always_holds(self) -> bool:
        """Whether the variables' bounds imply it, as they do the left side of 0 <= x^2 <= 4."""
        try:
            most = compute_bounds_on_expr(self._written[0] - self._written[1])[1]
        except (PyomoException, NotImplementedError, *UNDEFINED):
            return False
        return most is not None and bool(most <= 0)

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
                if (box.integer & box.free)[self.row.columns].any():
                    raise InputError(message)
                warnings.warn(message, InputWarning, stacklevel=2)


def sides_of(constraint: Any, columns: Columns) -> Iterator[Side]:
    """One side of an inequality, and two of an equation or a range."""
    name = f"constraint {constraint.name}"
    parts = [part for part in constraint.expr.args if part is not None]
    pairs = list(pairwise(parts))
    if equation := isinstance(constraint.expr, EqualityExpression):
        pairs.append((parts[1], parts[0]))
    for left, right in pairs:
        *lifted, side = _read(name, left, right, columns)
        if side.terms and equation:
            raise InputError(
                f"{name} is a nonlinear equality, which is not convex; "
                "write it as an inequality, convex <= concave"
            )
        if side.row.limit < math.inf:
            yield from (*lifted, side)


def objective_sides(objective: Any, columns: Columns) -> list[Side]:
    """Last, what is minimised: the expression or, to maximise it, its negative."""
    left, right = (objective.expr, 0) if objective.is_minimizing() else (0, objective.expr)
    sides = _read("the objective", left, right, columns)
    if not math.isfinite(sides[-1].row.limit):
        raise InputError("the objective has an infinite constant; use a finite one")
    return sides


def _read(name: str, left: Any, right: Any, columns: Columns) -> list[Side]:
    """Both sides of each equation that holds a lifted big M, and then left - right."""
    reader = LiftingReader(columns)
    try:
        read = total([reader.read(left), reader.read(right).times(-1)])
    except UnreadableError as error:
        raise InputError(f"{name} {error}") from None
    lifted = [
        Side(name, each.times(sign), columns) for each in reader.equations for sign in (1, -1)
    ]
    return [*lifted, Side(name, read, columns, (left, right))]


def _is_nonnegative(call: Call) -> bool:
    if call.function == "**":
        return bool(call.arguments[1].constant % 2 != 1)
    return call.function in ("abs", "exp", "cosh")
