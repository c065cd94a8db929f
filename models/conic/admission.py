"""Which constraints a conic solver can take. Any other is refused by name, with a cure."""

from collections.abc import Iterator
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy import constraints as kinds
from cvxpy.atoms.affine.binary_operators import DivExpression
from cvxpy.atoms.atom import Atom
from cvxpy.expressions.leaf import Leaf
from scipy.sparse import issparse

from edgeplace.models.conic.scaling import ModelVariable
from edgeplace.models.errors import InputError, shortened, shown

COMPARISONS = (kinds.Inequality, kinds.Equality, kinds.NonNeg, kinds.NonPos, kinds.Zero)
_CONES = (kinds.SOC, kinds.ExpCone, kinds.PowCone3D, kinds.PowConeND, kinds.PSD)


def admitted(name: str, constraint: Any, own: list[Any]) -> Any:
    """The constraint, ready for a problem. The model's `own` variables need distinct values."""
    if isinstance(constraint, bool | np.bool_):  # what comparing an empty sum gives
        return cp.Constant(0) <= (1 if constraint else -1)
    if fault := _fault(constraint, {variable.id for variable in own}):
        raise InputError(f"constraint {name!r} {fault}")
    return constraint


def hidden_structure(node: Any) -> str:
    """What is wrong with a form that holds constraints of its own, such as `indicator`."""
    if not isinstance(node, cp.Constraint | Atom | Leaf):
        name = type(node).__name__.replace("PartialProblem", "partial_optimize")
        return f"uses {name}, which cannot be checked; write its constraints out"
    return next(filter(None, map(hidden_structure, node.args)), "")


def _fault(constraint: Any, own: set[int]) -> str:
    if not isinstance(constraint, cp.Constraint):
        return f"is {shown(constraint)}; give one CVXPY constraint, such as model.time <= 10"
    if isinstance(constraint, kinds.FiniteSet):
        return "is a FiniteSet, which needs integer variables; use the Pyomo model for those"
    if fault := hidden_structure(constraint):
        return fault
    if not isinstance(constraint, COMPARISONS + _CONES):
        kind = type(constraint).__name__
        return f"is a {kind}, which cannot be checked; use a comparison, SOC, ExpCone or PowCone3D"
    if any(x.attributes["boolean"] or x.attributes["integer"] for x in constraint.variables()):
        return "has an integer variable; use the Pyomo model for those"
    if any(isinstance(x, ModelVariable) and x.id not in own for x in constraint.variables()):
        return "uses an expression of another model; write it again with this model's expressions"
    data = constraint.parameters() + constraint.constants()
    if any(leaf.value is None for leaf in data):
        return "has a parameter with no value; give it one"
    if any(leaf.is_complex() for leaf in data + constraint.variables()):
        return "holds complex numbers; write their real and imaginary parts apart"
    if not all(_finite(leaf.value) for leaf in data):
        return "holds NaN or infinity; limit only the users you mean, as in model.time[[0, 2]]"
    for atom in _atoms(constraint):
        if isinstance(atom, DivExpression) and not atom.args[1].is_constant():
            break  # that is not convex for any user, which is the better thing to say
        if _undefined(atom):
            return (
                f"has no value, since {shortened(atom, 60)} is not finite; a resource that a user "
                "does not use is 0, so take only the users you mean, "
                "as in model.edge_frequency[[1, 2]]"
            )
    if not constraint.is_dcp():
        return (
            "breaks CVXPY's convexity rules; time, energy and cost take upper limits only, "
            "and Shannon's formula is model.uplink_rate, which takes lower limits"
        )
    return ""


def _atoms(node: Any) -> Iterator[Any]:
    """Every function in a constraint, the innermost first."""
    for argument in node.args:
        if argument.args:
            yield from _atoms(argument)
            yield argument


def _undefined(atom: Any) -> bool:
    """Whether a function is not finite at a constant, such as a local user's share of 0."""
    if atom.is_atom_affine() and not isinstance(atom, DivExpression):
        return False
    values = [argument.value for argument in atom.args]
    if any(value is None or issparse(value) for value in values):
        return False
    if not atom.is_constant():
        # Only the zeros are constant: any other entry can move into the function's domain.
        if all(np.all(value != 0) for value in values):
            return False
        if not atom.is_atom_affine():
            values = [np.where(value == 0, 0.0, 1.0) for value in values]
    return not _finite(atom.numeric(values))


def _finite(value: Any) -> bool:
    return bool(np.isfinite(value.data if issparse(value) else value).all())
