"""The form that every expression is read into: a sum of linear terms and of calls of functions."""

import math
import operator
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple


def _log_sum_exp(*values: float) -> float:
    """Without the overflow of exp(x), which a steep softplus soon meets."""
    *others, largest = sorted(values)
    return largest + math.log1p(sum(math.exp(x - largest) for x in others))


def _softmax(*values: float) -> tuple[float, ...]:
    whole = _log_sum_exp(*values)
    return tuple(math.exp(x - whole) for x in values)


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
    "logsumexp": (_log_sum_exp, _softmax),
    "sin": (math.sin, lambda x: (math.cos(x),)),
    "cos": (math.cos, lambda x: (-math.sin(x),)),
    "tan": (math.tan, lambda x: (math.cos(x) ** -2,)),
    "asin": (math.asin, lambda x: (1 / math.sqrt(1 - x * x),)),
    "acos": (math.acos, lambda x: (-1 / math.sqrt(1 - x * x),)),
    "atan": (math.atan, lambda x: (1 / (1 + x * x),)),
    "cosh": (math.cosh, lambda x: (math.sinh(x),)),
}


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

    @property
    def linear(self) -> "Sum":
        """The sum without its calls."""
        return self._replace(calls=())

    def terms(self) -> list["Sum"]:
        """Each call with its weight, as a sum of its own."""
        return [Sum(0, {}, (call,)) for call in self.calls]

    def only_call(self) -> tuple[Any, Call] | None:
        """The weight and the call, if the sum holds nothing else."""
        alone = len(self.calls) == 1 and not self.slopes and not self.constant
        return self.calls[0] if alone else None

    def with_arguments(self, change: Callable[["Sum"], "Sum"]) -> "Sum":
        """The sum with each argument of each call changed."""
        if not self.calls:
            return self
        calls = (apply(name, *map(change, inner)).times(w) for w, (name, inner) in self.calls)
        return total([self.linear, *calls])

    def substituted(self, values: Mapping[int, "Sum"]) -> "Sum":
        """With sums in place of some columns."""
        kept = self._replace(slopes={j: s for j, s in self.slopes.items() if j not in values})
        replaced = (values[j].times(slope) for j, slope in self.slopes.items() if j in values)
        return total([kept.with_arguments(lambda inner: inner.substituted(values)), *replaced])

    def rounded(self) -> "Sum":
        """With floats in place of fractions."""
        slopes = {j: float(slope) for j, slope in self.slopes.items()}
        calls = tuple(
            (float(weight), Call(name, tuple(map(Sum.rounded, inner))))
            for weight, (name, inner) in self.calls
        )
        return Sum(float(self.constant), slopes, calls)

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


def number(value: Any) -> Sum:
    """A constant, kept exactly."""
    size = abs(float(value))
    return Sum(Fraction(value) if size < math.inf else value, {}, (), size or math.inf, size)


def apply(function: str, *arguments: Sum) -> Sum:
    """One of `FUNCTIONS` of some sums, simplified. Raises one of UNDEFINED if it has no value."""
    first, last = arguments[0], arguments[-1]
    if function == "*" and first.is_constant:
        return last.times(first.constant)
    if function == "*" and last.is_constant:
        return first.times(last.constant)
    if all(argument.is_constant for argument in arguments):
        return number(FUNCTIONS[function][0](*(float(each.constant) for each in arguments)))
    if function == "/" and last.is_constant:
        return first.times(1 / Fraction(last.constant))
    if function == "/" and first.is_constant and not first.constant:
        return first
    return Sum(0, {}, ((1, Call(function, arguments)),))


def multiple(one: Sum, other: Sum) -> float | None:
    """The c for which one = c * other, to rounding error, if there is one."""
    if one.calls or other.calls or not one.slopes or one.slopes.keys() != other.slopes.keys():
        return 1.0 if one[:3] == other[:3] else None
    pairs = [(slope, other.slopes[j]) for j, slope in one.slopes.items()]
    ratio = float(pairs[0][0] / pairs[0][1])
    pairs.append((one.constant, other.constant))
    return ratio if all(math.isclose(a, ratio * b, rel_tol=1e-14) for a, b in pairs) else None
