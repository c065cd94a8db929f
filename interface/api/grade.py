"""`grade` and `grade_dataset`, with the files that they read."""

import os
from contextlib import nullcontext
from typing import Any

from numpy.typing import ArrayLike

from edgeplace.files.answers import read_answer
from edgeplace.files.datasets.loading import load_dataset
from edgeplace.files.datasets.predictions import read_predictions
from edgeplace.files.paths import as_path
from edgeplace.models.errors import InputError, about
from edgeplace.models.kinds import kind_of
from edgeplace.models.labels import has_labels
from edgeplace.models.progress import Progress, silent
from edgeplace.validation.grade.answer import grade_submission
from edgeplace.validation.grade.predictions import DatasetGrade, score
from edgeplace.validation.grade.report import Grade
from edgeplace.validation.grade.submission import read_submission
from edgeplace.validation.label.dataset import Dataset
from edgeplace.validation.label.model_record import labelling_function
from edgeplace.validation.model_functions import ModelFunction


def grade(
    instance: Any,
    answer: Any,
    *,
    tolerance: float = 1e-5,
    time_limit: float | None = None,
    progress: Progress = silent,
) -> Grade:
    """Check an answer: its feasibility, its true cost and its gap to the optimum.

    `answer` is the path of a JSON, CSV, xlsx, .mat, .npz or .npy file, a Result, a mapping or a
    DataFrame with `local` and perhaps `access_point` and the allocation, or just a placement. The
    answer `{"infeasible": True}` claims that nothing is feasible. For a model of modes an answer
    has `mode`, and perhaps values under the variables' names.

    A limit exceeded by no more than the relative `tolerance` counts as met, since files hold
    rounded digits. `time_limit` bounds the search for the optimum, as in `solve`.
    """
    kind_of(instance)
    is_file = isinstance(answer, str | os.PathLike) and answer not in ("none", "all")
    is_table = has_labels(answer) and answer.ndim == 2
    content = (
        read_answer(as_path(answer) if is_file else answer, instance)
        if is_file or is_table
        else answer
    )
    with about(answer) if is_file else nullcontext():
        submission = read_submission(instance, content)
    return grade_submission(instance, submission, tolerance, time_limit, progress)


def grade_dataset(
    dataset: Dataset | str | os.PathLike[str],
    predictions: ArrayLike | Dataset | str | os.PathLike[str],
    *,
    array: str | None = None,
    access_point: ArrayLike | None = None,
    model: ModelFunction | None = None,
    progress: Progress = silent,
    **keywords: Any,
) -> DatasetGrade:
    """Score N x K placements, 1 for a local user and 0 for one that offloads.

    They may be an array, a file or another data set; `array` names them in a file that holds
    several. For networks, an N x K `access_point` beside them or given here says where each user
    offloads to; by default that is its home. For episodes they are N x T x K. For a data set of
    modes they are modes, by number or name, and `model` is the function that was labelled; its
    `keywords` are by default those of the labelling. Rows with no proved optimum are counted and
    left out.
    """
    labelled = dataset if isinstance(dataset, Dataset) else load_dataset(dataset)
    place = "the data set" if dataset is labelled else dataset
    with about(place):
        model = labelling_function(labelled, model, keywords)
    choices, chosen = read_predictions(labelled, predictions, array)
    if access_point is not None:
        if model or labelled.schema.slots:
            raise InputError("these labels have no access_point; leave it out")
        _, chosen = read_predictions(
            labelled, {"local": choices, "access_point": access_point}, None
        )
    with about(place):
        return score(labelled, choices, chosen, progress, model)
