"""Read a data set back, from any of its formats."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from edgeplace.files.datasets.arrays import ArrayFile
from edgeplace.files.datasets.formats import FORMAT, FORMAT_VERSION
from edgeplace.files.datasets.wide_tables import has_dataset_header
from edgeplace.files.sheets import TABLES
from edgeplace.models.errors import InputError, about
from edgeplace.validation.label.dataset import (
    KEYS,
    ROUNDING,
    Dataset,
    require_cells,
    shape_of,
    type_of,
)

_FIELDS = {"format_version": int, "count": int, "users": int, "gap": float, "shared": dict}


def is_dataset(path: str | os.PathLike[str]) -> bool:
    """Whether a file is meant as a data set, as opposed to one instance."""
    path = Path(path).expanduser()
    if path.suffix.lower() in TABLES:
        return os.path.isfile(path) and has_dataset_header(path)  # noqa: PTH113 (never raises)
    return path.suffix.lower() in (".npz", ".mat", ".parquet")


def load_dataset(path: str | os.PathLike[str]) -> Dataset:
    """Read what `label` wrote: .npz, .mat, .parquet or .csv."""
    path = Path(path).expanduser()
    if not os.path.lexists(path) and os.path.lexists(f"{path}.partial"):
        raise InputError(f"{path} is not finished; repeat the label command to resume")
    file = ArrayFile(path)
    with about(path):
        metadata = _metadata(file)
        arrays = {key: _array(file, key, metadata["count"], metadata["users"]) for key in KEYS}
        dataset = Dataset(**arrays, metadata=metadata)
        dataset.instance(0)
        _require_closed_gaps(dataset)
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
    if (version := metadata.get("format_version")) != FORMAT_VERSION:
        raise InputError(
            f"the format version is {version!r:.20}, and this release reads {FORMAT_VERSION}; "
            "upgrade edgeplace"
        )
    for field, kind in _FIELDS.items():
        if not isinstance(metadata.get(field), kind):
            raise InputError(f"the metadata has no valid {field}; label again")
    return metadata


def _array(file: ArrayFile, key: str, count: int, users: int) -> Any:
    if key not in file:
        raise InputError(f"{key} is missing; restore the file, or label again")
    array, shape = file[key], shape_of(key, count, users)
    with about(key):
        if array.dtype.kind not in "biuf" or array.shape not in (shape, (*shape, 1)):
            raise InputError(
                f"expected numbers in the shape {shape}, found {array.dtype} in {array.shape}; "
                "the file was cut short or edited, so restore it or label again"
            )
        if type_of(key).kind == "b":
            require_cells((array == 0) | (array == 1), array, "only 0 and 1 are valid")
    array = np.ascontiguousarray(array.reshape(shape), type_of(key))
    array.flags.writeable = False
    return array
