"""Solve or allocate many rows in memory, on every core."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from edgeplace.models.instance import Bools, Floats, Ints
from edgeplace.models.progress import Progress
from edgeplace.models.tabular import Table, Tabular
from edgeplace.validation.label.chunks import chunk_rows, cut, run_chunks
from edgeplace.validation.label.dataset import Arrays, flat_columns, size_text, summary_rows
from edgeplace.validation.label.rows import Rows, allocate_rows, solve_rows
from edgeplace.validation.label.schema import ALLOCATION, Schema
from edgeplace.validation.parallel import run_in_threads

_THREAD_CELLS = 16_384  # rows x users: enough that Python's part of a chunk is small


@dataclass(frozen=True, eq=False, repr=False)
class Allocations(Tabular):
    """The best resources for N given placements: N x K arrays in SI units, and N for the last two.

    Where a placement cannot meet the deadlines, the resources are 0 and the cost is NaN.
    """

    local: Bools
    access_point: Ints
    bandwidth_share: Floats
    edge_frequency: Floats
    local_frequency: Floats
    cost: Floats
    infeasible: Bools

    def to_arrays(self) -> dict[str, np.ndarray]:
        """The arrays by name."""
        return dict(vars(self))

    def tables(self) -> list[Table]:
        rows = [["infeasible", f"{self.infeasible.sum():,}"], *summary_rows(self.cost, self.local)]
        return [Table(f"Allocations for {size_text(*self.local.shape)}", ["", "value"], rows)]

    def _frame_data(self) -> dict[str, Any]:
        return flat_columns(Schema(tuple(vars(self)), self.local.shape[1]), vars(self))

    def __len__(self) -> int:
        return len(self.cost)

    def __repr__(self) -> str:
        return f"<Allocations for {size_text(*self.local.shape)}>"


def solve_all(
    rows: Rows, gap: float, time_limit: float | None, workers: int | None, progress: Progress
) -> Arrays:
    """The arrays of a data set of these rows."""
    job = partial(solve_rows, gap=gap, time_limit=time_limit)
    return _gathered(job, rows, (), workers, partial(progress, "solving"))


def allocate_all(
    rows: Rows, local: Bools, access_point: Ints | None, workers: int | None, progress: Progress
) -> Allocations:
    """Each row's best resources. In a network, a user offloads to its home by default."""
    given = (local,) if access_point is None else (local, access_point)
    found = _gathered(allocate_rows, rows, given, workers, partial(progress, "allocating"))
    arrays = {key: found[key] for key in (*ALLOCATION, "cost", "infeasible")}
    arrays["local"] = np.array(local)  # also where it has no allocation
    for array in arrays.values():
        array.flags.writeable = False
    return Allocations(**arrays)


def _gathered(
    function: Callable[..., Arrays],
    rows: Rows,
    more: tuple[np.ndarray, ...],
    workers: int | None,
    progress: Callable[[int, int], None],
) -> Arrays:
    """Call `function` on each chunk of the rows and of `more`, and join what it returns."""
    schema, count = rows.schema, len(rows)
    # The paper's problem is solved in compiled code, which threads can run side by side.
    threads = schema.version == 1
    ranges = cut(count, _THREAD_CELLS // schema.users) if threads else chunk_rows(count, schema)
    parts = [slice(part.start, part.stop) for part in ranges]
    tasks = [(rows[part], *(array[part] for array in more)) for part in parts]
    job = partial(_spread, function)
    if threads:
        run = run_in_threads(job, tasks, workers=workers)
    else:
        run = run_chunks(job, tasks, len(tasks), workers)
    whole: dict[str, np.ndarray] = {}
    done = 0
    progress(done, count)
    with closing(run):
        for number, arrays in run:
            for key, array in arrays.items():
                if key not in whole:
                    whole[key] = np.empty((count, *array.shape[1:]), array.dtype)
                whole[key][parts[number]] = array
            done += len(ranges[number])
            progress(done, count)
    return whole


def _spread(function: Callable[..., Arrays], arguments: tuple[Any, ...]) -> Arrays:
    return function(*arguments)
