"""Predicted placements for a data set, from a file or from memory."""

import os
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from edgeplace.files.datasets.arrays import ArrayFile
from edgeplace.files.matrices import read_placements
from edgeplace.models.errors import InputError, InputWarning, about
from edgeplace.models.instance import Bools
from edgeplace.validation.grade.predictions import as_placements
from edgeplace.validation.label.dataset import Dataset

_USUAL_NAMES = ("local", "predictions")


def read_predictions(
    dataset: Dataset, predictions: ArrayLike | Dataset | str | os.PathLike[str], array: str | None
) -> Bools:
    """N x K placements. `array` names them in a file that holds several."""
    if isinstance(predictions, str | os.PathLike):
        return _from_file(dataset, Path(predictions).expanduser(), array)
    with about("predictions"):
        return _from_memory(dataset, predictions)


def _from_file(dataset: Dataset, path: Path, name: str | None) -> Bools:
    names = (name,) if name else _USUAL_NAMES
    file = ArrayFile(path, partial(read_placements, rows=len(dataset.cost)), names)
    with about(path):
        if "uplink_gain" in file:
            _compare_instances(dataset, file["uplink_gain"])
        return as_placements(dataset, file[name or file.choose(names, "--array NAME")])


def _from_memory(dataset: Dataset, predictions: ArrayLike | Dataset) -> Bools:
    if isinstance(predictions, Dataset):
        _compare_instances(dataset, predictions.uplink_gain)
        return as_placements(dataset, predictions.local)
    try:
        matrix = np.asarray(predictions)
    except ValueError:
        raise InputError("the rows differ in length; give one value for each user") from None
    return as_placements(dataset, matrix)


def _compare_instances(dataset: Dataset, gains: np.ndarray) -> None:
    own = dataset.uplink_gain
    comparable = gains.shape == own.shape and gains.dtype.kind == "f"
    if comparable and not np.allclose(gains, own, rtol=1e-5, atol=0):
        text = "the predictions come with other uplink gains; they may be for other instances"
        warnings.warn(text, InputWarning, stacklevel=4)
