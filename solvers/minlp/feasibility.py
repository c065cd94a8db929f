"""By how much a point breaks the user's rows, in a measure that has no unit.

The rows come with the integers fixed and the constants folded, so a big M is not part of it.
"""

import math

import numpy as np

from edgeplace.models.instance import Floats
from edgeplace.solvers.minlp.column_scales import LONGEST_CHAIN
from edgeplace.solvers.minlp.program import Program
from edgeplace.solvers.minlp.rows import Matrix, Row


@np.errstate(invalid="ignore", divide="ignore")
def violations(program: Program, rows: list[Row], point: Floats) -> Floats:
    """Each row's excess, relative to its largest term."""
    matrix, amounts = Matrix.of(rows), np.abs(point)
    for term in program.terms:
        amounts[term.epigraph] = term.size(point)
    _, column, slope, limit = matrix
    excess = matrix.sums(slope * point[column]) - limit
    size = np.maximum(matrix.largest(np.abs(slope) * amounts[column]), np.abs(limit))
    varying = matrix.sums(np.abs(slope) * _without_offsets(program, matrix, amounts)[column])
    size = np.where(varying > 0, np.clip(varying, 1e-7 * size, size), size)
    # Where every term vanishes, as in x <= 0, the least of them at its usual size stands in.
    finest = -matrix.largest(-np.abs(slope) * program.resolution[column], -math.inf)
    size = np.maximum(size, np.where((limit == 0) & (finest < math.inf), 1e-5 * finest, 0.0))
    return np.where(excess > 0, np.nan_to_num(excess / size, nan=1.0), 0.0)


def _without_offsets(program: Program, matrix: Matrix, amounts: Floats) -> Floats:
    """The amounts, where a user's variable counts only for what the model's quantities add to it.

    In time <= 5 + 1e6 * (1 - v) with v = 1, the term of v is as much a big M as a binary's is.
    """
    added = np.arange(len(amounts)) >= program.columns.own
    added[[term.epigraph for term in program.terms]] = False
    found, slopes = np.where(added, 0.0, amounts), np.abs(matrix.value)
    for _ in range(LONGEST_CHAIN if added[matrix.column].any() else 0):
        largest = matrix.largest(slopes * found[matrix.column])
        np.maximum.at(found, matrix.column, largest[matrix.row] / slopes)
        found = np.minimum(found, amounts)
    return found


def repaired(program: Program, rows: list[Row], point: Floats) -> Floats:
    """Each broken row met by one of the user's variables, such as a bound on the worst time."""
    point, movable = point.copy(), np.arange(len(point)) >= program.columns.own
    for term in program.terms:
        movable[term.columns] = movable[term.epigraph] = False
    for row in [row for row in rows if movable[row.columns].any()] * 2:
        if (excess := row.excess(point)) > 0:
            i = (np.abs(row.slopes) * (program.scale * movable)[row.columns]).argmax()
            j = row.columns[i]
            moved = point[j] - excess / row.slopes[i]
            point[j] = min(max(moved, program.lower[j]), program.upper[j])
    return point
