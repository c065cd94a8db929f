"""Algorithm 3, the paper's ADMM, as printed.

(P2) is not convex, so nothing guarantees that it converges or that its answer is near the
optimum. It starts tau_0 at the weakest user's download time; if that is long, everyone offloads,
and then nothing pulls tau_0 down again. `admm_restart` avoids that trap.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from edgeplace.models.arrays import Bools, Floats
from edgeplace.models.errors import positive_number, whole_number
from edgeplace.models.instance import Instance
from edgeplace.models.outcome import Answer
from edgeplace.models.progress import Progress, silent
from edgeplace.solvers.derivation.closed_form import allocate
from edgeplace.solvers.heuristics.admm_steps import (
    Problem,
    update_prices,
    update_shared,
    update_users,
)
from edgeplace.solvers.stopping import Stop

# The per-user iterates of more users than this would make a result too large to handle.
MAX_USERS_IN_HISTORY = 100


class Iterate(NamedTuple):
    """The variables after one iteration, laid out as in `admm_steps`."""

    local: Bools
    copies: Floats
    shared: Floats
    prices: Floats
    residual: float  # the paper's absolute tolerance: how far the copies are from the shared
    change: float  # its relative tolerance: how far the shared variables moved


def iterates(problem: Problem, step: float) -> Iterator[Iterate]:
    """The iterations of Algorithm 3, without end."""
    users = len(problem.users.t)
    steps = np.full((3, 1), float(step))
    prices = np.zeros((3, users))
    shared = np.outer([1 / users, problem.capacity / users, problem.users.t.max()], np.ones(users))
    while True:
        before = shared
        local, copies = update_users(problem, shared, prices, steps)
        shared = update_shared(problem.capacity, copies, prices, steps, 1e-4)
        prices = update_prices(copies, shared, prices, steps)
        moved = np.abs(shared - before)
        change = moved[:2].sum() + moved[2, 0]
        yield Iterate(local, copies, shared, prices, np.abs(copies - shared).sum(), change)


def solve(
    instance: Instance,
    *,
    step: float = 2.0,
    frequency_unit: float = 1e9,
    max_iterations: int = 1000,
    time_limit: float = math.inf,
    progress: Progress = silent,
) -> Answer:
    """Iterate until the paper's stopping rule holds, then allocate afresh for the last placement.

    `step` is c. It and the stopping rule add up shares, frequencies and seconds, so they depend on
    `frequency_unit`, in Hz, which the paper does not give.
    """
    problem = Problem.of(instance, positive_number("frequency_unit", frequency_unit))
    whole_number("max_iterations", max_iterations, 1)
    sigma = 0.0005 * instance.users
    rows, note, limit = [], "", None
    with Stop(time_limit) as stop:
        for now in iterates(problem, positive_number("step", step)):
            rows.append(_history_row(now, frequency_unit))
            progress(f"residual {now.residual:.1e}", len(rows), max_iterations)
            if now.residual < 3 * sigma and now.change < 2 * sigma:
                break
            if len(rows) == max_iterations:
                note = f"the stopping rule was not met in {max_iterations:,} iterations"
            elif limit := stop.limit:
                note = str(limit)
            if note:
                break
    history = {key: np.array([row[key] for row in rows]) for key in rows[0]}
    return allocate(instance, now.local)._replace(
        status="stopped" if note else "feasible",
        iterations=len(rows),
        history=history,
        note=note,
        limit=limit,
    )


def _history_row(now: Iterate, frequency_unit: float) -> dict[str, object]:
    row: dict[str, object] = {
        "residual": now.residual,
        "change": now.change,
        "broadcast_time": now.shared[2, 0],
        "local_count": np.count_nonzero(now.local),
    }
    if len(now.local) <= MAX_USERS_IN_HISTORY:
        row["local"] = now.local
        row["bandwidth_share"] = now.shared[0]
        row["edge_frequency"] = now.shared[1] * frequency_unit
    return row
