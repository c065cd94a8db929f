"""`grade_dataset`: score predicted placements, wherever they are stored."""

import os
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from edgeplace.datasets.arrays import ArrayFile
from edgeplace.datasets.loading import load_dataset
from edgeplace.files.matrices import read_placements
from edgeplace.models.errors import InputError, InputWarning, about
from edgeplace.models.instance import Bools
from edgeplace.models.progress import Progress, silent
from edgeplace.validation.datasets.dataset import Dataset
from edgeplace.validation.datasets.scoring import DatasetGrade, as_placements, score

_USUAL_NAMES = ("local", "predictions")


def grade_dataset(
    dataset: Dataset | str | os.PathLike[str],
    predictions: ArrayLike | Dataset | str | os.PathLike[str],
    *,
    array: str | None = None,
    progress: Progress = silent,
) -> DatasetGrade:
    """Score N x K placements, 1 for a local user and 0 for one that offloads.

    They may be an array, a file or another data set; `array` names them in a file that holds
    several. Rows whose label is not proved are counted and left out.
    """
    labelled = dataset if isinstance(dataset, Dataset) else load_dataset(dataset)
    if isinstance(predictions, str | os.PathLike):
        predicted = _from_file(labelled, Path(predictions).expanduser(), array)
    else:
        with about("predictions"):
            predicted = _from_memory(labelled, predictions)
    with about("the data set" if dataset is labelled else dataset):
        return score(labelled, predicted, progress)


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
