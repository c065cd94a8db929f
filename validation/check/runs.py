"""Running each method for the cross-check, or saying why it was not run."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from edgeplace.models.errors import InputError, MissingDependencyError
from edgeplace.models.instance import Bools, Instance
from edgeplace.models.progress import Progress
from edgeplace.models.result import Result
from edgeplace.solvers import methods
from edgeplace.solvers.stopping import passing_on
from edgeplace.validation.check.report import Verdict

# Beyond these numbers of users a method would keep the check waiting too long.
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


@dataclass(frozen=True)
class Runner:
    instance: Instance
    time_limit: float
    progress: Progress

    def solve(self, method: str) -> Run:
        def progress(text: str, done: int = 0, total: int | None = None, /) -> None:
            self.progress(f"{method}: {text}", done, total)

        options: dict[str, Any] = {"time_limit": self.time_limit, "progress": progress}
        return self._attempt(method, partial(methods.solve, self.instance, method, **options))

    def allocate(self, method: str, local: Bools) -> Run:
        if method == "ellipsoid" and (~local).sum() > MAX_ELLIPSOID_USERS:
            return Absent("skipped", f"more than {MAX_ELLIPSOID_USERS} users offload")
        return self._attempt(method, partial(methods.allocate, self.instance, local, method))

    def _attempt(self, method: str, call: Callable[[], Result]) -> Run:
        if self.instance.users > MAX_USERS.get(method, self.instance.users):
            return Absent("skipped", f"more than {MAX_USERS[method]:,} users")
        self.progress(method)
        try:
            return passing_on(call())
        except (MissingDependencyError, InputError) as error:
            return Absent("skipped", str(error))
        except ArithmeticError as error:  # a wrong formula can leave no number to compare
            return Absent("FAIL", str(error))
