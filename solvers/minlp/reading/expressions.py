"""Pyomo expressions read into sums of linear and nonlinear terms.

Constants are folded while reading. Pyomo's own walkers share state between threads, and fold
`5 + 1e12 * (1 - b)` in floating point, which loses the digits of the 5.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from pyomo.core import expr as nodes

from edgeplace.solvers.minlp.reading.sums import FUNCTIONS, UNDEFINED, Sum, apply, total

COMPARISONS = (nodes.EqualityExpression, nodes.InequalityExpression, nodes.RangedExpression)


class UnreadableError(Exception):
    """What is wrong with an expression, as the end of a sentence that starts with its name."""


class Reader(nodes.StreamBasedExpressionVisitor):  # type: ignore[misc]
    """Reads expressions. `column` gives a variable's column, or None if it counts as a constant.

    An exact reader keeps its numbers as fractions, so that a big M cancels without a trace.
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
        if type(node) in nodes.native_types:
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
            return apply("*", *read)
        if isinstance(node, nodes.Expr_ifExpression) and read[0].is_constant:
            return read[1] if read[0].constant else read[2]
        if all(part.is_constant for part in read):
            return self._constant(_value(node, [float(part.constant) for part in read]))
        if isinstance(node, nodes.DivisionExpression):
            if read[1].is_constant:
                return read[0].times(self._number(1 / float(read[1].constant)))
            return apply("/", *read)
        if isinstance(node, nodes.PowExpression):
            return self._power(*read)
        if isinstance(node, COMPARISONS):
            return self._function("a comparison", read)
        return self._function(node.getname(), read)

    def _power(self, base: Sum, power: Sum) -> Sum:
        if power.is_constant:
            trivial = {0: self._constant(1), 1: base}
            return trivial.get(power.constant) or apply("**", base, power)
        if base.is_constant:
            return apply("exp", power.times(math.log(base.constant)))
        return apply("exp", apply("*", power, apply("log", base)))

    def _function(self, name: str, read: list[Sum]) -> Sum:
        if name == "sqrt":
            return self._power(read[0], self._constant(0.5))
        if name == "log10":
            return self._function("log", read).times(self._number(1 / math.log(10)))
        if name == "log":
            return self._logarithm(read[0])
        if name not in FUNCTIONS:
            raise UnreadableError(
                f"uses {name}, which has no derivative here; write it with sums, products, "
                "powers, exp, log, sqrt and abs, a maximum with a variable above each term, "
                "and a condition with a binary variable"
            )
        return apply(name, *read)

    def _logarithm(self, of: Sum) -> Sum:
        exponentials = all(w > 0 and call.function == "exp" for w, call in of.calls)
        if exponentials and not of.slopes and of.constant >= 0:
            pairs = [(weight, call.arguments[0]) for weight, call in of.calls]
            pairs += [(of.constant, Sum(0, {}))] if of.constant else []
            return apply("logsumexp", *(total([x, self._constant(math.log(w))]) for w, x in pairs))
        return apply("log1p", of._replace(constant=0)) if of.constant == 1 else apply("log", of)

    def _constant(self, value: Any) -> Sum:
        if value is None or isinstance(value, str | complex) or math.isnan(value):
            raise UnreadableError("has a parameter or a constant that is no number; give it one")
        size = abs(float(value))
        return Sum(self._number(float(value)), {}, (), size or math.inf, size)

    def _number(self, value: float) -> Any:
        return Fraction(value) if self._exact and math.isfinite(value) else value


def _value(node: Any, arguments: list[float]) -> Any:
    """Of an operation on constants."""
    return node.create_node_with_local_data(tuple(arguments))()
