"""The result of a `ModeModel`, and how it reads."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from edgeplace.models.arrays import Floats
from edgeplace.models.modes.evaluation import evaluate
from edgeplace.models.modes.model import ModeModel
from edgeplace.models.outcome import Answer, Limit, Outcome, Status
from edgeplace.models.result_tables import verdict_table
from edgeplace.models.tabular import Table, user_table

_SHOWN = 8  # entries of a variable of the model's own


@dataclass(frozen=True, eq=False, repr=False)
class ModeResult(Outcome):
    """A `failed` result has no answer: its cost is NaN, and `mode` and `values` are empty."""

    method: str
    status: Status
    cost: float  # recomputed from the model's own expressions
    lower_bound: float | None
    mode: list[str]  # each user's, by name
    values: Mapping[str, Floats]  # by the variable's name
    user_cost: Floats  # each user's part of the cost; the rest is the model's own
    iterations: int  # cone programs
    seconds: float
    note: str
    infeasible: bool
    objective: float  # the same as `cost`
    _instance: ModeModel
    _limit: Limit | None
    _cause: str
    _scale: float  # what a gap is relative to: the cost, unless that is 0 or its parts cancel

    @classmethod
    def of(cls, model: ModeModel, method: str, answer: Answer, seconds: float) -> "ModeResult":
        """Cost an answer by the model's own expressions."""
        cost, user_cost, mode, values = math.nan, np.empty(0), [], {}
        if (decision := answer.allocation) is not None:
            cost, user_cost, *_ = evaluate(model, decision)
            mode = [model.mode_names[number] for number in decision.mode]
            values = {name: np.array(value) for name, value in decision.values.items()}
        for array in (user_cost, *values.values()):
            array.setflags(write=False)
        note, scale = answer.note, answer.evaluation or abs(cost)  # a search passes its own there
        if answer.status == "optimal" and not note and scale > 2 * abs(cost):
            note = f"the cost is 0 or its parts cancel, so the gap is relative to {scale:.3g}"
        return cls(
            method=method,
            status=answer.status,
            cost=cost,
            lower_bound=None if answer.lower_bound is None else float(answer.lower_bound),
            mode=mode,
            values=values,
            user_cost=user_cost,
            iterations=answer.iterations,
            seconds=seconds,
            note=note,
            infeasible=answer.infeasible,
            objective=cost,
            _instance=model,
            _limit=answer.limit,
            _cause=answer.cause,
            _scale=scale,
        )

    def user_values(self) -> dict[str, Floats]:
        """The values of the variables that are each user's own."""
        return {x.name(): self.values[x.name()] for x in self._instance.own if self.values}

    def tables(self) -> list[Table]:
        if self.status == "failed":
            return [verdict_table(self)]
        model, own = self._instance, self.user_values()
        used = model.users_of(model.as_modes(self.mode))

        def row(k: int) -> list[str]:
            cells = (f"{own[x.name()][k]:.6g}" if used[x.id][k] else "-" for x in model.own)
            return [str(k), self.mode[k], f"{self.user_cost[k]:.6g}", *cells]

        counts = Counter(self.mode)
        notes = ["Users by mode: " + ", ".join(f"{m} {counts[m]:,}" for m in model.modes) + "."]
        if model.cost.variables() or model.cost.value:
            notes.append(f"The model's own cost is {self.cost - self.user_cost.sum():.6g}.")
        users = user_table("Users", ["user", "mode", "cost", *own], model.users, row, *notes)
        others = [[name, _entries(value)] for name, value in self.values.items() if name not in own]
        shared = [Table("Other variables", ["variable", "value"], others)] if others else []
        return [verdict_table(self), users, *shared]

    def _frame_data(self) -> dict[str, Any]:
        return {"mode": self.mode, "user_cost": self.user_cost} | self.user_values()


def _entries(value: Floats) -> str:
    more = f" and {value.size - _SHOWN:,} more" if value.size > _SHOWN else ""
    return ", ".join(f"{entry:.6g}" for entry in value.ravel()[:_SHOWN]) + more
