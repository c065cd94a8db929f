"""The convex hull of each user's choice of mode.

CVXPY writes mode m for user k as a block of a cone program:  b - A x  lies in a cone. Let z be 1
if the user takes that mode, and else 0. The hull is

    b z - A x in the cone    the perspective: for z = 1 the mode itself, and for z = 0 met by x = 0
    sum of z = 1, z >= 0     over a user's modes
    sum of x = the variable  each mode has its own copy x of a user's variable
    sum of t = the variable  each user and mode has its own copy t of a shared variable,
    low z <= t <= high z     which is in the interval that the search has left for it

with the model's own constraints on those sums, and on `chosen` = z. No big M appears.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from edgeplace.models.arrays import Bools, Floats, Ints
from edgeplace.models.modes.admission import is_integer
from edgeplace.models.modes.model import Decision
from edgeplace.solvers.conic.program import ConeData
from edgeplace.solvers.modes.assembly import Relaxation, Rows
from edgeplace.solvers.modes.cone_form import MODEL, UNUSED, ConeForm


class Count(NamedTuple):
    """sign x (how many of these users take this mode) <= limit"""

    users: Bools
    mode: int
    sign: int
    limit: int


class Node(NamedTuple):
    """A part of the search: who may still take which mode, and the limits that branching set."""

    allowed: Bools  # K x M
    low: Floats  # of the shared variables, and then of the model's integers
    high: Floats
    counts: tuple[Count, ...] = ()
    bound: float = -np.inf
    depth: int = 0

    @property
    def undecided(self) -> Bools:
        """The users who have more than one mode left."""
        left: Bools = self.allowed.sum(axis=1) > 1
        return left


class Hull:
    """The hull as  -A x in a cone.  Its columns are the cone form's, then z, t and the number 1."""

    def __init__(self, form: ConeForm) -> None:
        self.form, model = form, form.model
        shape, first = model.allowed.shape, len(form.program.c)
        self.z: Ints = first + np.arange(np.prod(shape)).reshape(shape)
        self.t = self.z + self.z.size * np.arange(1, len(model.shared) + 1)[:, None, None]
        self.one = first + self.z.size + self.t.size
        blocks = np.tile(np.arange(self.z.size), len(model.shared) + 1)
        self.block = np.concatenate([form.column_block, blocks, [MODEL]])
        # Each column's z, which is the number 1 for a column of the model.
        self.switch = np.where(self.block >= 0, first + self.block, self.one)
        self.low = np.concatenate([form.low, np.zeros(len(blocks)), [1]])
        self.high = np.concatenate([form.high, np.full(len(blocks), np.inf), [1]])

        self.shared = self._columns_of(model.shared)
        self.integers = self._columns_of([x for x in model.variables.values() if is_integer(x)])
        self.branched = np.concatenate([self.shared, self.integers])
        a = self._perspective() @ self._totals()
        self.c: Floats = a[form.cost_rows].sum(axis=0)
        self.a, cones = coo_array(a), form.program.cones
        self.program = ConeData(self.a, np.zeros(a.shape[0]), self.c, cones, form.program.rotated)
        self.row_block = form.row_block.copy()
        self.row_block[form.cost_rows] = UNUSED
        # The columns of the model's variables, as opposed to those that CVXPY brings.
        self.names = np.full(self.one + 1, "", object)
        for name, variable in model.variables.items():
            for columns in self._copies_of(variable):
                self.names[columns] = name
        self.implied: tuple[Floats, Floats] | None = None  # see `tighten`
        self._used = self.names != ""
        self._used[self.a.col] = self._used[first:] = True

    def _copies_of(self, variable: Any) -> list[Ints]:
        own = any(variable is each for each in self.form.model.own)
        parts = self.form.modes if own else [self.form.coupling]
        return [part.columns[variable.id] for part in parts if variable.id in part.columns]

    def _columns_of(self, variables: list[Any]) -> Ints:
        columns = [self.form.coupling.columns[variable.id] for variable in variables]
        return np.concatenate([[], *columns]).astype(np.int64)

    def _perspective(self) -> Any:
        """A x - b z, in which each block reads its own copies of the shared variables."""
        form, a = self.form, coo_array(self.form.program.a)
        columns, block = a.col.astype(np.int64), form.row_block[a.row]
        for copies, variable in zip(self.t, form.model.shared, strict=True):
            for mode in form.modes:
                reads = np.isin(a.col, mode.columns.get(variable.id, [])) & (block >= 0)
                columns[reads] = copies.ravel()[block[reads]]
        rows = np.arange(len(form.row_block))
        z = np.where(form.row_block >= 0, self.z.flat[0] + form.row_block, self.one)
        places = np.append(a.row, rows), np.append(columns, z)
        return csr_array(
            (np.append(a.data, -form.program.b), places), shape=(len(rows), self.one + 1)
        )

    def _totals(self) -> Any:
        """The matrix that gives the model its view: the sum of a variable's copies, and z."""
        form, pairs = self.form, []
        seen = form.coupling.columns
        for m, (mode, copy) in enumerate(zip(form.model.modes.values(), form.modes, strict=True)):
            summed = (x.id for x in copy.own_variables() if x.id in seen)
            pairs += [(seen[number], copy.columns[number]) for number in summed]
            if mode.users and mode.chosen.id in seen:
                pairs.append((seen[mode.chosen.id], self.z[:, m]))
        others = np.setdiff1d(np.arange(self.one + 1), [total for total, _ in pairs])
        rows, columns = np.hstack([*pairs, (others, others)])
        return csr_array((np.ones(len(rows)), (rows, columns)), shape=(self.one + 1,) * 2)

    def root(self, allowed: Bools) -> Node:
        low, high = self.low[self.integers], self.high[self.integers]
        low = np.append(self.low[self.shared], np.ceil(low - 1e-9))
        return Node(allowed, low, np.append(self.high[self.shared], np.floor(high + 1e-9)))

    def leaf(self, mode: Ints, integers: Floats) -> Node:
        """The node of one choice. A shared variable that nothing reads there is put nearest 0."""
        node = self.root(mode[:, None] == np.arange(self.z.shape[1]))
        read = np.isin(np.column_stack([self.t[:, node.allowed], self.shared]), self.a.col)
        given = np.append(~read.any(axis=1), np.ones(len(integers), bool))
        values = np.clip(np.append(np.zeros(len(self.shared)), integers), node.low, node.high)
        low, high = (np.where(given, values, limit) for limit in (node.low, node.high))
        return node._replace(low=low, high=high)

    def at(self, node: Node) -> Relaxation:
        """The hull without the blocks that a node rules out. A decided user has z = 1, and no t."""
        low, high = self.low.copy(), self.high.copy()
        low[self.branched], high[self.branched] = node.low, node.high
        if self.implied is not None:
            undecided = np.isin(self.switch, self.z[node.undecided])
            low, high = np.where(undecided, self.implied, (low, high))
        low[self.t], high[self.t] = (limit[self.shared, None, None] for limit in (low, high))
        live = np.append(node.allowed.ravel(), [False, True])  # by block; the last is MODEL
        decided = node.allowed & ~node.undecided[:, None]
        low[self.z[decided]] = high[self.z[decided]] = 1
        is_fixed = (low == high) & np.append(decided.ravel(), [False, True])[self.block]
        free = live[self.block] & self._used & ~is_fixed
        free[self.t[:, decided]] = False
        position, fixed = np.where(free, np.cumsum(free) - 1, -1), np.where(is_fixed, low, 0)
        position[self.t[:, decided]] = position[self.shared, None]

        rows, choices = Rows(), node.allowed[node.undecided]
        each_user, each = np.ones(len(choices), bool), np.arange(self.one + 1)
        rows.add(each_user, (self.z[node.undecided], choices), (self.one, -1))
        for copies, variable in zip(self.t[:, node.undecided], self.shared, strict=True):
            rows.add(each_user, (copies, choices), (variable, -1))
        rows.equations = rows.count
        rows.floors = rows.add(free & (low > -np.inf), (each, -1), (self.switch, low))
        rows.add(free & (high < np.inf), (each, 1), (self.switch, -high))
        rows.add(np.ones(1, bool), (self.one, -1))  # 0 <= 1, since a solver needs some row
        for users, mode, sign, limit in node.counts:
            rows.add(np.ones(1, bool), (self.z[users, mode][None], sign), (self.one, -limit))
        return rows.joined_to(self.program, live[self.row_block], free, position, fixed)

    def tighten(self, whole: Relaxation, x: Floats, sizes: Floats) -> bool:
        """Limit each copy to z times what the budgets leave it, from when some x needs that.

        Otherwise a cost that is linear far out lets a user hold a resource at z = 0, and so save
        the mode's fixed cost. Most models never need these rows.
        """
        own = (self.block >= 0) & (self.names != "") & (whole.position >= 0)
        if self.implied is not None or not own.any():
            return False
        low, high = np.where(own, whole.limits(), (self.low, self.high))
        z = x[self.switch]
        if (own & (np.fmax(low * z - x, x - high * z) > 1e-3 * sizes)).any():
            self.implied = low, high
        return self.implied is not None

    def decision(self, mode: Ints, x: Floats) -> Decision:
        """The variables' values at a point at which each user has one mode."""
        values = {
            name: x[self._copies_of(variable)].sum(axis=0).reshape(variable.shape, order="F")
            for name, variable in self.form.model.variables.items()
        }
        return Decision(mode, values)

    def shared_limits(self) -> tuple[Floats, Floats]:
        """S x K x M: the interval to which a mode's linear rows confine each shared variable."""
        low, high, each = self.low.copy(), self.high.copy(), np.arange(self.one + 1)
        low[self.z] = high[self.z] = 1
        low[self.t], high[self.t] = (limit[self.shared, None, None] for limit in (low, high))
        blocks = Rows().joined_to(
            self.program, self.row_block >= 0, each >= 0, each, np.zeros(len(each))
        )
        low, high, _ = blocks.program.tightened(low, high)
        return low[self.t], high[self.t]
