"""`Mode`: one way in which a user can be served."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np

from edgeplace.models.errors import InputError, shown


class Chosen(cp.Variable):  # type: ignore[misc]
    """z: 1 for the users who take a mode, else 0."""


class Mode:
    """A convex `cost` and convex `constraints`, written in CVXPY for all K users at once.

    Each has K entries. Entry k concerns user k alone, and counts only if that user takes the mode.
    `allowed` is K booleans, and says who may take it; by default everyone.

    A variable of K entries is each user's own, and is 0 for a user whose mode does not use it. A
    scalar variable is shared by all users, and needs `bounds=`.
    """

    def __init__(self, cost: Any, constraints: Iterable[Any] = (), allowed: Any = None) -> None:
        self.cost = as_expression(cost)
        self.constraints = as_constraints(constraints)
        self.allowed = None if allowed is None else _as_booleans(allowed)

    def variables(self) -> list[Any]:
        """The CVXPY variables of the cost and the constraints."""
        return variables_of([self.cost, *self.constraints])

    @cached_property
    def users(self) -> int | None:
        """K, or None if everything in the mode is a scalar."""
        pieces = [self.cost, *self.variables(), self.allowed]
        pieces += [c.args[0] for c in self.constraints if isinstance(c, cp.Constraint)]
        shapes: list[Any] = [getattr(piece, "shape", ()) for piece in pieces]
        return next((int(shape[0]) for shape in shapes if len(shape) == 1), None)

    @cached_property
    def chosen(self) -> Any:
        """A CVXPY expression of K entries: 1 for the users who take the mode, else 0."""
        if self.users is None:
            raise InputError(
                "the mode does not show how many users there are; "
                "give its cost for each user, as in np.full(users, cost)"
            )
        return Chosen(self.users, name="chosen", nonneg=True)

    def __repr__(self) -> str:
        return f"<Mode of {self.users} users, with {len(self.constraints)} constraints>"


def as_expression(cost: Any) -> Any:
    """A cost as a CVXPY expression."""
    if isinstance(cost, cp.Expression):
        return cost
    if isinstance(cost, list | tuple) and any(isinstance(each, cp.Expression) for each in cost):
        return cp.hstack(cost)
    try:
        if cost is not None and not np.iscomplexobj(cost):
            return cp.Constant(np.array(cost, float))
    except (TypeError, ValueError):
        pass
    raise InputError(f"cost is {shown(cost)}; give a CVXPY expression or numbers, to be minimised")


def as_constraints(constraints: Any) -> tuple[Any, ...]:
    """One constraint, or a list or dict of them, as a tuple."""
    if isinstance(constraints, dict):
        return tuple(constraints.values())
    if isinstance(constraints, Iterable) and not isinstance(constraints, cp.Expression | str):
        return tuple(constraints)
    return () if constraints is None else (constraints,)


def variables_of(pieces: Iterable[Any]) -> list[Any]:
    """The variables of some expressions and constraints, each once, in the order of creation."""
    known = (piece for piece in pieces if isinstance(piece, cp.Expression | cp.Constraint))
    found = {variable.id: variable for piece in known for variable in piece.variables()}
    return [found[number] for number in sorted(found)]


def _as_booleans(allowed: Any) -> Any:
    try:
        given = np.array(allowed)
    except ValueError:
        given = np.array(None)
    if given.ndim > 1 or given.dtype.kind not in "biuf" or not np.isin(given, (0, 1)).all():
        raise InputError(f"allowed is {shown(allowed)}; give True or False for each user")
    return given.astype(bool)
