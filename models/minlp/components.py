"""Declaring the components of a Pyomo block that has a set `users`."""

from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo

from edgeplace.models.arrays import Bools, Floats


def each(m: pyo.Block, rule: Callable[[int], Any], kind: Any = pyo.Constraint) -> Any:
    """A constraint, or another kind of component, for each user k.

    Pyomo would keep the rule itself, and a model that holds a lambda cannot be pickled.
    """
    return kind(m.users, rule={k: rule(k) for k in m.users})


def by_user(m: pyo.Block, values: Floats | Bools) -> dict[int, float]:
    """The values of the block's users, under their numbers in the whole model."""
    return dict(zip(m.users, values.tolist(), strict=True))


def add_variables(m: pyo.Block, units: dict[str, Floats]) -> pyo.Block:
    """Declare each quantity twice: as a variable near 1 in `m.scaled`, and in SI units in `m`."""
    if not hasattr(m, "scaled"):
        m.scaled, m.unit = pyo.Block(), {}
    m.unit.update(units)
    for name, unit in units.items():
        index = () if name == "broadcast_time" else (m.users,)
        variable = pyo.Var(*index, domain=pyo.NonNegativeReals)  # (38e)
        m.scaled.add_component(name, variable)
        in_si = {k: size * variable[k] for k, size in zip(variable, unit.tolist(), strict=True)}
        m.add_component(name, pyo.Expression(*index, initialize=in_si))
    return m.scaled


def belong_to_mode(m: pyo.Block, on: Any, *constraints: pyo.Constraint) -> None:
    """Note that these constraints' variables are 0 unless `on[k]` is 1, for perspective cuts."""
    if not hasattr(m, "switch"):
        m.switch = pyo.Suffix(datatype=None)
    for constraint in constraints:
        for k in m.users:
            m.switch[constraint[k]] = on[k]
