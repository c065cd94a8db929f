"""The cost of an answer, and what it breaks, from the model's own expressions."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.constraints import Equality, Inequality, NonNeg, NonPos
from scipy.sparse import issparse

from edgeplace.models.arrays import Bools, Floats, Ints
from edgeplace.models.kinds import Violation
from edgeplace.models.modes.admission import is_integer, limits_of, pieces
from edgeplace.models.modes.model import Decision, ModeModel

TOLERANCE = 1e-6  # by how much an answer may break a constraint, relative
# A convex function is infinite outside its domain. This stands for that, and vanishes times 0.
_HUGE = 1e150


class Evaluation(NamedTuple):
    """The cost is infinite if a function is outside its domain."""

    cost: float
    user_cost: Floats
    model_cost: float
    violations: list[Violation]  # all that are above 0, the worst first

    @property
    def excess(self) -> float:
        return self.violations[0].excess if self.violations else 0.0


@np.errstate(all="ignore")
def evaluate(model: ModeModel, decision: Decision) -> Evaluation:
    """Work out each expression at an answer. The variables' `.value` is neither read nor set."""
    values = {x.id: np.asarray(decision.values[name], float) for name, x in model.variables.items()}
    takes = decision.mode == np.arange(len(model.modes))[:, None]
    for mode, members in zip(model.modes.values(), takes, strict=True):
        if mode.users:
            values[mode.chosen.id] = 1.0 * members
    at, user_cost = _Point(values), np.zeros(model.users)
    found = [*forbidden(model, decision.mode), *_variable_violations(model, decision)]

    for (name, mode), members in zip(model.modes.items(), takes, strict=True):
        if members.any():
            user_cost = np.where(members, at.measure(mode.cost).value, user_cost)
            for where, constraint in list(pieces(name, mode))[1:]:
                found.append(_worst(where, at.excess(constraint), members))
    for where, constraint in list(pieces(None, model))[1:]:
        found.append(_worst(where, at.excess(constraint)))

    user_cost = _or_infinite(user_cost)
    model_cost = _or_infinite(at.measure(model.cost).value).item()
    broken = sorted((each for each in found if each.excess > 0), key=lambda each: -each.excess)
    return Evaluation(float(user_cost.sum() + model_cost), user_cost, model_cost, broken)


def forbidden(model: ModeModel, mode: Ints) -> Iterator[Violation]:
    """The users who take a mode that is not allowed them."""
    for k in np.flatnonzero(~model.allowed[np.arange(model.users), mode]):
        detail = f"user {k} is not allowed the mode {model.mode_names[mode[k]]!r}"
        yield Violation("allowed", int(k), np.inf, detail)


def _variable_violations(model: ModeModel, decision: Decision) -> Iterator[Violation]:
    """Bounds, integrality, and that a user's variable is 0 outside the modes that use it."""
    used = model.users_of(decision.mode)
    for name, variable in model.variables.items():
        value, members = decision.values[name], used.get(variable.id)
        nearest, largest = np.clip(value, *limits_of(variable)), np.max(abs(value), initial=0)
        size = np.where(nearest == 0, largest, abs(nearest))
        yield _worst(f"the range of {name}", _ratio(abs(value - nearest), size), members)
        if members is not None:
            yield _worst(f"{name} = 0 outside its modes", _ratio(abs(value), largest), ~members)
        if is_integer(variable):
            yield _worst(f"the integrality of {name}", abs(value - np.rint(value)))


class _Measured(NamedTuple):
    value: Any
    size: Any  # of the terms that make up the value, which may cancel


class _Point:
    """Expressions at given values of their variables."""

    def __init__(self, values: dict[int, Floats]) -> None:
        self._values = values
        self._known: dict[int, _Measured] = {}

    def measure(self, node: Any) -> _Measured:
        if id(node) not in self._known:
            self._known[id(node)] = self._measure(node)
        return self._known[id(node)]

    def _measure(self, node: Any) -> _Measured:
        if isinstance(node, cp.Variable) or node.is_constant():
            value = self._values[node.id] if isinstance(node, cp.Variable) else node.value
            return _Measured(value, abs(value))
        values, sizes = zip(*map(self.measure, node.args), strict=True)
        if node.is_atom_affine():
            return _Measured(_numeric(node, values), abs(_numeric(node, sizes)))
        pairs = [(_dense(value), _dense(size)) for value, size in zip(values, sizes, strict=True)]
        # A difference that rounding left just below 0 is still in the domain of a root.
        value = _extended(node, [np.where((v < 0) & (v > -1e-9 * s), 0.0, v) for v, s in pairs])
        # The size also counts how far the value moves with the last digits of the arguments.
        moved = (_numeric(node, [v + step * s for v, s in pairs]) for step in (-1e-7, 1e-7))
        slopes = [np.nan_to_num(abs(each - value) / 1e-7, posinf=0) for each in moved]
        return _Measured(value, np.maximum(abs(value), np.maximum(*slopes)))

    def excess(self, constraint: Any) -> Floats:
        """By how much each entry is broken, over its size."""
        sides = [_Measured(*map(_dense, self.measure(side))) for side in constraint.args]
        if isinstance(constraint, Inequality | Equality):
            left, right = sides
        else:
            left, right = _cone_as_comparison(constraint, sides)
        difference = left.value - right.value
        if isinstance(constraint, Equality | cp.Zero):
            difference = abs(difference)
        # A limit on a difference may be far smaller than the terms, and is then the measure.
        terms = np.maximum(left.size, right.size)
        limit = np.minimum(abs(left.value), abs(right.value))
        size = np.where(limit > 1e-9 * terms, np.clip(limit, terms / 100, terms), terms)
        outside = (left.value > _HUGE**0.75) | (right.value < -(_HUGE**0.75))
        return np.where(outside, np.inf, _ratio(np.maximum(difference, 0), size))


def _cone_as_comparison(cone: Any, sides: list[_Measured]) -> tuple[_Measured, _Measured]:
    """The two sides of an inequality that says the same as a cone."""
    zero = _Measured(0.0, 0.0)
    if isinstance(cone, cp.Zero | NonPos):
        return sides[0], zero
    if isinstance(cone, NonNeg):
        return zero, sides[0]
    if isinstance(cone, cp.PSD):
        matrix, size = sides[0]
        unit = np.sqrt(np.where(np.diag(size) > 0, np.diag(size), 1))
        least = np.linalg.eigvalsh((matrix + matrix.T) / 2 / np.outer(unit, unit))[0]
        return zero, _Measured(least, 1.0)
    arguments = [cp.Variable(np.shape(side.value)) for side in sides]
    point = _Point({})
    point._known = {id(x): side for x, side in zip(arguments, sides, strict=True)}
    if isinstance(cone, cp.SOC):
        axis = cone.axis if arguments[1].ndim > 1 else None
        return point.measure(cp.norm(arguments[1], 2, axis=axis)), sides[0]
    if isinstance(cone, cp.ExpCone):
        return sides[0], point.measure(-cp.rel_entr(*arguments[1:]))
    alpha = _dense(cone.alpha.value)
    if isinstance(cone, cp.PowCone3D):
        bases, axis = np.array([sides[0].value, sides[1].value]), 0
        alpha = np.reshape([alpha, 1 - alpha], bases.shape)
    else:
        bases, axis = sides[0].value, cone.axis
    mean = np.where((bases < 0).any(axis), -_HUGE, np.prod(bases**alpha, axis))
    return _Measured(abs(sides[-1].value), sides[-1].size), _Measured(mean, abs(mean))


def _extended(atom: Any, values: list[Floats]) -> Floats:
    """A function's value, which is huge outside its domain. CVXPY gives inv_pos(-1) as -1."""
    value = _numeric(atom, values)
    outside = ~(abs(value) < _HUGE)
    if any((each < 0).any() for each in values):
        for condition in atom.copy([cp.Constant(np.nan_to_num(v)) for v in values]).domain:
            broken = np.asarray(condition.residual) > 0
            outside = outside | (broken if broken.shape == outside.shape else broken.any())
    return np.where(outside, _HUGE if atom.is_atom_convex() else -_HUGE, value)


def _numeric(atom: Any, values: Any) -> Floats:
    return np.reshape(_dense(atom.numeric(list(values))), atom.shape)


def _dense(value: Any) -> Floats:
    return np.asarray(value.toarray() if issparse(value) else value, float)


def _ratio(excess: Any, size: Any) -> Floats:
    return np.where(excess == 0, 0.0, np.nan_to_num(excess / size, nan=np.inf, posinf=np.inf))


def _or_infinite(cost: Any) -> Floats:
    return np.where(abs(cost) < _HUGE**0.75, cost, np.inf)


def _worst(where: str, excess: Floats, members: Bools | None = None) -> Violation:
    """The entry that is broken most, among those of the `members` if the entries are users."""
    excess = excess if members is None else np.where(members, excess, 0)
    user, most = None if members is None else int(excess.argmax()), float(np.max(excess, initial=0))
    whose = "" if user is None else f" for user {user}"
    amount = f"by {most:.1e} of its size" if most < np.inf else "or has no finite value"
    return Violation(where, user, most, f"{where} is broken{whose} {amount}")
