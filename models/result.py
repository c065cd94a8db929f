"""The result of a method for one cell or a network."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from edgeplace.models import swamping
from edgeplace.models.allocation import RESOURCES, Allocation, Multipliers
from edgeplace.models.arrays import Bools, Floats, Ints
from edgeplace.models.equations import Evaluation, evaluate, late, user_costs
from edgeplace.models.kinds import kind_of
from edgeplace.models.outcome import Answer, Limit, Outcome, Status
from edgeplace.models.result_tables import result_tables
from edgeplace.models.tabular import Table


@dataclass(frozen=True, eq=False, repr=False)
class Result(Outcome):
    """The outcome of any method. Arrays follow the instance's users, in SI units.

    A `failed` result has no allocation: its cost is NaN (null in JSON) and its arrays are empty.
    """

    method: str
    status: Status
    cost: float  # (12a), recomputed from the allocation
    lower_bound: float | None  # on the optimum over all placements
    local: Bools
    bandwidth_share: Floats
    edge_frequency: Floats
    local_frequency: Floats
    broadcast_time: float
    time: Floats
    energy: Floats
    iterations: int
    seconds: float
    name: tuple[str, ...] | None  # the users' labels
    multipliers: Multipliers | None  # the prices, where the method finds them
    history: Mapping[str, np.ndarray] | None  # from the iterative methods, a row per iteration
    note: str  # why the status is `stopped` or `failed`
    infeasible: bool  # whether it was proved that nothing meets the constraints
    objective: float  # what was minimised; `lower_bound` and `optimal` refer to it
    extensions: tuple[str, ...]  # the user's own constraints, and "objective" if that was changed
    access_point: Ints  # where each user offloads to or, if it is local, listens to
    _instance: Any = field(compare=False)
    _limit: Limit | None = None
    _cause: str = ""

    @classmethod
    def of(cls, instance: Any, method: str, answer: Answer, seconds: float = 0.0) -> Self:
        """Cost an answer by the plain equations."""
        status, found, note = answer.status, answer.allocation, answer.note
        costs = answer.evaluation or (evaluate(instance, found) if found else None)
        # The last guard: whatever a method says, an allocation that misses a deadline is no answer.
        if costs and instance.has_deadlines and late(instance, costs.time, 1e-6).any():
            found, note = None, "the allocation that was found misses a deadline"
        if found is None or costs is None or costs.cost == math.inf:
            empty = np.empty(0)
            found = Allocation(np.empty(0, bool), empty, empty, empty, np.empty(0, np.int64))
            costs = Evaluation(math.nan, math.nan, empty, empty)
            status, note = "failed", note or "no allocation of finite cost was found"
        access_point = instance.home if found.access_point is None else found.access_point
        multipliers = None if status == "failed" else answer.multipliers
        arrays = [*vars(found).values(), access_point, costs.time, costs.energy]
        if multipliers:
            arrays += vars(multipliers).values()
        if answer.history:
            arrays += answer.history.values()
        for array in arrays:
            if isinstance(array, np.ndarray):
                array.setflags(write=False)
        own_objective = answer.objective is not None and status != "failed"
        if status == "optimal" and answer.lower_bound and not (note or own_objective):
            each = user_costs(instance, costs.time, costs.energy)
            if swamping.is_swamped(each, costs.cost - answer.lower_bound):
                note = swamping.NOTE
        return cls(
            method=method,
            status=status,
            cost=costs.cost,
            lower_bound=None if answer.lower_bound is None else float(answer.lower_bound),
            local=found.local,
            bandwidth_share=found.bandwidth_share,
            edge_frequency=found.edge_frequency,
            local_frequency=found.local_frequency,
            broadcast_time=costs.broadcast_time,
            time=costs.time,
            energy=costs.energy,
            iterations=int(answer.iterations),
            seconds=seconds,
            name=instance.name,
            multipliers=multipliers,
            history=answer.history,
            note=note,
            infeasible=answer.infeasible and status == "failed",
            objective=float(answer.objective or 0.0) if own_objective else costs.cost,
            extensions=tuple(answer.extensions),
            access_point=access_point,
            _instance=instance,
            _limit=answer.limit,
            _cause=answer.cause,
        )

    def tables(self) -> list[Table]:
        return result_tables(self, self._instance)

    def _frame_data(self) -> dict[str, Any]:
        names = {"name": self.name[: len(self.local)]} if self.name else {}
        fields = (field.name for field in kind_of(self._instance).fields(self._instance))
        keys = ("local", *RESOURCES, "time", "energy", *fields)
        return names | {key: getattr(self, key) for key in keys}
