"""Score predicted placements against a data set's proved optima."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from edgeplace.models.arrays import Bools, Floats, Ints
from edgeplace.models.batch import Arrays, Batch
from edgeplace.models.errors import InputError, about
from edgeplace.models.kinds import kind_of
from edgeplace.models.progress import Progress, silent
from edgeplace.models.tabular import Table, Tabular
from edgeplace.validation.label import placements
from edgeplace.validation.label.chunks import for_workers
from edgeplace.validation.label.dataset import Dataset, with_task
from edgeplace.validation.label.in_memory import in_parts, take
from edgeplace.validation.label.rows import allocate_rows
from edgeplace.validation.label.schema import Schema
from edgeplace.validation.model_functions import ModelFunction, build


@dataclass(frozen=True, eq=False, repr=False)
class DatasetGrade(Tabular):
    """How good the predictions are. A gap is a cost less the optimum, over the optimum's size."""

    count: int
    users: int
    graded: int  # the rows with a proved optimum, over which the rates are taken
    unproved: int  # rows left out of every figure, because their optimum is not known
    infeasible: int  # rows left out of every figure, because they have no allocation at all
    infeasible_predictions: int  # graded rows whose predicted placement has no allocation
    missed_deadline: int  # those of them that cannot meet the deadlines
    out_of_reach: int  # those of them that use a link of gain 0
    exact_match_rate: float
    optimal_rate: float  # within the data set's tolerance, so that a tie counts too
    user_match_rate: float
    mean_gap: float  # the gaps are of the feasible predictions; NaN if there is none
    p99_gap: float
    worst_gap: float
    worst_row: int | None
    _columns: dict[str, np.ndarray]  # one value for each row
    _schema: Schema
    _remarks: list[str]

    def tables(self) -> list[Table]:
        rows = [
            ["exact match", _rate(self.exact_match_rate)],
            ["optimal, ties included", _rate(self.optimal_rate)],
            ["users placed as in the label", _rate(self.user_match_rate)],
        ]
        if self._schema.mode_names:
            rows.append(["rows that break a constraint", f"{self.infeasible_predictions:,}"])
        elif "deadline" in self._schema.keys:
            rows.append(["rows that miss a deadline", f"{self.missed_deadline:,}"])
        if self.out_of_reach:
            rows.append(["rows that use a link of gain 0", f"{self.out_of_reach:,}"])
        rows += [
            ["mean cost gap", _percent(self.mean_gap)],
            ["99th-percentile cost gap", _percent(self.p99_gap)],
            ["worst cost gap", _percent(self.worst_gap)],
        ]
        notes = ["Each predicted placement is given its best allocation."]
        if self.infeasible_predictions:
            notes.append("An infeasible prediction counts as wrong in the rates, and has no gap.")
        if self.worst_gap > 0:
            notes.append(f"The worst is row {self.worst_row}, counted from 0.")
        if self.unproved:
            notes.append(f"Rows left out because their label is not proved: {self.unproved:,}.")
        if self.infeasible:
            notes.append(f"Rows left out because nothing is feasible there: {self.infeasible:,}.")
        title = f"Predictions for {self._schema.size_text(self.graded)}"
        return [Table(title, ["measure", "value"], rows, notes + self._remarks)]

    def _frame_data(self) -> dict[str, Any]:
        return self._columns

    def __repr__(self) -> str:
        return f"<Grade: {_rate(self.exact_match_rate)} match, mean gap {self.mean_gap:.3g}>"


def as_placements(dataset: Dataset, predictions: np.ndarray) -> np.ndarray:
    """Who is local in each row, or each user's mode. Nothing is reshaped by guesswork."""
    schema, given = dataset.schema, _in_shape(dataset, predictions)
    read = placements.as_modes if schema.mode_names else placements.as_local
    return read(schema, given, ~_counted(dataset))


def as_chosen(dataset: Dataset, local: Bools, access_point: np.ndarray) -> Ints:
    """One access point for each user in each row. That of a local user is not read."""
    names = dataset.metadata["shared"].get("access_point_name", ())
    with about("access_point"):
        given, unread = _in_shape(dataset, access_point), local | ~dataset.proved[:, np.newaxis]
        return placements.as_access_points(dataset.schema, given, names, unread)


def _in_shape(dataset: Dataset, predictions: np.ndarray) -> np.ndarray:
    shape = dataset.schema.shape(dataset.schema.choices[0], len(dataset))
    if [n for n in predictions.shape if n != 1] == [n for n in shape if n != 1]:
        return predictions.reshape(shape)
    wanted = " x ".join(map(str, shape))
    advice = "transpose it" if predictions.shape == shape[::-1] else f"give {wanted}"
    raise InputError(
        f"the shape is {predictions.shape}, but the data set has "
        f"{dataset.schema.size_text(len(dataset))}; {advice}"
    )


def score(
    dataset: Dataset,
    choices: np.ndarray,
    access_point: Ints | None,
    progress: Progress = silent,
    model: ModelFunction | None = None,
) -> DatasetGrade:
    """Cost each placement that differs from its label. `choices` are from `as_placements`."""
    proved, schema, batch = dataset.proved, dataset.schema, dataset._batch()
    if dataset.infeasible.all():
        raise InputError("every row is infeasible; label again, with looser limits")
    if not proved.any():
        raise InputError("no row is proved optimal; label again, with a longer time limit")
    predicted = {schema.choices[0]: choices}
    if access_point is not None:
        predicted["access_point"] = access_point
    found = _allocated(dataset, batch, predicted, model, progress)
    cost, infeasible, blocked = found["cost"], found["infeasible"], found["blocked"]

    # A model's costs are as accurate as its solver, which is what the bounds' distance shows.
    rounding = kind_of(build(model, batch.first)).rounding * np.abs(dataset.cost)
    if model:
        rounding += np.abs(dataset.cost - dataset.lower_bound)
    if (below := cost < dataset.lower_bound - rounding).any():
        row = int(below.argmax())
        raise InputError(
            f"the prediction for row {row} costs {cost[row]:.12g}, against a stored lower bound of "
            f"{dataset.lower_bound[row]:.12g}; that label is wrong"
            f"{' for this model' if model else ''}, so label again"
        )

    same, counted = _same(dataset, found), _counted(dataset)
    match = same.reshape(len(same), -1).all(axis=1) & proved
    gap = _gaps(cost, dataset)
    gaps = gap[~np.isnan(gap)]
    late, unreachable = (infeasible & ~blocked, blocked) if not model else np.zeros((2, 1), bool)
    columns = {"exact_match": match, "gap": gap}
    if schema.version > 1:
        columns["infeasible"] = dataset.infeasible
        columns |= {"infeasible_prediction": infeasible} if model else {"missed_deadline": late}
    if "access_point" in schema.choices:
        columns["out_of_reach"] = unreachable
    return DatasetGrade(
        count=len(dataset),
        users=dataset.users,
        graded=int(proved.sum()),
        unproved=int((~proved & ~dataset.infeasible).sum()),
        infeasible=int(dataset.infeasible.sum()),
        infeasible_predictions=int(infeasible.sum()),
        missed_deadline=int(late.sum()),
        out_of_reach=int(unreachable.sum()),
        exact_match_rate=float(match[proved].mean()),
        optimal_rate=float((gap[proved] <= dataset.metadata["gap"]).mean()),
        user_match_rate=float(same[counted].mean()) if counted.any() else 1.0,
        mean_gap=float(gaps.mean()) if gaps.size else math.nan,
        p99_gap=float(np.percentile(gaps, 99)) if gaps.size else math.nan,
        worst_gap=float(gaps.max()) if gaps.size else math.nan,
        worst_row=int(np.nanargmax(gap)) if gaps.size else None,
        _columns=columns,
        _schema=schema,
        _remarks=_remarks(dataset, predicted, proved & ~infeasible & np.isnan(cost)),
    )


def _allocated(
    dataset: Dataset,
    batch: Batch,
    predicted: Arrays,
    model: ModelFunction | None,
    progress: Progress,
) -> Arrays:
    """Each row's whole placement, cost and verdict. One that equals its label needs no work."""
    schema, arrays = dataset.schema, dataset.to_arrays()
    labels = {key: arrays[key] for key in (*schema.choices, "cost")}
    found = {key: array.copy() for key, array in labels.items()}
    found["cost"][~dataset.proved] = np.nan
    found["infeasible"], found["blocked"] = np.zeros((2, len(dataset)), bool)
    differs = dataset.proved.copy()
    if len(predicted) == len(schema.choices):
        differs &= ~_same(dataset, predicted).reshape(len(dataset), -1).all(axis=1)
    if len(rows := np.flatnonzero(differs)):
        given, known = take(predicted, rows), take(labels, rows)
        model, workers = for_workers(model, None)
        job, shown = partial(allocate_rows, model=model), partial(progress, "allocating")
        allocated = in_parts(job, batch[rows], schema, workers, shown, given, known)
        for key, array in found.items():
            array[rows] = allocated[key]
    return found


def _counted(dataset: Dataset) -> Bools:
    """The entries of the placements that are graded."""
    counted = with_task(dataset.schema, dataset.to_arrays())
    counted[~dataset.proved] = False
    return counted


def _same(dataset: Dataset, placed: Arrays) -> Bools:
    """Which users are placed as in the labels."""
    arrays = dataset.to_arrays()
    same = np.logical_and.reduce([placed[key] == arrays[key] for key in dataset.schema.choices])
    return np.asarray(same | ~with_task(dataset.schema, arrays))


def _gaps(cost: Floats, dataset: Dataset) -> Floats:
    """Each is relative to the optimum's size, or absolute if its bound cannot tell that from 0."""
    size = np.abs(dataset.cost)
    size = np.where(size > dataset.cost - dataset.lower_bound, size, 1.0)
    return np.asarray(np.maximum((cost - dataset.cost) / size, 0))


def _remarks(dataset: Dataset, predicted: Arrays, undecided: Bools) -> list[str]:
    remarks, schema = [], dataset.schema
    if "local" in predicted:
        same = (predicted["local"] == dataset.local)[_counted(dataset)]
        if same.size and same.mean() < 0.25:
            remarks.append(
                "The opposite predictions match far better: here 1 is local and 0 offloads."
            )
    if len(predicted) < len(schema.choices) and schema.access_points != 1:
        remarks.append("No access_point was predicted, so each user offloads to its home.")
    if undecided.any():
        remarks.append(
            f"The solver could not decide {undecided.sum():,} predictions, the first in row "
            f"{undecided.argmax()}. They count as wrong, and have no gap."
        )
    return remarks


def _percent(gap: float) -> str:
    if math.isnan(gap):
        return "-"
    return f"{gap:,.0%}" if gap >= 10 else f"{100 * gap:.4g}%"


def _rate(rate: float) -> str:
    """Never rounded up to 100%."""
    return f"{rate if rate == 1 else min(rate, 0.9999):.2%}"
