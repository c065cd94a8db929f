"""The paper's problem as a kind of problem: in one cell, and in a network."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from edgeplace.models import feasibility
from edgeplace.models.allocation import RESOURCES, Allocation, within_budgets
from edgeplace.models.answers import cells, entry, is_number, quoted
from edgeplace.models.arrays import Bools, Floats
from edgeplace.models.deployment import Deployment
from edgeplace.models.equations import evaluate
from edgeplace.models.errors import InputError
from edgeplace.models.instance import Instance
from edgeplace.models.keyed import Keyed
from edgeplace.models.keys import USER
from edgeplace.models.kinds import Field, Kind, Values, Violation
from edgeplace.models.labels import user_label
from edgeplace.models.network import Network
from edgeplace.models.outcome import Answer
from edgeplace.models.placements import (
    as_access_points,
    as_placement,
    by_user,
    read_local,
    require_reach,
)
from edgeplace.models.result import Result


class CellKind(Kind):
    """An answer says who is local, and gives each user its share of the band and its CPU."""

    name = "cell"
    noun = "one cell"
    cost_name = "total time and energy cost"
    problem: ClassVar[type] = Instance
    defaults: ClassVar[Mapping[str, float]] = {}  # each method's own
    rounding = 1e-10
    solved_in_batches = True
    checks = "validation.check.deployments:compare"
    picture = "plots.cell:draw_cell"
    choices: ClassVar[dict[str, type]] = {"local": bool}

    def fields(self, problem: Deployment) -> tuple[Field, ...]:
        axes, shape = (USER,), (problem.users,)
        choices = (Field(name, axes, shape, dtype, True) for name, dtype in self.choices.items())
        return (*choices, *(Field(name, axes, shape) for name in RESOURCES))

    def result(self, problem: Any, method: str, answer: Answer, seconds: float = 0.0) -> Result:
        return Result.of(problem, method, answer, seconds)

    def by_name(self, problem: Deployment, answer: Any) -> Any:
        """The pair `(local, access_point)` is a placement too."""
        if isinstance(answer, tuple) and len(answer) == 2 and np.ndim(answer[1]) > 0:
            return {"local": answer[0], "access_point": answer[1]}
        return super().by_name(problem, answer)

    def reported(self, problem: Deployment, placement: Values) -> dict[str, Any]:
        return {"access_point": problem.home} | placement

    def choices_count(self, problem: Deployment) -> int:
        return problem.access_points + 1

    def read_placement(self, problem: Deployment, answer: Any, numbers: bool = False) -> Values:
        local, _ = read_local(problem, entry(answer, "local"), numbers)
        access_point = as_access_points(problem, local, entry(answer, "access_point"))
        read = {"local": local, "access_point": access_point}
        return {name: read[name] for name in self.choices}

    def given_placement(self, problem: Deployment, choice: Any, access_point: Any = None) -> Values:
        local = as_placement(problem, choice)
        if access_point is not None:
            as_access_points(problem, local, access_point)  # there is only access point 0
        return {"local": local}

    def read_resources(self, problem: Deployment, answer: Any, placement: Values) -> Values | None:
        """A resource that nobody needs may be left out."""
        if all(entry(answer, key) is None for key in RESOURCES):
            return None
        local = placement["local"]
        needs = dict(zip(RESOURCES, (~local, ~local, local), strict=True))
        return {
            key: read_resource(problem, key, entry(answer, key), needs[key]) for key in RESOURCES
        }

    def obstacles(self, problem: Deployment, placement: Values) -> list[Violation]:
        at = placement.get("access_point", problem.home)
        return list(feasibility.out_of_reach(problem, placement["local"], at))

    def violations(self, problem: Deployment, values: Values, tolerance: float) -> list[Violation]:
        return feasibility.violations(problem, Allocation(**values), tolerance)

    def cost(self, problem: Deployment, values: Values) -> float:
        """Whatever exceeds a budget is taken away first."""
        return evaluate(problem, within_budgets(problem, Allocation(**values))).cost

    def hints(self, problem: Deployment, values: Values) -> list[str]:
        local, hints = values["local"], []
        for key, needs, limit in (
            ("edge_frequency", ~local, np.min(problem.edge_capacity)),
            ("local_frequency", local, problem.max_frequency.min()),
        ):
            if 0 < values[key][needs].max(initial=0.0) < min(1e-5 * limit, 1e5):
                hints.append(
                    f"Every {key} is tiny. It is read in Hz; was it written in GHz or MHz?"
                )
        return hints


class NetworkKind(CellKind):
    """An answer also says where each user offloads to."""

    name = "network"
    noun = "a network"
    problem = Network
    defaults = Kind.defaults
    solved_in_batches = False
    picture = "plots.network:draw_network"
    choices: ClassVar[dict[str, type]] = {"local": bool, "access_point": int}

    def given_placement(self, problem: Deployment, choice: Any, access_point: Any = None) -> Values:
        local = as_placement(problem, choice)
        chosen = as_access_points(problem, local, access_point)
        require_reach(problem, local, chosen)
        return {"local": local, "access_point": chosen}


CELL, NETWORK = CellKind(), NetworkKind()


def read_resource(problem: Keyed, key: str, given: Any, needs: Bools) -> Floats:
    """One number for each user. It may be left out if nobody `needs` it."""
    amounts = [] if given is None else cells(key, by_user(problem, key, given))
    if not amounts and not needs.any():
        return np.zeros(problem.users)
    if len(amounts) != problem.users:
        found = "is missing" if given is None else f"has length {len(amounts):,}"
        raise InputError(
            f"{key} {found}; give one number per user, {problem.users:,} in all, "
            "with 0 where it does not apply",
            key=key,
        )
    for k, amount in enumerate(amounts):
        if not (amount is None or is_number(amount)):
            message = f"{key} of user {user_label(problem.name, k)} is {quoted(amount)}"
            raise InputError(f"{message}; give a bare real number, in SI", key=key, at={USER: k})
    return np.array(amounts, float)
