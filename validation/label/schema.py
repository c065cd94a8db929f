"""Which arrays a data set has, with their shapes and types."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from edgeplace.models.allocation import RESOURCES
from edgeplace.models.batch import Batch
from edgeplace.models.keyed import Keyed
from edgeplace.models.keys import ACCESS_POINT, GAINS, KEYS, SLOT, USER
from edgeplace.models.kinds import KINDS, kind_of, named
from edgeplace.models.tabular import plain

FORMAT = "edgeplace-dataset"
MAX_CELLS = 200_000_000  # N x K; one array then stays within the 2 GB that a .mat file allows

PER_ROW = ("cost", "lower_bound", "proved", "infeasible")
VERSION_1_KEYS = (*GAINS, "task_size", "local", *RESOURCES, *PER_ROW[:3])
_VERSION_2_INSTANCE = (*GAINS, "task_size", "deadline", "service", "x", "y")
_VERSION_2_KEYS = (*_VERSION_2_INSTANCE, "local", "access_point", *RESOURCES, *PER_ROW)
_CHOICES = {"local": bool, "access_point": int, "mode": int}
_TYPES = {**_CHOICES, "proved": bool, "infeasible": bool} | {k: KEYS[k].dtype for k in KEYS}
_DTYPES = {bool: "?", int: "<i8", float: "<f8"}
# What MATLAB takes as a name, and a table does not take for a numbered column.
_PORTABLE_NAME = re.compile(r"(?!.*_\d+$)[A-Za-z]\w{0,62}", re.ASCII)


@dataclass(frozen=True)
class Schema:
    """The form of a data set's rows: first the keys of the instance, and then the answer."""

    kind: str  # of the instances
    shapes: Mapping[str, tuple[int, ...]]  # of one row of each array
    mode_names: tuple[str, ...] = ()  # only if the answers are those of a model of modes
    variables: Mapping[str, str] = field(default_factory=dict)  # the arrays of its variables

    @classmethod
    def of(cls, metadata: dict[str, Any]) -> "Schema":
        if metadata["format_version"] == 3:
            shapes = {key: tuple(shape) for key, shape in metadata["arrays"].items()}
            modes = tuple(metadata.get("mode_names", ())), metadata.get("variables", {})
            return cls(metadata["kind"], shapes, *modes)
        keys = VERSION_1_KEYS if metadata["format_version"] == 1 else metadata["arrays"]
        users, sites = metadata["users"], metadata.get("access_points")
        shapes = {key: () if key in PER_ROW else (users,) for key in keys}
        links = dict.fromkeys(GAINS, (users, sites)) if sites else {}
        return cls("network" if sites else "cell", shapes | links)

    @classmethod
    def for_batch(cls, batch: Batch, model: Any = None) -> "Schema":
        """The form for these instances. `model` is that of the first, if a function makes one."""
        first = batch.first
        shapes = {key: np.shape(getattr(first, key)) or (1,) for key in _stored_keys(batch)}
        problem = first if model is None else model
        fields, variables = kind_of(problem).fields(problem), {}
        mode_names = fields[0].labels
        for each in fields:
            name = each.name
            if mode_names and not each.choice:
                others = [other.name for other in fields if other is not each]
                name = _free_name(name, [*shapes, *others])
                variables[name] = each.name
            shapes[name] = each.shape
        shapes |= dict.fromkeys(PER_ROW[:3], ())
        if first.kind != "cell" or tuple(shapes) != VERSION_1_KEYS:
            shapes["infeasible"] = ()
        return cls(first.kind, shapes, mode_names, variables)

    @property
    def keys(self) -> tuple[str, ...]:
        return tuple(self.shapes)

    @cached_property
    def instance_keys(self) -> tuple[str, ...]:
        return tuple(key for key in self.shapes if key in KEYS and key not in self.variables)

    @property
    def choices(self) -> tuple[str, ...]:
        """The arrays of the placement."""
        return tuple(key for key in self.shapes if key in _CHOICES and key not in self.variables)

    @property
    def problem(self) -> type[Keyed]:
        """The class of the instances."""
        problem: type[Keyed] = named(KINDS[self.kind]).problem
        return problem

    @property
    def axes(self) -> tuple[str, ...]:
        """Those of the gains."""
        return self.problem.axes_of()["uplink_gain"]

    @property
    def users(self) -> int:
        return self.shapes["task_size"][-1]

    @property
    def access_points(self) -> int | None:
        return self._length(ACCESS_POINT)

    @property
    def slots(self) -> int | None:
        return self._length(SLOT)

    @property
    def links(self) -> int:
        """The number of uplink gains in a row."""
        return math.prod(self.shapes["uplink_gain"])

    @property
    def version(self) -> int:
        """The lowest format version that holds such rows."""
        if self.slots or not set(self.keys) <= set(_VERSION_2_KEYS):
            return 3
        return 1 if self.keys == VERSION_1_KEYS else 2

    @property
    def most_rows(self) -> int:
        cells = self.links + (self.users if self.access_points else 0)
        return MAX_CELLS // max(cells, *map(math.prod, self.shapes.values()))

    def describe(self, count: int) -> dict[str, Any]:
        """The start of the metadata, from which `of` finds the schema again."""
        head = {"format": FORMAT, "format_version": self.version, "count": count}
        head["users"] = self.users
        if self.version >= 2:
            head |= {"access_points": self.access_points, "arrays": self.keys}
        if self.version == 3:
            head |= {"slots": self.slots, "kind": self.kind, "arrays": self.shapes}
        if self.mode_names:
            head |= {"mode_names": self.mode_names, "variables": self.variables}
        return dict(plain(head))

    def shared(self, first: Keyed) -> dict[str, Any]:
        """The keywords of an instance that are not stored for each row."""
        shared = {}
        for key, value in first.keywords().items():
            if key not in self.instance_keys:
                per_user = first.axes_of()[key] == (USER,) and key != "name"
                same = per_user and (value == value[0]).all()
                shared[key] = plain(value.item(0) if same else value)
        return shared

    def shape(self, key: str, count: int) -> tuple[int, ...]:
        return (count, *self.shapes[key])

    def dtype(self, key: str) -> np.dtype[Any]:
        return np.dtype(_DTYPES[float if key in self.variables else _TYPES.get(key, float)])

    def size_text(self, count: int) -> str:
        """As in "3 networks of 10 users and 2 access points"."""
        noun = "instance" if self.kind == "cell" else self.kind
        sizes = {USER: self.users, ACCESS_POINT: self.access_points, SLOT: self.slots}
        parts = (_counted(size, axis) for axis, size in sizes.items() if size)
        return f"{_counted(count, noun)} of {' and '.join(parts)}"

    def _length(self, axis: str) -> int | None:
        """None for an axis that the instances lack."""
        return self.shapes["uplink_gain"][self.axes.index(axis)] if axis in self.axes else None


def column_names(shapes: Mapping[str, tuple[int, ...]]) -> list[str]:
    """The header of a flat table: `local_3` for user 3, `uplink_gain_3_0` for one link."""
    return [
        "_".join([key, *map(str, index)])
        for key, shape in shapes.items()
        for index in np.ndindex(shape)
    ]


def _stored_keys(batch: Batch) -> list[str]:
    """The gains, the tasks, the features in use, and what else differs between the rows."""
    stored = {*GAINS, "task_size", *batch.first.features}
    stored |= {"service"} & set(batch.first.key_names)
    for key, rows in batch.varying.items():
        if key in _VERSION_2_INSTANCE or (rows != rows[0]).any():
            stored.add(key)
    return [key for key in dict.fromkeys((*_VERSION_2_INSTANCE, *KEYS)) if key in stored]


def _free_name(name: str, taken: Collection[str]) -> str:
    """A variable's own name, unless that is in use or some format cannot hold it."""
    if not _PORTABLE_NAME.fullmatch(name):
        name = re.sub(r"^(?![A-Za-z])", "v", re.sub(r"\W", "_", name, flags=re.ASCII))
        name = f"{name[:40]}_value"
    while name in taken or name.lower() in (*PER_ROW, "metadata", "mode_names"):
        name += "_value"
    return name


def _counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"
