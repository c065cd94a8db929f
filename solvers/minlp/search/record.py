"""The best allocation and the best bound so far, and the verdict that they support."""

import math
from typing import NamedTuple

import numpy as np

from edgeplace.models.arrays import Floats
from edgeplace.models.labels import user_label
from edgeplace.models.minlp.values import least_times
from edgeplace.models.outcome import Answer, Limit
from edgeplace.solvers.minlp.presolve.inequalities import Inequality, Matrix
from edgeplace.solvers.minlp.reading.program import Program
from edgeplace.solvers.minlp.search import feasibility

TOLERANCE = 1e-7  # by how much of its size a deadline or an added constraint may be broken


class Candidate(NamedTuple):
    """A solver's point, rebuilt from its allocation by the plain equations."""

    point: Floats
    objective: float
    cost: float
    violation: float  # the worst, relative to its constraint's size
    size: float = math.inf  # what a gap is relative to


class Record:
    """Takes a solver's points as proposals, and its bounds as claims that a point may refute."""

    def __init__(self, program: Program, gap: float) -> None:
        self._program, self.gap = program, gap
        self._folded: tuple[bytes, list[Inequality], Inequality] | None = None
        self.best: Candidate | None = None
        self._bounds: list[float] = []  # the solver's, after each round
        self._values: list[float] = []
        self._least = math.inf
        self.obstacle = ""  # why the gap could not be closed, if that is known

        instance, fastest = program.instance, least_times(program.original)
        self._hopeless = np.flatnonzero(fastest > instance.deadline * (1 + 1e-9)).tolist()
        if program.objective:
            row = program.objective.linear
            terms = Matrix.of([row]).least_terms(program.lower, program.upper)
            self._plain_bound = math.fsum([-row.limit, *terms])
        else:  # no user does better than alone in the system, with no energy to pay for
            self._plain_bound = float(instance.time_weight @ fastest) * (1 - 1e-12)
        if self._hopeless:
            self._plain_bound = math.inf

    @property
    def value(self) -> float:
        return self.best.objective if self.best else math.inf

    @property
    def bound(self) -> float:
        return max([self._plain_bound, *self._bounds])

    def size(self, point: Floats | None = None) -> float:
        """What the gap is relative to: the objective's value, less any large constant in it.

        Near 0, a small part of its terms stands in, or else of its least coefficient.
        """
        program = self._program
        if point is None:
            return self.best.size if self.best else self.size(program.centre)
        if not program.objective:
            return float(program.cost.excess(point)) or program.cost.excess(program.centre)
        whole, row = program.objective.linear, self.folded(point)[1]
        value, terms = abs(row.excess(point)), np.abs(row.slopes * point[row.columns]).sum()
        slopes = np.abs(whole.slopes * program.resolution[whole.columns])
        finest = float(slopes.min()) if len(slopes) else 1.0
        varying = max(abs(row.excess(point) + whole.limit), 1e-2 * finest, 1e-8 * value)
        size = float(max(min(value, varying), 1e-2 * terms))
        return size if 1e-8 * finest < size < math.inf else 1e-2 * finest

    def closes(self, bound: float) -> bool:
        """Whether a bound leaves nothing to search for."""
        return bound >= self.value - self.gap * self.size()

    def refutes(self, bound: float) -> bool:
        """Whether the best allocation is below a bound, by more than its tolerance explains."""
        exact = not (self._program.extensions or self._program.instance.has_deadlines)
        return bound > self.value + self.size() * (1e-10 if exact else 100 * TOLERANCE)

    def folded(self, point: Floats) -> tuple[list[Inequality], Inequality]:
        """The added constraints and the objective, with the integers fixed as in a point."""
        program, integer = self._program, self._program.integer
        key = point[integer].round().tobytes()
        if self._folded is None or self._folded[0] != key:
            constraints = [side.constraint_at(point, integer) for side in program.sides]
            own = program.objective
            objective = own.with_integers_fixed(point, integer) if own else program.cost
            self._folded = key, constraints, objective
        return self._folded[1:]

    def assess(self, point: Floats, repair: bool = True) -> Candidate:
        """With `repair`, the added variables may move to meet the exact times and energies."""
        program = self._program
        allocation = program.columns.allocation(point)
        spent = program.original.evaluate(allocation)
        exact = program.columns.point(allocation, np.where(program.integer, point.round(), point))
        for ((binary, on), factor, rest), j in program.products.items():
            exact[j] = exact[factor] if exact[binary] == on else rest
        for term in program.terms if spent.cost < math.inf else ():
            exact[term.epigraph] = term.value(exact)
        if spent.cost == math.inf or not np.isfinite(exact).all():
            return Candidate(exact, math.inf, math.inf, math.inf)
        program.rescale(exact)
        if repair and self.violations(exact).max(initial=0.0) > TOLERANCE / 10:
            repaired = feasibility.repaired(program, self.folded(exact)[0], exact)
            if self.violations(repaired).max() <= TOLERANCE / 10:
                exact = repaired
        outside = np.abs(exact - np.clip(exact, program.lower, program.upper))
        violation = max(
            (outside / np.maximum(np.abs(exact), 1e-5 * program.resolution)).max(),
            (spent.time / program.instance.deadline).max() - 1,
            self.violations(exact).max(initial=0.0),
        )
        value = self.folded(exact)[1].excess(exact) if program.objective else spent.cost
        return Candidate(exact, value, spent.cost, float(violation), self.size(exact))

    def violations(self, point: Floats) -> Floats:
        """How far a point breaks each added constraint, relative to its size."""
        if not self._program.sides:
            return np.zeros(0)
        return feasibility.violations(self._program, self.folded(point)[0], point)

    def offer(self, candidate: Candidate) -> None:
        """Keep a feasible point that is better or, if the objective ties, costs less."""
        if candidate.violation > TOLERANCE:
            return
        self._least = min(self._least, candidate.objective)
        tied = self._least + min(self.gap / 10, TOLERANCE) * candidate.size
        beaten = self.best is None or self.best.objective > tied or candidate.cost < self.best.cost
        if candidate.objective <= tied and beaten:
            self.best = candidate

    def end_round(self, bound: float) -> None:
        """Note a solver's bound; infinite if it found the model infeasible."""
        self._bounds.append(-math.inf if self._program.scaling_fault else bound)
        self._values.append(self.value)

    def withdraw_bounds(self) -> None:
        self._bounds = [-math.inf] * len(self._bounds)

    def assumption(self) -> str:
        """What every bound rests on, if the convexity of some term could not be proved."""
        names = list(dict.fromkeys(term.name for term in self._program.terms if not term.proved))
        if not names:
            return ""
        more = f" and {len(names) - 1:,} more" if len(names) > 1 else ""
        return f"the convexity of {names[0]}{more} was tested by sampling, not proved"

    def answer(self, limit: Limit | None) -> Answer:
        """The verdict, with a note of what it assumes. `limit` ended the search, if one did."""
        answer = self._verdict(limit)._replace(extensions=self._program.extensions)
        return answer._replace(note="; ".join(filter(None, [answer.note, self.assumption()])))

    def _verdict(self, limit: Limit | None) -> Answer:
        program = self._program
        if self.best is None and self.bound == math.inf:
            return Answer.proved_infeasible(self._why_infeasible(), len(self._values))
        if self.refutes(self.bound):
            self.withdraw_bounds()
        first = -math.inf if self.refutes(self._plain_bound) else self._plain_bound
        bounds = np.minimum(np.maximum.accumulate([first, *self._bounds]), self.value)
        cause = limit or program.scaling_fault or self.obstacle or program.unbounded_factor()
        answer = Answer(
            "failed",
            None,
            len(self._values),
            lower_bound=bounds[-1] if bounds[-1] > -math.inf else None,
            history={"lower_bound": bounds[1:], "cost": np.array(self._values)},
            note=str(cause or "the solver lost accuracy before the gap closed"),
            limit=limit if cause else Limit.ROUNDING,
        )
        if self.best is None:
            return answer._replace(note=f"{answer.note}; no feasible allocation had been found")
        answer = answer._replace(
            status="stopped",
            allocation=program.columns.allocation(self.best.point),
            objective=self.value if program.objective else None,
        )
        closed = self.closes(bounds[-1])
        return answer._replace(status="optimal", note="", limit=None) if closed else answer

    def _why_infeasible(self) -> str:
        instance, count = self._program.instance, len(self._hopeless)
        if count:
            names = ", ".join(user_label(instance.name, k) for k in self._hopeless[:5])
            who = f"user {names}" if count == 1 else f"users {names}"
            more = f" and {count - 5:,} more" if count > 5 else ""
            return f"{who}{more} cannot meet the deadline even alone in the system"
        limits = ["the deadlines"] if instance.has_deadlines else []
        if self._program.sides or not limits:
            limits.append("the constraints added to the model")
        return f"no placement meets {' and '.join(limits)}"
