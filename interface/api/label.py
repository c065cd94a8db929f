"""`label`: plan a job, resume it, run it and write the file."""

import os
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from edgeplace.api.generate import make_scenario
from edgeplace.files.atomic import replacing
from edgeplace.files.datasets.channels import CHANNEL_OPTIONS, read_channels
from edgeplace.files.datasets.checkpoint import Checkpoint, checkpoint
from edgeplace.files.datasets.formats import (
    FORMAT,
    FORMAT_VERSION,
    Writer,
    require_readable_csv,
    writer_for,
)
from edgeplace.models.errors import InputError, relative_gap, whole_number
from edgeplace.models.progress import Progress, silent
from edgeplace.models.tabular import Table, Tabular
from edgeplace.solvers.methods import check_limit
from edgeplace.validation.label.chunks import (
    Chunk,
    Recipe,
    chunk_rows,
    installed_versions,
    label_chunk,
)
from edgeplace.validation.label.dataset import MAX_CELLS, size_text
from edgeplace.validation.parallel import run_tasks


@dataclass(frozen=True)
class LabelReport(Tabular):
    """What `label` wrote. The rows themselves stay on disk, for `load_dataset`."""

    path: Path
    count: int
    users: int
    proved: int
    unproved: int
    local_rate: float  # of all users in all rows
    resumed: int  # rows that an earlier run had finished
    gap: float
    seconds: float
    note: str  # where the gains came from

    def tables(self) -> list[Table]:
        notes = [
            self.note,
            f"Users who are local: {self.local_rate:.1%}.",
            f"Proved optimal to a relative gap of {self.gap:g}: {self.proved:,}. "
            f"Not proved: {self.unproved:,}.",
        ]
        if self.unproved:
            notes.append("Rows not proved hold the best answer found, and `proved` is 0 there.")
        resumed = f", resuming after {self.resumed:,} rows" if self.resumed else ""
        notes.append(f"Took {self.seconds:.1f} s{resumed}.")
        return [Table(f"Wrote {size_text(self.count, self.users)} to {self.path}", notes=notes)]

    def _frame_data(self) -> list[dict[str, Any]]:
        return [self.to_dict()]


def label(
    out: str | os.PathLike[str],
    *,
    count: int | None = None,
    seed: int = 0,
    channels: str | os.PathLike[str] | None = None,
    uplink: str | None = None,
    downlink: str | None = None,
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
    the rows of a `channels` file, in which `uplink` and `downlink` name the arrays. `gap` and
    `time_limit` apply to each row. The same call resumes a job that was cut short.
    """
    began = perf_counter()
    if not isinstance(channels, str | os.PathLike | None):
        raise InputError("channels is the name of a file; save the array first, with numpy.save")
    write = writer_for(Path(out))
    target = Path(os.path.realpath(Path(out).expanduser()))
    _require_free(target, force, channels)
    gap = relative_gap(gap)
    if time_limit is not None:
        check_limit("time_limit", time_limit)

    if channels is not None:
        given = read_channels(channels, uplink, downlink, decibels=decibels, transpose=transpose)
        scenario, chunk, note = given.scenario(options), given.chunk, given.note
        count = given.count if count is None else whole_number("count", count, 1, given.count)
    elif uplink or downlink or decibels or transpose:
        raise InputError("uplink, downlink, decibels and transpose need a file; give --channels")
    elif count is None:
        raise InputError("give --count, the number of instances to draw, or --channels FILE")
    else:
        scenario, chunk, note = make_scenario(**options), Chunk, f"Drawn with seed {seed}."
    count = whole_number("count", count, 1, MAX_CELLS // scenario.users)

    seed = whole_number("seed", seed, 0)
    recipe = Recipe(scenario, seed, gap, time_limit, installed_versions())
    metadata = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "count": count,
        "users": int(scenario.users),
        "channels": None if channels is None else given.origin,
        **recipe.describe(chunk(range(1))),
    }
    if channels is not None:
        for key in CHANNEL_OPTIONS:
            metadata["scenario"].pop(key, None)
    if Path(out).suffix.lower() == ".csv":
        require_readable_csv(metadata)
    with checkpoint(target, metadata, force) as chunks:
        _require_free(target, force, channels)  # another run may have finished meanwhile
        resumed = _fill(chunks, recipe, chunk, workers, scheduler, progress)
        progress("writing", count, count)
        proved, local = (sum(map(np.count_nonzero, chunks.blocks(k))) for k in ("proved", "local"))
        whole = _assemble(chunks, write)
        _require_free(target, force, channels)
        whole.replace(target)
    return LabelReport(
        path=Path(out),
        count=count,
        users=metadata["users"],
        proved=int(proved),
        unproved=int(count - proved),
        local_rate=float(local / (count * scenario.users)),
        resumed=resumed,
        gap=gap,
        seconds=perf_counter() - began,
        note=note,
    )


def _require_free(target: Path, force: bool, channels: str | os.PathLike[str] | None) -> None:
    if not os.path.lexists(target):
        return
    if not target.is_file():
        raise InputError(f"{target} is a folder or a device; give the name of a file")
    if channels is not None and target == Path(channels).expanduser().resolve():
        raise InputError(f"{target} is the channels file itself; choose another output")
    if not force:
        raise InputError(f"{target} exists; choose another output, or add --force to replace it")


def _fill(
    chunks: Checkpoint,
    recipe: Recipe,
    chunk: Callable[[range], Chunk],
    workers: int | None,
    scheduler: str | None,
    progress: Progress,
) -> int:
    """Label the chunks that are missing. Returns how many rows were there already."""
    count, finished = chunks.metadata["count"], chunks.starts()
    missing = [r for r in chunk_rows(count, recipe.scenario.users) if r.start not in finished]
    done = resumed = int(count - sum(map(len, missing)))
    progress("labelling", done, count)
    job = partial(label_chunk, recipe)
    with closing(run_tasks(job, map(chunk, missing), workers=workers, scheduler=scheduler)) as run:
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
