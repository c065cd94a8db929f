"""The best allocation and the best bound so far, and the verdict that they support."""

import math

import numpy as np

from edgeplace.models.allocation import Allocation
from edgeplace.models.equations import download_time, evaluate
from edgeplace.models.errors import InputError
from edgeplace.models.instance import Floats, Instance
from edgeplace.models.minlp.scaling import plain_allocations
from edgeplace.models.result import Answer
from edgeplace.solvers.minlp.program import Program

TOLERANCE = 1e-7  # by how much of its largest term a user's constraint may be broken


class Record:
    """Takes a solver's points as proposals: cost and feasibility come from the plain equations."""

    def __init__(self, program: Program, gap: float) -> None:
        self._program, self._gap = program, gap
        self._bounds = [_plain_bound(program.instance)]
        self._costs: list[float] = []
        self._evaded = ""
        self.cost = math.inf
        self.point: Floats | None = None
        for plain in plain_allocations(program.instance):
            self.offer(program.point(plain, program.centre))

    @property
    def bound(self) -> float:
        return max(self._bounds)

    def closes(self, bound: float) -> bool:
        """Whether a bound on the cost leaves nothing to search for."""
        return bound >= self.cost * (1 - self._gap)

    def offer(self, point: Floats, converged: bool = False) -> float:
        """The true cost of a point's allocation; infinite if it breaks an added constraint.

        `converged` says that the point satisfies the model as closely as the solver can make it.
        """
        program = self._program
        allocation = program.allocation(point)
        cost = evaluate(program.instance, allocation).cost
        if cost == math.inf:
            return cost
        exact = program.point(allocation, point)
        if self._broken(exact, TOLERANCE):
            if converged:
                self._evaded = self._evaded or self._broken(exact, 1e-4)
            return math.inf
        if cost < self.cost:
            self.cost, self.point = cost, exact
        return cost

    def end_round(self, bound: float) -> None:
        """Note a solver's bound on the cost; infinite if it found the model infeasible."""
        self._bounds.append(bound)
        self._costs.append(self.cost)

    def answer(self, stopped: str) -> Answer:
        """The verdict. `stopped` names the limit that ended the search, if one did."""
        rounds = len(self._costs)
        if self._evaded and not stopped and not self.closes(self.bound):
            raise InputError(
                f"{self._evaded} asks for a time or an energy to be large, which is not convex in "
                "the resources; limit times, energies and the cost only from above"
            )
        if self.point is None and self.bound == math.inf:
            note = "infeasible: no placement meets the constraints added to the model"
            return Answer("failed", None, rounds, note=note)
        # A bound above a cost that was reached is wrong, unless by an added constraint's tolerance.
        believable = self.cost * (1 + (100 * TOLERANCE if self._program.added else 1e-10))
        if self.bound > believable:
            self._bounds[1:] = [-math.inf] * rounds
        bounds = np.minimum(np.maximum.accumulate(self._bounds), self.cost)
        history = {"lower_bound": bounds[1:], "cost": np.array(self._costs)}
        note = stopped or "the solver lost accuracy before the gap closed"
        if self.point is None:
            note += "; no feasible allocation had been found"
            return Answer("failed", None, rounds, bounds[-1], history=history, note=note)
        allocation = self._program.allocation(self.point)
        answer = Answer("optimal", allocation, rounds, bounds[-1], history=history)
        return answer if self.closes(bounds[-1]) else answer._replace(status="stopped", note=note)

    def _broken(self, point: Floats, tolerance: float) -> str:
        """The first bound or added constraint that a point breaks; empty if there is none."""
        program = self._program
        outside = np.abs(point - np.clip(point, program.lower, program.upper))
        for j in np.flatnonzero(outside > tolerance * np.maximum(np.abs(point), 1e-2)):
            return f"the bound on {program.variables[j].name}"
        for curve in program.added:
            if (value := curve.value(point)) > 0:
                row = curve.cut(point)
                if row is None or value > tolerance * row.size(point):
                    return f"constraint {curve.name}"
        return ""


def _plain_bound(instance: Instance) -> float:
    """No user does better than with the whole system to itself and no energy to pay for."""
    whole, nothing = np.ones(instance.users), np.zeros(instance.users)
    alone = Allocation(nothing > 0, whole, whole * instance.edge_capacity, nothing)
    at_home = download_time(instance) + instance.workload / instance.max_frequency
    fastest = np.minimum(evaluate(instance, alone).time, at_home)
    return float(instance.time_weight @ fastest) * (1 - 1e-12)
