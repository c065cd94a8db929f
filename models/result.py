"""What a method finds, and the one result type that users get."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from edgeplace.models.allocation import Allocation, Multipliers, as_access_points
from edgeplace.models.equations import Evaluation, evaluate, late
from edgeplace.models.instance import Bools, Floats, Ints
from edgeplace.models.network import Network, Problem
from edgeplace.models.result_tables import result_tables
from edgeplace.models.tabular import Table, Tabular

Status = Literal["optimal", "feasible", "stopped", "failed"]
_PER_USER = ("local", "bandwidth_share", "edge_frequency", "local_frequency", "time", "energy")


class Answer(NamedTuple):
    """What a method returns. It carries no cost: `Result.of` computes that."""

    status: Status
    allocation: Allocation | None
    iterations: int = 0
    lower_bound: float | None = None
    multipliers: Multipliers | None = None
    history: Mapping[str, np.ndarray] | None = None
    note: str = ""
    evaluation: Evaluation | None = None  # only for a method whose cost is not (12a)
    infeasible: bool = False  # proved: nothing meets the constraints
    objective: float | None = None  # only for a model with an objective of the user's own
    extensions: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Result(Tabular):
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
    _instance: Problem = field(compare=False)

    @classmethod
    def of(cls, instance: Problem, method: str, answer: Answer, seconds: float = 0.0) -> "Result":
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
        access_point = found.access_point
        if access_point is None:
            access_point = as_access_points(instance, found.local)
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
        )

    def tables(self) -> list[Table]:
        return result_tables(self, self._instance)

    def _frame_data(self) -> dict[str, Any]:
        names = {"name": self.name[: len(self.local)]} if self.name else {}
        where = {"access_point": self.access_point} if isinstance(self._instance, Network) else {}
        return names | {key: getattr(self, key) for key in _PER_USER} | where

    def __repr__(self) -> str:
        if self.infeasible:
            return f"<Result of {self.method}: infeasible>"
        return f"<Result of {self.method}: {self.status}, cost {self.cost:.12g}>"
