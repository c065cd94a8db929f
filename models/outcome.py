"""What a method returns, and what the result of every kind of problem has."""

from collections.abc import Mapping
from enum import StrEnum
from typing import Any, Literal, NamedTuple

import numpy as np

from edgeplace.models.tabular import Tabular

Status = Literal["optimal", "feasible", "stopped", "failed"]


class Limit(StrEnum):
    """Why a method ended without a proof. Each value is how a note says it."""

    TIME = "the time limit was reached"
    INTERRUPT = "interrupted"
    MEMORY = "the search tree reached its memory limit"
    ROUNDING = "rounding error keeps the gap from closing further"


class Answer(NamedTuple):
    """What a method returns. It carries no cost: the problem's kind computes that."""

    status: Status
    allocation: Any  # the decisions, in the form of the problem's kind; None if there are none
    iterations: int = 0
    lower_bound: float | None = None
    multipliers: Any = None
    history: Mapping[str, np.ndarray] | None = None
    note: str = ""  # for a reader only
    evaluation: Any = None  # only for a method whose cost is not (12a)
    infeasible: bool = False  # proved: nothing meets the constraints
    objective: float | None = None  # only for a model with an objective of the user's own
    extensions: tuple[str, ...] = ()
    limit: Limit | None = None  # the one that was hit
    cause: str = ""  # why nothing meets the constraints, as a clause

    @classmethod
    def proved_infeasible(cls, cause: str, iterations: int = 0) -> "Answer":
        """The answer that nothing meets the constraints, for this cause."""
        note = f"infeasible: {cause}"
        return cls("failed", None, iterations, note=note, infeasible=True, cause=cause)


class Outcome(Tabular):
    """The base of every result. A job that knows no kind of problem reads only this."""

    method: str
    status: Status
    note: str
    infeasible: bool
    cost: float
    objective: float
    lower_bound: float | None
    iterations: int
    seconds: float
    _instance: Any  # the problem that was solved
    _limit: Limit | None
    _cause: str
    _scale = 0.0  # the size of the cost's terms, where they may cancel or be 0

    def _excess(self, cost: float) -> float:
        """How far another cost is above this one, relatively."""
        return relative_excess(cost, self.cost, self._scale)

    def __repr__(self) -> str:
        if self.infeasible:
            return f"<Result of {self.method}: infeasible>"
        return f"<Result of {self.method}: {self.status}, cost {self.cost:.12g}>"


def relative_excess(cost: float, reference: float, scale: float = 0.0) -> float:
    """How far a cost is above a reference of any sign, as a part of its size or of `scale`."""
    if reference > scale:
        return cost / reference - 1
    return (cost - reference) / (max(-reference, scale) or 1.0)
