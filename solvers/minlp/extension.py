"""Whether a user's model is (P2) of this instance with constraints added, and nothing else.

A result reports the cost (12a) and a bound on it, so any other change would make it untrue.
"""

from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr.visitor import identify_variables

from edgeplace.models.errors import InputError

UNDERSTOOD = {
    *(pyo.Block, pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Param, pyo.Suffix, pyo.BuildAction),
    *(pyo.Var, pyo.Expression, pyo.Constraint, pyo.Objective),
}


def require_extension(model: Any, original: pyo.ConcreteModel) -> None:
    """Refuse a model that is not `original` with more variables, constraints and bounds."""
    if not isinstance(model, pyo.ConcreteModel) or not hasattr(model, "instance"):
        raise InputError(f"model is {model!r:.40}; build it with edgeplace.models.placement_model")
    if model.instance != original.instance:
        raise InputError("the model is of another instance; solve model.instance, or build it anew")
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if [(o.name, o.sense, str(o.expr)) for o in objectives] != [
        ("objective", pyo.minimize, str(original.objective.expr))
    ]:
        raise InputError(
            "the model's objective was changed, but a result reports the cost (12a); "
            "express the change as constraints, or through the instance's weights"
        )
    constraints = {c.name: c for c in model.component_data_objects(pyo.Constraint, active=True)}
    for own in original.component_data_objects(pyo.Constraint):
        found = constraints.pop(own.name, None)
        if found is None or str(found.expr) != str(own.expr):
            raise InputError(
                f"constraint {own.name} of (P2) was changed or switched off; "
                "only add constraints, or change the instance"
            )
    variables = {v.name: v for v in model.component_data_objects(pyo.Var)}
    for own in original.component_data_objects(pyo.Var):
        if not _narrows(variables[own.name], own):
            raise InputError(f"variable {own.name} of (P2) was relaxed; only fix or tighten it")
    _require_understood(model, list(constraints.values()), list(variables.values()))


def _narrows(variable: Any, own: Any) -> bool:
    lower, upper = (variable.value,) * 2 if variable.fixed else variable.bounds
    whole = variable.is_integer() and (not variable.fixed or lower in (0, 1))
    return (
        (whole or not own.is_integer())
        and (lower is not None and lower >= own.lb)
        and (own.ub is None or (upper is not None and upper <= own.ub))
    )


def _require_understood(model: pyo.ConcreteModel, added: list[Any], variables: list[Any]) -> None:
    for component in model.component_objects(active=True):
        if component.ctype not in UNDERSTOOD:
            raise InputError(
                f"{component.name} is a {component.ctype.__name__}, which is not supported; "
                "turn it into variables and constraints, with a Pyomo transformation"
            )
    for variable in variables:
        if not (variable.is_continuous() or variable.is_integer()):
            raise InputError(f"variable {variable.name} is neither real nor integer; make it one")
        if variable.fixed and variable.value is None:
            raise InputError(f"variable {variable.name} is fixed at no value; give it one")
    known = set(map(id, variables))
    for constraint in added:
        if not known.issuperset(map(id, identify_variables(constraint.expr))):
            raise InputError(
                f"constraint {constraint.name} uses a variable of another model; use this one's"
            )
