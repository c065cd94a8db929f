"""A point at which every constraint of an exported model has a value.

Without one a solver starts each variable at 0, where 1 / time has none, and GAMS then stops.
"""

import math
import warnings
from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import identify_variables

from edgeplace.models.errors import InputWarning

TRIALS = 1000  # of random values, for each constraint that has no value at first


def set_starting_point(model: pyo.ConcreteModel) -> None:
    """Keep the values that variables have. The others start at 1, their unit, and binaries at 0."""
    for variable in model.component_data_objects(pyo.Var):
        if not variable.fixed:
            usual = float(not variable.is_binary())
            _set(variable, usual if variable.value is None else variable.value)
    functions = list(model.component_data_objects((pyo.Constraint, pyo.Objective), active=True))
    if not (undefined := [each for each in functions if not _has_value(each)]):
        return
    using = defaultdict(list)
    for function in functions:
        for variable in _variables(function):
            using[id(variable)].append(function)
    for function in undefined:
        variables = _variables(function)
        intact = {id(f): f for v in variables for f in using[id(v)] if _has_value(f)}
        if not _search(variables, [function, *intact.values()]):
            warnings.warn(
                f"no start was found at which {function.name} has a value; give its variables "
                "such values, with initialize",
                InputWarning,
                stacklevel=4,
            )
            return


def _search(variables: list[Any], functions: list[Any]) -> bool:
    """Try 1 in place of each 0, and then values ever farther from 1, until all have a value."""
    rng, before = np.random.default_rng(0), [variable.value for variable in variables]
    for trial in range(TRIALS):
        if all(map(_has_value, functions)):
            return True
        decades = 12 * (trial / TRIALS) ** 2 + 1
        for variable, value in zip(variables, before, strict=True):
            drawn = rng.choice([-1, 1, 1]) * 10 ** rng.uniform(-decades, decades)
            _set(variable, drawn if trial and rng.random() < 0.7 else value or 1.0)
    for variable, value in zip(variables, before, strict=True):
        _set(variable, value)
    return False


def _set(variable: Any, value: float) -> None:
    lower, upper = variable.bounds
    value = round(value) if variable.is_integer() else float(value)
    value = max(value, -math.inf if lower is None else lower)
    variable.set_value(min(value, math.inf if upper is None else upper), skip_validation=True)


def _variables(function: Any) -> list[Any]:
    return list(identify_variables(function.expr, include_fixed=False))


def _has_value(function: Any) -> bool:
    sides = function.expr.args if function.ctype is pyo.Constraint else [function.expr]
    try:
        values = [pyo.value(side, exception=False) for side in sides if not pyo.is_fixed(side)]
        return all(map(math.isfinite, values))
    except (ArithmeticError, ValueError, TypeError):
        return False
