"""Score predicted placements against a data set's proved optima."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from edgeplace.models.errors import InputError
from edgeplace.models.instance import Bools, Floats
from edgeplace.models.progress import Progress, silent
from edgeplace.models.tabular import Table, Tabular
from edgeplace.solvers.methods import allocate
from edgeplace.validation.label.dataset import ROUNDING, Dataset, require_cells, size_text


@dataclass(frozen=True, eq=False, repr=False)
class DatasetGrade(Tabular):
    """How good the predictions are. A gap is the predicted cost over the optimum, less 1."""

    count: int
    users: int
    graded: int
    unproved: int  # rows left out of every figure, because their optimum is not known
    exact_match_rate: float
    optimal_rate: float  # within the data set's tolerance, so that a tie counts too
    user_match_rate: float
    mean_gap: float
    p99_gap: float
    worst_gap: float
    worst_row: int
    _match: Bools
    _gap: Floats  # NaN where not graded

    def tables(self) -> list[Table]:
        rows = [
            ["exact match", _rate(self.exact_match_rate)],
            ["optimal, ties included", _rate(self.optimal_rate)],
            ["users placed as in the label", _rate(self.user_match_rate)],
            ["mean cost gap", _percent(self.mean_gap)],
            ["99th-percentile cost gap", _percent(self.p99_gap)],
            ["worst cost gap", _percent(self.worst_gap)],
        ]
        notes = ["Each predicted placement is given its best allocation."]
        if self.worst_gap > 0:
            notes.append(f"The worst is row {self.worst_row}, counted from 0.")
        if self.unproved:
            notes.append(f"Rows left out because their label is not proved: {self.unproved:,}.")
        if self.user_match_rate < 0.25:
            notes.append(
                "The opposite predictions match far better: here 1 is local and 0 offloads."
            )
        title = f"Predictions for {size_text(self.graded, self.users)}"
        return [Table(title, ["measure", "value"], rows, notes)]

    def _frame_data(self) -> dict[str, Any]:
        return {"exact_match": self._match, "gap": self._gap}

    def __repr__(self) -> str:
        return f"<Grade: {_rate(self.exact_match_rate)} match, mean gap {self.mean_gap:.3g}>"


def as_placements(dataset: Dataset, predictions: np.ndarray) -> Bools:
    """One placement for each row. Nothing is rounded or reshaped by guesswork."""
    count, users = shape = dataset.local.shape
    if predictions.dtype.kind not in "biuf":
        raise InputError("not a matrix of numbers; give 1 for a local user and 0 for the others")
    if 1 in shape and predictions.shape == (count * users,):
        predictions = predictions.reshape(shape)
    if predictions.shape != shape:
        advice = "transpose it" if predictions.shape == shape[::-1] else f"give {count} x {users}"
        raise InputError(
            f"the shape is {predictions.shape}, but the data set has "
            f"{size_text(count, users)}; {advice}"
        )
    advice = "give 1 for a local user and 0 for one that offloads, rounding any probabilities"
    require_cells((predictions == 0) | (predictions == 1), predictions, advice)
    return predictions.astype(bool)


def score(dataset: Dataset, predicted: Bools, progress: Progress = silent) -> DatasetGrade:
    """Cost each placement that differs from its label, by the closed forms."""
    proved = dataset.proved
    if not proved.any():
        raise InputError("no row is proved optimal; label again, with a longer time limit")
    same = predicted == dataset.local
    match = same.all(axis=1) & proved
    cost = dataset.cost.copy()
    differing = np.flatnonzero(proved & ~match).tolist()
    for done, row in enumerate(differing):
        progress("grading", done, len(differing))
        cost[row] = allocate(dataset.instance(row), predicted[row]).cost
        if not cost[row] >= dataset.lower_bound[row] * (1 - ROUNDING):
            raise InputError(
                f"the prediction for row {row} costs {cost[row]:.12g}, against a stored lower "
                f"bound of {dataset.lower_bound[row]:.12g}; that label is wrong, so label again"
            )
    gap = np.where(proved, np.maximum(cost / dataset.cost - 1, 0), np.nan)
    graded = gap[proved]
    return DatasetGrade(
        count=len(dataset),
        users=dataset.users,
        graded=len(graded),
        unproved=len(dataset) - len(graded),
        exact_match_rate=float(match[proved].mean()),
        optimal_rate=float((graded <= dataset.metadata["gap"]).mean()),
        user_match_rate=float(same[proved].mean()),
        mean_gap=float(graded.mean()),
        p99_gap=float(np.percentile(graded, 99)),
        worst_gap=float(graded.max()),
        worst_row=int(np.nanargmax(gap)),
        _match=match,
        _gap=gap,
    )


def _percent(gap: float) -> str:
    return f"{gap:,.0%}" if gap >= 10 else f"{100 * gap:.4g}%"


def _rate(rate: float) -> str:
    """Never rounded up to 100%."""
    return f"{rate if rate == 1 else min(rate, 0.9999):.2%}"
