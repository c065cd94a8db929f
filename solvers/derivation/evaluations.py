"""What the searches over placements share: costing, counting, and stopping with the best seen."""

import math
from time import perf_counter

import numpy as np

from edgeplace.models.instance import Bools, Instance
from edgeplace.models.progress import Progress
from edgeplace.models.result import Answer, Status
from edgeplace.solvers.derivation.closed_form import best_allocation
from edgeplace.solvers.derivation.reduced import placement_cost, reduced_form
from edgeplace.solvers.stopping import Stop


class Evaluations:
    """Costs placements, starting with all-edge, and remembers the best.

    As a context manager it ends the search inside it at the time limit or on Ctrl-C.
    """

    def __init__(
        self, instance: Instance, time_limit: float, progress: Progress, total: int | None = None
    ) -> None:
        self._instance, self._progress, self._total = instance, progress, total
        self._stop = Stop(time_limit)
        self._next_report = 0.0
        self._stopped = ""
        self.users = reduced_form(instance)
        self.count = 1
        self.best = np.zeros(instance.users, bool)
        self.best_cost = placement_cost(self.users, self.best)

    def cost(self, local: Bools) -> float:
        """V*(K_1) for this placement."""
        if self._stop.reason:
            raise TimeoutError
        if (now := perf_counter()) >= self._next_report:
            self._next_report = now + 0.1
            self._progress(f"best cost {self.best_cost:.8g}", self.count, self._total)
        cost = placement_cost(self.users, local)
        if math.isnan(cost):
            raise ArithmeticError("the closed form gave no cost for a placement")
        self.count += 1
        if cost < self.best_cost:
            self.best, self.best_cost = local.copy(), cost
        return cost

    def answer(self) -> Answer:
        """The best placement seen, with the number of placements costed as its iterations."""
        allocation = best_allocation(self._instance, self.best)
        status: Status = "stopped" if self._stopped else "feasible"
        return Answer(status, allocation, self.count, note=self._stopped)

    def __enter__(self) -> "Evaluations":
        self._stop.__enter__()
        return self

    def __exit__(self, kind: type | None, *_: object) -> bool | None:
        self._stop.__exit__()
        if kind is TimeoutError:
            self._stopped = self._stop.reason
        return kind is TimeoutError
