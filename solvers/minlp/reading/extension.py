"""What a user has added to a placement model. Any other change to it is refused.

An allocation is rebuilt from the model's own variables and costed by the plain equations, so a
model whose own constraints were relaxed would give a bound on another problem.
"""

from typing import Any

import pyomo.environ as pyo

from edgeplace.models.errors import InputError, shown
from edgeplace.solvers.minlp.reading.expressions import Reader, UnreadableError

UNDERSTOOD = {
    *(pyo.Block, pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Param, pyo.Suffix),
    *(pyo.BuildAction, pyo.BuildCheck, pyo.BooleanVar),
    *(pyo.Var, pyo.Expression, pyo.Constraint, pyo.Objective),
}


def _require_placement_model(model: Any) -> None:
    if not isinstance(model, pyo.ConcreteModel) or not hasattr(model, "instance"):
        raise InputError(f"model is {shown(model)}; build it with edgeplace.models.placement_model")
    for component in model.component_objects(active=True):
        if component.ctype not in UNDERSTOOD:
            raise InputError(
                f"{component.name} is a {component.ctype.__name__}, which is not supported; "
                "turn it into variables and constraints, with a Pyomo transformation"
            )


def active_objective(model: pyo.ConcreteModel) -> Any:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        names = ", ".join(objective.name for objective in objectives) or "none"
        raise InputError(
            f"the model needs one active objective, and has {names}; call "
            "model.objective.set_value(...), or deactivate that one and add your own"
        )
    return objectives[0]


class Extension:
    """An extended model, held against `original`, the same instance's model built afresh."""

    def __init__(self, model: Any, original: pyo.ConcreteModel) -> None:
        _require_placement_model(model)
        if model.instance != original.instance:
            raise InputError(
                "the model is of another instance; solve model.instance, or build it anew"
            )
        theirs = {v.name: v for v in model.component_data_objects(pyo.Var)}
        ours = list(original.component_data_objects(pyo.Var))
        # Its copies of the model's own variables, in the order of the original's.
        self.variables = [_narrowed(theirs.get(own.name), own) for own in ours]
        column = {id(v): j for each in (ours, self.variables) for j, v in enumerate(each)}
        self._reader = Reader(lambda variable: column.get(id(variable), -1), exact=False)

        added = {c.name: c for c in model.component_data_objects(pyo.Constraint, active=True)}
        for own in original.component_data_objects(pyo.Constraint):
            found = added.pop(own.name, None)
            same_kind = found is not None and type(found.expr) is type(own.expr)
            if not (same_kind and self._same(found.expr.args, own.expr.args)):
                raise InputError(
                    f"constraint {own.name} of (P2) was changed or switched off; only add "
                    "constraints, under names of their own, or change the instance"
                )
        self.constraints = list(added.values())
        self.names = tuple(dict.fromkeys(c.parent_component().name for c in self.constraints))

        self.objective = objective = active_objective(model)
        if objective.is_minimizing() and self._same([objective.expr], [original.cost]):
            self.objective = None
        else:
            self.names += ("objective",)

    def _same(self, theirs: Any, ours: Any) -> bool:
        try:
            return list(map(self._reader.read, theirs)) == list(map(self._reader.read, ours))
        except UnreadableError:
            return False


def bounds_of(variable: Any) -> tuple[float, float]:
    """A variable's range, refused unless it is one that the solvers take."""
    if not (variable.is_continuous() or variable.is_integer()):
        raise InputError(f"variable {variable.name} is neither real nor integer; make it one")
    if variable.fixed and variable.value is None:
        raise InputError(f"variable {variable.name} is fixed at no value; give it one")
    try:
        lower, upper = (variable.value,) * 2 if variable.fixed else variable.bounds
    except ValueError:
        raise InputError(f"a bound of variable {variable.name} is no number; give it one") from None
    return -float("inf") if lower is None else lower, float("inf") if upper is None else upper


def _narrowed(variable: Any, own: Any) -> Any:
    if variable is None:
        raise InputError(f"variable {own.name} of (P2) was removed; only fix or tighten it")
    (lower, upper), (least, most) = bounds_of(variable), bounds_of(own)
    whole = lower in (0, 1) if variable.fixed else variable.is_integer()
    if (own.is_integer() and not whole) or lower < least or upper > most:
        raise InputError(
            f"variable {own.name} of (P2) was relaxed; only fix or tighten it (the method "
            "relax-round solves the continuous relaxation)"
        )
    return variable
