"""Predicted placements for a data set, from a file or from memory."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from edgeplace.files.binding import Labelled, in_index_order, order_like
from edgeplace.files.datasets.arrays import ArrayFile
from edgeplace.files.datasets.given import has_rows
from edgeplace.files.labels import Wanted
from edgeplace.files.paths import as_path, is_path
from edgeplace.models.arrays import Ints
from edgeplace.models.errors import InputWarning, about
from edgeplace.models.keys import USER
from edgeplace.validation.grade.predictions import as_chosen, as_placements
from edgeplace.validation.label.dataset import Dataset
from edgeplace.validation.label.in_memory import Allocations

Predicted = tuple[np.ndarray, Ints | None]  # the first choice, and any access points


def read_predictions(dataset: Dataset, predictions: Any, array: str | None) -> Predicted:
    """A placement for each row. `array` names them in a source that holds several arrays."""
    choice, *beside = dataset.schema.choices
    names, optimal = (array,) if array else (choice, "predictions"), getattr(dataset, choice)
    modes = map(str, dataset.mode_names if choice == "mode" else ())
    words = {name: number for number, name in enumerate(modes)}
    wanted = Wanted(choice, (*names, *beside), shape=optimal.shape, words=words)
    source = as_path(predictions) if is_path(predictions) else _by_name(predictions, choice)
    file = ArrayFile(source, wanted, "predictions")
    with about(file.place):
        matrix = file.labelled(array or file.choose(names, "--array NAME"))
        order, caution = in_index_order(matrix.rows)
        local = as_placements(dataset, _by_labels(dataset, matrix))
        if order is not None and _fit_better_unsorted(optimal, local, order):
            caution = (
                "the rows were sorted by their index, but fit better in the order in which they "
                "stand; if the index does not number the data set's rows, drop it"
            )
        if caution:
            warnings.warn(f"{file.place}: {caution}", InputWarning, stacklevel=3)
        if "uplink_gain" in file:
            _compare_instances(dataset, _by_labels(dataset, file.labelled("uplink_gain")))
        if beside and "access_point" in file:
            chosen = _by_labels(dataset, file.labelled("access_point"))
            return local, as_chosen(dataset, local, chosen)
    return local, None


def _by_name(predictions: Any, choice: str) -> Mapping[str, Any]:
    """A data set, allocations, a mapping, a pair of arrays or one array, as arrays by name."""
    if isinstance(predictions, Dataset | Allocations):
        return predictions.to_arrays()
    if isinstance(predictions, tuple) and len(predictions) == 2 and has_rows(predictions[0]):
        return dict(zip(("local", "access_point"), predictions, strict=True))
    if hasattr(predictions, "iloc") and predictions.ndim == 1:  # a Series has an index too
        return {"": predictions.to_frame(choice)}
    return predictions if isinstance(predictions, Mapping) else {"": predictions}


def _by_labels(dataset: Dataset, matrix: Labelled) -> np.ndarray:
    """The rows in the order of their index, and columns that bear the users' names in theirs."""
    matrix = matrix.take(in_index_order(matrix.rows)[0])
    names = dataset.metadata["shared"].get("name") or dataset.metadata.get("columns")
    if isinstance(names, list):
        matrix = matrix.take(order_like(matrix.columns, [names], "the header", USER), 1)
    return np.asarray(matrix.values)


def _fit_better_unsorted(optimal: np.ndarray, local: np.ndarray, order: list[int]) -> bool:
    """The sign of a table that was shuffled before it was labelled, and kept its old index."""
    unsorted = local[np.argsort(order)]
    wrong, wrong_unsorted = ((each != optimal).sum() for each in (local, unsorted))
    return bool(2 * wrong_unsorted < wrong)


def _compare_instances(dataset: Dataset, gains: np.ndarray) -> None:
    own = dataset.uplink_gain
    comparable = gains.shape == own.shape and gains.dtype.kind == "f"
    if comparable and not np.allclose(gains, own, rtol=1e-5, atol=0):
        text = "the predictions come with other uplink gains; they may be for other instances"
        warnings.warn(text, InputWarning, stacklevel=4)
