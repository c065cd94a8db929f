"""A data set: N instances of K users, each with its optimum and the bound that proves it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from edgeplace.models.errors import InputError, whole_number
from edgeplace.models.instance import Bools, Floats, Instance
from edgeplace.models.tabular import Table, Tabular

Arrays = Mapping[str, np.ndarray]

VARYING = ("uplink_gain", "downlink_gain", "task_size")  # all else is the same in every row
ALLOCATION = ("local", "bandwidth_share", "edge_frequency", "local_frequency")
PER_USER = (*VARYING, *ALLOCATION)
KEYS = (*PER_USER, "cost", "lower_bound", "proved")
MAX_CELLS = 200_000_000  # N x K; one array then stays within the 2 GB that a .mat file allows
ROUNDING = 1e-12  # relative, in a cost


@dataclass(frozen=True, eq=False, repr=False)
class Dataset(Tabular):
    """Arrays in SI units: N x K for what each user has, N for the last three."""

    uplink_gain: Floats
    downlink_gain: Floats
    task_size: Floats
    local: Bools
    bandwidth_share: Floats
    edge_frequency: Floats
    local_frequency: Floats
    cost: Floats
    lower_bound: Floats
    proved: Bools  # where False, the row holds only the best answer that was found
    metadata: dict[str, Any]  # how it was made, and under "shared" what all instances share

    @property
    def users(self) -> int:
        """K, the number of users in each instance."""
        return int(self.local.shape[1])

    def instance(self, row: int) -> Instance:
        """The instance of this row, from the stored values alone."""
        row = whole_number("row", row, 0, len(self) - 1)
        varying = {key: getattr(self, key)[row] for key in VARYING}
        return Instance(**self.metadata["shared"], **varying)

    def to_arrays(self) -> dict[str, np.ndarray]:
        """The arrays by name."""
        return {key: getattr(self, key) for key in KEYS}

    def tables(self) -> list[Table]:
        rows = [
            ["proved optimal", f"{self.proved.sum():,}"],
            ["not proved", f"{(~self.proved).sum():,}"],
            ["relative gap", f"{self.metadata['gap']:g}"],
            ["median cost", f"{np.median(self.cost):.6g}"],
            ["users who are local", f"{self.local.mean():.1%}"],
        ]
        return [Table(f"Data set of {size_text(len(self), self.users)}", ["", "value"], rows)]

    def _frame_data(self) -> dict[str, Any]:
        columns = (column for key in KEYS for column in np.atleast_2d(getattr(self, key).T))
        return dict(zip(column_names(self.users), columns, strict=True))

    def __len__(self) -> int:
        return len(self.cost)

    def __repr__(self) -> str:
        return f"<Data set of {size_text(len(self), self.users)}>"


def shape_of(key: str, count: int, users: int) -> tuple[int, ...]:
    return (count, users) if key in PER_USER else (count,)


def type_of(key: str) -> np.dtype[Any]:
    return np.dtype("?" if key in ("local", "proved") else "<f8")


def column_names(users: int) -> list[str]:
    """The header of a flat table: `local_0` to `local_9` for ten users, and so on."""
    return [*(f"{key}_{k}" for key in PER_USER for k in range(users)), *KEYS[len(PER_USER) :]]


def size_text(count: int, users: int) -> str:
    return f"{count:,} instance{'s' * (count != 1)} of {users:,} user{'s' * (users != 1)}"


def require_cells(valid: Bools, values: np.ndarray, advice: str) -> None:
    """Refuse the first value that is not valid, by its row and user, both counted from 0."""
    if not valid.all():
        cell = np.unravel_index(np.argmin(valid), valid.shape)
        where = ", ".join(f"{axis} {n}" for axis, n in zip(("row", "user"), cell, strict=False))
        raise InputError(f"{where} (counted from 0) is {values[cell]}; {advice}")
