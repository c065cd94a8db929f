"""The search that both solvers share: outer approximation, and the attempt to refute its verdict.

A master problem, which relaxes the model, chooses the integers and gives a lower bound. With them
fixed, cutting planes find the exact allocation, and the tangents that keep the master from
underrating that choice again. The bounds meet in a few rounds.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

import numpy as np
import pyomo.environ as pyo

from edgeplace.models.arrays import Floats
from edgeplace.models.errors import InputError
from edgeplace.models.minlp.placement import Builder, placement_model
from edgeplace.models.outcome import Answer
from edgeplace.models.progress import Progress
from edgeplace.solvers.minlp.linear import own_thread_pool
from edgeplace.solvers.minlp.reading.curves import ModeCurve
from edgeplace.solvers.minlp.reading.program import Program
from edgeplace.solvers.minlp.search.cutting_planes import CuttingPlanes, Outcome, first_tangents
from edgeplace.solvers.minlp.search.master import Master, Solver
from edgeplace.solvers.minlp.search.offsets import require_enough_digits
from edgeplace.solvers.minlp.search.record import Record
from edgeplace.solvers.minlp.watching import Watch

MAX_NEIGHBOURS = 24  # of the best placement, that are tried against the bound
MAX_UNSETTLED = 5  # choices whose allocation could not be found, before the search gives up


@contextmanager
def searching(
    instance: Any,
    model: pyo.ConcreteModel | None,
    gap: float,
    watch: Watch,
    build: Builder = placement_model,
) -> Iterator[tuple[Program, Record]]:
    """Read the model, and afterwards leave the best point in its variables."""
    with watch, own_thread_pool():
        program = Program(instance, model, build)
        require_enough_digits(program)
        record = Record(program, gap)
        try:
            yield program, record
        except FloatingPointError as error:
            record.obstacle = f"{error}; bound your variables, or use smaller constants"
    program.columns.store(record.best.point if record.best else None)


def run(
    solver: Solver,
    instance: Any,
    model: pyo.ConcreteModel | None,
    gap: float,
    time_limit: float,
    progress: Progress,
    build: Builder = placement_model,
) -> Answer:
    """Solve the model that `build` makes of an instance, or `model`, which extends that one."""
    watch = Watch(time_limit, progress)
    with searching(instance, model, gap, watch, build) as (program, record):
        Search(solver, program, record, watch).run()
    return record.answer(watch.limit)


class Search:
    """One run. What it finds is left in the record."""

    def __init__(self, solver: Solver, program: Program, record: Record, watch: Watch) -> None:
        self._solver, self._program, self._record, self._watch = solver, program, record, watch
        self._planes = CuttingPlanes(program, record, watch)
        self._master = Master(solver, program, record, watch, self._planes)
        self._outcomes: dict[bytes, Outcome] = {}

    def run(self) -> None:
        program, record = self._program, self._record
        plain = [program.plain_point(local, program.centre) for local in (True, False)]
        for point in plain:
            record.offer(record.assess(point))
        if record.bound == math.inf or self._stop():
            return
        if program.sides and not program.objective:
            self._solve_without_added()
        else:
            self._planes.cuts += first_tangents(program, ModeCurve.perspective_cut, self._stop)
        if not self._finished():
            # Local frequencies depend on no other user, so one pass with all local settles them.
            self._fix(plain[0], to_the_end=True)
            self._relax()
        if record.best is None and any(
            program.integer[s.linear.columns].any() for s in program.sides
        ):
            self._seek_first_allocation()
        self._close_the_gap(careful=False)
        self._challenge(plain)
        if record.bound == math.inf or record.refutes(record.bound):
            record.withdraw_bounds()
        self._close_the_gap(careful=True)  # a second opinion, if the first left the gap open
        if program.objective and record.best and not self._stop():
            self._planes.fix(record.best.point, to_the_end=True)

    def _stop(self) -> bool:
        record = self._record
        self._watch.news = f"best {record.value:.8g}, lower bound {record.bound:.8g}"
        return self._watch.must_stop()

    def _finished(self) -> bool:
        return self._stop() or self._record.closes(self._record.bound)

    def _solve_without_added(self) -> None:
        """That optimum bounds this one and, if it can meet the added constraints, is this one."""
        program = self._program.without_added()
        record = Record(program, self._record.gap / 2)
        plain = Search(self._solver, program, record, self._watch)
        with self._watch.for_at_most(self._watch.seconds_left / 3):
            plain.run()
        own = self._program.columns.own
        self._planes.cuts += plain._planes.cuts
        if record.best:
            self._complete(np.append(record.best.point[:own], self._program.centre[own:]))
        if not record.refutes(record.bound):
            self._record.end_round(record.bound)

    def _relax(self) -> None:
        constraints, cut = (
            [*self._master.constraints, *self._planes.cuts],
            ModeCurve.perspective_cut,
        )
        point, bound = self._planes.relax(constraints, self._master.box(), cut, 1e-5)
        if point is not None:
            self._complete(point)
        self._record.end_round(bound - 1e-8 * self._planes.unit())

    def _seek_first_allocation(self) -> None:
        """A big M can be tightened only against a known cost. So guess bounds, to find one."""
        for _ in range(5):
            box = self._master.box()
            reach = np.where(box.integer, math.inf, 1e3 * box.scale)
            least, most = (np.clip(end, box.least, box.most) for end in (-reach, reach))
            point, _ = self._master.solve(box._replace(least=least, most=most))
            if point is None or self._fix(point).refusal or self._record.best or self._stop():
                return

    def _close_the_gap(self, careful: bool) -> None:
        record = self._record
        while not self._finished():
            unit = self._planes.unit()
            point, own_bound = self._master.solve(self._master.box(), careful)
            excluded = [self._outcomes[key] for key in self._master.excluded]
            bound = min([own_bound, *(outcome.bound for outcome in excluded)])
            going_on = point is not None
            if point is not None and not record.closes(own_bound):
                repeated = self._master.key(point) in self._outcomes
                outcome = self._fix(point)
                if repeated and outcome.refusal:
                    raise InputError(outcome.refusal)
                if repeated or outcome.bound == math.inf:
                    # A tolerance, a big M or a dropped constraint let the master underrate it.
                    going_on = self._master.exclude(point) or not repeated
            if not self._planes.unit() > unit / 10:
                continue  # the objective is far smaller than the master took it to be
            record.end_round(bound)
            hopeless = sum(not outcome.settled for outcome in excluded) >= MAX_UNSETTLED
            nothing_better = own_bound >= record.value - max(record.gap, 1e-7) * record.size()
            if hopeless or nothing_better or not going_on:
                break
        for outcome in self._outcomes.values():
            if outcome.refusal and not self._finished() and not record.closes(outcome.bound):
                raise InputError(outcome.refusal)

    def _challenge(self, plain: list[Floats]) -> None:
        """Try the placements that are most likely to refute a wrong bound."""
        program, record = self._program, self._record
        if not (program.is_changed or program.instance.has_deadlines):
            return
        for point in [*plain, *islice(self._neighbours(), MAX_NEIGHBOURS)]:
            if self._stop() or record.refutes(record.bound):
                return
            self._fix(point)

    def _neighbours(self) -> Iterator[Floats]:
        """The best placement with one user in the other mode."""
        program, best = self._program, self._record.best
        if best is None:
            return
        now = program.columns.allocation(best.point)
        strongest = program.instance.uplink_gain.reshape(len(now.local), -1).argmax(axis=1)
        at = np.where(now.local, strongest, np.asarray(now.access_point))
        for k in range(len(at)):
            yield program.placed(now.local ^ (np.arange(len(at)) == k), best.point, at)

    def _complete(self, point: Floats) -> None:
        """Round a point's placement, let the master choose the added integers, and allocate."""
        columns = self._program.columns
        rounded: Floats | None = columns.point(columns.allocation(point), point)
        if (self._master.decisions >= columns.own).any():
            held = self._master.decisions[self._master.decisions < columns.own]
            rounded = self._master.solve(self._master.box(held, rounded)).point
        if rounded is not None:
            self._fix(rounded)

    def _fix(self, point: Floats, to_the_end: bool = False) -> Outcome:
        key = self._master.key(point)
        if key not in self._outcomes:
            self._outcomes[key] = self._planes.fix(point, to_the_end)
        return self._outcomes[key]
