"""Which arrays a data set has, with their shapes and types."""

from typing import Any, NamedTuple

import numpy as np

from edgeplace.models.network_input import GAINS

FORMAT = "edgeplace-dataset"
MAX_CELLS = 200_000_000  # N x K; one array then stays within the 2 GB that a .mat file allows

# What may differ from one instance to the next. All else is the same in every row.
VARYING = (*GAINS, "task_size", "deadline", "service", "x", "y")
ALLOCATION = ("local", "access_point", "bandwidth_share", "edge_frequency", "local_frequency")
PER_ROW = ("cost", "lower_bound", "proved", "infeasible")
KEYS = (*VARYING, *ALLOCATION, *PER_ROW)
_SINCE_VERSION_2 = ("deadline", "service", "x", "y", "access_point", "infeasible")
VERSION_1_KEYS = tuple(key for key in KEYS if key not in _SINCE_VERSION_2)


class Schema(NamedTuple):
    """The form of a data set's rows."""

    keys: tuple[str, ...]
    users: int
    access_points: int | None = None  # None unless the rows are networks

    @classmethod
    def of(cls, metadata: dict[str, Any]) -> "Schema":
        if metadata["format_version"] == 1:
            return cls(VERSION_1_KEYS, metadata["users"])
        return cls(tuple(metadata["arrays"]), metadata["users"], metadata.get("access_points"))

    @property
    def version(self) -> int:
        """The lowest format version that holds such rows."""
        return 1 if self.keys == VERSION_1_KEYS else 2

    @property
    def most_rows(self) -> int:
        return MAX_CELLS // (self.users * (1 + (self.access_points or 0)))

    def describe(self, count: int) -> dict[str, Any]:
        """The start of the metadata, from which `of` finds the schema again."""
        head = {"format": FORMAT, "format_version": self.version, "count": count}
        if self.version == 1:
            return head | {"users": self.users}
        sizes = {"users": self.users, "access_points": self.access_points}
        return head | sizes | {"arrays": list(self.keys)}

    def shape(self, key: str, count: int) -> tuple[int, ...]:
        if key in PER_ROW:
            return (count,)
        if key in GAINS and self.access_points:
            return (count, self.users, self.access_points)
        return (count, self.users)

    def column_names(self) -> list[str]:
        """The header of a flat table: `local_3` for user 3, `uplink_gain_3_0` for one link."""
        return [
            "_".join([key, *map(str, index)])
            for key in self.keys
            for index in np.ndindex(self.shape(key, 1)[1:])
        ]


def type_of(key: str) -> np.dtype[Any]:
    if key in ("local", "proved", "infeasible"):
        return np.dtype("?")
    return np.dtype("<i8" if key in ("service", "access_point") else "<f8")
