"""`label`: plan a job, resume it, run it and write the file."""

import math
import os
from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from edgeplace.api.label_source import Source, read_source, unused_options
from edgeplace.files.atomic import replacing
from edgeplace.files.datasets.checkpoint import Checkpoint, checkpoint
from edgeplace.files.datasets.formats import Writer, require_readable_csv, writer_for
from edgeplace.files.datasets.given import as_number
from edgeplace.files.paths import as_path
from edgeplace.models.errors import InputError, about, relative_gap, whole_number
from edgeplace.models.kinds import Default, Kind
from edgeplace.models.progress import Progress, silent
from edgeplace.models.tabular import Table, Tabular
from edgeplace.solvers.methods import check_limit
from edgeplace.validation.label.chunks import (
    Recipe,
    chunk_rows,
    for_workers,
    installed_versions,
    label_chunk,
    run_chunks,
)
from edgeplace.validation.label.dataset import choice_rates
from edgeplace.validation.label.model_record import model_record
from edgeplace.validation.label.schema import Schema
from edgeplace.validation.model_functions import ModelFunction, build, with_keywords

_GAP = Default(1e-9)


@dataclass(frozen=True)
class LabelReport(Tabular):
    """What `label` wrote. The rows themselves stay on disk, for `load_dataset`."""

    path: Path
    count: int
    users: int
    proved: int
    unproved: int
    local_rate: float  # of all users in the rows that have an allocation; NaN with modes
    resumed: int  # rows that an earlier run had finished
    gap: float
    seconds: float
    note: str  # where the gains came from
    infeasible: int  # rows that were proved to have no allocation
    access_points: int | None  # None unless the rows are networks
    slots: int | None  # None unless they are episodes
    mode_rates: dict[str, float]  # like `local_rate`, for each mode of a model
    _schema: Schema

    def tables(self) -> list[Table]:
        notes = [self.note]
        if not math.isnan(self.local_rate):
            notes.append(f"Users who are local: {self.local_rate:.1%}.")
        if self.mode_rates:
            rates = (f"{name} {rate:.1%}" for name, rate in self.mode_rates.items())
            notes.append(f"Users in each mode: {', '.join(rates)}.")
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
        return [Table(f"Wrote {self._schema.size_text(self.count)} to {self.path}", notes=notes)]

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
    read: str | Iterable[str] | Mapping[str, str] | None = None,
    decibels: bool = False,
    transpose: bool = False,
    model: ModelFunction | None = None,
    gap: float = _GAP,
    time_limit: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: Progress = silent,
    **options: Any,
) -> LabelReport:
    """Write a data set of proved optima as .npz, .mat, .parquet or .csv.

    The instances are `count` draws of the scenario, whose `options` are those of `generate`, or
    the rows of `channels`: a file, an array, a pair of arrays or a mapping. There, `uplink` and
    `downlink` name the arrays of gains, and `read` lists other keys to read, as "KEY" or
    "KEY=ARRAY". The arrays of `solve_many` may be given too.

    With `model`, the labels are the modes of that function's `ModeModel` of each instance, and the
    options may include its keywords. `gap` and `time_limit` apply to each row; for episodes and
    modes the default gap is 1e-6. The same call resumes a job that was cut short.
    """
    began = perf_counter()
    write = writer_for(as_path(out))
    target = Path(os.path.realpath(as_path(out)))
    _require_free(target, force, channels)
    model, options = with_keywords(model, options)
    if isinstance(gap, Default) and (model or options.get("slots") is not None):
        gap = Kind.defaults["gap"]
    gap, time_limit = relative_gap(as_number(gap)), as_number(time_limit)
    if time_limit is not None:
        check_limit("time_limit", time_limit)

    options |= {"channels": channels, "uplink": uplink, "downlink": downlink, "read": read}
    source = read_source(count, options | {"decibels": decibels, "transpose": transpose})
    seed = whole_number("seed", seed, 0)
    packed, workers = for_workers(model, workers, scheduler)
    recipe = Recipe(source.scenario, seed, gap, time_limit, installed_versions(), packed)
    metadata = _metadata(source, recipe, model)
    if Path(out).suffix.lower() == ".csv":
        require_readable_csv(metadata)
    with checkpoint(target, metadata, force) as chunks:
        _require_free(target, force, channels)  # another run may have finished meanwhile
        resumed = _fill(chunks, recipe, source, workers, scheduler, progress)
        progress("writing", source.count, source.count)
        counts = _counts(chunks)
        whole = _assemble(chunks, write)
        _require_free(target, force, channels)
        whole.replace(target)
    return LabelReport(
        path=Path(out),
        count=source.count,
        users=chunks.schema.users,
        access_points=chunks.schema.access_points,
        slots=chunks.schema.slots,
        resumed=resumed,
        gap=gap,
        seconds=perf_counter() - began,
        note=source.note or f"Drawn with seed {seed}.",
        _schema=chunks.schema,
        **counts,
    )


def _metadata(source: Source, recipe: Recipe, model: ModelFunction | None) -> dict[str, Any]:
    """All that describes the job. An unfinished one resumes only if this is the same."""
    batch = source.outline(recipe.seed)
    with about("row 0"):
        first_model = model and build(model, batch.first)
    schema = Schema.for_batch(batch, first_model)
    if model and not schema.mode_names:
        raise InputError(f"the model function returned {first_model!r}; return a ModeModel")
    count = whole_number("count", source.count, 1, schema.most_rows)
    metadata: dict[str, Any] = {"model": model_record(model, first_model)} if model else {}
    metadata |= schema.describe(count) | {"channels": source.origin} | recipe.describe(schema)
    for key in unused_options(source.given):
        metadata["scenario"].pop(key, None)
    if len(source.columns) == schema.users:
        metadata["columns"] = list(source.columns)
    return metadata | {"shared": schema.shared(batch.first)}


def _counts(chunks: Checkpoint) -> dict[str, Any]:
    """The figures of the report that sum up the rows."""
    schema = chunks.schema
    proved, infeasible = (
        int(sum(map(np.count_nonzero, chunks.blocks(key)))) if key in schema.keys else 0
        for key in ("proved", "infeasible")
    )
    keys = ("cost", schema.choices[0], *(("task_size",) if schema.slots else ()))
    blocks = zip(*map(chunks.blocks, keys), strict=True)
    rates = choice_rates(schema, (dict(zip(keys, block, strict=True)) for block in blocks))
    return {
        "proved": proved,
        "unproved": chunks.metadata["count"] - proved - infeasible,
        "infeasible": infeasible,
        "local_rate": math.nan if schema.mode_names else rates.get("local", math.nan),
        "mode_rates": rates if schema.mode_names else {},
    }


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
    job = partial(label_chunk, recipe, chunks.schema)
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
