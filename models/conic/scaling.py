"""Variables and constraints that a CVXPY model writes in SI units and a solver sees near 1."""

from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.constraints import Equality, Inequality

from edgeplace.models.allocation import Allocation
from edgeplace.models.arrays import Floats
from edgeplace.models.deployment import Deployment
from edgeplace.models.equations import evaluate, uplink_rate
from edgeplace.models.instance import Instance

SYMBOLS = {
    "local_frequency": "f_l",
    "upload_time": "tau_u",
    "bandwidth_share": "a",
    "edge_frequency": "f_c",
}


class ModelVariable(cp.Variable):  # type: ignore[misc]
    """A variable of some `ResourceModel`, as opposed to one of the user's own."""


class Scaled:
    """A positive quantity: `si` is a typical value, its `unit`, times a `variable` near 1.

    CVXPY gives each nonlinear atom a cone of its own, which scaling a constraint does not reach.
    So the unit has to stay outside the atom, as it does in `inverse` and `square`.
    """

    def __init__(self, name: str, typical: Floats) -> None:
        self.unit = cp.Constant(typical, name=f"{SYMBOLS[name]}_unit")
        self.variable = ModelVariable(len(typical), name=SYMBOLS[name], nonneg=True)
        self.si = cp.multiply(self.unit, self.variable)
        self.inverse = cp.inv_pos(self.variable) / self.unit
        self.square = cp.multiply(self.unit**2, cp.square(self.variable))


class Row:
    """A constraint with each entry divided by its larger side at the variables' present values."""

    def __init__(self, constraint: Any) -> None:
        self.given = self.scaled = constraint
        self.size: Floats = np.ones(())
        if _may_be_a_product(constraint):
            norm, limit = constraint.args
            self.scaled = cp.SOC(limit, cp.vec(norm.args[0], order="F"))
        elif isinstance(constraint, Inequality | Equality):
            # A side that holds a variable of the user's own has no value before a solve.
            values = (side.value for side in constraint.args)
            left, right = (np.abs(0.0 if value is None else _dense(value)) for value in values)
            larger = np.broadcast_to(np.fmax(left, right), constraint.shape)
            self.size = np.ldexp(1.0, np.frexp(larger)[1])  # a power of 2 rounds nothing
            self.scaled = type(constraint)(constraint.expr / self.size, cp.Constant(0))


def constants(users: Deployment, *keys: str) -> list[Any]:
    """Data of the instance, under the names that a printed model shows."""
    return [cp.Constant(getattr(users, key), name=key) for key in keys]


def variable_values(users: Instance, allocation: Allocation) -> dict[str, Floats]:
    """The variables of problem (15), or of (17), at an allocation, by the plain equations."""
    if allocation.local.all():
        return {"local_frequency": allocation.local_frequency}
    return {
        "upload_time": users.task_size / uplink_rate(users, allocation.bandwidth_share),
        "bandwidth_share": allocation.bandwidth_share,
        "edge_frequency": allocation.edge_frequency,
    }


def typical_allocation(users: Instance, local: bool) -> Allocation:
    """Equal shares, or else each local CPU slowed by halves for as long as that pays."""
    placement, nothing = np.full(users.users, local), np.zeros(users.users)
    if not local:
        share = np.full(users.users, 1 / users.users)
        return Allocation(placement, share, share * users.edge_capacity, nothing)
    fastest = Allocation(placement, nothing, nothing, users.max_frequency)

    def costs(frequency: Floats) -> Floats:
        spent = evaluate(users, replace(fastest, local_frequency=frequency))
        return users.time_weight * spent.time + users.energy_weight * spent.energy

    frequency = users.max_frequency
    while (pays := costs(frequency / 2) < costs(frequency)).any():
        frequency = np.where(pays, frequency / 2, frequency)
    return replace(fastest, local_frequency=frequency)


def _may_be_a_product(constraint: Any) -> bool:
    """Whether it is like norm([2 w, u - v]) <= u + v, in which only one cone can tell u from v."""
    if not isinstance(constraint, Inequality) or constraint.shape:
        return False
    norm, limit = constraint.args
    if not (isinstance(norm, cp.Pnorm) and norm.p == 2):
        return False
    shared = {x.id for x in norm.variables()} & {x.id for x in limit.variables()}
    return bool(shared and limit.is_affine() and norm.args[0].is_affine())


def _dense(value: Any) -> Any:
    return value.toarray() if hasattr(value, "toarray") else value
