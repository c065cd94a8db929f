"""A data set: N instances of K users, each with its optimum and the bound that proves it."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np

from edgeplace.models.arrays import Bools, Floats, Ints
from edgeplace.models.batch import Arrays, Batch, row_of
from edgeplace.models.errors import InputError, whole_number
from edgeplace.models.keys import ACCESS_POINT, KEYS, USER
from edgeplace.models.tabular import Table, Tabular, plain
from edgeplace.validation.label.schema import Schema, column_names


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Dataset(Tabular):
    """Arrays in SI units with a row for each instance: N x K for what each user has.

    Every stored array is an attribute, and so is every other numeric key of the instances.
    """

    uplink_gain: Floats
    downlink_gain: Floats
    task_size: Floats
    deadline: Floats
    service: Ints
    x: Floats | None = None  # only where the users' positions were drawn
    y: Floats | None = None
    local: Any = None  # a model of modes has `mode` and its variables in place of these five
    access_point: Any = None
    bandwidth_share: Any = None
    edge_frequency: Any = None
    local_frequency: Any = None
    cost: Floats  # these four have one value for each row
    lower_bound: Floats
    proved: Bools  # whether the row holds a proved optimum
    infeasible: Bools  # whether it was proved that the row has no allocation
    metadata: dict[str, Any]  # how it was made, and under "shared" what all instances share
    _further: Arrays = field(default_factory=dict)  # the stored arrays that are not named above

    @classmethod
    def of(cls, arrays: Arrays, metadata: dict[str, Any]) -> "Dataset":
        """The data set that has the arrays of its schema. They become read-only."""
        for array in arrays.values():
            array.flags.writeable = False
        per_user = len(arrays["cost"]), metadata["users"]
        values: dict[str, Any] = {
            "deadline": np.broadcast_to(np.inf, per_user),
            "service": np.broadcast_to(0, per_user),
            "infeasible": np.broadcast_to(False, per_user[:1]),
        }
        if "mode" not in arrays:
            values["access_point"] = np.broadcast_to(0, arrays["local"].shape)
        further = dict(arrays)
        values |= {f.name: further.pop(f.name) for f in fields(cls) if f.name in arrays}
        return cls(**values, metadata=metadata, _further=further)

    @cached_property
    def schema(self) -> Schema:
        """Which arrays are stored."""
        return Schema.of(self.metadata)

    @property
    def users(self) -> int:
        """K, the number of users in each instance."""
        return self.schema.users

    @property
    def mode_names(self) -> tuple[str, ...]:
        """What the numbers in `mode` stand for."""
        return self.schema.mode_names

    @property
    def values(self) -> dict[str, np.ndarray]:
        """The variables of a model of modes, by the names that it gave them."""
        arrays = self.to_arrays()
        return {name: arrays[key] for key, name in self.schema.variables.items()}

    def instance(self, row: int) -> Any:
        """The `Instance`, `Network` or `Episode` of this row, from the stored values alone."""
        row = whole_number("row", row, 0, len(self) - 1)
        return self.schema.problem(**(self.metadata["shared"] | row_of(self._varying(), row)))

    def to_arrays(self) -> dict[str, np.ndarray]:
        """The stored arrays by name."""
        held = vars(self) | dict(self._further)
        return {key: held[key] for key in self.schema.keys}

    def to_dict(self) -> dict[str, Any]:
        """The stored arrays and the metadata, as strict JSON data."""
        names = {"mode_names": self.mode_names} if self.mode_names else {}
        return dict(plain({**self.to_arrays(), **names, "metadata": self.metadata}))

    def tables(self) -> list[Table]:
        rows = [["proved optimal", f"{self.proved.sum():,}"]]
        if self.schema.version > 1:
            rows.append(["proved infeasible", f"{self.infeasible.sum():,}"])
        rows += [
            ["not proved", f"{(~self.proved & ~self.infeasible).sum():,}"],
            ["relative gap", f"{self.metadata['gap']:g}"],
            *summary_rows(self.schema, self.to_arrays()),
        ]
        return [Table(f"Data set of {self.schema.size_text(len(self))}", ["", "value"], rows)]

    def _batch(self) -> Batch:
        batch = Batch(self.instance(0), **self._varying())
        batch.require_legal()
        return batch

    def _varying(self) -> Arrays:
        arrays = self.to_arrays()
        return {key: arrays[key] for key in self.schema.instance_keys}

    def _frame_data(self) -> dict[str, Any]:
        return flat_columns(self.to_arrays())

    def __getattr__(self, name: str) -> Any:
        if name in vars(self).get("_further", ()):
            return self._further[name]
        if name in KEYS and KEYS[name].dtype is not str:
            first = self.instance(0)
            if name == "workload" and first.cycles_per_bit is not None:
                per_bit = self.cycles_per_bit[:, None] if self.schema.slots else self.cycles_per_bit
                return per_bit * self.task_size
            if (value := getattr(first, name, None)) is not None:
                return np.broadcast_to(value, (len(self), *(np.shape(value) or (1,))))
        raise AttributeError(f"the data set has no {name!r}")

    def __len__(self) -> int:
        return len(self.cost)

    def __repr__(self) -> str:
        return f"<Data set of {self.schema.size_text(len(self))}>"


def flat_columns(arrays: Arrays) -> dict[str, np.ndarray]:
    """The arrays as the columns of one table."""
    names = column_names({key: array.shape[1:] for key, array in arrays.items()})
    columns = (column for array in arrays.values() for column in array.reshape(len(array), -1).T)
    return dict(zip(names, columns, strict=True))


def with_task(schema: Schema, arrays: Arrays) -> Bools:
    """Which entries of the placements count: in an episode, those of the users who have a task."""
    shape = arrays[schema.choices[0]].shape
    if shape[1:] == (schema.slots, schema.users) and "task_size" in arrays:
        return np.asarray(arrays["task_size"] > 0)
    return np.ones(shape, bool)


def choice_rates(schema: Schema, blocks: Iterable[Arrays]) -> dict[str, float]:
    """The share of users who are local, or who take each mode, in the rows with an allocation."""
    names = schema.mode_names or ("offload", "local")
    counts = np.zeros(len(names))
    for arrays in blocks:
        answered = np.isfinite(arrays["cost"])
        choices = arrays[schema.choices[0]][answered][with_task(schema, arrays)[answered]]
        counts += np.bincount(choices, minlength=len(names))
    return dict(zip(names, (counts / counts.sum()).tolist(), strict=True)) if counts.any() else {}


def summary_rows(schema: Schema, arrays: Arrays) -> list[list[str]]:
    """Lines of a table about the rows that have an allocation, if any has."""
    rates = choice_rates(schema, [arrays])
    if not rates:
        return []
    shown = {f"users in mode {name}": rates[name] for name in schema.mode_names}
    shown = shown or {"users who are local": rates["local"]}
    rows = [[what, f"{rate:.1%}"] for what, rate in shown.items()]
    return [["median cost", f"{np.nanmedian(arrays['cost']):.6g}"], *rows]


def require_cells(
    valid: Bools, values: np.ndarray, advice: str, axes: tuple[str, ...] = (USER, ACCESS_POINT)
) -> None:
    """Refuse the first value that is not valid, by its row and its place along the other axes."""
    if not valid.all():
        cell = np.unravel_index(np.argmin(valid), valid.shape)
        where = ", ".join(f"{axis} {n}" for axis, n in zip(("row", *axes), cell, strict=False))
        raise InputError(f"{where} (counted from 0) is {values[cell]}; {advice}")
