"""Read a data set back, from any of its formats."""

import json
import os
from typing import Any

import numpy as np

from edgeplace.files.datasets.arrays import ArrayFile
from edgeplace.files.datasets.wide_tables import has_dataset_header
from edgeplace.files.formats.sources import TABLES
from edgeplace.files.paths import as_path
from edgeplace.files.text import format_of
from edgeplace.models.errors import InputError, about, shown
from edgeplace.models.keys import GAINS, MAX_ACCESS_POINTS, MAX_SERVICES
from edgeplace.validation.label.dataset import Dataset, require_cells
from edgeplace.validation.label.schema import FORMAT, PER_ROW, VERSION_1_KEYS, Schema

_ROUNDING = 1e-12  # relative, in a cost
_FIELDS = {"format_version": int, "count": int, "users": int, "gap": float, "shared": dict}


def is_dataset(path: str | os.PathLike[str]) -> bool:
    """Whether a file is meant as a data set, as opposed to one instance."""
    path = as_path(path)
    if format_of(path) in TABLES:
        return os.path.isfile(path) and has_dataset_header(path)  # noqa: PTH113 (never raises)
    if format_of(path) not in (".npz", ".mat", ".parquet"):
        return False
    if not os.path.isfile(path):  # noqa: PTH113 (never raises)
        return True  # `load_dataset` knows whether it is only unfinished
    file = ArrayFile(path)
    return "metadata" in file or "lower_bound" in file


def load_dataset(path: str | os.PathLike[str]) -> Dataset:
    """Read what `label` wrote: .npz, .mat, .parquet or .csv."""
    path = as_path(path)
    if not os.path.lexists(path) and os.path.lexists(f"{path}.partial"):
        raise InputError(f"{path} is not finished; repeat the label command to resume")
    file = ArrayFile(path)
    with about(path):
        metadata = _metadata(file)
        schema, count = Schema.of(metadata), metadata["count"]
        arrays = {key: _array(file, schema, key, count) for key in schema.keys}
        dataset = Dataset.of(arrays, metadata)
        dataset.instance(0)
        _require_closed_gaps(dataset)
        with about("infeasible"):
            advice = "such a row has no cost, but this one has; restore the file, or label again"
            require_cells(~dataset.infeasible | np.isnan(dataset.cost), dataset.infeasible, advice)
    return dataset


@np.errstate(invalid="ignore")
def _require_closed_gaps(dataset: Dataset) -> None:
    cost, gap = dataset.cost, dataset.metadata["gap"] + _ROUNDING
    closed = np.isfinite(cost) & (np.abs(cost - dataset.lower_bound) <= gap * cost)
    if dataset.mode_names:  # where the users' costs cancel, the gap is relative to those
        closed = np.isfinite(cost - dataset.lower_bound) & (dataset.lower_bound <= cost)
    advice = "it is marked as proved, but its bound does not prove it; label again"
    with about("cost"):
        require_cells(closed | ~dataset.proved, cost, advice)


def _metadata(file: ArrayFile) -> dict[str, Any]:
    if "metadata" not in file:
        raise InputError(
            "not a data set, for it lacks the metadata that `edgeplace label` writes; "
            "to label a file of gains, give it as --channels"
        )
    text = file["metadata"]
    try:
        metadata = json.loads(text.item())
    except (TypeError, ValueError, RecursionError):
        metadata = None
    if not isinstance(metadata, dict) or metadata.get("format") != FORMAT:
        raise InputError("the metadata is damaged or not ours; restore the file, or label again")
    if (version := metadata.get("format_version")) not in (1, 2, 3):
        raise InputError(
            f"the format version is {shown(version, 20)}, and this release reads 1 to 3; "
            "upgrade edgeplace"
        )
    for field, kind in _FIELDS.items():
        if not isinstance(metadata.get(field), kind):
            raise InputError(f"the metadata has no valid {field}; label again")
    if version > 1 and not _lists_arrays(metadata):
        raise InputError("the metadata does not list the arrays and their sizes; label again")
    return metadata


def _lists_arrays(metadata: dict[str, Any]) -> bool:
    try:
        schema = Schema.of(metadata)
        answer = ("mode", *PER_ROW) if schema.mode_names else VERSION_1_KEYS
        return (
            {*GAINS, "task_size", *answer, *schema.variables} <= set(schema.keys)
            and schema.version <= metadata["format_version"]
            and all(isinstance(n, int) for shape in schema.shapes.values() for n in shape)
            and len(schema.shapes["uplink_gain"]) == len(schema.axes)
            and schema.users == metadata["users"]
        )
    except (AttributeError, LookupError, TypeError):
        return False


def _array(file: ArrayFile, schema: Schema, key: str, count: int) -> Any:
    if key not in file:
        raise InputError(f"{key} is missing; restore the file, or label again")
    array, shape, dtype = file[key], schema.shape(key, count), schema.dtype(key)
    with about(key):
        if array.dtype.kind not in "biuf" or _trimmed(array.shape) != _trimmed(shape):
            raise InputError(
                f"expected numbers in the shape {shape}, found {array.dtype} in {array.shape}; "
                "the file was cut short or edited, so restore it or label again"
            )
        if dtype.kind == "b":
            require_cells((array == 0) | (array == 1), array, "only 0 and 1 are valid", schema.axes)
        if dtype.kind == "i":
            most = len(schema.mode_names) if key == "mode" else max(MAX_ACCESS_POINTS, MAX_SERVICES)
            advice = f"only whole numbers from 0 to {most - 1} are valid"
            require_cells(np.isin(array, range(most)), array, advice)
    return np.ascontiguousarray(array.reshape(shape), dtype)


def _trimmed(shape: tuple[int, ...]) -> tuple[int, ...]:
    """MATLAB adds a last axis of length 1 to a vector, and drops one from a larger array."""
    return _trimmed(shape[:-1]) if shape[-1:] == (1,) else shape
