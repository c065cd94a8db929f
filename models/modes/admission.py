"""Which models can be solved. Any other is refused by mode and constraint, with the cure."""

from collections.abc import Iterator
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.constraints import Inequality
from scipy.sparse import issparse

from edgeplace.models.arrays import Bools, Floats
from edgeplace.models.conic.admission import COMPARISONS, hidden_structure
from edgeplace.models.errors import InputError, shortened, shown
from edgeplace.models.modes.mode import Chosen, Mode

_USER_CONES = (cp.SOC, cp.ExpCone, cp.PowCone3D)
_ATTRIBUTES = {"nonneg", "nonpos", "pos", "neg", "bounds", "boolean", "integer"}


def pieces(name: str | None, owner: Any) -> Iterator[tuple[str, Any]]:
    """The cost and the constraints of a mode, or of the model, each as a message calls it."""
    of = "the model" if name is None else f"mode {name!r}"
    yield f"the cost of {of}", owner.cost
    for number, constraint in enumerate(owner.constraints):
        yield f"constraint {number} of {of}", constraint


def check_mode(name: str, mode: Mode, users: int) -> None:
    """Refuse a mode whose form is wrong."""
    if mode.allowed is not None and mode.allowed.shape not in ((), (users,)):
        count = len(mode.allowed)
        raise InputError(f"allowed of mode {name!r} has {count} entries; give {users}, one a user")
    for where, piece in pieces(name, mode):
        if fault := _form_fault(piece, piece is mode.cost) or _mode_fault(piece, users):
            raise InputError(f"{where} {fault}")


def check_coupling(model: Any) -> None:
    """Refuse the model's own cost or constraints if their form is wrong."""
    known = {mode.chosen.id for mode in model.modes.values() if mode.users}
    for where, piece in pieces(None, model):
        if fault := _form_fault(piece, piece is model.cost):
            raise InputError(f"{where} {fault}")
        if any(isinstance(x, Chosen) and x.id not in known for x in piece.variables()):
            raise InputError(f"{where} uses chosen of a mode that is not in the model; add it")
    if model.cost.size != 1:
        raise InputError(
            f"the cost of the model has shape {model.cost.shape}; give one number, as by cp.sum"
        )


def check_data(where: str, piece: Any, counts: Bools | None = None) -> None:
    """Refuse missing or infinite data. Only the entries of the users in `counts` are read."""
    for parameter in piece.parameters():
        if parameter.value is None:
            raise InputError(f"{where} has a parameter with no value, {parameter}; give it one")
    sides = list(piece.args) if isinstance(piece, cp.Constraint) else [piece]
    for side in sides:
        for constant in _constants(side):
            value = constant.value
            lost = ~np.isfinite(value.data if issparse(value) else value)
            if constant is side and isinstance(piece, Inequality):
                lost = lost & (value != (np.inf if side is sides[1] else -np.inf))  # no limit
            if counts is not None and lost.shape == counts.shape:
                lost = lost & counts
            if lost.any():
                raise InputError(
                    f"{where} holds NaN or infinity; give finite numbers, "
                    "and use allowed= for the users who cannot take a mode"
                )


def limits_of(variable: Any) -> tuple[Floats, Floats]:
    """The least and the most of each entry, by the variable's attributes."""
    bounds = variable.attributes["bounds"] or (-np.inf, np.inf)
    values = [getattr(bound, "value", bound) for bound in bounds]
    if any(value is None for value in values):
        raise InputError(f"a bound of {variable.name()} is a parameter with no value; give it one")
    low, high = (np.full(variable.shape, value, float) for value in values)
    if variable.is_nonneg():
        low = np.maximum(low, 0)
    if variable.is_nonpos():
        high = np.minimum(high, 0)
    return low, np.minimum(high, 1) if variable.attributes["boolean"] else high


def is_integer(variable: Any) -> bool:
    return bool(variable.attributes["boolean"] or variable.attributes["integer"])


def _form_fault(piece: Any, is_cost: bool) -> str:
    if not is_cost and not isinstance(piece, cp.Constraint):
        return (
            f"is {shown(piece)}, not a CVXPY constraint; "
            "a condition on the data alone belongs in allowed="
        )
    if isinstance(piece, cp.FiniteSet):
        return "is a FiniteSet, which hides integers; make a mode for each of its values"
    if fault := hidden_structure(piece):
        return fault
    if not is_cost and not isinstance(piece, (*COMPARISONS, *_USER_CONES, cp.PowConeND, cp.PSD)):
        return f"is a {type(piece).__name__}, which cannot be checked; use a comparison or a cone"
    if any(
        leaf.is_complex() for leaf in piece.variables() + piece.parameters() + piece.constants()
    ):
        return "holds complex numbers; write their real and imaginary parts apart"
    for variable in piece.variables():
        for key, value in variable.attributes.items():
            given = value is not None and value is not False
            partly = key in ("boolean", "integer") and value is not True
            if given and (partly or key not in _ATTRIBUTES):
                return (
                    f"has the variable {variable.name()} with {key}={shown(value)}; "
                    "state that by constraints, or by separate variables"
                )
    if not (piece.is_convex() if is_cost else piece.is_dcp()):
        part = _first_nonconvex(piece)
        cure = "use cp.inv_pos, cp.quad_over_lin or cp.rel_entr, or make its levels modes"
        if any(isinstance(x, Chosen) for x in part.variables()):
            cure = "a user's variable is already 0 outside its modes, and needs no factor chosen"
        return f"is not convex by CVXPY's rules (DCP), at {shortened(part, 60)}; {cure}"
    return ""


def _mode_fault(piece: Any, users: int) -> str:
    for variable in piece.variables():
        name = variable.name()
        if isinstance(variable, Chosen):
            return "uses chosen, which belongs in the model's constraints or cost; move it there"
        if is_integer(variable):
            return (
                f"has the integer variable {name}; make a mode for each of its values, "
                "or use it only in the model's constraints and cost"
            )
        if variable.shape not in ((), (users,)):
            return (
                f"has the variable {name} of shape {variable.shape}; give it {users} entries, one "
                "for each user, or make it a scalar that all users share"
            )
    if isinstance(piece, cp.PowConeND | cp.PSD):
        return f"is a {type(piece).__name__}, which has no entry for each user; use comparisons"
    shape = (piece.num_cones(),) if isinstance(piece, _USER_CONES) else piece.shape
    for_all_alike = shape == () and not any(variable.shape for variable in piece.variables())
    if shape != (users,) and not for_all_alike:
        return (
            f"has shape {shape}; give {users} entries, one for each user. "
            "What ties users together, such as a sum, belongs in the model's constraints or cost"
        )
    return ""


def _first_nonconvex(node: Any) -> Any:
    """The innermost part that is neither convex nor concave, or else the whole."""
    faulty = [argument for argument in node.args if not argument.is_dcp()]
    return _first_nonconvex(faulty[0]) if faulty else node


def _constants(node: Any) -> Iterator[Any]:
    """The largest parts of an expression that hold no variable."""
    if node.is_constant():
        yield node
    else:
        for argument in node.args:
            yield from _constants(argument)
