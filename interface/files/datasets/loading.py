"""Read a data set back, from any of its formats."""

import json
import os
from typing import Any

import numpy as np

from edgeplace.files.datasets.arrays import ArrayFile
from edgeplace.files.datasets.wide_tables import has_dataset_header
from edgeplace.files.paths import as_path
from edgeplace.files.sheets import TABLES
from edgeplace.models.errors import InputError, about, shown
from edgeplace.models.network_input import MAX_ACCESS_POINTS, MAX_SERVICES
from edgeplace.validation.label.dataset import ROUNDING, Dataset, require_cells
from edgeplace.validation.label.schema import FORMAT, KEYS, VERSION_1_KEYS, Schema, type_of

_FIELDS = {"format_version": int, "count": int, "users": int, "gap": float, "shared": dict}


def is_dataset(path: str | os.PathLike[str]) -> bool:
    """Whether a file is meant as a data set, as opposed to one instance."""
    path = as_path(path)
    if path.suffix.lower() in TABLES:
        return os.path.isfile(path) and has_dataset_header(path)  # noqa: PTH113 (never raises)
    if path.suffix.lower() not in (".npz", ".mat", ".parquet"):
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
        arrays = {key: _array(file, key, schema.shape(key, count)) for key in schema.keys}
        dataset = Dataset.of(arrays, metadata)
        dataset.instance(0)
        _require_closed_gaps(dataset)
        with about("infeasible"):
            advice = "such a row has no cost, but this one has; restore the file, or label again"
            require_cells(~dataset.infeasible | np.isnan(dataset.cost), dataset.infeasible, advice)
    return dataset


@np.errstate(invalid="ignore")
def _require_closed_gaps(dataset: Dataset) -> None:
    cost, gap = dataset.cost, dataset.metadata["gap"] + ROUNDING
    closed = np.isfinite(cost) & (np.abs(cost - dataset.lower_bound) < gap * cost)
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
    if (version := metadata.get("format_version")) not in (1, 2):
        raise InputError(
            f"the format version is {shown(version, 20)}, and this release reads 1 and 2; "
            "upgrade edgeplace"
        )
    for field, kind in _FIELDS.items():
        if not isinstance(metadata.get(field), kind):
            raise InputError(f"the metadata has no valid {field}; label again")
    keys, sites = metadata.get("arrays"), metadata.get("access_points")
    listed = isinstance(keys, list) and all(key in KEYS for key in keys)
    complete = listed and all(key in keys for key in VERSION_1_KEYS)  # type: ignore[operator]
    if version == 2 and not (complete and isinstance(sites, int | None)):
        raise InputError("the metadata does not list the arrays and their sizes; label again")
    return metadata


def _array(file: ArrayFile, key: str, shape: tuple[int, ...]) -> Any:
    if key not in file:
        raise InputError(f"{key} is missing; restore the file, or label again")
    array = file[key]
    with about(key):
        if array.dtype.kind not in "biuf" or _trimmed(array.shape) != _trimmed(shape):
            raise InputError(
                f"expected numbers in the shape {shape}, found {array.dtype} in {array.shape}; "
                "the file was cut short or edited, so restore it or label again"
            )
        if type_of(key).kind == "b":
            require_cells((array == 0) | (array == 1), array, "only 0 and 1 are valid")
        if type_of(key).kind == "i":
            whole = np.isin(array, range(max(MAX_ACCESS_POINTS, MAX_SERVICES)))
            require_cells(whole, array, "only whole numbers from 0 are valid")
    return np.ascontiguousarray(array.reshape(shape), type_of(key))


def _trimmed(shape: tuple[int, ...]) -> tuple[int, ...]:
    """MATLAB adds a last axis of length 1 to a vector, and drops one from a larger array."""
    return _trimmed(shape[:-1]) if shape[-1:] == (1,) else shape
