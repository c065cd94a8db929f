"""What a sweep found: a row for each value, method and draw, and their means."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self, get_args

import numpy as np

from edgeplace.models.instance import Bools, Floats
from edgeplace.models.result import Status
from edgeplace.models.tabular import Table, Tabular, plain
from edgeplace.validation.sweep.bootstrap import interval, resamples
from edgeplace.validation.sweep.running import Run

REFERENCE = "exact"  # is run on every draw, to give the gaps and to prove a draw infeasible
STATISTICS: dict[str, Callable[..., Floats]] = {"mean": np.nanmean, "median": np.nanmedian}
_TAKE_PREFIXES = ("bit", "Hz", "cycles", "s", "W")
_PREFIXES = {1e9: "G", 1e6: "M", 1e3: "k", 1.0: "", 1e-3: "m", 1e-6: "u"}
_STATUSES = get_args(Status)
QUANTITIES: tuple[Callable[[Run], float], ...] = (
    lambda run: run.result.cost,
    lambda run: run.result.seconds,
    lambda run: _STATUSES.index(run.result.status),
    lambda run: run.result.infeasible,
)


@dataclass(frozen=True, eq=False, repr=False)
class SweepReport(Tabular):
    """Arrays are by value, method and draw, or by value and draw. NaN marks a missing allocation.

    A draw on which `exact` has no allocation is left out of every method's mean. On any other
    draw, a method that fails counts as infinitely costly.
    """

    key: str
    values: tuple[Any, ...]  # numbers in SI units, or else text
    unit: str
    methods: tuple[str, ...]
    draws: int
    seed: int
    cost: Floats
    gap: Floats  # cost / optimum - 1
    seconds: Floats
    status: np.ndarray
    optimum: Floats  # from `exact`
    infeasible: Bools  # whether the draw is proved to be
    proved: Bools  # whether `optimum` or `infeasible` is

    @classmethod
    def of(cls, numbers: Floats, run: tuple[str, ...], **settings: Any) -> Self:
        """From the `QUANTITIES` of the methods that were run: those asked for, then the rest."""
        cost, seconds, codes, infeasible = numbers.transpose(3, 1, 2, 0)
        status = np.array(_STATUSES)[codes.astype(int)]
        reference, shown = run.index(REFERENCE), slice(len(settings["methods"]))
        optimum, is_infeasible = cost[:, reference], infeasible[:, reference] == 1
        return cls(
            **settings,
            draws=len(numbers),
            cost=cost[:, shown],
            gap=cost[:, shown] / optimum[:, None] - 1,
            seconds=seconds[:, shown],
            status=status[:, shown],
            optimum=optimum,
            infeasible=is_infeasible,
            proved=is_infeasible | (status[:, reference] == "optimal"),
        )

    @property
    def failed(self) -> Bools:
        """Where a method found no allocation, although one exists."""
        return np.isnan(self.cost) & ~np.isnan(self.optimum)[:, None]

    def curves(self, statistic: str) -> Floats:
        """The mean or the median cost by value and method; infinite where failures decide it."""
        return _over_draws(statistic, self._costs_by_draw())

    def bands(self, statistic: str) -> tuple[Floats, Floats]:
        """The 95% bootstrap intervals of `curves`; NaN where they have no finite ends."""
        estimates = [_over_draws(statistic, costs) for costs in resamples(self._costs_by_draw())]
        curves = self.curves(statistic)  # stands in for a resample without a feasible draw
        with np.errstate(invalid="ignore"):
            return interval([np.where(np.isnan(one), curves, one) for one in estimates])

    def summary(self) -> list[dict[str, Any]]:
        """A record for each value and method. `mean_gap` is over the draws that it solved."""
        means, medians, failed = self.curves("mean"), self.curves("median"), self.failed
        gaps = _over_draws("mean", self.gap.transpose(2, 0, 1))
        return [
            {
                "value": value,
                "method": method,
                "mean_cost": float(means[v, m]),
                "median_cost": float(medians[v, m]),
                "mean_gap": float(gaps[v, m]),
                "mean_seconds": float(self.seconds[v, m].mean()),
                "infeasible": int(self.infeasible[v].sum()),
                "failed": int(failed[v, m].sum()),
                "unproved": int((~self.proved[v]).sum()),
            }
            for v, value in enumerate(self.values)
            for m, method in enumerate(self.methods)
        ]

    def shown_unit(self) -> tuple[str, float]:
        """The unit in which a reader sees the values, such as Mbit, and its size."""
        numbers = [v for v in self.values if isinstance(v, float) and v < np.inf]
        if self.unit not in _TAKE_PREFIXES or not numbers:
            return self.unit, 1.0
        largest = min(max(numbers), 1.0) if self.unit == "s" else max(numbers)
        size = next((size for size in _PREFIXES if largest >= size), 1.0)
        return _PREFIXES[size] + self.unit, size

    def labels(self) -> list[str]:
        """The values as text, in that unit. An infinite deadline is "none"."""
        _, size = self.shown_unit()
        return [
            "none" if v == np.inf else f"{v / size:.6g}" if isinstance(v, float) else str(v)
            for v in self.values
        ]

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"summary": plain(self.summary())}

    def tables(self) -> list[Table]:
        records, labels = self.summary(), dict(zip(self.values, self.labels(), strict=True))
        counts = [key for key in ("infeasible", "failed") if any(r[key] for r in records)]
        rows = [
            [
                labels[record["value"]] if record["method"] == self.methods[0] else "",
                record["method"],
                _number(record["mean_cost"], "#.5g"),
                _number(record["median_cost"], "#.5g"),
                _number(round(record["mean_gap"], 6) + 0.0, ".2%"),
                _number(record["mean_seconds"], ".2g"),
                *(f"{record[key]:,}" for key in counts),
            ]
            for record in records
        ]
        unit = f" ({self.shown_unit()[0]})" if self.unit else ""
        draws = "1 draw" if self.draws == 1 else f"{self.draws:,} draws"
        title = f"Cost against {self.key}{unit}, on {draws} of seed {self.seed}"
        header = ["value", "method", "mean", "median", "gap", "seconds", *counts]
        return [Table(title, header, rows, self._notes())]

    def _notes(self) -> list[str]:
        notes = ["The gap to each draw's optimum and the seconds are means over the draws."]
        if self.infeasible.any():
            notes.append(
                "Infeasible draws are left out, so different values rest on different draws."
            )
        if self.failed.any():
            notes.append(
                "A method failed where it found no allocation although one exists. That counts as "
                "an infinite cost, so it has no mean there. Its gap is over the other draws."
            )
        if unproved := np.count_nonzero(~self.proved):
            undecided = np.count_nonzero(~self.proved & np.isnan(self.optimum))
            notes.append(
                f"Runs of {REFERENCE} that stopped without a proof: {unproved:,}. The gaps there "
                "may be larger; raise the time limit."
            )
            if undecided:
                notes.append(f"Of those, {undecided:,} found no allocation, and are left out.")
        stopped = (self.status == "stopped").sum(axis=(0, 2))
        for method, count in zip(self.methods, stopped, strict=True):
            if count and method != REFERENCE:
                notes.append(f"Runs of {method} that stopped at a limit, and are kept: {count:,}.")
        return notes

    def _costs_by_draw(self) -> Floats:
        costs = np.where(self.failed, np.inf, self.cost)
        return np.where(np.isnan(self.optimum)[:, None], np.nan, costs).transpose(2, 0, 1)

    def _frame_data(self) -> dict[str, list[Any]]:
        value, method, draw = np.indices(self.cost.shape).reshape(3, -1)
        return {
            "value": [self.values[v] for v in value],
            "method": [self.methods[m] for m in method],
            "draw": draw.tolist(),
            **{
                key: getattr(self, key).ravel().tolist()
                for key in ("cost", "gap", "seconds", "status")
            },
            **{key: getattr(self, key)[value, draw].tolist() for key in ("infeasible", "proved")},
        }

    def __repr__(self) -> str:
        sizes = f"{len(self.values):,} values, {self.draws:,} draws"
        return f"<Sweep of {', '.join(self.methods)} over {self.key}: {sizes}>"


def _over_draws(statistic: str, values: Floats) -> Floats:
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # no draw is feasible
        return STATISTICS[statistic](values, axis=0)


def _number(value: float, form: str) -> str:
    return format(value, form) if np.isfinite(value) else "-"
