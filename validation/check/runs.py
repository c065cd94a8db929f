"""Running each method for the cross-check, or saying why it was not run."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from edgeplace.models.errors import InputError, MissingDependencyError
from edgeplace.models.kinds import Kind, Values, kind_of
from edgeplace.models.outcome import Outcome
from edgeplace.models.progress import Progress
from edgeplace.solvers import methods
from edgeplace.solvers.catalogue import ALLOCATORS, METHODS
from edgeplace.solvers.stopping import passing_on
from edgeplace.validation.check.report import Verdict

MAX_USERS = {name: method.checked_up_to for name, method in METHODS.items()}
MAX_ELLIPSOID_USERS = 30  # that offload


class Absent(NamedTuple):
    """Why a method has no result."""

    verdict: Verdict
    reason: str


Attempt = Outcome | Absent
BORDERLINE = "it meets the deadlines only within its tolerance"


def strict_cost(result: Any) -> float:
    """The cost of a result, plus what it saved by being late within a solver's tolerance.

    It is infinite if the placement meets the deadlines only thanks to that tolerance.
    """
    problem, cost = result._instance, float(result.cost)
    if "deadline" not in problem.features:
        return cost
    overrun = np.maximum(result.time - problem.deadline, 0)
    if not overrun.any():
        return cost
    derive = partial(methods.allocate_placement, placement=kind_of(problem).placement(result))
    if prices := derive(problem).multipliers:
        return cost + float(prices.deadline @ overrun)
    # Deadlines that the result does meet tell a borderline case from a wrong derivation.
    met = problem.replace(deadline=(problem.deadline + overrun) * (1 + 1e-9))
    return cost if derive(met).infeasible else math.inf


@dataclass(frozen=True)
class Runner:
    """Runs methods on one problem. A kind's own comparison may change the last three fields."""

    problem: Any
    time_limit: float
    progress: Progress
    also_listed: tuple[str, ...] = ()  # allocators that get a row even if they refuse the kind
    most_placements: int = 2**18  # that `exhaustive` may try
    accuracy: float = 0.0  # of any method's bound, if that is worse than the catalogue says

    @property
    def kind(self) -> Kind:
        return kind_of(self.problem)

    def solve(self, method: str, **options: Any) -> Attempt:
        def progress(text: str, done: int = 0, total: int | None = None, /) -> None:
            self.progress(f"{method}: {text}", done, total)

        options |= {"time_limit": self.time_limit, "progress": progress}
        return self._attempt(method, partial(methods.solve, self.problem, method, **options))

    def allocate(self, method: str, placement: Values) -> Attempt:
        if method == "ellipsoid" and (~placement["local"]).sum() > MAX_ELLIPSOID_USERS:
            return Absent("skipped", f"more than {MAX_ELLIPSOID_USERS} users offload")
        call = partial(methods.allocate_placement, self.problem, placement, method)
        return self._attempt(method, call)

    def _attempt(self, method: str, call: Callable[[], Outcome]) -> Attempt:
        if refusal := methods.refusal(method, self.problem):
            return Absent("skipped", f"it {refusal}")
        if reason := self._too_large(method):
            return Absent("skipped", reason)
        self.progress(method)
        try:
            return passing_on(call())
        except (MissingDependencyError, InputError) as error:
            return Absent("skipped", str(error))
        except ArithmeticError as error:  # a wrong formula can leave no number to compare
            return Absent("FAIL", str(error))

    def _too_large(self, method: str) -> str:
        entries = math.prod(self.kind.fields(self.problem)[0].shape)
        choices, most = self.kind.choices_count(self.problem), MAX_USERS[method]
        if method == "exhaustive" and entries * math.log2(choices) > math.log2(
            self.most_placements
        ):
            return f"more than {self.most_placements:,} placements"
        if self.problem.users > most:
            return f"more than {most:,} users"
        if entries * (1 if method in ALLOCATORS else choices - 1) > most:
            return f"more than {most:,} choices to make"
        return ""
