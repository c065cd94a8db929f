"""Pyomo expressions read into sums of linear and nonlinear terms, with their derivatives.

Constants are folded while reading. Pyomo's own walkers share state between threads, and fold
`5 + 1e12 * (1 - b)` in floating point, which loses the digits of the 5.
"""

import math
import operator
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from pyomo.core import expr as nodes
from pyomo.core.expr.numvalue import native_types
from pyomo.core.expr.relational_expr import RelationalExpression
from pyomo.core.expr.visitor import StreamBasedExpressionVisitor

UNDEFINED = (ArithmeticError, ValueError)
# Each function, and its derivative with respect to each argument.
FUNCTIONS: dict[str, tuple[Callable[..., float], Callable[..., tuple[float, ...]]]] = {
    "*": (operator.mul, lambda x, y: (y, x)),
    "/": (operator.truediv, lambda x, y: (1 / y, -x / y / y)),
    "**": (math.pow, lambda x, power: (power * math.pow(x, power - 1), 0.0)),
    "abs": (abs, lambda x: ((x > 0) - (x < 0),)),
    "exp": (math.exp, lambda x: (math.exp(x),)),
    "log": (math.log, lambda x: (1 / x,)),
    "log1p": (math.log1p, lambda x: (1 / (1 + x),)),
    "sin": (math.sin, lambda x: (math.cos(x),)),
    "cos": (math.cos, lambda x: (-math.sin(x),)),
    "tan": (math.tan, lambda x: (math.cos(x) ** -2,)),
    "asin": (math.asin, lambda x: (1 / math.sqrt(1 - x * x),)),
    "acos": (math.acos, lambda x: (-1 / math.sqrt(1 - x * x),)),
    "atan": (math.atan, lambda x: (1 / (1 + x * x),)),
    "cosh": (math.cosh, lambda x: (math.sinh(x),)),
}


class UnreadableError(Exception):
    """What is wrong with an expression, as the end of a sentence that starts with its name."""


class Call(NamedTuple):
    """One of `FUNCTIONS`, applied to its arguments."""

    function: str
    arguments: tuple["Sum", ...]


class Sum(NamedTuple):
    """constant + sum of slope * column + sum of weight * call. A number may be a Fraction."""

    constant: Any
    slopes: dict[int, Any]
    calls: tuple[tuple[Any, Call], ...] = ()
    finest: float = math.inf  # the least constant or integer's slope, before any cancelled
    bulk: float = 0.0  # the sum of the constants' magnitudes, likewise

    @property
    def is_constant(self) -> bool:
        return not self.slopes and not self.calls

    def times(self, factor: Any) -> "Sum":
        if not factor:
            return Sum(0, {})
        return Sum(
            self.constant * factor if self.constant else 0,
            {j: slope * factor for j, slope in self.slopes.items()},
            tuple((weight * factor, call) for weight, call in self.calls),
            self.finest * abs(factor),
            self.bulk * abs(factor),
        )

    def rounded(self) -> "Sum":
        """With floats in place of fractions."""
        slopes = {j: float(slope) for j, slope in self.slopes.items()}
        return Sum(float(self.constant), slopes, tuple((float(w), c) for w, c in self.calls))

    def parts(self) -> Iterable["Sum"]:
        """This sum, and every argument within it."""
        yield self
        for _, call in self.calls:
            for argument in call.arguments:
                yield from argument.parts()

    def columns(self) -> list[int]:
        return sorted({j for part in self.parts() for j in part.slopes})

    def evaluate(
        self, at: Mapping[int, float], towards: Mapping[int, float] | None = None, step: float = 0
    ) -> tuple[float, dict[int, float]]:
        """The value and the gradient. Raises one of UNDEFINED where there is no value.

        With `towards`, the point is moved that way by a step that may be far below rounding error.
        """
        value, gradient = self.constant, self.slopes.copy()
        for j, slope in self.slopes.items():
            value += slope * at[j]
        if towards:
            value += step * sum(slope * (towards[j] - at[j]) for j, slope in self.slopes.items())
        for weight, (name, arguments) in self.calls:
            function, derivatives = FUNCTIONS[name]
            inner = [argument.evaluate(at, towards, step) for argument in arguments]
            values = [each for each, _ in inner]
            value += weight * function(*values)
            try:
                outer = derivatives(*values)
            except UNDEFINED:
                outer = (math.nan,) * len(values)
            for factor, (_, slopes) in zip(outer, inner, strict=True):
                for j, slope in slopes.items():
                    gradient[j] = gradient.get(j, 0.0) + weight * factor * slope
        return value, gradient


def total(summands: Iterable[Sum]) -> Sum:
    constant, finest, bulk = 0, math.inf, 0.0
    slopes: dict[int, Any] = {}
    calls: list[tuple[Any, Call]] = []
    for summand in summands:
        constant += summand.constant
        finest = min(finest, summand.finest)
        bulk += summand.bulk
        calls += summand.calls
        for j, slope in summand.slopes.items():
            slopes[j] = slopes[j] + slope if j in slopes else slope
    if abs(constant) < 3e-16 * bulk < math.inf:
        constant = 0  # what is left of 3 * 0.1 - 0.3 is rounding error
    nonzero = {j: slope for j, slope in slopes.items() if slope}
    return Sum(constant, nonzero, tuple(calls), finest, bulk)


class Reader(StreamBasedExpressionVisitor):  # type: ignore[misc]
    """Reads expressions. `column` gives a variable's column, or None if it counts as a constant.

    An exact reader keeps the linear part in fractions, so that a big M cancels without a trace.
    """

    def __init__(self, column: Callable[[Any], int | None], exact: bool) -> None:
        super().__init__()
        self._column, self._exact = column, exact

    def read(self, expression: Any) -> Sum:
        try:
            result: Sum = self.walk_expression(expression)
        except UNDEFINED:
            raise UnreadableError(
                "has a constant part with no value, such as 1/0 or log(0); check its "
                "parameters and its fixed variables"
            ) from None
        return result

    def initializeWalker(self, node: Any) -> tuple[bool, Sum | None]:
        return self.beforeChild(None, node, 0)

    def beforeChild(self, _: Any, node: Any, __: int) -> tuple[bool, Sum | None]:
        if type(node) in native_types:
            return False, self._constant(node)
        if node.is_expression_type() and node.is_potentially_variable():
            return True, None
        if node.is_variable_type() and (j := self._column(node)) is not None:
            return False, Sum(0, {j: 1}, (), 1.0 if node.is_integer() else math.inf)
        return False, self._constant(node(exception=False))

    def exitNode(self, node: Any, read: list[Sum]) -> Sum:
        if node.is_named_expression_type():
            return read[0]
        if isinstance(node, nodes.SumExpression):
            return total(read)
        if isinstance(node, nodes.NegationExpression):
            return read[0].times(-1)
        if isinstance(node, nodes.ProductExpression):
            return self._product(*read)
        if isinstance(node, nodes.Expr_ifExpression) and read[0].is_constant:
            return read[1] if read[0].constant else read[2]
        if all(part.is_constant for part in read):
            return self._constant(node._apply_operation([float(part.constant) for part in read]))
        if isinstance(node, nodes.DivisionExpression):
            if read[1].is_constant:
                return read[0].times(self._number(1 / float(read[1].constant)))
            return self._call("/", *read) if read[0] != Sum(0, {}) else read[0]
        if isinstance(node, nodes.PowExpression):
            return self._power(*read)
        if isinstance(node, RelationalExpression):
            return self._function("a comparison", read)
        return self._function(node.getname(), read)

    def _product(self, left: Sum, right: Sum) -> Sum:
        if left.is_constant:
            return right.times(left.constant)
        return left.times(right.constant) if right.is_constant else self._call("*", left, right)

    def _power(self, base: Sum, power: Sum) -> Sum:
        if power.is_constant:
            trivial = {0: self._constant(1), 1: base}
            return trivial.get(power.constant) or self._call("**", base, power)
        if base.is_constant:
            return self._call("exp", power.times(math.log(base.constant)))
        return self._call("exp", self._call("*", power, self._call("log", base)))

    def _function(self, name: str, read: list[Sum]) -> Sum:
        if name == "sqrt":
            return self._power(read[0], self._constant(0.5))
        if name == "log10":
            return self._function("log", read).times(self._number(1 / math.log(10)))
        if name == "log" and read[0].constant == 1:
            return self._call("log1p", read[0]._replace(constant=0))
        if name not in FUNCTIONS:
            raise UnreadableError(
                f"uses {name}, which has no derivative here; write it with sums, products, "
                "powers, exp, log, sqrt and abs, a maximum with a variable above each term, "
                "and a condition with a binary variable"
            )
        return self._call(name, *read)

    def _constant(self, value: Any) -> Sum:
        if value is None or isinstance(value, str | complex) or math.isnan(value):
            raise UnreadableError("has a parameter or a constant that is no number; give it one")
        size = abs(float(value))
        return Sum(self._number(float(value)), {}, (), size or math.inf, size)

    def _number(self, value: float) -> Any:
        return Fraction(value) if self._exact and math.isfinite(value) else value

    def _call(self, function: str, *arguments: Sum) -> Sum:
        return Sum(0, {}, ((1, Call(function, tuple(self.argument(a) for a in arguments))),))

    def argument(self, read: Sum) -> Sum:
        """A sum, as it stands inside a nonlinear function."""
        return read.rounded()
