"""A `ModeModel` as a kind of problem, so that `check`, `grade`, `label` and `sweep` take it."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from edgeplace.models.answers import entry, is_number, quoted
from edgeplace.models.arrays import Floats
from edgeplace.models.errors import InputError, unknown
from edgeplace.models.keys import USER
from edgeplace.models.kinds import Field, Kind, Values, Violation
from edgeplace.models.modes.evaluation import evaluate, forbidden
from edgeplace.models.modes.model import Decision, ModeModel
from edgeplace.models.modes.result import ModeResult
from edgeplace.models.outcome import Answer


class ModesKind(Kind):
    """An answer gives each user's mode, and the value of each variable."""

    name = "modes"
    noun = "a model of modes"
    problem: ClassVar[type] = ModeModel
    allocator = "clarabel"
    rounding = 1e-4  # nothing scales an answer back into a budget of the user's own
    checks = "validation.check.modes:compare"
    picture = "plots.modes:draw_modes"

    def fields(self, problem: ModeModel) -> tuple[Field, ...]:
        """Only the variables with a name: CVXPY's own names differ from one model to the next."""
        mode = Field("mode", (USER,), (problem.users,), int, True, problem.mode_names)
        shapes = {name: problem.variables[name].shape for name in problem.named_variables()}
        own = {variable.name() for variable in problem.own}
        return mode, *(Field(n, (USER,) if n in own else (), shape) for n, shape in shapes.items())

    def result(self, problem: Any, method: str, answer: Answer, seconds: float = 0.0) -> ModeResult:
        return ModeResult.of(problem, method, answer, seconds)

    def values(self, result: ModeResult) -> Values:
        return {"mode": result._instance.as_modes(result.mode), **result.values}

    def read_placement(self, problem: ModeModel, answer: Any, numbers: bool = False) -> Values:
        return {"mode": problem.as_modes(entry(answer, "mode"))}

    def read_resources(self, problem: ModeModel, answer: Any, placement: Values) -> Values | None:
        """They stand under `values`, or beside `mode`. One that nobody needs may be left out."""
        inner = entry(answer, "values")
        if isinstance(inner, Mapping) and "values" not in problem.variables:
            if strange := [name for name in inner if name not in problem.variables]:
                raise unknown("variable", strange[0], problem.variables)
            answer = inner
        given = {name: entry(answer, name) for name in problem.variables}
        if all(value is None for value in given.values()):
            return None
        used = problem.users_of(placement["mode"])
        return {
            name: _array(name, given[name], variable.shape, used.get(variable.id, True))
            for name, variable in problem.variables.items()
        }

    def obstacles(self, problem: ModeModel, placement: Values) -> list[Violation]:
        return list(forbidden(problem, placement["mode"]))

    def violations(self, problem: ModeModel, values: Values, tolerance: float) -> list[Violation]:
        problem.check_data()
        found = evaluate(problem, Decision(values["mode"], values))
        broken = [violation for violation in found.violations if violation.excess > tolerance]
        if found.cost == np.inf:
            infinite = np.flatnonzero(found.user_cost == np.inf)
            user = int(infinite[0]) if len(infinite) else None
            whose = "the model" if user is None else f"user {user}"
            broken.append(Violation("cost", user, np.inf, f"the cost of {whose} is not finite"))
        return broken

    def cost(self, problem: ModeModel, values: Values) -> float:
        return evaluate(problem, Decision(values["mode"], values)).cost


KIND = ModesKind()


def _array(name: str, given: Any, shape: tuple[int, ...], needed: Any) -> Floats:
    """A variable's values. A gap is NaN, or 0 for a user whose mode does not use the variable."""
    if given is None and not np.any(needed):
        return np.zeros(shape)
    wanted = f"give an array of shape {shape}" if shape else "give one number"
    if given is None:
        raise InputError(f"{name} is missing; {wanted}, or no variable at all", key=name)
    entries = np.array(given, object)
    if entries.squeeze().shape != np.empty(shape).squeeze().shape:
        raise InputError(f"{name} has shape {entries.shape}; {wanted}", key=name)
    for cell in entries.flat:
        if not (cell is None or is_number(cell) or isinstance(cell, bool | np.bool_)):
            raise InputError(f"{name} holds {quoted(cell)}; give bare real numbers", key=name)
    values = np.array(entries, float).reshape(shape)
    return np.where(np.isnan(values) & np.logical_not(needed), 0.0, values)
