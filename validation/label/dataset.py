"""A data set: N instances of K users, each with its optimum and the bound that proves it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from edgeplace.models.errors import InputError, whole_number
from edgeplace.models.instance import Bools, Floats, Instance, Ints
from edgeplace.models.network import Network
from edgeplace.models.tabular import Table, Tabular, plain
from edgeplace.validation.label.schema import VARYING, Schema, type_of

Arrays = Mapping[str, np.ndarray]

ROUNDING = 1e-12  # relative, in a cost
# What an array that is not stored means.
_IMPLIED = {"deadline": math.inf, "infeasible": False, "service": 0, "access_point": 0}


@dataclass(frozen=True, eq=False, repr=False)
class Dataset(Tabular):
    """Arrays in SI units: N x K for what each user has, and N x K x M for a network's gains."""

    uplink_gain: Floats
    downlink_gain: Floats
    task_size: Floats
    deadline: Floats
    service: Ints
    x: Floats | None  # only where the users' positions were drawn
    y: Floats | None
    local: Bools
    access_point: Ints
    bandwidth_share: Floats
    edge_frequency: Floats
    local_frequency: Floats
    cost: Floats  # these four have one value for each row
    lower_bound: Floats
    proved: Bools  # whether the row holds a proved optimum
    infeasible: Bools  # whether it was proved that the row has no allocation
    metadata: dict[str, Any]  # how it was made, and under "shared" what all instances share

    @classmethod
    def of(cls, arrays: Arrays, metadata: dict[str, Any]) -> "Dataset":
        """The data set that has the arrays of its schema. They become read-only."""
        schema, count = Schema.of(metadata), metadata["count"]
        for array in arrays.values():
            array.flags.writeable = False
        values: dict[str, Any] = {"x": None, "y": None}
        for key, value in _IMPLIED.items():
            values[key] = np.broadcast_to(np.array(value, type_of(key)), schema.shape(key, count))
        return cls(**(values | dict(arrays)), metadata=metadata)

    @property
    def users(self) -> int:
        """K, the number of users in each instance."""
        return int(self.local.shape[1])

    @property
    def schema(self) -> Schema:
        """Which arrays are stored."""
        return Schema.of(self.metadata)

    def instance(self, row: int) -> Any:
        """The `Instance` or the `Network` of this row, from the stored values alone."""
        row = whole_number("row", row, 0, len(self) - 1)
        varying = {key: rows[row] for key, rows in self.to_arrays().items() if key in VARYING}
        kind = Network if self.schema.access_points else Instance
        return kind(**(self.metadata["shared"] | varying))

    def to_arrays(self) -> dict[str, np.ndarray]:
        """The stored arrays by name."""
        return {key: getattr(self, key) for key in self.schema.keys}

    def to_dict(self) -> dict[str, Any]:
        """The stored arrays and the metadata, as strict JSON data."""
        return dict(plain({**self.to_arrays(), "metadata": self.metadata}))

    def tables(self) -> list[Table]:
        rows = [["proved optimal", f"{self.proved.sum():,}"]]
        if self.schema.version > 1:
            rows.append(["proved infeasible", f"{self.infeasible.sum():,}"])
        rows += [
            ["not proved", f"{(~self.proved & ~self.infeasible).sum():,}"],
            ["relative gap", f"{self.metadata['gap']:g}"],
            *summary_rows(self.cost, self.local),
        ]
        size = size_text(len(self), self.users, self.schema.access_points)
        return [Table(f"Data set of {size}", ["", "value"], rows)]

    def _frame_data(self) -> dict[str, Any]:
        return flat_columns(self.schema, self.to_arrays())

    def __len__(self) -> int:
        return len(self.cost)

    def __repr__(self) -> str:
        return f"<Data set of {size_text(len(self), self.users, self.schema.access_points)}>"


def flat_columns(schema: Schema, arrays: Arrays) -> dict[str, np.ndarray]:
    """The arrays as the columns of one table."""
    matrices = (arrays[key].reshape(len(arrays[key]), -1) for key in schema.keys)
    columns = (column for matrix in matrices for column in matrix.T)
    return dict(zip(schema.column_names(), columns, strict=True))


def summary_rows(cost: Floats, local: Bools) -> list[list[str]]:
    """Lines of a table about the rows that have an allocation, if any has."""
    answered = np.isfinite(cost)
    if not answered.any():
        return []
    return [
        ["median cost", f"{np.median(cost[answered]):.6g}"],
        ["users who are local", f"{local[answered].mean():.1%}"],
    ]


def size_text(count: int, users: int, access_points: int | None = None) -> str:
    def counted(number: int, noun: str) -> str:
        return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"

    if access_points is None:
        return f"{counted(count, 'instance')} of {counted(users, 'user')}"
    sizes = f"{counted(users, 'user')} and {counted(access_points, 'access point')}"
    return f"{counted(count, 'network')} of {sizes}"


def require_cells(valid: Bools, values: np.ndarray, advice: str) -> None:
    """Refuse the first value that is not valid, by its row and user, both counted from 0."""
    if not valid.all():
        cell = np.unravel_index(np.argmin(valid), valid.shape)
        axes = zip(("row", "user", "access point"), cell, strict=False)
        where = ", ".join(f"{axis} {n}" for axis, n in axes)
        raise InputError(f"{where} (counted from 0) is {values[cell]}; {advice}")
