"""Instances that differ only in some arrays, and their solutions as arrays."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from edgeplace.models.batch import Batch
from edgeplace.models.errors import about
from edgeplace.models.instance import LARGEST, SMALLEST, Bools, Instance, Ints
from edgeplace.models.network import Network, Problem
from edgeplace.models.network_input import GAINS
from edgeplace.models.result import Result
from edgeplace.solvers.derivation.batch import allocate_batch
from edgeplace.solvers.exact.batch import solve_batch
from edgeplace.solvers.methods import allocate, solve
from edgeplace.validation.label.dataset import Arrays, Dataset, require_cells
from edgeplace.validation.label.schema import (
    ALLOCATION,
    KEYS,
    PER_ROW,
    VARYING,
    VERSION_1_KEYS,
    Schema,
    type_of,
)


@dataclass(frozen=True, eq=False)
class Rows:
    """Instances or networks that are all like `first`, but for the keys of `varying`."""

    first: Problem
    varying: Arrays  # each has a row for each instance, and its values are in range
    numbers: Ints  # of these rows in the whole, for messages

    @classmethod
    def of(cls, dataset: Dataset) -> "Rows":
        varying = {key: rows for key, rows in dataset.to_arrays().items() if key in VARYING}
        return cls.like(dataset.instance(0), varying, np.arange(len(dataset)))

    @classmethod
    def like(cls, first: Problem, varying: Arrays, numbers: Ints) -> "Rows":
        """Rows from arrays that are not yet checked. The first bad row is refused by its number."""
        varying = {key: np.asarray(array, float) for key, array in varying.items()}
        if isinstance(first, Network):
            for key in varying.keys() & GAINS:
                varying[key] = np.atleast_3d(varying[key])
        rows = cls(first, varying, numbers)
        for key, array in varying.items():
            doubtful = ~_in_range(first, key, array).reshape(len(array), -1).all(axis=1)
            for row in np.flatnonzero(doubtful).tolist():
                rows.problem(row)  # which says what is wrong
        return rows

    @property
    def schema(self) -> Schema:
        """The form of a data set of these rows."""
        keys, access_points = {*VERSION_1_KEYS, *self.varying}, None
        if self.first.has_deadlines or "deadline" in keys:
            keys |= {"deadline", "infeasible"}
        if isinstance(self.first, Network):
            keys |= {"service", "access_point", "infeasible"}
            access_points = self.first.access_points
        return Schema(tuple(key for key in KEYS if key in keys), self.first.users, access_points)

    def shared(self) -> dict[str, Any]:
        """The keywords of an instance that a data set does not store for each row."""
        sections, stored = self.first.to_dict(), self.schema.keys
        shared: dict[str, Any] = sections["system"]
        for section in ("access_points", "services"):
            for key, values in sections.get(section, {}).items():
                shared[f"{section[:-1]}_{key}" if key in ("name", "x", "y") else key] = values
        for key, column in sections["users"].items():
            if key not in stored:
                shared[key] = column[0] if key != "name" and len(set(column)) == 1 else column
        return shared

    def problem(self, row: int) -> Problem:
        with about(f"row {self.numbers[row]}"):
            return self.first.replace(**{key: rows[row] for key, rows in self.varying.items()})

    def access_points(self, local: Bools, given: np.ndarray) -> Ints:
        """N x K numbers of access points, refused unless each offloading user has a valid one."""
        count = self.schema.access_points or 1
        advice = f"give each user who offloads an access point from 0 to {count - 1}"
        require_cells(local | np.isin(given, range(count)), given, advice)
        return np.where(local, 0, given).astype(np.int64)

    def __getitem__(self, rows: slice | Ints) -> "Rows":
        varying = {key: array[rows] for key, array in self.varying.items()}
        return Rows(self.first, varying, self.numbers[rows])

    def __len__(self) -> int:
        return len(self.numbers)


def solve_rows(rows: Rows, gap: float, time_limit: float | None) -> Arrays:
    """The arrays of a data set. Only a result whose status is `optimal` is marked as proved."""
    if isinstance(rows.first, Instance):
        found = solve_batch(_batch(rows.first, rows), gap=gap, time_limit=time_limit)._asdict()
    else:
        networks = map(rows.problem, range(len(rows)))
        results = (solve(network, "exact", gap=gap, time_limit=time_limit) for network in networks)
        found = _stacked(rows, results)
    schema, arrays = rows.schema, {}
    for key in schema.keys:
        arrays[key] = np.empty(schema.shape(key, len(rows)), type_of(key))
        if key in VARYING:
            arrays[key][:] = rows.varying.get(key, getattr(rows.first, key))
        else:
            arrays[key][:] = found[key]
    return arrays


def allocate_rows(rows: Rows, local: Bools, access_point: Ints | None = None) -> Arrays:
    """The best resources for each row's placement, by the closed form."""
    if isinstance(rows.first, Instance):
        found = allocate_batch(_batch(rows.first, rows), local)._asdict()
        found["access_point"] = np.zeros(local.shape, np.int64)
        return {key: found[key] for key in (*ALLOCATION, *PER_ROW)}
    results = []
    for row, number in enumerate(rows.numbers):
        network, chosen = rows.problem(row), None if access_point is None else access_point[row]
        with about(f"row {number}"):
            results.append(allocate(network, local[row], access_point=chosen))
    return _stacked(rows, results)


def _batch(first: Instance, rows: Rows) -> Batch:
    """A batch takes its size from its arrays, so it gets one even if nothing varies."""
    same = np.broadcast_to(first.uplink_gain, (len(rows), first.users))
    return Batch(first, **{"uplink_gain": same, **rows.varying})


def _in_range(first: Problem, key: str, values: np.ndarray) -> Bools:
    if key in ("x", "y"):
        return np.asarray(np.isfinite(values))
    valid: Bools = (values >= SMALLEST) & (values <= LARGEST)
    if key == "deadline":
        return np.asarray(valid | (values == np.inf))
    if isinstance(first, Network) and key == "service":
        return np.isin(values, range(first.services))
    if isinstance(first, Network) and key in GAINS:
        return np.asarray(valid | (values == 0))
    return valid


def _stacked(rows: Rows, results: Iterable[Result]) -> dict[str, np.ndarray]:
    """Results as arrays. A row without an allocation has zeros, and a cost of NaN."""
    schema, keys = rows.schema, (*ALLOCATION, *PER_ROW)
    arrays = {key: np.zeros(schema.shape(key, len(rows)), type_of(key)) for key in keys}
    for row, result in enumerate(results):
        arrays["proved"][row] = result.status == "optimal"
        for key in ("cost", "lower_bound", "infeasible"):
            arrays[key][row] = getattr(result, key)  # None becomes NaN
        if result.status != "failed":
            for key in ALLOCATION:
                arrays[key][row] = getattr(result, key)
    return arrays
