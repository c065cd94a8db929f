"""Score predicted placements against a data set's proved optima."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from edgeplace.models.errors import InputError, about
from edgeplace.models.instance import Bools, Floats, Ints
from edgeplace.models.network import Network
from edgeplace.models.progress import Progress, silent
from edgeplace.models.tabular import Table, Tabular
from edgeplace.validation.label.dataset import ROUNDING, Dataset, require_cells, size_text
from edgeplace.validation.label.in_memory import allocate_all
from edgeplace.validation.label.rows import Rows
from edgeplace.validation.label.schema import Schema


@dataclass(frozen=True, eq=False, repr=False)
class DatasetGrade(Tabular):
    """How good the predictions are. A gap is the predicted cost over the optimum, less 1."""

    count: int
    users: int
    graded: int  # the rows with a proved optimum, over which the rates are taken
    unproved: int  # rows left out of every figure, because their optimum is not known
    infeasible: int  # rows left out of every figure, because they have no allocation at all
    missed_deadline: int  # graded rows whose predicted placement cannot meet the deadlines
    out_of_reach: int  # graded rows whose predicted placement uses a link of gain 0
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
        if "deadline" in self._schema.keys:
            rows.append(["rows that miss a deadline", f"{self.missed_deadline:,}"])
        if self.out_of_reach:
            rows.append(["rows that use a link of gain 0", f"{self.out_of_reach:,}"])
        rows += [
            ["mean cost gap", _percent(self.mean_gap)],
            ["99th-percentile cost gap", _percent(self.p99_gap)],
            ["worst cost gap", _percent(self.worst_gap)],
        ]
        notes = ["Each predicted placement is given its best allocation."]
        if self.missed_deadline or self.out_of_reach:
            notes.append("An infeasible prediction counts as wrong in the rates, and has no gap.")
        if self.worst_gap > 0:
            notes.append(f"The worst is row {self.worst_row}, counted from 0.")
        if self.unproved:
            notes.append(f"Rows left out because their label is not proved: {self.unproved:,}.")
        if self.infeasible:
            notes.append(f"Rows left out because nothing is feasible there: {self.infeasible:,}.")
        title = f"Predictions for {size_text(self.graded, self.users, self._schema.access_points)}"
        return [Table(title, ["measure", "value"], rows, notes + self._remarks)]

    def _frame_data(self) -> dict[str, Any]:
        return self._columns

    def __repr__(self) -> str:
        return f"<Grade: {_rate(self.exact_match_rate)} match, mean gap {self.mean_gap:.3g}>"


def as_placements(dataset: Dataset, predictions: np.ndarray) -> Bools:
    """One placement for each row. Nothing is rounded or reshaped by guesswork."""
    if predictions.dtype.kind not in "biuf":
        raise InputError("not a matrix of numbers; give 1 for a local user and 0 for the others")
    predictions = _in_shape(dataset, predictions)
    advice = "give 1 for a local user and 0 for one that offloads, rounding any probabilities"
    if dataset.schema.access_points:
        advice += ", and the access points as access_point"
    left_out = np.isnan(predictions) & ~dataset.proved[:, None]
    require_cells((predictions == 0) | (predictions == 1) | left_out, predictions, advice)
    return np.asarray(predictions == 1)


def as_chosen(dataset: Dataset, local: Bools, access_point: np.ndarray) -> Ints:
    """One access point for each user in each row. That of a local user is not used."""
    with about("access_point"):
        if access_point.dtype.kind not in "biuf":
            raise InputError("not a matrix of numbers; number the access points from 0")
        return Rows.of(dataset).access_points(local, _in_shape(dataset, access_point))


def _in_shape(dataset: Dataset, predictions: np.ndarray) -> np.ndarray:
    count, users = shape = dataset.local.shape
    if predictions.shape == (*shape, 1):
        predictions = predictions[..., 0]
    if 1 in shape and predictions.shape == (count * users,):
        predictions = predictions.reshape(shape)
    if predictions.shape != shape:
        advice = "transpose it" if predictions.shape == shape[::-1] else f"give {count} x {users}"
        raise InputError(
            f"the shape is {predictions.shape}, but the data set has "
            f"{size_text(count, users)}; {advice}"
        )
    return predictions


def score(
    dataset: Dataset, local: Bools, access_point: Ints | None, progress: Progress = silent
) -> DatasetGrade:
    """Cost each placement that differs from its label, by the closed forms."""
    proved, schema, rows = dataset.proved, dataset.schema, Rows.of(dataset)
    if dataset.infeasible.all():
        raise InputError("every row is infeasible; label again, with later deadlines")
    if not proved.any():
        raise InputError("no row is proved optimal; label again, with a longer time limit")
    same = local == dataset.local
    remarks = []
    if same[proved].mean() < 0.25:
        remarks.append("The opposite predictions match far better: here 1 is local and 0 offloads.")
    if access_point is None and (schema.access_points or 1) > 1:
        remarks.append("No access_point was predicted, so each user offloads to its home.")
    chosen, unreachable = _links(rows, proved, local, access_point, progress)
    same &= local | (chosen == dataset.access_point)
    match = same.all(axis=1) & proved

    cost, late = np.where(proved & ~unreachable, dataset.cost, np.nan), np.zeros_like(proved)
    differing = np.flatnonzero(proved & ~match & ~unreachable)
    if len(differing):
        found = allocate_all(rows[differing], local[differing], chosen[differing], None, progress)
        cost[differing], late[differing] = found.cost, found.infeasible
    possible = late[differing] | (cost >= dataset.lower_bound * (1 - ROUNDING))[differing]
    for row in differing[~possible][:1]:
        raise InputError(
            f"the prediction for row {row} costs {cost[row]:.12g}, against a stored lower "
            f"bound of {dataset.lower_bound[row]:.12g}; that label is wrong, so label again"
        )

    gap: Floats = np.maximum(cost / dataset.cost - 1, 0)
    gaps = gap[~np.isnan(gap)]
    columns = {"exact_match": match, "gap": gap}
    if schema.version > 1:
        columns |= {"infeasible": dataset.infeasible, "missed_deadline": late}
    if schema.access_points:
        columns["out_of_reach"] = unreachable
    return DatasetGrade(
        count=len(dataset),
        users=dataset.users,
        graded=int(proved.sum()),
        unproved=int((~proved & ~dataset.infeasible).sum()),
        infeasible=int(dataset.infeasible.sum()),
        missed_deadline=int(late.sum()),
        out_of_reach=int(unreachable.sum()),
        exact_match_rate=float(match[proved].mean()),
        optimal_rate=float((gap[proved] <= dataset.metadata["gap"]).mean()),
        user_match_rate=float(same[proved].mean()),
        mean_gap=float(gaps.mean()) if gaps.size else math.nan,
        p99_gap=float(np.percentile(gaps, 99)) if gaps.size else math.nan,
        worst_gap=float(gaps.max()) if gaps.size else math.nan,
        worst_row=int(np.nanargmax(gap)) if gaps.size else None,
        _columns=columns,
        _schema=schema,
        _remarks=remarks,
    )


def _links(
    rows: Rows, graded: Bools, local: Bools, access_point: Ints | None, progress: Progress
) -> tuple[Ints, Bools]:
    """Where each user is predicted to offload to, and the rows that use a link of gain 0."""
    chosen = np.zeros(local.shape, np.int64) if access_point is None else access_point.copy()
    unreachable = np.zeros(len(rows), bool)
    if isinstance(rows.first, Network):
        for row in np.flatnonzero(graded).tolist():
            progress("grading", row, len(rows))
            network = rows.problem(row)
            assert isinstance(network, Network)
            if access_point is None:
                chosen[row] = network.home
            unreachable[row] = network.out_of_reach(local[row], chosen[row]).any()
    return chosen, unreachable


def _percent(gap: float) -> str:
    if math.isnan(gap):
        return "-"
    return f"{gap:,.0%}" if gap >= 10 else f"{100 * gap:.4g}%"


def _rate(rate: float) -> str:
    """Never rounded up to 100%."""
    return f"{rate if rate == 1 else min(rate, 0.9999):.2%}"
