"""Parquet: a table like a DataFrame or, where its cells are lists, an array for each column."""

from typing import Any

import numpy as np

from edgeplace.files.formats.arrays import Contents, held
from edgeplace.files.text import Opener, damage_explained
from edgeplace.models.errors import InputError, require
from edgeplace.validation.label.schema import MAX_CELLS


def read_parquet(open_file: Opener, most_rows: int = MAX_CELLS, columns: Any = None) -> Any:
    """A DataFrame with its index, and these columns, by default all."""
    parquet = require("pyarrow.parquet", "data")
    require("pandas", "data")
    with damage_explained(".parquet file"), open_file() as stream:
        file = parquet.ParquetFile(stream)
        rows, width = file.metadata.num_rows, file.metadata.num_columns
        if rows > most_rows:
            raise InputError(f"has more rows than the limit of {most_rows:,}; split it")
        if columns is None and rows * (width - 1) > MAX_CELLS:  # one column may be the index
            raise InputError(f"is over the limit of {MAX_CELLS:,} values; split it")
        return file.read(columns, use_pandas_metadata=True).to_pandas()


def read_lists(open_file: Opener) -> Contents:
    """The columns as arrays, with the metadata of a data set. Without lists there are none."""
    arrow, parquet = require("pyarrow", "data"), require("pyarrow.parquet", "data")

    def load(name: str) -> Any:
        if name == "metadata":
            return notes[b"metadata"].decode()
        with open_file() as stream, parquet.ParquetFile(stream) as file:
            column = file.read([name]).column(0).combine_chunks()
        for _ in widths.get(name, ()):
            if column.null_count or np.ptp(column.value_lengths().to_numpy()):
                raise InputError(f"the lists of {name} differ in length; give them one length")
            column = column.flatten()
        return column.to_numpy(zero_copy_only=False).reshape(shapes[name])

    with open_file() as stream, parquet.ParquetFile(stream) as file:
        schema, rows = file.schema_arrow, file.metadata.num_rows
        index = (schema.pandas_metadata or {}).get("index_columns", [])
        names = [name for name in schema.names if name not in index]
        lists = [name for name in names if arrow.types.is_nested(schema.field(name).type)]
        if not lists:
            return held({})
        first = next(file.iter_batches(1, columns=lists))
    widths = {name: np.shape(first[name][0].as_py()) for name in lists}
    shapes = {name: (rows, *widths.get(name, ())) for name in names}
    notes = schema.metadata or {}
    return shapes | ({"metadata": ()} if b"metadata" in notes else {}), load
