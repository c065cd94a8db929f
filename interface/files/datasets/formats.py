"""The four formats of a data set, written from a checkpoint without loading it whole."""

import csv
import json
import math
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from edgeplace.files.datasets.checkpoint import Checkpoint
from edgeplace.files.text import MAX_BYTES
from edgeplace.models.errors import InputError, require
from edgeplace.models.keys import MAX_USERS
from edgeplace.validation.label.chunks import chunk_rows
from edgeplace.validation.label.dataset import Dataset
from edgeplace.validation.label.schema import PER_ROW, Schema, column_names

_CHUNKS_PER_ROW_GROUP = 32
_CSV_BYTES_PER_NUMBER = 25  # at most 24 characters, and a comma


class InMemory:
    """A whole data set, in chunks like those of a checkpoint."""

    def __init__(self, dataset: Dataset) -> None:
        self.metadata, self.schema = dataset.metadata, dataset.schema
        self._arrays = dataset.to_arrays()

    def blocks(self, key: str) -> Iterator[np.ndarray]:
        for rows in chunk_rows(self.metadata["count"], self.schema):
            yield np.ascontiguousarray(
                self._arrays[key][rows.start : rows.stop], self.schema.dtype(key)
            )


Chunks = Checkpoint | InMemory
Writer = Callable[[Path, Chunks], None]


def writer_for(path: Path) -> Writer:
    """The writer for this extension. What it lacks is reported now, not after the solving."""
    writers = {".npz": _npz, ".mat": _mat, ".parquet": _parquet, ".csv": _csv}
    suffix = path.suffix.lower()
    if suffix not in writers:
        raise InputError(f"{path}: the extension chooses the format; use {', '.join(writers)}")
    if suffix == ".parquet":
        require("pyarrow.parquet", "data")
    return writers[suffix]


def require_readable_csv(metadata: dict[str, Any]) -> None:
    """Refuse, before any solving, a CSV file that would be over the limits for reading it."""
    count, schema = metadata["count"], Schema.of(metadata)
    sizes = {key: math.prod(shape) for key, shape in schema.shapes.items() if key not in PER_ROW}
    # A user's `local` is a flag, and one of its resources is 0. The verdict is five numbers' room.
    numbers = sum(sizes.values()) - 2 * sizes.get("local", 0) + 5
    row_bytes = _CSV_BYTES_PER_NUMBER * numbers
    most = min(MAX_USERS, MAX_BYTES // row_bytes - 2)
    if count > most or len(_metadata_cell(metadata)) > csv.field_size_limit():
        raise InputError(
            f"{schema.size_text(count)} with these settings are too much for CSV; "
            "write .npz, .mat or .parquet"
        )


def _npz(path: Path, chunks: Chunks) -> None:
    with zipfile.ZipFile(path, "w") as archive:
        with archive.open("metadata.npy", "w") as member:
            np.save(member, np.array(json.dumps(chunks.metadata)))
        if names := chunks.schema.mode_names:
            with archive.open("mode_names.npy", "w") as member:
                np.save(member, np.array(names))
        for key in chunks.schema.keys:
            header = {"descr": chunks.schema.dtype(key).str, "fortran_order": False}
            shape = chunks.schema.shape(key, chunks.metadata["count"])
            with archive.open(f"{key}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array_header_1_0(member, header | {"shape": shape})
                for block in chunks.blocks(key):
                    member.write(block.tobytes())


def _mat(path: Path, chunks: Chunks) -> None:
    """MATLAB stores by column, so one whole array at a time is in memory."""
    from scipy.io import savemat

    with path.open("wb") as file:
        savemat(file, {"metadata": json.dumps(chunks.metadata)})
        if names := chunks.schema.mode_names:
            savemat(file, {"mode_names": np.array(names, object)})
        for key in chunks.schema.keys:
            savemat(file, {key: np.concatenate(list(chunks.blocks(key)))}, oned_as="column")


def _parquet(path: Path, chunks: Chunks) -> None:
    """A column for each key, whose cells are lists where each user has a value, or a list."""
    arrow, parquet = require("pyarrow", "data"), require("pyarrow.parquet", "data")

    def column(block: np.ndarray) -> object:
        if block.ndim == 1:
            return arrow.array(block)
        inner = block.reshape(-1, *block.shape[2:])
        return arrow.FixedSizeListArray.from_arrays(column(inner), block.shape[1])

    notes = {"metadata": json.dumps(chunks.metadata)}
    batches = (
        arrow.record_batch(list(map(column, blocks)), names=chunks.schema.keys, metadata=notes)
        for blocks in _by_chunk(chunks)
    )
    group = [next(batches)]
    with parquet.ParquetWriter(path, group[0].schema, use_dictionary=False) as file:
        for batch in batches:
            if len(group) == _CHUNKS_PER_ROW_GROUP:
                file.write_table(arrow.Table.from_batches(group))
                group = []
            group.append(batch)
        file.write_table(arrow.Table.from_batches(group))


def _csv(path: Path, chunks: Chunks) -> None:
    """The metadata is a cell of the first row, since a comment line would stop plain readers."""
    last_cell = _metadata_cell(chunks.metadata)
    with path.open("w", encoding="ascii", newline="\n") as file:
        print(*column_names(chunks.schema.shapes), "metadata", sep=",", file=file)
        for blocks in _by_chunk(chunks):
            flat = (block.reshape(len(block), -1) for block in blocks)
            numbers = [b.astype(float if b.dtype == float else int).astype(object) for b in flat]
            for row in np.column_stack(numbers).tolist():
                file.write(f"{','.join(map(repr, row))},{last_cell}\n")
                last_cell = "-"  # were it empty, pandas would warn of mixed types


def _metadata_cell(metadata: dict[str, Any]) -> str:
    # A spreadsheet that splits at semicolons must not find a formula after one in a user's name.
    text = json.dumps(metadata).replace(";", r"\u003b")
    return '"' + text.replace('"', '""') + '"'


def _by_chunk(chunks: Chunks) -> Iterator[tuple[np.ndarray, ...]]:
    return zip(*map(chunks.blocks, chunks.schema.keys), strict=True)
