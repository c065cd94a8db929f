"""Cut a job into chunks of rows, label each with its proved optima, and share the chunks out."""

import multiprocessing
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from dataclasses import asdict, dataclass
from functools import cache
from importlib.metadata import version
from time import perf_counter
from typing import Any, NamedTuple, TypeVar

import numpy as np

from edgeplace.models.errors import InputError
from edgeplace.models.scenario import EXTENSIONS, Scenario
from edgeplace.models.tabular import plain
from edgeplace.validation.label.dataset import Arrays
from edgeplace.validation.label.rows import Rows, solve_rows
from edgeplace.validation.label.schema import Schema
from edgeplace.validation.parallel import run_tasks

Task = TypeVar("Task")

# A chunk is a fraction of a second of work: little to lose, and much more than sending it costs.
_CHUNK_ROWS, _CHUNK_CELLS = 256, 8192
_SLOWER_WITH_DEADLINES, _SLOWER_IN_NETWORKS = 4, 16
_WORTH_PROCESSES = 4.0  # s of work; starting them takes a second or two


class Chunk(NamedTuple):
    """Rows to label."""

    rows: range
    given: Arrays  # the values of these rows that are not to be drawn


@dataclass(frozen=True)
class Recipe:
    """All that decides a row, besides its number and any given values."""

    scenario: Scenario
    seed: int
    gap: float
    time_limit: float | None
    versions: dict[str, str]

    def rows(self, chunk: Chunk) -> Rows:
        varying = self.scenario.drawn(self.seed, chunk.rows, chunk.given)
        first = self.scenario.problem({key: rows[0] for key, rows in varying.items()})
        return Rows.like(first, varying, np.array(chunk.rows))

    def describe(self, first: Rows) -> dict[str, Any]:
        """The recipe as JSON data, with the values that every instance shares."""
        recipe = plain(asdict(self))
        if "deadline" in self.scenario.settings:  # JSON has no infinity
            seconds = np.asarray(self.scenario.settings["deadline"], object)
            recipe["scenario"]["settings"]["deadline"] = np.where(
                seconds == np.inf, "none", seconds
            ).tolist()
        if first.schema.version == 1:
            for key in EXTENSIONS:
                del recipe["scenario"][key]
        return {**recipe, "shared": first.shared()}


@cache
def installed_versions() -> dict[str, str]:
    """The packages whose code draws and solves a row."""
    return {package: version(package) for package in ("edgeplace", "numba", "numpy")}


def chunk_rows(count: int, schema: Schema) -> list[range]:
    size = min(_CHUNK_ROWS, _CHUNK_CELLS // (schema.users * (schema.access_points or 1)))
    if schema.access_points:
        size //= _SLOWER_IN_NETWORKS
    elif "deadline" in schema.keys:
        size //= _SLOWER_WITH_DEADLINES
    return cut(count, size)


def cut(count: int, size: int) -> list[range]:
    size = max(1, size)
    return [range(start, min(start + size, count)) for start in range(0, count, size)]


def label_chunk(recipe: Recipe, chunk: Chunk) -> Arrays:
    """Draw these rows and solve them."""
    if recipe.versions != installed_versions():
        raise InputError(
            f"a worker has {installed_versions()}, but this machine has {recipe.versions}; "
            "install the same versions on both, so that no row depends on where it is solved"
        )
    return solve_rows(recipe.rows(chunk), recipe.gap, recipe.time_limit)


def run_chunks(
    function: Callable[[Task], Arrays],
    chunks: Iterable[Task],
    count: int,
    workers: int | None,
    scheduler: str | None = None,
) -> Generator[tuple[int, Arrays], None, None]:
    """Like `run_tasks` on `count` chunks, but by default a short job stays in this process."""
    chunks, done, began = iter(chunks), 0, 0.0
    if workers is None and scheduler is None:
        may_have_children = not multiprocessing.current_process().daemon
        with closing(run_tasks(function, chunks, workers=1)) as here:
            for number, arrays in here:
                yield number, arrays
                done += 1
                if number == 0:  # it also loaded the compiled code, so its time tells nothing
                    began = perf_counter()
                    continue
                seconds_left = (perf_counter() - began) / number * (count - done)
                if seconds_left > _WORTH_PROCESSES and may_have_children:
                    break
    with closing(run_tasks(function, chunks, workers=workers, scheduler=scheduler)) as elsewhere:
        for number, arrays in elsewhere:
            yield done + number, arrays
