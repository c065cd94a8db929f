"""Solve or allocate many rows in memory, on every core."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from edgeplace.models.arrays import Bools, Floats, Ints
from edgeplace.models.batch import Arrays, Batch
from edgeplace.models.progress import Progress
from edgeplace.models.tabular import Table, Tabular
from edgeplace.validation.label.chunks import chunk_rows, cut, for_workers, run_chunks
from edgeplace.validation.label.dataset import flat_columns, summary_rows
from edgeplace.validation.label.rows import allocate_rows, is_compiled, solve_rows
from edgeplace.validation.label.schema import Schema
from edgeplace.validation.model_functions import ModelFunction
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
        """From what `allocate_all` returns."""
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


def solve_all(
    batch: Batch,
    schema: Schema,
    gap: float,
    time_limit: float | None,
    workers: int | None,
    progress: Progress,
) -> Arrays:
    """The arrays of a data set of these rows."""
    parts = _parts(schema, len(batch))
    tasks = [(batch[part], schema, None, gap, time_limit) for part in parts]
    return _gathered(solve_rows, tasks, parts, schema, workers, partial(progress, "solving"))


def allocate_all(
    batch: Batch,
    schema: Schema,
    placements: Arrays,
    workers: int | None,
    progress: Progress,
    model: ModelFunction | None = None,
    known: Arrays | None = None,
) -> Arrays:
    """What `allocate_rows` returns, for all the rows."""
    model, workers = for_workers(model, workers)
    parts = _parts(schema, len(batch))
    tasks = [(batch[p], schema, model, take(placements, p), take(known or {}, p)) for p in parts]
    return _gathered(allocate_rows, tasks, parts, schema, workers, partial(progress, "allocating"))


def take(arrays: Arrays, rows: slice | Ints) -> Arrays:
    return {key: array[rows] for key, array in arrays.items()}


def _in_threads(schema: Schema) -> bool:
    """Threads run compiled code side by side. A deadline that binds takes a call in Python."""
    return is_compiled(schema) and "deadline" not in schema.keys


def _parts(schema: Schema, count: int) -> list[slice]:
    threads = _in_threads(schema)
    ranges = cut(count, _THREAD_CELLS // schema.users) if threads else chunk_rows(count, schema)
    return [slice(part.start, part.stop) for part in ranges]


def _gathered(
    function: Callable[..., Arrays],
    tasks: list[Any],
    parts: list[slice],
    schema: Schema,
    workers: int | None,
    progress: Callable[[int, int], None],
) -> Arrays:
    """Call `function` with the arguments of each task, and join the parts that it returns."""
    job = partial(_spread, function)
    if workers is None and len(tasks) == 1:
        workers = 1  # counting the cores would take as long as a small batch
    if _in_threads(schema):
        run = run_in_threads(job, tasks, workers=workers)
    else:
        run = run_chunks(job, tasks, len(tasks), workers)
    whole: dict[str, np.ndarray] = {}
    done, count = 0, parts[-1].stop
    progress(done, count)
    with closing(run):
        for number, arrays in run:
            for key, array in arrays.items():
                if key not in whole:
                    whole[key] = np.empty((count, *array.shape[1:]), array.dtype)
                whole[key][parts[number]] = array
            done += len(arrays["cost"])
            progress(done, count)
    return whole


def _spread(function: Callable[..., Arrays], arguments: tuple[Any, ...]) -> Arrays:
    return function(*arguments)
