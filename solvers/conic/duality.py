"""What a solver's dual vector proves, whatever the solver says of it.

For y in the dual cone, every feasible x has  c x >= -b y + r x,  with the residual r = c + A'y. So
-b y bounds the optimum from below, less what r x can take away. With c = 0, a positive bound
proves that no x is feasible.

A small residual proves nothing by itself, since its variable may be large. It counts as rounding
only if it is small beside the terms that cancel in it, which holds in any unit. Any other is
charged at its variable's limit, or is removed by setting the multipliers that cause it to 0.
"""

import numpy as np

from edgeplace.models.arrays import Floats
from edgeplace.solvers.conic.scaling import ScaledProgram


def lower_bound(program: ScaledProgram, x: Floats, y: Floats) -> float:
    """A bound on c x, with a first-order allowance for rounding near the solver's answer."""
    return _bound(program, program.c, y, reach=np.maximum(abs(x), 1), cancelled=1e-3)[0]


def node_bound(program: ScaledProgram, x: Floats, y: Floats, cost: float) -> tuple[float, Floats]:
    """A bound that no feasible answer will confirm, and the y that proves it.

    The less accurate a run is beside the size of the `cost`, the farther the optimum may be from
    its x, so the allowance reaches farther. A slack s in a row raises the bound by y s.
    """
    reach = np.maximum(abs(x), 1)
    error = abs(program.c + program.a.T @ y) @ reach / cost
    return _bound(program, program.c, y, reach * np.clip(error / 1e-8, 1, 1e4), cancelled=1e-3)


def proves_infeasible(program: ScaledProgram, y: Floats) -> bool:
    """Whether y shows that no x is feasible, by more than rounding the data could change."""
    # With no answer to stay near, the proof has to hold far out.
    far = 1e3 + abs(program.centre) / program.unit
    bound, _ = _bound(program, np.zeros(len(far)), y, reach=far, cancelled=1e-6)
    return bool(bound > 1e-10 * (abs(program.b) + 1) @ abs(y))


@np.errstate(all="ignore")
def _bound(
    program: ScaledProgram, c: Floats, y: Floats, reach: Floats, cancelled: float
) -> tuple[float, Floats]:
    y, cone = program.cones.into_dual(y), program.cones.numbers()
    best = -np.inf, y
    # The terms of a product u v >= w^2 are those of u and v, not of their sum and difference.
    terms = abs(program.rotation @ program.a)
    while True:
        residual = c + program.a.T @ y
        rounding = abs(residual) <= cancelled * (abs(c) + terms.T @ abs(program.rotation @ y))
        loss = np.fmax(-residual * np.where(residual > 0, *program.limits), 0)
        loss = np.where(rounding, np.minimum(loss, abs(residual) * reach), loss)
        bound = float(-program.b @ y - program.b_error @ abs(y) - loss.sum())
        if bound > best[0]:
            best = bound, y

        costly = ~rounding & (loss > 1e-9 * (abs(program.b) @ abs(y)))
        causes = np.isin(cone, cone[terms @ costly > 0])
        if not y[causes].any():
            return best
        y = np.where(causes, 0, y)
