"""Solve or allocate many rows in memory, on every core."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from operator import call
from typing import Any

import numpy as np

from edgeplace.models.arrays import Bools, Floats, Ints
from edgeplace.models.batch import Arrays, Batch
from edgeplace.models.tabular import Table, Tabular
from edgeplace.validation.label.chunks import chunk_rows, cut, run_chunks
from edgeplace.validation.label.dataset import flat_columns, summary_rows
from edgeplace.validation.label.rows import is_compiled
from edgeplace.validation.label.schema import Schema
from edgeplace.validation.parallel import run_in_threads

_THREAD_CELLS = 16_384  # rows x users: enough that Python's part of a chunk is small


@dataclass(frozen=True, eq=False, repr=False)
class Allocations(Tabular):
    """The best resources for N given placements: N x K arrays in SI units, and N for the last two.

    Where a placement misses a deadline or uses a link of gain 0, the resources are 0 and the cost
    is NaN.
    """

    local: Bools
    access_point: Ints
    bandwidth_share: Floats
    edge_frequency: Floats
    local_frequency: Floats
    cost: Floats
    infeasible: Bools
    _schema: Schema

    @classmethod
    def of(cls, found: Arrays, schema: Schema) -> "Allocations":
        """From what `allocate_rows` returns."""
        arrays = {"access_point": np.zeros(found["local"].shape, np.int64), **found}
        del arrays["blocked"]
        for array in arrays.values():
            array.flags.writeable = False
        return cls(**arrays, _schema=schema)

    def to_arrays(self) -> dict[str, np.ndarray]:
        """The arrays by name."""
        return {key: array for key, array in vars(self).items() if key != "_schema"}

    def tables(self) -> list[Table]:
        rows = [["infeasible", f"{self.infeasible.sum():,}"]]
        rows += summary_rows(self._schema, self.to_arrays())
        return [Table(f"Allocations for {self._schema.size_text(len(self))}", ["", "value"], rows)]

    def _frame_data(self) -> dict[str, Any]:
        return flat_columns(self.to_arrays())

    def __len__(self) -> int:
        return len(self.cost)

    def __repr__(self) -> str:
        return f"<Allocations for {self._schema.size_text(len(self))}>"


def in_parts(
    function: Callable[..., Arrays],
    batch: Batch,
    schema: Schema,
    workers: int | None,
    progress: Callable[[int, int], None],
    *arrays: Arrays,
) -> Arrays:
    """Call `function` on each part of the batch, the schema and that part of `arrays`, and join."""
    count = len(batch)
    # Threads run compiled code side by side. A deadline that binds takes a call in Python.
    threads = is_compiled(schema) and "deadline" not in schema.keys
    ranges = cut(count, _THREAD_CELLS // schema.users) if threads else chunk_rows(count, schema)
    parts = [slice(part.start, part.stop) for part in ranges]
    tasks = [partial(function, batch[p], schema, *(take(a, p) for a in arrays)) for p in parts]
    if workers is None and len(tasks) == 1:
        workers = 1  # counting the cores would take as long as a small batch
    if threads:
        run = run_in_threads(call, tasks, workers=workers)
    else:
        run = run_chunks(call, tasks, len(tasks), workers)
    whole: dict[str, np.ndarray] = {}
    done = 0
    progress(done, count)
    with closing(run):
        for number, found in run:
            for key, array in found.items():
                if key not in whole:
                    whole[key] = np.empty((count, *array.shape[1:]), array.dtype)
                whole[key][parts[number]] = array
            done += len(ranges[number])
            progress(done, count)
    return whole


def take(arrays: Arrays, rows: slice | Ints) -> Arrays:
    return {key: array[rows] for key, array in arrays.items()}
