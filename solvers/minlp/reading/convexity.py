"""Proofs that a function is convex or concave within its variables' bounds.

Interval arithmetic gives the sign of each part. The composition rules and the known forms are
those of disciplined convex programming. No rule compares the sizes of two terms.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from edgeplace.solvers.minlp.reading.sums import Call, Sum, apply, multiple, total

Bounds = dict[int, tuple[float, float]]
ONE = Sum(1, {})


class Shape(NamedTuple):
    """What is proved of a function f: its range and its curvature.

    An `order` r of 1 or more says that f >= 0 and that even f^(1/r) is convex. It is 2 for a sum
    of squares, whose root is a norm, and infinite if log f is convex.
    """

    least: float = -math.inf
    most: float = math.inf
    convex: bool = False
    concave: bool = False
    order: float = 0.0

    def times(self, factor: float) -> "Shape":
        if factor > 0:
            return self._replace(least=self.least * factor, most=self.most * factor)
        return Shape(self.most * factor, self.least * factor, self.concave, self.convex)

    def absolute(self) -> "Shape":
        """The shape of |f|."""
        if self.least < 0 < self.most:
            found = Shape(0.0, max(-self.least, self.most), self.convex and self.concave)
        else:
            found = self if self.least >= 0 else self.times(-1)
        return found._replace(order=max(found.order, float(found.convex)))


@np.errstate(all="ignore")
def shape_of(function: Sum, bounds: Bounds) -> Shape:
    """What the rules prove. A function may be convex though they do not show it."""
    calls = [_of_call(call, bounds).times(float(weight)) for weight, call in function.calls]
    linear = [Shape(*bounds[j], True, True).times(float(s)) for j, s in function.slopes.items()]
    parts, constant = [*calls, *linear], float(function.constant)
    least, most = constant + sum(p.least for p in parts), constant + sum(p.most for p in parts)
    return Shape(
        -math.inf if math.isnan(least) else least,
        math.inf if math.isnan(most) else most,
        all(part.convex for part in parts),
        all(part.concave for part in parts),
        min((part.order for part in parts), default=math.inf) if constant >= 0 else 0.0,
    )


def _of_call(call: Call, bounds: Bounds) -> Shape:
    name, arguments = call
    if name in ("*", "/", "**"):
        return _of_product(call, bounds)
    if name == "log1p":
        name, arguments = "log", (total([arguments[0], ONE]),)
    inner, *_ = shapes = [shape_of(argument, bounds) for argument in arguments]
    ends = np.array([shape[:2] for shape in shapes], float)
    if name == "exp":
        least, most = np.exp(ends[0])
        return Shape(least, most, inner.convex, False, math.inf if inner.convex else 0.0)
    if name == "log":
        least, most = np.log(ends[0].clip(min=0))
        return Shape(least, most, inner.order == math.inf, inner.concave)
    if name == "logsumexp":
        least, most = np.logaddexp.reduce(ends)
        return Shape(least, most, all(shape.convex for shape in shapes))
    if name == "abs":
        return inner.absolute()
    if name == "cosh":
        return Shape(1.0, math.inf, inner.absolute().convex)
    return Shape()


def _of_product(call: Call, bounds: Bounds) -> Shape:
    name, (left, right) = call
    if name == "/" and not left.calls and not right.calls:
        ratio = multiple(left._replace(constant=0), right._replace(constant=0))
        if ratio is not None:  # x / (1 + x) is 1 - 1 / (1 + x)
            rest = Sum(left.constant - ratio * right.constant, {})
            return shape_of(total([Sum(ratio, {}), apply("/", rest, right)]), bounds)
    found = _of_monomial(Sum(0, {}, ((1, call),)), bounds)
    for factor, other in ((left, right), (right, left)):
        if name == "*" and not (factor.calls or found.convex or found.concave):
            curvature = _of_perspective(factor, other, bounds)
            found = found._replace(convex=curvature.convex, concave=curvature.concave)
    return found


def _of_monomial(product: Sum, bounds: Bounds) -> Shape:
    """A product of powers: x^3, 1 / (x y), a geometric mean, x^2 / y, or a norm."""
    sign, factors = 1.0, []
    for base, power in _merged(list(_powers(product, 1.0, bounds))):
        shape = shape_of(base, bounds)
        if power % 1 and shape.least < 0:  # it has a value only where its base is not negative
            if not shape.concave or shape.most < 0:
                return Shape()
            shape = shape._replace(least=0.0)
        if shape.least < 0 < shape.most and (power % 2 or power < 0):
            return Shape()
        sign *= -1 if shape.least < 0 and power % 2 else 1
        factors.append((shape.absolute(), power))
    ends = np.prod([np.sort(np.abs(shape[:2]) ** power) for shape, power in factors], axis=0)
    least, most = np.where(np.isnan(ends), [0, math.inf], ends).tolist()

    above = [(shape, power) for shape, power in factors if power > 0 and shape.least < shape.most]
    below = [(shape, power) for shape, power in factors if power < 0 and shape.least < shape.most]
    order = 0.0
    if all(shape.concave for shape, _ in below):
        if all(shape.order == math.inf for shape, _ in above):
            order = math.inf
        elif len(above) == 1:
            order = above[0][0].order * above[0][1] + sum(power for _, power in below)
    convex = order >= 1 - 1e-15
    degree = sum(power for _, power in above)
    concave = not below and degree <= 1 + 1e-15 and all(shape.concave for shape, _ in above)
    return Shape(least, most, convex, concave, order if convex else 0.0).times(sign)


def _powers(part: Sum, power: float, bounds: Bounds) -> Iterator[tuple[Sum, float]]:
    """The bases and exponents whose product is part^power."""
    weight, (name, inner) = part.only_call() or (1, Call("", ()))
    factors = []
    if name == "**":
        factors = [(inner[0], float(inner[1].constant))]
    elif name in ("*", "/"):
        factors = [(inner[0], 1.0), (inner[1], 1.0 if name == "*" else -1.0)]
    factors.append((Sum(weight, {}), 1.0))
    # A root of a product is the product of the roots only if no factor is negative. And a rate
    # x log(1 + 1 / x) in a denominator is concave only as a whole.
    signed = power % 1 and any(shape_of(base, bounds).least < 0 for base, _ in factors)
    if len(factors) == 1 or signed or (power < 1 and shape_of(part, bounds).concave):
        yield part, power
        return
    for base, exponent in factors:
        yield from _powers(base, power * exponent, bounds)


def _merged(factors: list[tuple[Sum, float]]) -> list[tuple[Sum, float]]:
    """With one whole power for bases that are multiples of each other, as in x * (2 x)."""
    merged: list[tuple[Sum, float]] = []
    for base, power in factors:
        for i, (known, exponent) in enumerate(merged):
            if not (power % 1 or exponent % 1) and (ratio := multiple(base, known)) is not None:
                merged[i] = known, exponent + power
                merged.append((Sum(ratio, {}), power))
                break
        else:
            merged.append((base, power))
    return merged


def _of_perspective(factor: Sum, other: Sum, bounds: Bounds) -> Shape:
    """s g(u / s) has the curvature of g for s > 0, as x log(1 + y / x) and x log(x) do.

    So `other` is written as a function g of quotients u / s, each a variable of its own.
    """
    least, most, *_ = shape_of(factor, bounds)
    if least < 0 < most:
        return Shape()
    sign = 1 if least >= 0 else -1
    quotients: Bounds = {}

    def over_s(linear: Sum) -> Sum:
        if (ratio := multiple(linear, factor)) is not None:
            return Sum(sign * ratio, {})
        least, most, *_ = shape_of(linear, bounds)
        j = len(quotients)
        quotients[j] = (-math.inf if least < 0 else 0.0, math.inf if most > 0 else 0.0)
        return Sum(0, {j: 1})

    def in_quotients(part: Sum) -> Sum:
        summands = [apply("/", over_s(part.linear), over_s(ONE)) if part.slopes else part.linear]
        for weight, (name, inner) in part.calls:
            is_quotient = name == "/" and not any(argument.calls for argument in inner)
            arguments = map(over_s if is_quotient else in_quotients, inner)
            summands.append(apply(name, *arguments).times(weight))
        return total(summands)

    return shape_of(in_quotients(other), quotients).times(sign)
