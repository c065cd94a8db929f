"""Predicted placements for a data set, from a file or from memory."""

import os
import warnings
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from edgeplace.files.datasets.arrays import ArrayFile
from edgeplace.files.matrices import read_placements
from edgeplace.models.errors import InputError, InputWarning, about
from edgeplace.models.instance import Bools, Ints
from edgeplace.validation.grade.predictions import as_chosen, as_placements
from edgeplace.validation.label.dataset import Arrays, Dataset
from edgeplace.validation.label.in_memory import Allocations

_USUAL_NAMES = ("local", "predictions")


Predicted = tuple[Bools, Ints | None]  # who is local and, if that is predicted, the access points


def read_predictions(dataset: Dataset, predictions: Any, array: str | None) -> Predicted:
    """N x K placements. `array` names them in a file, a mapping or a table that holds several."""
    names = (array,) if array else _USUAL_NAMES
    wanted = (*names, "access_point") if dataset.schema.access_points else names
    if isinstance(predictions, str | os.PathLike):
        path = Path(predictions).expanduser()
        source = str(path)
        file = ArrayFile(path, partial(read_placements, rows=len(dataset)), wanted)
    else:
        with about(source := "predictions"):
            file = ArrayFile.of(_in_memory(predictions))
    with about(source):
        if "uplink_gain" in file:
            _compare_instances(dataset, file["uplink_gain"])
        local = as_placements(dataset, file[array or file.choose(names, "--array NAME")])
        if dataset.schema.access_points and "access_point" in file:
            return local, as_chosen(dataset, local, file["access_point"])
    return local, None


def _in_memory(predictions: Any) -> Arrays:
    """A data set, allocations, a mapping of arrays or one array, as arrays by name."""
    if isinstance(predictions, Dataset | Allocations):
        return predictions.to_arrays()
    named = predictions if isinstance(predictions, Mapping) else {"": predictions}
    try:
        return {name: np.asarray(values) for name, values in named.items()}
    except ValueError:
        raise InputError("the rows differ in length; give one value for each user") from None


def _compare_instances(dataset: Dataset, gains: np.ndarray) -> None:
    own = dataset.uplink_gain
    comparable = gains.shape == own.shape and gains.dtype.kind == "f"
    if comparable and not np.allclose(gains, own, rtol=1e-5, atol=0):
        text = "the predictions come with other uplink gains; they may be for other instances"
        warnings.warn(text, InputWarning, stacklevel=4)
