"""The convex problems within a search, solved by Kelley's cutting planes.

One is the continuous relaxation. The others have the integers fixed, and give the allocations.
"""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from edgeplace.models.arrays import Floats
from edgeplace.models.errors import InputError
from edgeplace.models.minlp.values import starting_values
from edgeplace.solvers.minlp.linear import LinearProgram, Solution
from edgeplace.solvers.minlp.presolve.inequalities import Inequality
from edgeplace.solvers.minlp.presolve.normal_form import Box
from edgeplace.solvers.minlp.reading.curves import ModeCurve
from edgeplace.solvers.minlp.reading.program import Program
from edgeplace.solvers.minlp.search.record import TOLERANCE, Candidate, Record
from edgeplace.solvers.minlp.watching import Watch

MAX_PASSES = 500  # of cutting one linear program; about ten are usual
MAX_RESCALINGS = 20
Cutter = Callable[[ModeCurve, Floats], Inequality | None]


class Outcome(NamedTuple):
    """What is known of one value of the integers."""

    bound: float
    settled: bool  # the bound is reached, or shows that nothing better is there
    refusal: str = ""  # if not, and an added constraint is the cause


def first_tangents(
    program: Program, cutter: Cutter, stop: Callable[[], bool] = lambda: False
) -> list[Inequality]:
    """Those with everyone offloading, on small to large resources, and local, slow to fast."""
    cuts: list[Inequality] = []
    for values in starting_values(program.original):
        point = program.columns.assign(program.centre, values)
        on = [curve for curve in program.curves if point[curve.binary] == curve.on]
        cuts += [cut.sized_at(point, program.scale) for c in on if (cut := cutter(c, point))]
        if stop():
            break
    return cuts


class CuttingPlanes:
    """Solves them, and keeps in `cuts` the tangents that their bounds rest on."""

    def __init__(self, program: Program, record: Record, watch: Watch) -> None:
        self._program, self._record, self._watch = program, record, watch
        self.cuts = [cut.sized_at(program.centre, program.scale) for cut in program.tangents]
        self._decisions = program.decisions()

    def unit(self, point: Floats | None = None) -> float:
        """Of the objective: one user's part, or less if a solver's tolerance would show in it."""
        fine = np.clip(self._record.gap * 1e6, 1e-3, 1.0)
        return float(self._record.size(point) * fine / self._program.instance.users)

    def relax(
        self, constraints: list[Inequality], box: Box, cutter: Cutter, tolerance: float
    ) -> Solution:
        """The optimum over these constraints and the curves, with the integers relaxed."""
        if box.is_empty:
            return Solution(None, math.inf)
        constraints = [*constraints, *self._program.envelopes(box)]
        linear, best = LinearProgram(constraints, box, self._watch), Solution(None, -math.inf)
        unit, idle = self.unit(), 0
        for _ in range(MAX_PASSES):
            point, bound = linear.minimise(self._program.minimised, unit)
            idle = 0 if bound > best.bound + tolerance * unit else idle + 1
            if point is None:
                return Solution(None if bound == math.inf else best.point, max(bound, best.bound))
            repeated = best.point is not None and np.array_equal(point, best.point)
            best = Solution(point, bound)
            new = self._cuts_at(point, box, self._program.curves, cutter, tolerance)
            if not new or repeated or idle > 20 or self._watch.must_stop():
                break
            linear.add(new)
        self._keep(linear.supporting_rows(), constraints)
        return best

    def fix(self, point: Floats, to_the_end: bool = False) -> Outcome:
        """Find the best allocation for a point's integers, and offer it to the record.

        Unless `to_the_end`, give up as soon as it cannot beat the best so far.
        """
        program, record = self._program, self._record
        start = record.assess(point).point
        start = np.where(np.isfinite(start), start, program.centre)
        added, objective = record.folded(start)
        outcome, retries = Outcome(-math.inf, False), 0
        for _ in range(MAX_RESCALINGS):
            scale = program.scale
            box = self._box(added, start)
            if box.is_empty or (box.lower == math.inf).any():
                return Outcome(math.inf, True)
            if retries:  # the solution is far from the scales, so the tolerances were too coarse
                sizes = np.clip(np.abs(start), 1e-4**retries * box.scale, 1e4**retries * box.scale)
                box = box._replace(scale=np.where(box.free & (start != 0), sizes, box.scale))
            constraints = [*program.constraints, *added, *self.cuts, *program.envelopes(box)]
            outcome, last = self._cut_down(constraints, objective, box, start, to_the_end)
            if outcome.settled or outcome.refusal or last is None or self._watch.limit:
                break
            start, retries = last, retries + 1 if program.scale is scale else 0
            if retries > 2:
                break
        return outcome

    def _box(self, added: list[Inequality], point: Floats) -> Box:
        """The columns with the integers held as in a point, and the terms that this decides."""
        program = self._program
        box = program.box([*program.constraints, *added], self._decisions, point)
        for term in program.terms:
            if not box.free[term.columns].any():
                box.lower[term.epigraph] = box.upper[term.epigraph] = term.value(box.lower)
        return box

    def _cut_down(
        self,
        constraints: list[Inequality],
        objective: Inequality,
        box: Box,
        start: Floats,
        to_the_end: bool,
    ) -> tuple[Outcome, Floats | None]:
        """Add tangents until the linear program's point is an allocation. Also gives that point."""
        program, record = self._program, self._record
        linear = LinearProgram(constraints, box, self._watch)
        curves = [curve for curve in program.curves if box.lower[curve.binary] == curve.on]
        accuracy = record.gap / 10
        point: Floats | None = None
        found: Candidate | None = None
        proved, settled, refusal = -math.inf, False, ""
        support: list[Inequality] = []
        unit = self.unit(start)
        for passes in range(MAX_PASSES):
            previous = point
            point, bound = linear.minimise(objective, unit)
            if point is not None and not 0.1 < self.unit(point) / unit < 10:
                unit = self.unit(point)
                point, bound = linear.minimise(objective, unit)
            support, proved = linear.supporting_rows(), bound if bound > -math.inf else proved
            beaten = not to_the_end and bound >= record.value - accuracy * record.size()
            if point is None or beaten:
                settled, point = beaten or bound == math.inf, previous
                break
            if program.objective and bound > -math.inf:
                point = self._cheapest_tie(linear, objective, point, unit)
            candidate = record.assess(point)
            size = min(record.size(point), candidate.size)
            to_beat = found.objective + accuracy * size if found else math.inf
            if candidate.violation <= TOLERANCE and candidate.objective <= to_beat:
                found = candidate
            settled = found is not None and found.objective <= bound + 5 * accuracy * size
            exact = candidate.cost <= program.cost.excess(point) * (1 + accuracy / 2)
            close = candidate.objective <= bound + accuracy * size
            if exact and close and candidate.violation <= TOLERANCE / 10:
                break
            new = self._cuts_at(point, box, curves, ModeCurve.perspective_cut, 2e-9)
            endless = bound == -math.inf and passes > 30
            if not new or endless or (previous is not None and np.array_equal(point, previous)):
                refusal = "" if settled else self._refusal(point, bound)
                break
            if self._watch.must_stop():
                break
            linear.add(new)
        if found:
            record.offer(found)
        self._keep(support, constraints)
        return Outcome(proved, settled, refusal), point

    def _cheapest_tie(
        self, linear: LinearProgram, objective: Inequality, point: Floats, unit: float
    ) -> Floats:
        """An added objective may leave resources undetermined. The cost decides those."""
        cost = self._program.cost
        slack = min(self._record.gap / 40, 1e-8) * self._record.size(point)
        tied = objective._replace(
            limit=objective.limit + objective.excess(point) + slack, size=unit
        )
        cheapest = linear.minimise_within(cost, cost.excess(self._program.centre), tied)
        return point if cheapest is None else cheapest

    def _cuts_at(
        self, point: Floats, box: Box, curves: list[ModeCurve], cutter: Cutter, tolerance: float
    ) -> list[Inequality]:
        cuts, free = [cutter(curve, point) for curve in curves], box.free
        cuts += [term.cut(point, box.scale) for term in self._program.terms if free[term.epigraph]]
        sized = (cut.sized_at(point, box.scale) for cut in cuts if cut and cut.excess(point) > 0)
        return [cut for cut in sized if cut.excess(point) > tolerance * cut.size]

    def _keep(self, support: Iterable[Inequality], known: list[Inequality]) -> None:
        """The other tangents are nearly parallel to these, and would only burden the search."""
        old = set(map(id, known))
        self.cuts += [cut for cut in support if id(cut) not in old]

    def _refusal(self, point: Floats, bound: float) -> str:
        """The model lets a time or an energy exceed its equation. Name what makes use of that."""
        candidate = self._record.assess(point, repair=False)
        program, exact = self._program, candidate.point
        if candidate.cost == math.inf and bound > -math.inf:
            return ""
        own = ~program.columns.added
        slack = own & (point > exact + 1e-5 * np.abs(point))
        for product, j in program.products.items():
            slack[j] = slack[product.factor]
        large = slack | (own & np.isinf(exact))
        cure = (
            "to be large, which is not convex in the resources; limit times, energies and the cost"
        )
        if (bounded := own & slack & (exact < program.lower * (1 - 1e-5))).any():
            name = program.columns.variables[bounded.argmax()].name
            return f"the bound on {name} asks for it {cure} only from above"
        broken = self._record.violations(exact) > 1e-5 if candidate.cost < math.inf else ()
        sides = [side for side, bad in zip(program.sides, broken, strict=False) if bad]
        for side in [*sides, *filter(None, [program.objective])]:
            columns, slopes, *_ = side.linear
            if large[columns[slopes < 0]].any() or any(slack[t.columns].any() for t in side.terms):
                return f"{side.name} asks for a time or an energy {cure} only from above"
        if bound == -math.inf and candidate.violation <= TOLERANCE:
            raise InputError("the objective has no least value; bound its variables")
        return ""
