"""Sums that are convex though a term is not, rewritten so that every term is."""

from collections.abc import Callable
from fractions import Fraction
from itertools import permutations

import numpy as np

from edgeplace.solvers.minlp.reading.sums import Call, Sum, apply, multiple, number, total


def linear_factors(term: Sum) -> tuple[Sum, Sum] | None:
    """The two linear sums whose product is the term, if it is quadratic."""
    ((weight, (name, inner)),) = term.calls
    if name == "**" and inner[1].constant == 2:
        name, inner = "*", (inner[0], inner[0])
    if name != "*" or inner[0].calls or inner[1].calls:
        return None
    return inner[0].times(weight), inner[1]


def with_completed_squares(function: Sum) -> Sum:
    """Its quadratic terms as a sum of squares, if their Hessian is positive semidefinite.

    This is Cholesky's elimination. Each entry is held against the rounding error of what was added
    up in it, so neither a variable's unit nor a large term elsewhere hides a negative curvature.
    """
    terms = [(term, linear_factors(term)) for term in function.terms()]
    pairs = [pair for _, pair in terms if pair]
    columns = sorted({j for pair in pairs for factor in pair for j in factor.slopes})
    if not columns:
        return function
    # The quadratic is y' Q y for y = (x, 1).
    vectors = [[[*(f.slopes.get(j, 0) for j in columns), f.constant] for f in p] for p in pairs]
    left, right = np.array(vectors, float).transpose(1, 0, 2)
    matrix, error = left.T @ right / 2, 4e-15 * np.abs(left.T) @ np.abs(right) / 2
    matrix, error = matrix + matrix.T, error + error.T
    for one, other in zip(left[:, :-1], right[:, :-1], strict=True):
        entries = np.abs(np.outer(one[one != 0], other[other != 0]))
        if (entries < 1e6 * error[np.ix_(one.nonzero()[0], other.nonzero()[0])]).any():
            return function  # this term's curvature would be lost in the rounding of the others

    def linear(numbers: np.ndarray) -> Sum:
        slopes = {j: Fraction(x) for j, x in zip(columns, numbers.tolist(), strict=False) if x}
        return total([number(numbers[-1]), Sum(0, slopes)])

    summands = [function.linear, *(term for term, pair in terms if not pair)]
    while True:
        matrix[np.abs(matrix) <= error] = 0.0
        i = int((np.diag(matrix) / np.diag(error).clip(min=1e-300))[:-1].argmax())
        if (pivot := matrix[i, i]) <= 0:
            break
        row = matrix[i] / pivot
        summands.append(apply("**", linear(row), number(2)).times(Fraction(pivot)))
        spread = np.outer(np.abs(row), error[i])
        error = np.maximum(error, spread + spread.T)
        matrix -= pivot * np.outer(row, row)
    if matrix[:-1, :-1].any():
        return function
    return total([*summands, linear(np.append(2 * matrix[-1, :-1], matrix[-1, -1]))])


def with_joined_logarithms(function: Sum, is_convex: Callable[[Sum], bool]) -> Sum:
    """With s log(u) - s log(v) as s log(u / v), wherever that is convex and they are not."""
    terms = dict(enumerate(function.terms()))
    logarithms = {i: found for i, term in terms.items() if (found := _as_logarithm(term))}
    for (i, (s, u)), (j, (t, v)) in permutations(logarithms.items(), 2):
        ratio = multiple(s, t.times(-1)) or 0.0
        if abs(ratio - 1) < 1e-14 and i in terms and j in terms:
            joined = apply("*", s, apply("log", apply("/", u, v)))
            if is_convex(joined) and not is_convex(total([terms[i], terms[j]])):
                terms[-1 - i] = joined
                del terms[i], terms[j]
    return total([function.linear, *terms.values()])


def _as_logarithm(term: Sum) -> tuple[Sum, Sum] | None:
    """The s and the u of a term s log(u)."""
    match term.only_call():
        case weight, Call("log" | "log1p" as name, (argument,)):
            return Sum(weight, {}), total([argument, number(name == "log1p")])
        case weight, Call("*", factors):
            for factor, other in permutations(factors):
                if found := _as_logarithm(other):
                    return apply("*", factor, found[0]).times(weight), found[1]
    return None
