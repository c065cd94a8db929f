"""Cut a job into chunks of rows, label each with its proved optima, and share the chunks out."""

import multiprocessing
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from time import perf_counter
from typing import Any, NamedTuple, TypeVar

import numpy as np

from edgeplace.models.batch import Arrays, Batch, row_of
from edgeplace.models.errors import InputError
from edgeplace.models.scenario import EXTENSIONS, Scenario
from edgeplace.models.tabular import plain
from edgeplace.validation.label.rows import is_compiled, solve_rows
from edgeplace.validation.label.schema import Schema
from edgeplace.validation.model_functions import ModelFunction
from edgeplace.validation.parallel import Packed, run_tasks

Task = TypeVar("Task")

# A chunk is a fraction of a second of work: little to lose, and much more than sending it costs.
# An unfinished job is kept by chunks, so the sizes that a release has used must stay.
_CHUNK_ROWS, _CHUNK_LINKS = 256, 8192
_SLOWER_WITH_DEADLINES, _SLOWER_IN_PYTHON, _SLOWER_WITH_MODES = 4, 16, 64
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
    model: ModelFunction | None = None

    def describe(self, schema: Schema) -> dict[str, Any]:
        """The recipe as JSON data, without the model."""
        scenario = plain(self.scenario.recorded())
        if "deadline" in self.scenario.settings:  # JSON has no infinity
            seconds = np.asarray(self.scenario.settings["deadline"], object)
            scenario["settings"]["deadline"] = np.where(seconds == np.inf, "none", seconds).tolist()
        if schema.version == 1:
            scenario = {key: value for key, value in scenario.items() if key not in EXTENSIONS}
        limits = {"gap": self.gap, "time_limit": self.time_limit}
        return {"scenario": scenario, "seed": self.seed, **limits, "versions": dict(self.versions)}


def draw(scenario: Scenario, seed: int, chunk: Chunk) -> Batch:
    """The instances of these rows."""
    varying = scenario.drawn(seed, chunk.rows, chunk.given)
    first = scenario.problem(row_of(varying, 0))
    if chunk.given:  # the scenario has values of its own for some keys
        first = first.replace(**row_of(chunk.given, 0))
    return Batch(first, np.array(chunk.rows), **varying)


@cache
def installed_versions() -> dict[str, str]:
    """The packages whose code draws and solves a row."""
    return {package: version(package) for package in ("edgeplace", "numba", "numpy")}


def chunk_rows(count: int, schema: Schema) -> list[range]:
    size = min(_CHUNK_ROWS, _CHUNK_LINKS // schema.links)
    if schema.mode_names:
        size //= _SLOWER_WITH_MODES
    elif not is_compiled(schema):
        size //= _SLOWER_IN_PYTHON
    elif "deadline" in schema.keys:
        size //= _SLOWER_WITH_DEADLINES
    return cut(count, size)


def cut(count: int, size: int) -> list[range]:
    size = max(1, size)
    return [range(start, min(start + size, count)) for start in range(0, count, size)]


def label_chunk(recipe: Recipe, schema: Schema, chunk: Chunk) -> Arrays:
    """Draw these rows and solve them."""
    if recipe.versions != installed_versions():
        raise InputError(
            f"a worker has {installed_versions()}, but this machine has {recipe.versions}; "
            "install the same versions on both, so that no row depends on where it is solved"
        )
    batch = draw(recipe.scenario, recipe.seed, chunk)
    batch.require_legal()
    return solve_rows(batch, schema, recipe.gap, recipe.time_limit, recipe.model)


def for_workers(
    model: ModelFunction | None, workers: int | None, scheduler: str | None = None
) -> tuple[ModelFunction | None, int | None]:
    """The function as workers can receive it, and their number. By default it need not travel."""
    if model is None or workers == 1:
        return model, workers
    try:
        return Packed(model, "model function"), workers
    except InputError:
        if workers is None and scheduler is None:
            return model, 1
        raise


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
