"""`label`: plan a job, resume it, run it and write the file."""

import math
import os
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from edgeplace.api.label_source import Source, read_source
from edgeplace.files.atomic import replacing
from edgeplace.files.datasets.checkpoint import Checkpoint, checkpoint
from edgeplace.files.datasets.formats import Writer, require_readable_csv, writer_for
from edgeplace.files.paths import as_path
from edgeplace.models.errors import InputError, relative_gap, whole_number
from edgeplace.models.progress import Progress, silent
from edgeplace.models.tabular import Table, Tabular
from edgeplace.solvers.methods import check_limit
from edgeplace.validation.label.chunks import (
    Recipe,
    chunk_rows,
    installed_versions,
    label_chunk,
    run_chunks,
)
from edgeplace.validation.label.dataset import size_text


@dataclass(frozen=True)
class LabelReport(Tabular):
    """What `label` wrote. The rows themselves stay on disk, for `load_dataset`."""

    path: Path
    count: int
    users: int
    proved: int
    unproved: int
    local_rate: float  # of all users in the rows that have an allocation
    resumed: int  # rows that an earlier run had finished
    gap: float
    seconds: float
    note: str  # where the gains came from
    infeasible: int  # rows that were proved to have no allocation
    access_points: int | None  # None unless the rows are networks

    def tables(self) -> list[Table]:
        notes = [self.note]
        if not math.isnan(self.local_rate):
            notes.append(f"Users who are local: {self.local_rate:.1%}.")
        notes.append(
            f"Proved optimal to a relative gap of {self.gap:g}: {self.proved:,}. "
            f"Not proved: {self.unproved:,}."
        )
        if self.infeasible:
            notes.append(
                f"Proved infeasible: {self.infeasible:,}. "
                "These rows have no allocation, and `infeasible` is 1 there."
            )
        if self.unproved:
            notes.append("Rows not proved hold the best answer found, and `proved` is 0 there.")
        resumed = f", resuming after {self.resumed:,} rows" if self.resumed else ""
        notes.append(f"Took {self.seconds:.1f} s{resumed}.")
        size = size_text(self.count, self.users, self.access_points)
        return [Table(f"Wrote {size} to {self.path}", notes=notes)]

    def _frame_data(self) -> list[dict[str, Any]]:
        return [self.to_dict()]


def label(
    out: str | os.PathLike[str],
    *,
    count: int | None = None,
    seed: int = 0,
    channels: Any = None,
    uplink: Any = None,
    downlink: Any = None,
    decibels: bool = False,
    transpose: bool = False,
    gap: float = 1e-9,
    time_limit: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: Progress = silent,
    **options: Any,
) -> LabelReport:
    """Write a data set of proved optima as .npz, .mat, .parquet or .csv.

    The instances are `count` draws of the scenario, whose `options` are those of `generate`, or
    the rows of `channels`: a file, an array, a pair of arrays or a mapping, in which `uplink` and
    `downlink` name the arrays. The keys of `solve_many` may be given as arrays too. `gap` and
    `time_limit` apply to each row. The same call resumes a job that was cut short.
    """
    began = perf_counter()
    write = writer_for(as_path(out))
    target = Path(os.path.realpath(as_path(out)))
    _require_free(target, force, channels)
    gap = relative_gap(gap)
    if time_limit is not None:
        check_limit("time_limit", time_limit)

    source = read_source(count, channels, uplink, downlink, decibels, transpose, options)
    seed = whole_number("seed", seed, 0)
    recipe = Recipe(source.scenario, seed, gap, time_limit, installed_versions())
    first = source.checked(recipe)
    schema = first.schema
    count = whole_number("count", source.count, 1, schema.most_rows)
    metadata = {**schema.describe(count), "channels": source.origin, **recipe.describe(first)}
    for key in source.unused:
        metadata["scenario"].pop(key, None)
    if Path(out).suffix.lower() == ".csv":
        require_readable_csv(metadata)
    with checkpoint(target, metadata, force) as chunks:
        _require_free(target, force, channels)  # another run may have finished meanwhile
        resumed = _fill(chunks, recipe, source, workers, scheduler, progress)
        progress("writing", count, count)
        proved, infeasible, local = (
            int(sum(map(np.count_nonzero, chunks.blocks(key))))
            for key in ("proved", "infeasible", "local")
        )
        answered = int(sum(np.isfinite(costs).sum() for costs in chunks.blocks("cost")))
        whole = _assemble(chunks, write)
        _require_free(target, force, channels)
        whole.replace(target)
    return LabelReport(
        path=Path(out),
        count=count,
        users=metadata["users"],
        proved=proved,
        unproved=count - proved - infeasible,
        local_rate=local / (answered * schema.users) if answered else math.nan,
        resumed=resumed,
        gap=gap,
        seconds=perf_counter() - began,
        note=source.note or f"Drawn with seed {seed}.",
        infeasible=infeasible,
        access_points=schema.access_points,
    )


def _require_free(target: Path, force: bool, channels: Any) -> None:
    if not os.path.lexists(target):
        return
    if not target.is_file():
        raise InputError(f"{target} is a folder or a device; give the name of a file")
    if isinstance(channels, str | os.PathLike) and target == as_path(channels).resolve():
        raise InputError(f"{target} is the channels file itself; choose another output")
    if not force:
        raise InputError(f"{target} exists; choose another output, or add --force to replace it")


def _fill(
    chunks: Checkpoint,
    recipe: Recipe,
    source: Source,
    workers: int | None,
    scheduler: str | None,
    progress: Progress,
) -> int:
    """Label the chunks that are missing. Returns how many rows were there already."""
    count, finished = chunks.metadata["count"], chunks.starts()
    missing = [r for r in chunk_rows(count, chunks.schema) if r.start not in finished]
    done = resumed = int(count - sum(map(len, missing)))
    progress("labelling", done, count)
    job = partial(label_chunk, recipe)
    tasks = map(source.chunk, missing)
    with closing(run_chunks(job, tasks, len(missing), workers, scheduler)) as run:
        for number, arrays in run:
            chunks.add(missing[number].start, arrays)
            done += len(missing[number])
            progress("labelling", done, count)
    return resumed


def _assemble(chunks: Checkpoint, write: Writer) -> Path:
    """Write the file inside the checkpoint's folder, where a killed run leaves no litter."""
    whole = chunks.folder / ".partial-whole"
    try:
        with replacing(whole) as temporary:
            write(temporary, chunks)
    except OSError as error:
        raise OSError(
            f"{chunks.folder}: {error.strerror or error}; "
            "every row is kept, so make room, then repeat the command"
        ) from None
    return whole
