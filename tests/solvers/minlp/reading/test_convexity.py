"""The proofs of convexity and the exact rewritings, on known forms and on random expressions."""

import math
import os

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.environ import exp, log, sqrt

from edgeplace.solvers.minlp.reading.columns import Columns
from edgeplace.solvers.minlp.reading.convexity import shape_of
from edgeplace.solvers.minlp.reading.expressions import Reader, UnreadableError
from edgeplace.solvers.minlp.reading.linearising import Linearising
from edgeplace.solvers.minlp.reading.regrouping import with_completed_squares
from edgeplace.solvers.minlp.reading.sums import UNDEFINED

EXPRESSIONS = int(os.environ.get("EXPRESSIONS", 800))
M = pyo.ConcreteModel()
M.x, M.y, M.u, M.n = (pyo.Var(bounds=ends) for ends in ((0, 4), (0.5, 3), (-2, 3), (-3, -0.2)))
M.b = pyo.Var(range(3), domain=pyo.Binary)
M.i = pyo.Var(domain=pyo.Integers, bounds=(-1, 3))
x, y, u, n = M.x, M.y, M.u, M.n
BOUNDS = dict(enumerate(Columns(M, None).bounds))


def read(expression):
    return Reader(Columns(M, None).number, exact=True).read(expression)


def value(function, point):
    try:
        return function.evaluate(point)[0]
    except UNDEFINED:
        return math.nan


@pytest.mark.parametrize(
    "convex",
    [
        *(x**3, -(n**3), u**4, 1 / (x * y), -1 / n, x * x, x * sqrt(x), x * exp(x), 2**u),
        *(u**2 / y, (u**2 + n**2) / (x + y), x**3 / y**2, exp(u) / y, x / (5 - x), -x / (1 + x)),
        *(sqrt(u**2 + 2 * n**2 + 1), (abs(u) ** 3 + x**3) ** (1 / 3), -sqrt(x * y)),
        *(-(x**0.3) * y**0.7, log(exp(u) + 2 * exp(x**2)), log(1 + exp(u)), log(1 + 1 / x)),
        *(x * log(x), x * log(x / y), -x * log(1 + 3 * y / (2 * x)), x * (2 ** (y / x) - 1)),
        *(1 / log(1 + x), 1 / (x * log(1 + 5 / x)), exp(u**2 - log(y))),
    ],
    ids=str,
)
def test_a_known_form_is_proved(convex):
    assert shape_of(read(convex), BOUNDS).convex
    assert not shape_of(read(-convex), BOUNDS).convex


def drawn(rng, leaves, depth):
    """A random expression."""
    if depth == 0 or rng.random() < 0.15:
        leaf = leaves[rng.integers(len(leaves))]
        return leaf if rng.random() < 0.6 else float(rng.choice([-1, 2])) * leaf + rng.integers(3)
    one, other = (drawn(rng, leaves, depth - 1 - rng.integers(depth) * i) for i in (0, 1))
    power = float(rng.choice([-2, -1, -0.5, 0.3, 0.5, 1.5, 2, 2, 3]))
    ways = (one + other, one - other, one * other, one * other, one / other, 2 / one, one**power)
    ways += (one**power, exp(one), log(one), log(1 + one), abs(one), -one, other * log(one / other))
    return ways[rng.integers(len(ways))]


def functions(seed, leaves, count):
    rng = np.random.default_rng(seed)
    for _ in range(count):
        try:
            expression = drawn(rng, leaves, rng.integers(1, 4))
            yield expression, read(expression), rng
        except UnreadableError:
            continue


def test_no_tangent_refutes_a_proof_and_no_value_leaves_its_range():
    proved = 0
    for expression, function, rng in functions(0, [x, x, y, u, n], EXPRESSIONS):
        least, most, convex, concave, _ = shape_of(function, BOUNDS)
        points = rng.uniform(*np.array(list(BOUNDS.values())).T, (12, len(BOUNDS)))
        function = function.rounded()
        seen = [(p, v) for p in points if abs(v := value(function, p.tolist())) < 1e6]
        proved += bool(seen) and convex != concave
        for point, here in seen:
            assert least - 1e-9 <= here <= most + 1e-9, str(expression)
            gradient = function.evaluate(point.tolist())[1]
            for other, there in seen if convex or concave else ():
                rise = there - here - sum(s * (other[j] - point[j]) for j, s in gradient.items())
                assert not (convex and rise < -1e-7) and not (concave and rise > 1e-7), expression
    assert proved > EXPRESSIONS / 5


def test_a_linearised_function_has_the_same_values():
    linear = 0
    for expression, function, rng in functions(1, [*M.b.values(), M.i, x, u], EXPRESSIONS // 5):
        columns = Columns(M, None)
        linearising = Linearising(columns, dict(BOUNDS), {})
        try:
            rewritten = linearising.linearised(function)
        except UNDEFINED:
            continue
        linear += bool(function.calls) and not rewritten.calls
        for _ in range(4):
            whole = [*rng.integers(2, size=3).tolist(), int(rng.integers(-1, 4))]
            point = [rng.uniform(*BOUNDS[j]) for j in range(4)] + whole
            point = completed(point, columns, linearising)
            if abs(expected := value(function, point)) < 1e6:
                assert value(rewritten, point) == pytest.approx(expected, abs=1e-6), str(expression)
    assert linear > EXPRESSIONS / 50


def completed(point, columns, linearising):
    """With the values of the new columns, from their definitions."""
    products = {j: product for product, j in linearising.products.items()}
    for j in range(len(point), len(columns.bounds)):
        if j in products:
            (binary, on), factor, rest = products[j]
            point.append(point[factor] if point[binary] == on else rest)
            continue
        first = next(i for i, each in enumerate(linearising.equations) if j in each.slopes)
        one, count = linearising.equations[first : first + 2]
        total = -sum(s * point[i] for i, s in count.slopes.items() if i not in one.slopes)
        point.append(int(count.slopes.get(j, 0) == total))
    return point


@pytest.mark.parametrize("seed", range(20))
def test_a_quadratic_is_judged_by_its_hessian_in_any_units(seed):
    rng = np.random.default_rng(seed)
    units, root = 10 ** rng.uniform(-9, 9, 4), rng.normal(size=(rng.integers(1, 4), 4))
    z = [float(s) * v + rng.normal() for s, v in zip(units, (x, y, u, n), strict=True)]
    for hessian, convex in ((root.T @ root, True), (root.T @ root - 1e-9 * np.eye(4), False)):
        function = read(sum(float(h) * z[i] * z[j] for (i, j), h in np.ndenumerate(hessian)))
        rewritten = with_completed_squares(function)
        assert shape_of(rewritten, BOUNDS).convex == convex
        point = (rng.normal(size=4) / units).tolist()
        assert value(rewritten, point) == pytest.approx(value(function, point), abs=1e-9)
