"""Many instances of one size, and their results, as arrays with a row for each instance."""

from typing import NamedTuple

import numpy as np

from edgeplace.models.instance import Bools, Floats, Instance
from edgeplace.models.result import Result


class Batch:
    """N instances of K users: `shared`, but for the per-user keys that are given as N x K arrays.

    The caller has checked that the arrays' values are in range.
    """

    def __init__(self, shared: Instance, **varying: Floats) -> None:
        self._shared = shared
        self._varying = {key: np.ascontiguousarray(rows, float) for key, rows in varying.items()}
        self.shape = next(iter(self._varying.values())).shape
        values = vars(shared) | self._varying
        values["energy_weight"] = 1 - values["time_weight"]
        if "workload" not in varying and values["cycles_per_bit"] is not None:
            values["workload"] = values["cycles_per_bit"] * values["task_size"]
        self.stacked = object.__new__(Instance)  # only for formulas that work user by user
        vars(self.stacked).update(values)

    def instance(self, row: int) -> Instance:
        """One of the instances."""
        return self._shared.replace(**{key: rows[row] for key, rows in self._varying.items()})

    def filled(self, values: Floats) -> Floats:
        """An N x K array, from values that all the rows may share."""
        return np.broadcast_to(values, self.shape).copy()


class Results(NamedTuple):
    """The attributes of N results. A row without an allocation has zeros, and a cost of NaN."""

    local: Bools
    bandwidth_share: Floats
    edge_frequency: Floats
    local_frequency: Floats
    time: Floats
    energy: Floats
    broadcast_time: Floats
    cost: Floats
    lower_bound: Floats  # NaN where there is none
    infeasible: Bools
    proved: Bools  # whether the status is `optimal`

    def put(self, row: int, result: Result) -> None:
        """Replace a row by the result of a single call."""
        for key, rows in self._asdict().items():
            if key == "proved":
                rows[row] = result.status == "optimal"
            elif result.status == "failed" and rows.ndim == 2:
                rows[row] = 0
            else:
                rows[row] = getattr(result, key)  # None becomes NaN
