"""Data sets as files: labelling with resume, the four formats, loading and grading."""

from edgeplace.datasets.grading import grade_dataset
from edgeplace.datasets.labelling import label
from edgeplace.datasets.loading import is_dataset, load_dataset

__all__ = ["grade_dataset", "is_dataset", "label", "load_dataset"]
