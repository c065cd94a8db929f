"""Running each method for the cross-check, or saying why it was not run."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from edgeplace.models.errors import InputError, MissingDependencyError
from edgeplace.models.instance import Bools, Ints
from edgeplace.models.network import Network, Problem
from edgeplace.models.progress import Progress
from edgeplace.models.result import Result
from edgeplace.solvers import methods
from edgeplace.solvers.stopping import passing_on
from edgeplace.validation.check.report import Verdict

# Beyond these numbers of users a method would keep the check waiting too long. In a network, a
# method that chooses the access points counts each user once for each of them.
MAX_USERS = {
    "exhaustive": 18,
    "pyomo-scip": 50,
    "pyomo-highs": 500,
    "greedy": 500,
    **dict.fromkeys((*methods.CONIC, "uplink"), 2000),
    **dict.fromkeys(("admm", "gibbs", "swarm", "admm-restart"), 10_000),
}
MAX_ELLIPSOID_USERS = 30


class Absent(NamedTuple):
    """Why a method has no result."""

    verdict: Verdict
    reason: str


Run = Result | Absent
BORDERLINE = "it meets the deadlines only within its tolerance"


class Placement(NamedTuple):
    local: Bools
    access_point: Ints


def strict_cost(result: Result) -> float:
    """The cost of a result, plus what it saved by being late within a solver's tolerance.

    It is infinite if the placement meets the deadlines only thanks to that tolerance.
    """
    problem = result._instance
    overrun = np.maximum(result.time - problem.deadline, 0)
    if not overrun.any():
        return result.cost
    derive = partial(methods.allocate, local=result.local, access_point=result.access_point)
    if prices := derive(problem).multipliers:
        return result.cost + float(prices.deadline @ overrun)
    # Deadlines that the result does meet tell a borderline case from a wrong derivation.
    met = problem.replace(deadline=(problem.deadline + overrun) * (1 + 1e-9))
    return result.cost if derive(met).infeasible else math.inf


@dataclass(frozen=True)
class Runner:
    instance: Problem
    time_limit: float
    progress: Progress

    def solve(self, method: str) -> Run:
        def progress(text: str, done: int = 0, total: int | None = None, /) -> None:
            self.progress(f"{method}: {text}", done, total)

        options: dict[str, Any] = {"time_limit": self.time_limit, "progress": progress}
        return self._attempt(method, partial(methods.solve, self.instance, method, **options))

    def allocate(self, method: str, placement: Placement) -> Run:
        local, at = placement
        if method == "ellipsoid" and (~local).sum() > MAX_ELLIPSOID_USERS:
            return Absent("skipped", f"more than {MAX_ELLIPSOID_USERS} users offload")
        call = partial(methods.allocate, self.instance, local, method, access_point=at)
        return self._attempt(method, call)

    def _attempt(self, method: str, call: Callable[[], Result]) -> Run:
        if reason := self._why_not(method):
            return Absent("skipped", reason)
        self.progress(method)
        try:
            return passing_on(call())
        except (MissingDependencyError, InputError) as error:
            return Absent("skipped", str(error))
        except ArithmeticError as error:  # a wrong formula can leave no number to compare
            return Absent("FAIL", str(error))

    def _why_not(self, method: str) -> str:
        problem, most = self.instance, MAX_USERS.get(method, math.inf)
        if reason := methods.refusal(method, problem):
            return reason.removeprefix("is ").partition(",")[0]
        if problem.users > most:
            return f"more than {most:,} users"
        if not isinstance(problem, Network) or method in methods.ALLOCATORS:
            return ""
        if method == "exhaustive":
            too_many = (problem.access_points + 1) ** problem.users > 2**most
            return f"more than {2**most:,} placements" if too_many else ""
        if problem.users * problem.access_points > most:
            return f"more than {most:,} users x access points"
        return ""
