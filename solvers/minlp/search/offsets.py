"""Offsets: large terms in added continuous variables, which cancel within a constraint.

In time <= 5 + 1e6 * (1 - v) with v = 1, the term of v is as much a big M as a binary's would be.
A binary's is folded exactly, but this one costs six digits of the limit of 5.
"""

import numpy as np

from edgeplace.models.arrays import Bools, Floats
from edgeplace.models.errors import InputError
from edgeplace.solvers.minlp.presolve.column_scales import LONGEST_CHAIN
from edgeplace.solvers.minlp.presolve.inequalities import Matrix
from edgeplace.solvers.minlp.reading.program import Program

SMALL = 1e-3  # a term below this fraction of an added variable's term is not taken for an offset
WIDEST_OFFSET = 1e8  # beyond this ratio, a float keeps too few digits of what is added to it
WIDEST_SWITCH = 1e7  # beyond this one, solvers cut off points where they cannot tighten a big M


def sizes_without_offsets(program: Program, magnitudes: Floats) -> Floats:
    """The size of each added constraint with its offsets left out, or 0 if that is unknown."""
    added = _may_hold_an_offset(program)
    if not added.any():
        return np.zeros(len(program.sides))
    matrix = Matrix.of([side.linear for side in program.sides])
    row, column, slopes = matrix.row, matrix.column, np.abs(matrix.value)
    terms = slopes * np.where(program.integer, 1.0, magnitudes)[column]
    small = terms < SMALL * matrix.largest(terms * added[column])[row]
    steps = slopes * program.resolution[column]
    counted = np.where((added | program.integer)[column], steps * small, terms)
    # An added variable counts for as much as the terms that any constraint adds to its offset.
    net = np.zeros(len(magnitudes))
    for _ in range(LONGEST_CHAIN):
        np.maximum.at(net, column, matrix.largest(counted)[row] / slopes)
        counted = np.maximum(counted, slopes * (np.minimum(net, magnitudes) * added)[column])
    return matrix.sums(counted)


def require_enough_digits(program: Program) -> None:
    """Refuse a constraint whose offset is so large that rounding would move its limit."""
    matrix = Matrix.of([side.linear for side in program.sides])
    row, column, slope, limit = matrix
    size = sizes_without_offsets(program, program.scale)
    forced = slope * _forced_values(program, matrix)[column]
    # What a switch leaves of the constant is the limit itself, unless it is rounding error.
    left = np.abs(limit - matrix.sums(forced))
    is_limit = (left > 1e-15 * np.abs(limit)) & (left < 1e-9 * np.abs(limit))
    size = np.where(is_limit, np.minimum(size, left), size)

    # A huge term does harm if integers switch it, or if a second one is there to cancel it.
    switched = np.abs(forced) > WIDEST_SWITCH * size[row]
    huge = np.abs(slope) * program.scale[column] > WIDEST_OFFSET * size[row]
    cancels = matrix.sums(huge) + (np.abs(limit) > WIDEST_OFFSET * size) > 1
    offset = huge | switched
    harmed = (size > 0) & (cancels | (matrix.sums(switched) > 0)) & (matrix.sums(~offset) > 0)
    if (at_fault := harmed[row] & offset & _is_restricted(program)[column]).any():
        i = at_fault.argmax()
        raise InputError(
            f"{program.sides[row[i]].name} adds {program.columns.name(column[i])} to terms over "
            f"{WIDEST_SWITCH:.0e} times smaller, whose digits are lost; use a smaller big M, "
            "switch it with a binary variable itself, or leave the small terms out"
        )


def _forced_values(program: Program, matrix: Matrix) -> Floats:
    """The farthest from 0 that integers can push each added variable, as in v >= 1 - b."""
    row, column, slope, limit = matrix
    forced, added = program.integer.astype(float), _may_hold_an_offset(program)
    for _ in range(LONGEST_CHAIN):
        tightest = limit - matrix.sums((slope * forced[column]).clip(min=0))
        unknown = forced[column] == 0
        forces_one = (matrix.sums(unknown) == 1) & (tightest < 0)
        chosen = forces_one[row] & unknown & added[column]
        values = (tightest[row] / slope)[chosen]
        order = np.argsort(np.abs(values))  # so that the farthest is written last
        forced[column[chosen][order]] = values[order]
    return np.where(program.integer, 0.0, forced)


def _is_restricted(program: Program) -> Bools:
    """The added variables that are in two constraints, or have a bound other than their sign.

    Any other is a plain slack, which takes up a rounding error and does no harm.
    """
    sides = [side for side in program.sides if len(side.linear.columns) > 1 or side.linear.limit]
    named = {(side.name, j) for side in sides for j in side.linear.columns.tolist()}
    uses = [j for _, j in named] + [j for t in program.terms for j in (*t.columns, t.epigraph)]
    restricted = np.bincount(np.array(uses, np.int64), minlength=len(program.scale)) > 1
    for end in (program.lower, program.upper):
        restricted |= np.isfinite(end) & (end != 0)
    return restricted & _may_hold_an_offset(program)


def _may_hold_an_offset(program: Program) -> Bools:
    """The added continuous variables, their products, and the terms in integers alone."""
    added: Bools = program.columns.added & ~program.integer
    for term in program.terms:
        added[term.epigraph] = program.integer[term.columns].all()
    for product, j in program.products.items():
        added[j] = added[product.factor]
    return added
