"""By how much a point breaks the added constraints, in a measure that has no unit.

The constraints come with the integers fixed and the constants folded, so a big M is no part of it.
"""

import math

import numpy as np

from edgeplace.models.arrays import Floats
from edgeplace.solvers.minlp.presolve.inequalities import Inequality, Matrix
from edgeplace.solvers.minlp.reading.program import Program
from edgeplace.solvers.minlp.search.offsets import WIDEST_OFFSET, sizes_without_offsets


@np.errstate(invalid="ignore", divide="ignore")
def violations(program: Program, constraints: list[Inequality], point: Floats) -> Floats:
    """Each constraint's excess, relative to its largest term."""
    matrix, magnitudes = Matrix.of(constraints), np.abs(point)
    for term in program.terms:
        magnitudes[term.epigraph] = term.size(point)
    _, column, slope, limit = matrix
    excess = matrix.sums(slope * point[column]) - limit
    size = np.maximum(matrix.largest(np.abs(slope) * magnitudes[column]), np.abs(limit))

    # An offset in an added variable must not make a missed limit look small.
    net = sizes_without_offsets(program, magnitudes)
    size = np.where(net > 0, np.clip(net, size / WIDEST_OFFSET, size), size)
    # Where every term vanishes, as in x <= 0, the least of them at its usual size stands in.
    least_term = matrix.smallest(np.abs(slope) * program.resolution[column])
    floor = np.where((limit == 0) & (least_term < math.inf), 1e-5 * least_term, 0.0)
    return np.where(excess > 0, np.nan_to_num(excess / np.maximum(size, floor), nan=1.0), 0.0)


def repaired(program: Program, constraints: list[Inequality], point: Floats) -> Floats:
    """The point with added variables moved to meet what it breaks, as a bound on the worst time."""
    point, movable = point.copy(), program.columns.added
    for term in program.terms:
        movable[term.columns] = movable[term.epigraph] = False
    for product, j in program.products.items():
        movable[j] = movable[product.factor] = False
    adjustable = [each for each in constraints if movable[each.columns].any()]
    for constraint in adjustable * 2:  # twice, since one move may break an earlier constraint
        if (excess := constraint.excess(point)) > 0:
            columns, slopes, *_ = constraint
            i = (np.abs(slopes) * (program.scale * movable)[columns]).argmax()
            j = columns[i]
            point[j] = min(max(point[j] - excess / slopes[i], program.lower[j]), program.upper[j])
    return point
