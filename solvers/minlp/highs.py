"""The global optimum of the Pyomo model by outer approximation, with HiGHS.

HiGHS takes only linear rows, so each convex constraint is replaced by tangents. That is a
relaxation: its optimum, by HiGHS's branch and bound, is a lower bound. Each round then holds the
placement found and adds tangents until its allocation is exact, which gives an upper bound and
keeps the master from underrating that placement again. The bounds meet in a few rounds.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import pyomo.environ as pyo

from edgeplace.models.instance import Floats, Instance
from edgeplace.models.minlp.scaling import plain_allocations
from edgeplace.models.progress import Progress, silent
from edgeplace.models.result import Answer
from edgeplace.solvers.minlp.curves import AddedCurve
from edgeplace.solvers.minlp.master import Master, Solution
from edgeplace.solvers.minlp.program import Program
from edgeplace.solvers.minlp.record import Record
from edgeplace.solvers.minlp.search import Clock, run

MAX_PASSES = 300  # of cutting one linear program; about ten are usual


def solve(
    instance: Instance,
    *,
    model: pyo.ConcreteModel | None = None,
    gap: float = 1e-6,
    time_limit: float = math.inf,
    progress: Progress = silent,
) -> Answer:
    """Solve (P2), or `model`: a `placement_model` of this instance with convex constraints added.

    The history has the bound and the best cost after each round, of which the first relaxes b.
    """
    return run(partial(_search, gap=gap, progress=progress), instance, model, gap, time_limit)


def _search(program: Program, record: Record, clock: Clock, gap: float, progress: Progress) -> None:
    def stop() -> bool:
        progress(f"best cost {record.cost:.8g}, lower bound {record.bound:.8g}")
        return bool(clock.reason)

    master = Master(program, clock)
    cut = partial(_cut, master, program, record, gap / 20)
    for start in _starting_points(program):
        if stop():
            return
        tangents = (c.tangent(start) for c in program.curves if not isinstance(c, AddedCurve))
        master.add([row.relative_to(start) for row in tangents if row])
    # A local frequency depends on no other user, so one pass with everyone local settles them all.
    cut(program.point(plain_allocations(program.instance)[1], program.centre))
    relaxed = cut(None)
    if relaxed.point is not None:
        cut(program.point(program.allocation(relaxed.point), relaxed.point))  # rounded
    record.end_round(relaxed.bound)

    tried = set()
    while not record.closes(record.bound) and not stop():
        point, bound = master.branch_and_bound(gap / 10, record.point, stop)
        if point is not None and not record.closes(bound):
            record.offer(point)
            cut(point)
        record.end_round(bound)
        if point is None or (choice := tuple(point[program.integer].round())) in tried:
            return
        tried.add(choice)


def _starting_points(program: Program) -> list[Floats]:
    """Everyone offloading, with small to large resources; everyone local, slower and faster."""
    edge, local = plain_allocations(program.instance)
    allocations = [
        replace(
            edge, bandwidth_share=edge.bandwidth_share * x, edge_frequency=edge.edge_frequency * x
        )
        for x in np.geomspace(1 / 8, min(program.instance.users, 16), 12)
    ]
    allocations += [replace(local, local_frequency=local.local_frequency * x) for x in (0.5, 1, 2)]
    return [program.point(allocation, program.centre) for allocation in allocations]


def _cut(
    master: Master, program: Program, record: Record, accuracy: float, held: Floats | None
) -> Solution:
    """Add tangents until the linear program is exact, with b as in `held`, or with b relaxed."""
    master.hold(held)
    first, solution = len(master), Solution(None, -math.inf)
    tolerance = 1e-5 if held is None else 2e-9
    for _ in range(MAX_PASSES):
        previous, solution = solution, master.solve_linear()
        point = solution.point
        if point is None:
            return Solution(None, max(solution.bound, previous.bound))
        if held is not None and record.offer(point) <= solution.bound * (1 + accuracy):
            break
        rows = [row.relative_to(point) for c in program.curves if (row := c.cut(point))]
        rows = [row for row in rows if row.excess(point) > tolerance]
        if not rows or (previous.point is not None and np.array_equal(point, previous.point)):
            if held is not None:
                record.offer(point, converged=True)
            break
        master.add(rows)
    else:
        return solution
    # The tangents that led here are nearly parallel, and would only burden the branch and bound.
    master.drop_idle(first)
    return solution
