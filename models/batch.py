"""N problems of one kind and size, and their results, as arrays with a row for each problem."""

from collections.abc import Mapping
from functools import cached_property
from types import SimpleNamespace
from typing import Any, NamedTuple, Self

import numpy as np

from edgeplace.models.arrays import Bools, Floats, Ints
from edgeplace.models.errors import about
from edgeplace.models.keyed import Keyed
from edgeplace.models.keys import GAINS, KEYS, USER
from edgeplace.models.kinds import kind_of
from edgeplace.models.outcome import Outcome

Arrays = Mapping[str, np.ndarray]


class Batch:
    """Problems that are like `first`, but for the keys that are given with a row for each.

    A row has the shape of its key, or else one value for all. `numbers` are those of the rows in
    a larger batch, for messages; they count the rows if no key varies.
    """

    def __init__(self, first: Keyed, numbers: Ints | None = None, /, **varying: np.ndarray) -> None:
        self.first = first
        self.varying = {key: np.asarray(rows, float) for key, rows in varying.items()}
        for key in self.varying.keys() & GAINS:  # with one access point, its axis may be left out
            self.varying[key] = self.varying[key].reshape(
                len(varying[key]), *first.uplink_gain.shape
            )
        self.numbers = np.arange(len(next(iter(varying.values())))) if numbers is None else numbers
        self.shape = (len(self.numbers), first.users)

    def instance(self, row: int) -> Any:
        """One of the problems. If it is not valid, the error names its row."""
        with about(f"row {self.numbers[row]}"):
            return self.first.replace(**row_of(self.varying, row)) if self.varying else self.first

    def require_legal(self) -> None:
        """Refuse a number that is out of range. What else a problem requires, `instance` checks."""
        wrong = np.zeros(len(self), bool)
        for key, rows in self.varying.items():
            wrong |= ~KEYS[key].valid(rows, self.first.axes).reshape(len(self), -1).all(axis=1)
        if self.first.axes == (USER,):  # most of these rows are solved without being built
            gain, holds = self._value("downlink_gain"), self._value("has_program")
            wrong |= np.logical_and(gain == 0, holds == 0).any(axis=-1)
        if wrong.any():
            self.instance(int(wrong.argmax()))

    @cached_property
    def stacked(self) -> Any:
        """The keys of N cells, for formulas that go user by user. Each broadcasts to N x K."""
        users = _Stacked(**{key: self._value(key) for key in self.first.key_names})
        users.has_program = users.has_program == 1
        users.energy_weight = 1 - users.time_weight
        if "workload" not in self.varying and users.cycles_per_bit is not None:
            users.workload = users.cycles_per_bit * users.task_size
        return users

    def filled(self, values: Any) -> Any:
        """An N x K array, from values that rows or users may share."""
        return np.broadcast_to(values, self.shape).copy()

    def _value(self, key: str) -> Any:
        if key in self.varying:
            return np.ascontiguousarray(self.varying[key])
        return getattr(self.first, key)

    def __getitem__(self, rows: slice | Ints) -> "Batch":
        varying = {key: array[rows] for key, array in self.varying.items()}
        return Batch(self.first, self.numbers[rows], **varying)

    def __len__(self) -> int:
        return len(self.numbers)


class _Stacked(SimpleNamespace):
    downlink_share = 1.0

    def served_by(self) -> Self:
        return self


def row_of(arrays: Arrays, row: int) -> dict[str, Any]:
    """One row of each key, as a problem takes it: a single value is one for all."""
    return {
        key: rows[row, 0] if rows.shape[1:] == (1,) and key not in GAINS else rows[row]
        for key, rows in arrays.items()
    }


class Results(NamedTuple):
    """What the compiled code finds for N cells."""

    local: Bools
    bandwidth_share: Floats
    edge_frequency: Floats
    local_frequency: Floats
    cost: Floats
    lower_bound: Floats
    proved: Bools
    infeasible: Bools


def put_row(arrays: Arrays, row: int, result: Outcome, renamed: Mapping[str, str] = {}) -> None:
    """Write a single call's result into a row. Without an allocation it has zeros and a NaN cost.

    An array holds the field of its own name, or the one that `renamed` gives for it.
    """
    verdict = {
        "cost": result.cost,
        "lower_bound": result.lower_bound,  # None becomes NaN
        "proved": result.status == "optimal",
        "infeasible": result.infeasible,
    }
    values = None if result.status == "failed" else kind_of(result._instance).values(result)
    for name, rows in arrays.items():
        if name in verdict:
            rows[row] = verdict[name]
        else:
            rows[row] = 0 if values is None else values[renamed.get(name, name)]
