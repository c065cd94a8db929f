"""Exact linear forms for products with binaries, and for functions of a few integers."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import reduce

from edgeplace.solvers.minlp.presolve.products import Literal, Product
from edgeplace.solvers.minlp.reading.columns import Columns
from edgeplace.solvers.minlp.reading.convexity import ONE, Bounds, shape_of
from edgeplace.solvers.minlp.reading.sums import UNDEFINED, Call, Sum, apply, number, total

MAX_VALUES = 256  # of a sum of integers, each of which gets a binary


class Linearising:
    """Rewrites sums with new columns, which `products` and `equations` (each = 0) define.

    `bounds` are those that the linear constraints imply, and grow with the columns. `modes` has,
    for some columns, the literal without which they are 0.
    """

    def __init__(self, columns: Columns, bounds: Bounds, modes: dict[int, Literal]) -> None:
        self._columns, self._bounds, self._modes = columns, bounds, modes
        self._indicators: dict[object, list[int]] = {}
        self.products: dict[Product, int] = {}
        self.equations: list[Sum] = []

    def linearised(self, part: Sum, keep: Callable[[Sum], bool] = lambda _: False) -> Sum:
        """An equal sum, for whole values of the integers. Terms to `keep` stay as they are."""
        summands = [part.linear]
        for term in part.terms():
            if keep(term):
                summands.append(term)
            elif term.calls[0][1].function in ("*", "/"):
                integers, rest = self._factors(term)
                summands.append(self._times(reduce(self._times, integers, ONE), rest))
            else:
                term = term.with_arguments(self.linearised)
                summands.append(term if keep(term) else self._of_integers(term) or term)
        return total(summands)

    def _factors(self, part: Sum) -> tuple[list[Sum], Sum]:
        """The factors that are linear in binaries, and the product of the others."""
        match part.only_call():
            case weight, Call("*", arguments):
                (first, left), (second, right) = map(self._factors, arguments)
                return first + second, self._multiplied_out(left, right).times(weight)
            case weight, Call("/", (numerator, denominator)):
                integers, rest = self._factors(numerator)
                denominator = self.linearised(denominator)
                if inverse := self._of_integers(apply("/", ONE, denominator)):
                    return [*integers, inverse], rest.times(weight)
                return integers, apply("/", rest, denominator).times(weight)
        part = self.linearised(part)
        binaries = self._in_binaries(part)
        return ([binaries], ONE) if binaries else ([], part)

    def _multiplied_out(self, left: Sum, right: Sum) -> Sum:
        """(x + b) (y + c) is x y, and products with the binaries b and c."""
        for one, other in ((left, right), (right, left)):
            binaries = Sum(0, {j: s for j, s in one.slopes.items() if self._is_binary(j)})
            if binaries.slopes and not other.is_constant:
                rest = total([one, binaries.times(-1)])
                return total([self._times(binaries, other), self._multiplied_out(rest, other)])
        return apply("*", left, right)

    def _times(self, binaries: Sum, other: Sum) -> Sum:
        """The product with a sum of binaries, in literals of its own sign, to keep convexity."""
        if other.is_constant:
            return binaries.times(other.constant)
        least, most, *_ = shape_of(binaries, self._bounds)
        rest, summands = binaries.constant, []
        for j, slope in binaries.slopes.items():
            literal = Literal(j, int(least < 0 < most or (slope > 0) == (most > 0)))
            rest += slope * (1 - literal.on)
            summands.append(self._switched(literal, other).times(slope if literal.on else -slope))
        return total([other.times(rest), *summands])

    def _switched(self, literal: Literal, part: Sum) -> Sum:
        """s g(x) = g(z) - (1 - s) g(x0), where z is x if s is 1, and x0 if not.

        So a convex g stays convex, and needs no value at the x of the users that s leaves out.
        """
        opposite = literal.opposite
        known = {j: Sum(0, {}) for j in part.columns() if self._modes.get(j) == opposite}
        part = part.substituted(known | {literal.binary: number(literal.on)})
        summands = []
        for piece in (part.linear, *part.terms()):
            rest = self._rest(piece)
            at_rest = piece.substituted({j: number(x) for j, x in rest.items()}).constant
            switched = {j: self._column(Product(literal, j, x)) for j, x in rest.items()}
            summands += [piece.substituted(switched), opposite.as_sum().times(-at_rest)]
        return total(summands)

    def _rest(self, piece: Sum) -> dict[int, float]:
        """An x0 at which a piece is small. One at which 1 - b is 0 keeps that a literal."""
        if not piece.calls:
            return {j: float(s < 0 and self._is_binary(j)) for j, s in piece.slopes.items()}
        ends, trials = {j: self._bounds[j] for j in piece.columns()}, []
        for x in (0.0, 1.0, -math.inf, math.inf):
            clipped = {j: min(max(x, least), most) for j, (least, most) in ends.items()}
            point = {j: value if math.isfinite(value) else 1.0 for j, value in clipped.items()}
            try:
                trials.append((abs(piece.evaluate(point)[0]), point))
            except UNDEFINED:
                continue
        return min(trials, key=lambda trial: trial[0])[1]

    def _column(self, product: Product) -> Sum:
        literal, j, rest = product
        if self._modes.get(j) == literal:  # it is 0 already where the literal is
            return total([Sum(0, {j: 1}), literal.opposite.as_sum().times(Fraction(rest))])
        if product not in self.products:
            lower, upper = (0, 1) if self._is_binary(j) else self._columns.bounds[j]
            bounds = min(lower, rest), max(upper, rest)
            z = self.products[product] = self._columns.add(bounds, self._is_binary(j))
            self._bounds[z] = min(self._bounds[j][0], rest), max(self._bounds[j][1], rest)
        return self._columns.as_sum(self.products[product])

    def _of_integers(self, term: Sum) -> Sum | None:
        """A function of one sum of integers, such as b^2 or log(1 + b + c), as a linear sum."""
        if not (found := term.only_call()):
            return None
        weight, (name, inner) = found
        varying = [argument for argument in inner if not argument.is_constant]
        if len(varying) == 1 and (cases := self._cases(varying[0])):
            try:
                values = [
                    apply(name, *(x if x.is_constant else number(value) for x in inner))
                    for value, _ in cases
                ]
            except UNDEFINED:
                return None
            pairs = zip(cases, values, strict=True)
            return total(holds.times(weight * value.constant) for (_, holds), value in pairs)
        if name == "**" and inner[1].constant in (2, 3, 4) and (b := self._in_binaries(inner[0])):
            return reduce(self._times, [b] * int(inner[1].constant)).times(weight)
        return None

    def _in_binaries(self, part: Sum) -> Sum | None:
        """A linear sum of integers, with each that is not a binary written in binaries."""
        if part.calls or not all(self._columns.integer[j] for j in part.slopes):
            return None
        wide = {j: self._cases(Sum(0, {j: 1})) for j in part.slopes if not self._is_binary(j)}
        if wide and (cases := self._cases(part)):  # each binary then has the sum's own sign
            return total(b.times(x) for x, b in cases)
        if not all(wide.values()):
            return None
        return part.substituted({j: total(b.times(x) for x, b in wide[j]) for j in wide})

    def _cases(self, part: Sum) -> list[tuple[Fraction, Sum]]:
        """Each value of a sum of integers, with the binary that says so. Empty if too many."""
        if part.calls or not all(self._columns.integer[j] for j in part.slopes):
            return []
        slopes = [Fraction(slope) for slope in part.slopes.values()]
        numerators, denominators = zip(*(s.as_integer_ratio() for s in slopes), strict=True)
        step = Fraction(math.gcd(*numerators), math.lcm(*denominators))
        count = Sum(0, part.slopes).times(1 / step)
        least, most, *_ = shape_of(count, self._bounds)
        if not most - least < MAX_VALUES:
            return []
        counts, key = range(round(least), round(most) + 1), frozenset(count.slopes.items())
        if len(counts) <= 2 and all(map(self._is_binary, part.slopes)):
            last = total([count, number(-counts[0])])
            binaries = [total([ONE, last.times(-1)]), last]
        else:
            if key not in self._indicators:
                new = self._indicators[key] = [self._columns.add((0, 1), True) for _ in counts]
                self._bounds |= dict.fromkeys(new, (0.0, 1.0))
                chosen = Sum(0, dict(zip(new, counts, strict=True)))
                self.equations += [Sum(-1, dict.fromkeys(new, 1)), total([chosen, count.times(-1)])]
            binaries = list(map(self._columns.as_sum, self._indicators[key]))
        return [(part.constant + n * step, b) for n, b in zip(counts, binaries, strict=False)]

    def _is_binary(self, j: int) -> bool:
        least, most = self._bounds[j]
        return self._columns.integer[j] and least >= 0 and most <= 1
