"""What the searches over placements share: costing, counting, and stopping with the best seen."""

import math
from time import perf_counter

import numpy as np

from edgeplace.models.arrays import Ints
from edgeplace.models.deployment import LOCAL, Deployment
from edgeplace.models.outcome import Answer, Limit
from edgeplace.models.progress import Progress
from edgeplace.solvers.derivation.placements import MISSED, Costs
from edgeplace.solvers.derivation.reduced import can_be_reduced, placement_cost, reduced_form
from edgeplace.solvers.derivation.route import allocate
from edgeplace.solvers.stopping import Stop


class _StoppedError(Exception):
    """Carries the time limit, or Ctrl-C, out of a search's loops."""


class Evaluations:
    """Costs placements, beginning with `start` or else all-edge, and remembers the best.

    A placement has for each user a boolean, whether it is local, or else its access point or
    LOCAL. One that misses a deadline costs MISSED or more. That grows with the shortfall, so that
    a search finds its way to the feasible ones.

    As a context manager it ends the search inside it at the time limit or on Ctrl-C.
    """

    def __init__(
        self,
        problem: Deployment,
        time_limit: float,
        progress: Progress,
        total: int | None = None,
        start: np.ndarray | None = None,
    ) -> None:
        self._problem, self._progress, self._total = problem, progress, total
        self._stop = Stop(time_limit)
        self._next_report = 0.0
        self.limit: Limit | None = None  # the one that ended the search
        self.costs = None if can_be_reduced(problem) else Costs(problem)
        if self.costs is None:
            self.users = reduced_form(problem)
        self.best = np.zeros(problem.users, bool) if start is None else start
        self.count = 1
        self.best_cost = self._cost(self.best)

    def cost(self, placement: np.ndarray) -> float:
        """V*(K_1) for this placement."""
        self.tick()
        cost = self._cost(placement)
        if math.isnan(cost):
            raise ArithmeticError("the closed form gave no cost for a placement")
        if cost < self.best_cost:
            self.best, self.best_cost = placement.copy(), cost
        return cost

    def tick(self) -> None:
        """Count one more placement, and end the search here if it must end."""
        if self._stop.limit:
            raise _StoppedError
        if (now := perf_counter()) >= self._next_report:
            self._next_report = now + 0.1
            found = self.best_cost < MISSED
            text = f"best cost {self.best_cost:.8g}" if found else "no feasible placement yet"
            self._progress(text, self.count, self._total)
        self.count += 1

    def answer(self) -> Answer:
        """The best placement seen, with the number of placements costed as its iterations."""
        if self.best_cost >= MISSED:
            note = "no placement that was tried meets the deadlines; the method exact can decide"
            return Answer(
                "failed", None, self.count, note=str(self.limit or note), limit=self.limit
            )
        sites = self._sites(self.best)
        found = allocate(self._problem, sites == LOCAL, sites)
        found = found._replace(status="feasible", iterations=self.count, infeasible=False)
        if self.limit:
            return found._replace(status="stopped", note=str(self.limit), limit=self.limit)
        return found

    def _cost(self, placement: np.ndarray) -> float:
        if self.costs is None:
            return placement_cost(self.users, placement)
        return self.costs.total(self._sites(placement))

    def _sites(self, placement: np.ndarray) -> Ints:
        if placement.dtype == bool:
            return np.where(placement, LOCAL, self._problem.home)
        return placement

    def __enter__(self) -> "Evaluations":
        self._stop.__enter__()
        return self

    def __exit__(self, kind: type | None, *_: object) -> bool | None:
        self._stop.__exit__()
        if kind is _StoppedError:
            self.limit = self._stop.limit
        return kind is _StoppedError
