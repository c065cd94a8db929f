"""Solving for one choice of modes and integers, and confirming that by the model's expressions."""

import math
from typing import NamedTuple

import numpy as np

from edgeplace.models.arrays import Floats, Ints
from edgeplace.models.errors import InputError
from edgeplace.models.modes.evaluation import TOLERANCE, evaluate
from edgeplace.models.modes.model import GAP, Decision
from edgeplace.solvers.modes.assembly import Relaxation
from edgeplace.solvers.modes.hull import Hull
from edgeplace.solvers.modes.relaxations import Solution, Solver


class Candidate(NamedTuple):
    """An answer that meets every constraint."""

    cost: float
    scale: float  # what a gap is relative to: the cost, unless that is 0 or its parts cancel
    decision: Decision
    y: Floats | None


def solve_leaf(
    solver: Solver, mode: Ints, integers: Floats, gap: float, cutoff: float
) -> tuple[float, Candidate | None]:
    """A bound on the cost and, unless that reaches the `cutoff`, the best answer found."""
    relaxation = solver.hull.at(solver.hull.leaf(mode, integers))
    bound, best = -math.inf, None
    for found in solver.attempts(relaxation):
        if best and found.runaway is not None:
            raise unbounded(solver.hull, found.runaway)
        bound = max(bound, found.bound)
        new = _confirmed(solver, mode, relaxation, found) if bound < cutoff else None
        if new and (best is None or new.cost < best.cost):
            best = new
        if best and bound > best.cost + TOLERANCE * best.scale:  # the answer refutes the bound
            bound = -math.inf
        if bound >= cutoff or (best and best.cost - bound <= min(gap, GAP) / 4 * best.scale):
            break
    return bound, best


def _confirmed(
    solver: Solver, mode: Ints, relaxation: Relaxation, found: Solution
) -> Candidate | None:
    """A solver's point, if it is feasible once its rounding errors at limits and at 0 are gone."""
    if found.x is None:
        return None
    hull, free, x = solver.hull, relaxation.position >= 0, np.clip(found.x, *relaxation.limits())
    for noise in (1e-9, 0, 1e-6):
        cleaned = np.clip(np.where(abs(x) < noise * solver.sizes, 0, x), hull.low, hull.high)
        decision = hull.decision(mode, np.where(free, cleaned, x))
        checked = evaluate(hull.form.model, decision)
        if checked.cost < math.inf and checked.excess <= TOLERANCE / 2:
            is_zero = abs(checked.cost) <= 1e-9 * solver.least_term
            size = solver.least_term if is_zero else abs(checked.cost)
            scale = max(size, 1e-3 * abs(checked.user_cost).sum())
            return Candidate(checked.cost, scale, decision, found.y)
    return None


def unbounded(hull: Hull, column: int) -> InputError:
    """The error for a cost that falls without end as a column moves."""
    where, names = "the model", hull.form.model.mode_names
    if hull.block[column] >= 0:
        user, mode = divmod(hull.block[column], len(names))
        where = f"user {user} in mode {names[mode]!r}"
    return InputError(
        f"the cost is unbounded: it keeps falling as {hull.names[column]} of {where} moves "
        "without limit; give that variable bounds, or a budget"
    )
