"""A `ModeModel` as CVXPY writes it in cones, taken apart into a block for each user and mode."""

import warnings
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.add_expr import AddExpression
from cvxpy.atoms.affine.binary_operators import DivExpression
from cvxpy.atoms.affine.promote import Promote
from cvxpy.atoms.affine.unary_operators import NegExpression
from cvxpy.atoms.elementwise.elementwise import Elementwise
from cvxpy.constraints import Inequality
from scipy.sparse import coo_array, issparse
from scipy.sparse.csgraph import connected_components

from edgeplace.models.arrays import Bools, Floats, Ints
from edgeplace.models.conic.admission import COMPARISONS
from edgeplace.models.errors import InputError
from edgeplace.models.modes.admission import limits_of, pieces
from edgeplace.models.modes.mode import Mode
from edgeplace.models.modes.model import ModeModel
from edgeplace.solvers.conic.program import ConeProgram

MODEL = -1  # the block of whatever belongs to the model, and to no user and mode
UNUSED = -2
_ENTRY_BY_ENTRY = (Elementwise, AddExpression, NegExpression, DivExpression, cp.multiply)


class ConeForm:
    """One cone program, in which each mode, and the model, has its own copy of each variable.

    Each row and column has a block: k M + m for user k in mode m, or `MODEL`. A cost is written as
    the constraint cost <= 0, whose rows are the `cost_rows`.
    """

    def __init__(self, model: ModeModel) -> None:
        self.model = model
        self.modes = [_Copy(mode, model.users) for mode in model.modes.values()]
        self.coupling = _Copy(model, None)
        parts = [*self.modes, self.coupling]
        # The objective only makes sure that each shared variable, and at least one, has a column.
        objective = sum(map(self.coupling.copy, model.shared), cp.Variable())
        constraints = [constraint for part in parts for constraint in part.constraints]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Power atom .* approximated")  # these are exact
            self.program = program = ConeProgram(cp.Problem(cp.Minimize(objective), constraints))

        self.low, self.high = np.full(len(program.c), -np.inf), np.full(len(program.c), np.inf)
        for part in parts:
            for variable, copy in part.variables.values():
                part.columns[variable.id] = columns = program.columns([copy])
                low, high = (limit.ravel("F") for limit in limits_of(variable))
                self.low[columns], self.high[columns] = low, high
        self.cost_rows = np.concatenate([program.rows(part.constraints[0]) for part in parts])
        self.row_block, self.column_block = self._blocks()
        for part in parts:
            for constraint, unlimited in part.unlimited:
                self.row_block[program.rows(constraint)[unlimited.ravel("F")]] = UNUSED

    def _blocks(self) -> tuple[Ints, Ints]:
        """The blocks are the connected components of the matrix, without the shared variables."""
        program, count = self.program, len(self.modes)
        cone, cones = program.cones.numbers(), len(program.first_rows)
        entries = coo_array(program.a)
        shared: list[Any] = [
            part.columns.get(x.id, []) for part in self.modes for x in self.model.shared
        ]
        at_shared = np.isin(entries.col, np.concatenate([[], *shared]))
        links = cone[entries.row[~at_shared]], cones + entries.col[~at_shared]
        graph = coo_array((np.ones(len(links[0])), links), shape=(cones + len(program.c),) * 2)
        _, component = connected_components(graph, directed=False)

        block = np.full(component.max() + 1, MODEL)
        block[component[cone[entries.row[at_shared]]]] = UNUSED  # unless a user claims it below
        for m, part in enumerate(self.modes):
            wanted = np.arange(self.model.users) * count + m
            own = [cones + part.columns[x.id] for x in part.own_variables()]
            entries_of = [np.unique(cone[program.rows(each)]) for each in part.constraints]
            for vertices in own + entries_of:
                claimed = block[component[vertices]]
                block[component[vertices]] = wanted
                taken = (claimed >= 0) & (claimed != wanted)
                if taken.any() or (block[component[vertices]] != wanted).any():
                    raise _mixed_users(self.model, m)
        return block[component[cone]], block[component[cones:]]

    def assign_duals(self, y: Floats | None) -> None:
        """Set `.dual_value` of each constraint, from the multipliers of the rows."""
        if y is not None:
            self.program.unpack(np.zeros(len(self.program.c)), y)
        prices: dict[int, Any] = {}  # a constraint may stand in several modes
        for part in [*self.modes, self.coupling]:
            for given, copy in zip(part.given, part.constraints[1:], strict=True):
                for dual, found in zip(given.dual_variables, copy.dual_variables, strict=True):
                    if found.value is not None:
                        value = found.value if given.shape == copy.shape else np.sum(found.value)
                        prices[dual.id] = prices.get(dual.id, 0) + value
                    dual.save_value(prices.get(dual.id))


def _mixed_users(model: ModeModel, number: int) -> InputError:
    """The error for a mode in which one user's entry holds another user's variable."""
    name = model.mode_names[number]
    mode = model.modes[name]
    if mode.constraints:  # this raises if the fault is not in the last one
        ConeForm(
            ModeModel({name: Mode(mode.cost, mode.constraints[:-1], model.allowed[:, number])})
        )
    *_, (where, _) = pieces(name, mode)
    return InputError(
        f"{where} has an entry that involves another user; entry k may hold only entry k of "
        "a variable. What ties users together belongs in the model's constraints or cost"
    )


class _StandIn(cp.Variable):  # type: ignore[misc]
    """A variable with the sign of another, which CVXPY's rules need, but without its bounds."""

    def __init__(self, variable: Any) -> None:
        self._signs = variable.is_nonneg(), variable.is_nonpos()
        super().__init__(variable.shape, name=variable.name())

    def is_nonneg(self) -> Any:
        return self._signs[0]

    def is_nonpos(self) -> Any:
        return self._signs[1]


class _Copy:
    """A mode, or the model's own part, with new variables and with numbers for its parameters."""

    def __init__(self, owner: Mode | ModeModel, users: int | None) -> None:
        self.given = owner.constraints
        self._shape = (users,) if users else None  # of each piece of a mode
        self.variables: dict[int, tuple[Any, Any]] = {}  # the original and its stand-in
        self.columns: dict[int, Ints] = {}  # of each stand-in, by the original's id
        self.unlimited: list[tuple[Any, Bools]] = []  # the entries of a limit that are infinite
        self._copies: dict[int, Any] = {}
        cost = self._for_each_user(self.copy(owner.cost))
        self.constraints = [cost <= 0, *map(self._constraint, owner.constraints)]

    def own_variables(self) -> list[Any]:
        return [variable for variable, _ in self.variables.values() if variable.shape]

    def _constraint(self, given: Any) -> Any:
        sides = [self.copy(side) for side in given.args]
        if not isinstance(given, COMPARISONS):
            data = [self.copy(x) if isinstance(x, cp.Expression) else x for x in given.get_data()]
            return type(given)(*sides, *data[:-1])  # the last is the constraint's id
        constraint = type(given)(*map(self._for_each_user, sides))
        if isinstance(given, Inequality):
            for side in given.args:
                if side.is_constant() and not issparse(side.value) and np.isinf(side.value).any():
                    unlimited = np.broadcast_to(np.isinf(side.value), constraint.shape)
                    self.unlimited.append((constraint, unlimited))
        return constraint

    def _for_each_user(self, expression: Any) -> Any:
        if self._shape is None or expression.shape:
            return expression
        return self._repeated(expression)

    def copy(self, node: Any) -> Any:
        if id(node) not in self._copies:
            self._copies[id(node)] = self._copy(node)
        return self._copies[id(node)]

    def _copy(self, node: Any) -> Any:
        if isinstance(node, cp.Variable):
            return self.variables.setdefault(node.id, (node, _StandIn(node)))[1]
        if node.is_constant():
            return self._constant(node)
        arguments = [self.copy(argument) for argument in node.args]
        # CVXPY would round an exponent to a fraction, which at 1e9 Hz changes the power itself.
        if type(node).__name__ == "PowerApprox" and node.approx_error > 1e-15:
            node = cp.power(node.args[0], node.p.value, approx=False)
        if node.shape != self._shape:
            return node.copy(arguments)
        if isinstance(node, Promote):
            return self._repeated(arguments[0])
        if isinstance(node, _ENTRY_BY_ENTRY):
            arguments = [x if x.is_affine() else self._for_each_user(x) for x in arguments]
        return node.copy(arguments)

    def _constant(self, node: Any) -> Any:
        """What is not finite here is never read: a user's that is not allowed, or no limit."""
        value = node.value
        if issparse(value) or np.isfinite(value).all():
            return node if isinstance(node, cp.Constant) else cp.Constant(value)
        return cp.Constant(np.where(np.isfinite(value), value, -1.0 if node.is_nonpos() else 1.0))

    def _repeated(self, scalar: Any) -> Any:
        """A scalar for each user. A function of shared variables is taken K times, not once.

        Otherwise its one cone would join all users' blocks.
        """
        shape: Any = self._shape
        if scalar.is_constant():
            return cp.Constant(np.full(shape, scalar.value))
        if scalar.is_affine() or any(variable.shape for variable in scalar.variables()):
            return Promote(scalar, shape)
        if isinstance(scalar, _ENTRY_BY_ENTRY) and not any(x.shape for x in scalar.args):
            return scalar.copy([self._repeated(argument) for argument in scalar.args])
        vectors = [(x, Promote(x, shape)) for x in scalar.variables()]
        each = ({id(x): vector[k] for x, vector in vectors} for k in range(shape[0]))
        return cp.hstack([_replaced(scalar, entries) for entries in each])


def _replaced(node: Any, replacements: dict[int, Any]) -> Any:
    if not node.args:
        return replacements.get(id(node), node)
    return node.copy([_replaced(argument, replacements) for argument in node.args])
