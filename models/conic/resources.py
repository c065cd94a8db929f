"""`ResourceModel`: the problems of `model` put together for a placement, and their answer."""

from collections import defaultdict
from textwrap import fill
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy.sparse import csc_array

from edgeplace.models.allocation import Allocation, Multipliers, share_of, within_budgets
from edgeplace.models.arrays import Ints
from edgeplace.models.conic import model
from edgeplace.models.conic.admission import admitted, hidden_structure
from edgeplace.models.conic.pickling import Picklable
from edgeplace.models.conic.scaling import Row, Scaled, typical_allocation, variable_values
from edgeplace.models.deployment import Deployment, Part, as_deployment
from edgeplace.models.equations import evaluate
from edgeplace.models.errors import InputError, unknown
from edgeplace.models.keys import ACCESS_POINT
from edgeplace.models.placements import as_access_points, as_placement, require_reach

DEADLINE = "instance_deadline"  # "deadline" is left free for a constraint of the user's own


class _Block(NamedTuple):
    """Problem (15) for one broadcast, or (17) for one access point."""

    part: Part
    variables: dict[str, Scaled]
    subproblem: model.Subproblem
    typical_cost: float


class ResourceModel(Picklable):
    """Minimise `cost`, objective (12a), subject to the named `constraints`.

    `time`, `energy`, `upload_time`, `uplink_rate`, `bandwidth_share`, `edge_frequency` and
    `local_frequency` are CVXPY expressions in SI units, with one entry per user and 0 where one
    does not apply. To extend the model, add a convex constraint on them under a name of your own:

        model = ResourceModel(instance, [0, 3])
        model.constraints["battery"] = model.energy <= 0.5
        result = edgeplace.allocate(instance, [0, 3], "clarabel", model=model)
        model.price("battery")

    In a network, `access_point` says where each user offloads to; by default that is its home.
    """

    def __init__(self, instance: Deployment, local: Any, access_point: Any = None) -> None:
        self.instance = as_deployment(instance)
        self.local = as_placement(instance, local)
        self.access_point = as_access_points(instance, self.local, access_point)
        require_reach(instance, self.local, self.access_point)
        parts = sorted(instance.parts(self.local, self.access_point), key=lambda p: not p.local)
        self._blocks = [_block(part) for part in parts]

        self.time, self.energy = self._gather("time"), self._gather("energy")
        self.upload_time = self._gather("upload_time")
        self.uplink_rate = self._gather("uplink_rate")
        self.bandwidth_share = self._gather("bandwidth_share")
        self.edge_frequency = self._gather("edge_frequency")
        self.local_frequency = self._gather("local_frequency")
        self.cost = model.total_cost(instance, self.time, self.energy)
        self.constraints = self._joined_constraints()
        if instance.has_deadlines:
            self.constraints[DEADLINE] = model.deadlines(instance, self.time)

        self.cost_unit = sum(block.typical_cost for block in self._blocks) / instance.users
        self.rows: dict[str, Row] = {}  # the constraints as the latest `problem` holds them
        self._built_in = self.constraints | {"objective": self.cost}

    def __setattr__(self, name: str, value: Any) -> None:
        if "_built_in" in vars(self) and name not in vars(self):  # nothing would ever read it
            raise AttributeError(
                f"a ResourceModel has no attribute {name!r}; put a constraint into "
                "model.constraints[name], and change the objective by model.cost"
            )
        super().__setattr__(name, value)

    def _gather(self, name: str) -> Any:
        """One of the blocks' expressions, for all users."""
        blocks = [block for block in self._blocks if name in block.subproblem.expressions]
        pieces = [(block.part.users, block.subproblem.expressions[name]) for block in blocks]
        return _placed(pieces, self.instance.users)

    def _joined_constraints(self) -> dict[str, Any]:
        """A network's constraints of one name become one, in order of user or of access point."""
        if ACCESS_POINT not in self.instance.axes:
            return {n: c for b in self._blocks for n, c in b.subproblem.constraints.items()}
        pieces = defaultdict(list)
        for part, _, subproblem, _ in self._blocks:
            for name, constraint in subproblem.constraints.items():
                entries = part.users if constraint.shape else np.array([part.access_point])
                pieces[name].append((entries, constraint))
        joined = {}
        for name, members in pieces.items():
            used = np.sort(np.concatenate([entries for entries, _ in members]))
            left, right = (
                _placed([(used.searchsorted(at), c.args[side]) for at, c in members], len(used))
                for side in (0, 1)
            )
            joined[name] = left <= right
        return joined

    def variables(self) -> list[Any]:
        """The model's own CVXPY variables, each of which is near 1 at a typical allocation."""
        return [scaled.variable for block in self._blocks for scaled in block.variables.values()]

    @np.errstate(all="ignore")
    def problem(self) -> Any:
        """The model as it now stands, as a `cvxpy.Problem` that follows its parameters.

        Its variables and constraints are scaled, and its value is the cost in true units.
        """
        own = self.variables()
        if fault := hidden_structure(self.cost):
            raise InputError(f"the cost {fault}")
        kept = [(variable, variable.value) for variable in own]
        # Sizes are measured at unequal values, at which a difference of two users is not zero.
        generic = np.random.default_rng(0)
        for variable, _ in kept:
            variable.save_value(generic.uniform(1, 1.1, variable.size))
        try:
            rows = {name: Row(admitted(name, c, own)) for name, c in self.constraints.items()}
        finally:
            for variable, value in kept:
                variable.save_value(value)
        for name, row in rows.items():
            old = self.rows.get(name)
            # Sharing the row lets `price` serve a problem that was taken earlier, too.
            if old and old.given is row.given and np.array_equal(old.size, row.size):
                rows[name] = old
        self.rows = rows
        scaled = [row.scaled for row in rows.values()]
        return cp.Problem(cp.Minimize(self.cost), scaled)

    def allocation(self) -> Allocation:
        """The last solve's answer, brought within the budgets."""
        resources = (self.bandwidth_share, self.edge_frequency, self.local_frequency)
        share, edge, own = (resource.value for resource in resources)
        found = Allocation(self.local, share, edge, own, self.access_point)
        return within_budgets(self.instance, found)

    def assign(self, allocation: Allocation) -> None:
        """Give the variables, and so every expression, their values at an allocation."""
        for part, variables, _, _ in self._blocks:
            values = variable_values(part.instance, share_of(allocation, part.users))
            for name, scaled in variables.items():
                scaled.variable.save_value(values[name] / scaled.unit.value)

    def price(self, name: str) -> Any:
        """A constraint's multiplier: the cost saved per SI unit by which it is loosened.

        That of a cone, such as `cvxpy.SOC`, is a list with an entry for each of its arguments.
        """
        if name not in self.constraints:
            raise unknown("constraint", name, map(str, self.constraints))
        row = self.rows.get(name)
        if row is None or row.scaled.dual_variables[0].value is None:
            raise InputError(f"{name} has no price yet; solve the model first")
        prices = [dual.value / row.size for dual in row.scaled.dual_variables]
        if len(row.given.dual_variables) == 1:
            return np.reshape(prices[0], row.given.shape)[()]
        return [np.reshape(p, a.shape) for p, a in zip(prices, row.given.args, strict=True)]

    def multipliers(self) -> Multipliers:
        """The last solve's lambda, mu and nu, as in the Lagrangian (18), and the deadlines' eta."""
        instance, offloads = self.instance, ~self.local
        rate, deadline = np.zeros((2, instance.users))
        mu, nu = np.zeros((2, instance.access_points))
        if offloads.any():
            used = np.unique(self.access_point[offloads])
            rate[offloads] = self.price("rate")
            mu[used], nu[used] = self.price("bandwidth"), self.price("edge_capacity")
        if instance.has_deadlines:
            deadline[np.isfinite(instance.deadline)] = self.price(DEADLINE)
        return Multipliers(
            rate, instance.per_access_point(mu), instance.per_access_point(nu), deadline
        )

    def extensions(self) -> list[str]:
        """The names of the constraints that were added. The model's own must be untouched."""
        now = self.constraints | {"objective": self.cost}
        for name, original in self._built_in.items():
            if now.get(name) is not original:
                raise InputError(
                    f"the model's {name} was changed or removed, so its answer would not be one "
                    "of (P1); add constraints under new names, or solve model.problem() yourself"
                )
        return [name for name, c in self.constraints.items() if c is not self._built_in.get(name)]

    def __repr__(self) -> str:
        def line(text: str) -> str:
            return fill(text, 80, initial_indent="  ", subsequent_indent="      ")

        rows = (line(f"{name}: {constraint}") for name, constraint in self.constraints.items())
        return "\n".join(["minimise", line(str(self.cost)), "subject to", *rows])


def _block(part: Part) -> _Block:
    # The broadcast is a constant here, and a long one would hide the costs that can change.
    unburdened = part.instance.replace(has_program=True)
    typical = typical_allocation(unburdened, part.local)
    values = variable_values(part.instance, typical)
    variables = {name: Scaled(name, value) for name, value in values.items()}
    if part.local:
        subproblem = model.local_users(part.instance, **variables)
    else:
        subproblem = model.offloading_users(part.instance, **variables)
    subproblem.expressions.update({name: scaled.si for name, scaled in variables.items()})
    return _Block(part, variables, subproblem, evaluate(unburdened, typical).cost)


def _placed(pieces: list[tuple[Ints, Any]], size: int) -> Any:
    """One vector that holds each expression at the given entries, and 0 elsewhere."""
    if not pieces:
        return cp.Constant(np.zeros(size), name="0")
    entries = np.concatenate([at for at, _ in pieces])
    count = len(entries)
    matrix = csc_array((np.ones(count), (entries, np.arange(count))), shape=(size, count))
    stacked = cp.hstack([expression for _, expression in pieces])
    return cp.Constant(matrix, name="in_order") @ stacked
