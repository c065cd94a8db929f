"""By how much a point breaks the user's rows, in a measure that has no unit.

The rows come with the integers fixed and the constants folded, so a big M is not part of it.
"""

import math

import numpy as np

from edgeplace.models.arrays import Bools, Floats
from edgeplace.models.errors import InputError
from edgeplace.solvers.minlp.presolve.column_scales import LONGEST_CHAIN
from edgeplace.solvers.minlp.presolve.inequalities import Inequality, Matrix
from edgeplace.solvers.minlp.reading.program import Program

SMALL = 1e-3  # a term this far below a user's variable is not what cancels it
WIDEST_OFFSET = 1e8  # beyond this ratio, a float keeps too few digits of what is added to it
WIDEST_SWITCH = 1e7  # beyond this one, solvers cut off points of a row that they cannot tighten


@np.errstate(invalid="ignore", divide="ignore")
def violations(program: Program, rows: list[Inequality], point: Floats) -> Floats:
    """Each row's excess, relative to its largest term."""
    matrix, amounts = Matrix.of(rows), np.abs(point)
    for term in program.terms:
        amounts[term.epigraph] = term.size(point)
    _, column, slope, limit = matrix
    excess = matrix.sums(slope * point[column]) - limit
    size = np.maximum(matrix.largest(np.abs(slope) * amounts[column]), np.abs(limit))
    limited = _without_offsets(program, amounts)
    size = np.where(limited > 0, np.clip(limited, size / WIDEST_OFFSET, size), size)
    # Where every term vanishes, as in x <= 0, the least of them at its usual size stands in.
    finest = -matrix.largest(-np.abs(slope) * program.resolution[column], -math.inf)
    size = np.maximum(size, np.where((limit == 0) & (finest < math.inf), 1e-5 * finest, 0.0))
    return np.where(excess > 0, np.nan_to_num(excess / size, nan=1.0), 0.0)


def require_enough_digits(program: Program) -> None:
    """Refuse a big M that a continuous variable switches, if rounding would move the limit.

    An integer's big M is folded exactly. A variable that nothing else holds takes up any error.
    """
    matrix = Matrix.of([side.row for side in program.sides])
    row, column, slope, limit = matrix
    limited = _without_offsets(program, program.scale)
    forced = slope * _forced_values(program, matrix)[column]
    # What the switch leaves of the constant is the limit itself, unless it is rounding error.
    left = np.abs(limit - matrix.sums(forced))
    shown = (left > 1e-15 * np.abs(limit)) & (left < 1e-9 * np.abs(limit))
    limited = np.where(shown, np.minimum(limited, left), limited)
    switch = np.abs(forced) > WIDEST_SWITCH * limited[row]
    huge = np.abs(slope) * program.scale[column] > WIDEST_OFFSET * limited[row]
    cancels = matrix.sums(huge) + (np.abs(limit) > WIDEST_OFFSET * limited) > 1
    huge |= switch
    lost = (limited > 0) & (cancels | (matrix.sums(switch) > 0)) & (matrix.sums(~huge) > 0)
    for i in np.flatnonzero(lost[row] & huge & _held(program)[column])[:1]:
        variable = program.columns.variables[column[i]]
        large = "a function of integers" if variable is None else f"variable {variable.name}"
        raise InputError(
            f"{program.sides[row[i]].name} adds {large} to terms over {WIDEST_SWITCH:.0e} times "
            "smaller, whose digits are lost; use a smaller big M, switch it with a binary "
            "variable itself, or leave the small terms out"
        )


def _forced_values(program: Program, matrix: Matrix) -> Floats:
    """The farthest from 0 that integers can push each of a user's variables, as in v >= 1 - b."""
    row, column, slope, limit = matrix
    reach, added = program.integer.astype(float), _users_variables(program)
    for _ in range(LONGEST_CHAIN):
        tightest = limit - matrix.sums((slope * reach[column]).clip(min=0))
        unknown = reach[column] == 0
        alone = (matrix.sums(unknown) == 1) & (tightest < 0)
        chosen = alone[row] & unknown & added[column]
        values = (tightest[row] / slope)[chosen]
        order = np.argsort(np.abs(values))
        reach[column[chosen][order]] = values[order]
    return np.where(program.integer, 0.0, reach)


def _held(program: Program) -> Bools:
    """The user's variables that are in two constraints, or have a bound other than their sign."""
    sides = [side for side in program.sides if len(side.row.columns) > 1 or side.row.limit]
    named = {(side.name, j) for side in sides for j in side.row.columns.tolist()}
    uses = [j for _, j in named] + [j for t in program.terms for j in (*t.columns, t.epigraph)]
    held = np.bincount(np.array(uses, np.int64), minlength=len(program.scale)) > 1
    for end in (program.lower, program.upper):
        held |= np.isfinite(end) & (end != 0)
    return held & _users_variables(program)


def _users_variables(program: Program) -> Bools:
    """The continuous columns that the user declared, and those of terms in integers alone."""
    added: Bools = (np.arange(len(program.scale)) >= program.columns.own) & ~program.integer
    for term in program.terms:
        added[term.epigraph] = program.integer[term.columns].all()
    for product, j in program.products.items():
        added[j] = added[product.factor]
    return added


def _without_offsets(program: Program, amounts: Floats) -> Floats:
    """The size of what each row limits. A user's variable counts for what is added to its offset.

    In time <= 5 + 1e6 * (1 - v) with v = 1, the term of v is as much a big M as a binary's is.
    """
    added = _users_variables(program)
    if not added.any():
        return np.zeros(len(program.sides))
    matrix = Matrix.of([side.row for side in program.sides])
    row, column, slopes = matrix.row, matrix.column, np.abs(matrix.value)
    terms = slopes * np.where(program.integer, 1.0, amounts)[column]
    small = terms < SMALL * matrix.largest(terms * added[column])[row]
    steps = slopes * program.resolution[column]
    counted = np.where((added | program.integer)[column], steps * small, terms)
    found = np.zeros(len(amounts))
    for _ in range(LONGEST_CHAIN):
        np.maximum.at(found, column, matrix.largest(counted)[row] / slopes)
        counted = np.maximum(counted, slopes * (np.minimum(found, amounts) * added)[column])
    return matrix.sums(counted)


def repaired(program: Program, rows: list[Inequality], point: Floats) -> Floats:
    """Each broken row met by one of the user's variables, such as a bound on the worst time."""
    point, movable = point.copy(), np.arange(len(point)) >= program.columns.own
    for term in program.terms:
        movable[term.columns] = movable[term.epigraph] = False
    for product, j in program.products.items():
        movable[j] = movable[product.factor] = False
    for row in [row for row in rows if movable[row.columns].any()] * 2:
        if (excess := row.excess(point)) > 0:
            i = (np.abs(row.slopes) * (program.scale * movable)[row.columns]).argmax()
            j = row.columns[i]
            moved = point[j] - excess / row.slopes[i]
            point[j] = min(max(moved, program.lower[j]), program.upper[j])
    return point
