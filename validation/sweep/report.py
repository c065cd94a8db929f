"""What a sweep found: a row for each value, method and draw, and their means."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from edgeplace.models.arrays import Bools, Floats
from edgeplace.models.errors import unknown
from edgeplace.models.tabular import Table, Tabular, plain
from edgeplace.validation.sweep.bootstrap import interval, resamples
from edgeplace.validation.sweep.latex import booktabs
from edgeplace.validation.sweep.placers import STATUSES, Record

REFERENCE = "exact"  # is run on every draw, to give the gaps and to prove a draw infeasible
STATISTICS: dict[str, Callable[..., Floats]] = {"mean": np.nanmean, "median": np.nanmedian}
QUANTITIES = ("cost", "gap", "seconds", "objective", "time", "energy")
_TAKE_PREFIXES = ("bit", "Hz", "cycles", "s", "W")
_PREFIXES = {1e9: "G", 1e6: "M", 1e3: "k", 1.0: "", 1e-3: "m", 1e-6: "u"}


@dataclass(frozen=True, eq=False, repr=False)
class SweepReport(Tabular):
    """Arrays are by value, method and draw, or by value and draw. NaN marks a missing allocation.

    At one value, the means of all methods rest on the same draws: one that is infeasible for any
    of them is left out. On any other draw, a method that fails counts as infinitely costly.
    """

    key: str
    values: tuple[Any, ...]  # numbers in SI units, or else text
    unit: str
    methods: tuple[str, ...]
    draws: int
    seed: int
    cost: Floats
    gap: Floats  # (cost - optimum) / |optimum|; NaN for a variant
    seconds: Floats
    status: np.ndarray
    optimum: Floats  # from `exact`
    infeasible: Bools  # whether the draw is proved to be
    proved: Bools  # whether `optimum` or `infeasible` is
    objective: Floats
    time: Floats  # the total over the users, as is the energy
    energy: Floats
    method_infeasible: Bools  # whether the problem that the method solved is proved to be
    variant: Bools  # by value and method: whether it changed the data, the model or the objective
    interrupted: bool  # whether the sweep ended early, and so has fewer draws than were asked for

    @classmethod
    def of(cls, numbers: Floats, run: tuple[str, ...], **settings: Any) -> Self:
        """From `Record`s by draw, value and method: those asked for, and then `exact`."""
        found = dict(zip(Record._fields, numbers.transpose(3, 1, 2, 0), strict=True))
        found["status"] = np.array(STATUSES)[found["status"].astype(int)]
        best = {key: array[:, [run.index(REFERENCE)]] for key, array in found.items()}
        own = {key: array[:, : len(settings["methods"])] for key, array in found.items()}
        infeasible, optimal = best["infeasible"] == 1, best["status"] == "optimal"
        variant = own["variant"].any(axis=2)
        gap = _gap(own["cost"], best["cost"], np.where(optimal, best["lower_bound"], np.nan))
        return cls(
            **settings,
            **{key: own[key] for key in (*QUANTITIES, "status") if key != "gap"},
            draws=len(numbers),
            gap=np.where(variant[..., None], np.nan, gap),
            optimum=best["cost"][:, 0],
            infeasible=infeasible[:, 0],
            proved=(infeasible | optimal)[:, 0],
            method_infeasible=(own["infeasible"] == 1) | (infeasible & np.isnan(own["cost"])),
            variant=variant,
        )

    @property
    def failed(self) -> Bools:
        """Where a method found no allocation, although one exists."""
        return np.isnan(self.cost) & ~np.isnan(self.optimum)[:, None] & ~self.method_infeasible

    @property
    def left_out(self) -> Bools:
        """The draws that no mean rests on: infeasible for some method, or undecided.

        A method for which that is so on every draw has no mean, and takes none from the others.
        """
        lacking = np.isnan(self.cost) & ~self.failed
        has_mean = ~lacking.all(axis=2, keepdims=True)
        return np.asarray((lacking & has_mean).any(axis=1) | lacking.all(axis=1))

    @property
    def other_objective(self) -> Bools:
        """By value and method: whether it minimised something else than the cost."""
        same = np.isclose(self.objective, self.cost, rtol=1e-6, atol=0, equal_nan=True)
        return np.asarray(~same.all(axis=2))

    def curves(self, statistic: str, quantity: str = "cost") -> Floats:
        """The mean or the median by value and method; infinite where failures decide it."""
        return _over_draws(statistic, self._by_draw(quantity))

    def bands(self, statistic: str, quantity: str = "cost") -> tuple[Floats, Floats]:
        """The 95% bootstrap intervals of `curves`; NaN where it is infinite, or of one draw."""
        if (statistic, quantity) not in self._bands:
            draws, curves = self._by_draw(quantity), self.curves(statistic, quantity)
            estimates = np.array([_over_draws(statistic, some) for some in resamples(draws)])
            with np.errstate(invalid="ignore"):  # `curves` stands in for an empty resample
                low, high = interval(np.where(np.isnan(estimates), curves, estimates))
            unsure = np.isinf(curves) | (np.sum(~np.isnan(draws), axis=0) < 2)
            low[unsure] = high[unsure] = np.nan
            self._bands[statistic, quantity] = low, high
        return self._bands[statistic, quantity]

    def summary(self, statistic: str = "mean") -> list[dict[str, Any]]:
        """A record for each value and method. `mean_gap` is over the draws that it solved.

        `cost_low` and `cost_high` are the 95% interval of the "mean" or the "median" cost.
        """
        low, high = self.bands(statistic)
        gaps = np.where(self.left_out[:, None], np.nan, self.gap).transpose(2, 0, 1)
        columns = {
            "mean_cost": self.curves("mean"),
            "median_cost": self.curves("median"),
            "mean_gap": _over_draws("mean", gaps),
            "mean_seconds": self.curves("mean", "seconds"),
            "infeasible": self.method_infeasible.sum(axis=2),
            "failed": self.failed.sum(axis=2),
            "unproved": np.broadcast_to(~self.proved[:, None], self.cost.shape).sum(axis=2),
            "cost_low": low,
            "cost_high": high,
            **{f"mean_{key}": self.curves("mean", key) for key in ("objective", "time", "energy")},
            "draws": np.sum(~np.isnan(self._by_draw("cost")), axis=0),
            "variant": self.variant,
        }
        return [
            {"value": value, "method": method} | {k: c[v, m].item() for k, c in columns.items()}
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

    def to_latex(self) -> str:
        """The summary as a `tabular` for the package booktabs, with its notes as comments."""
        [table] = self.tables()
        header = [self._parameter, *table.header[1:]]
        return booktabs(Table(table.title, header, table.rows, table.notes), text_columns=2)

    def tables(self) -> list[Table]:
        records = self.summary()

        def column(key: str, form: str) -> list[str]:
            return [format(r[key], form) if np.isfinite(r[key]) else "-" for r in records]

        ends = zip(column("cost_low", "#.4g"), column("cost_high", "#.4g"), strict=True)
        blanks = [""] * (len(self.methods) - 1)
        columns = {
            "value": [cell for label in self.labels() for cell in (label, *blanks)],
            "method": [record["method"] for record in records],
            "mean": column("mean_cost", "#.5g"),
            "95% interval": ["-" if "-" in both else " to ".join(both) for both in ends],
            "median": column("median_cost", "#.5g"),
            "gap": column("mean_gap", "z.2%"),
            "seconds": column("mean_seconds", ".2g"),
        }
        if self.other_objective.any():
            columns["objective"] = column("mean_objective", "#.5g")
        for key in ("infeasible", "failed"):
            if any(record[key] for record in records):
                columns[key] = column(key, ",")
        draws = "1 draw" if self.draws == 1 else f"{self.draws:,} draws"
        title = f"Cost against {self._parameter}, on {draws} of seed {self.seed}"
        title += " (interrupted)" if self.interrupted else ""
        rows = list(zip(*columns.values(), strict=True))
        return [Table(title, list(columns), rows, self._notes())]

    @property
    def _parameter(self) -> str:
        return f"{self.key} ({self.shown_unit()[0]})" if self.unit else self.key

    @cached_property
    def _bands(self) -> dict[tuple[str, str], tuple[Floats, Floats]]:
        return {}

    def _notes(self) -> list[str]:
        notes = ["The gap to each draw's optimum and the seconds are means over the draws."]
        if self.left_out.any():
            kept = zip(self.labels(), np.sum(~self.left_out, axis=1), strict=True)
            notes.append(
                "A draw that is infeasible for one method is left out for all, so different values "
                f"rest on different draws: {', '.join(f'{n:,} at {value}' for value, n in kept)}."
            )
        if self.failed.any():
            notes.append(
                "A method failed where it found no allocation although one exists. That counts as "
                "an infinite cost, so it has no mean there. Its gap is over the other draws."
            )
        if names := ", ".join(np.compress(self.variant.any(axis=0), self.methods)):
            notes.append(
                "A result for other data, another model or another objective has its own cost, "
                f"and no gap: {names}. To cost it on the draw itself, return only its placement."
            )
        if np.isinf(self.gap).any():
            notes.append("Where an optimum is 0, a higher cost has no finite gap.")
        if unproved := np.count_nonzero(~self.proved):
            notes.append(
                f"Runs of {REFERENCE} that stopped without a proof: {unproved:,}. The gaps there "
                "may be larger; raise the time limit."
            )
            if undecided := np.count_nonzero(~self.proved & np.isnan(self.optimum)):
                notes.append(
                    f"Of those, {undecided:,} found no allocation, so they are left out too."
                )
        stopped = (self.status == "stopped").sum(axis=(0, 2))
        for method, count in zip(self.methods, stopped, strict=True):
            if count and method != REFERENCE:
                notes.append(f"Runs of {method} that stopped at a limit, and are kept: {count:,}.")
        return notes

    def _by_draw(self, quantity: str) -> Floats:
        """By draw, value and method. Every run took its seconds, whatever it found."""
        numbers = getattr(self, quantity)
        if quantity != "seconds":
            numbers = np.where(self.failed, np.inf, numbers)
            numbers = np.where(self.left_out[:, None], np.nan, numbers)
        return np.asarray(numbers).transpose(2, 0, 1)

    def _frame_data(self) -> dict[str, list[Any]]:
        value, method, draw = np.indices(self.cost.shape).reshape(3, -1)

        def columns(*keys: str) -> dict[str, list[Any]]:
            return {key: getattr(self, key).ravel().tolist() for key in keys}

        return {
            "value": [self.values[v] for v in value],
            "method": [self.methods[m] for m in method],
            "draw": draw.tolist(),
            **columns("cost", "gap", "seconds", "status"),
            "infeasible": self.method_infeasible.ravel().tolist(),
            "proved": self.proved[value, draw].tolist(),
            **columns("objective", "time", "energy"),
        }

    def __repr__(self) -> str:
        sizes = f"{len(self.values):,} values, {self.draws:,} draws"
        sizes += ", interrupted" if self.interrupted else ""
        return f"<Sweep of {', '.join(self.methods)} over {self.key}: {sizes}>"


def check_statistic(statistic: str) -> None:
    """Refuse anything but "mean" and "median"."""
    if statistic not in STATISTICS:
        raise unknown("statistic", statistic, STATISTICS)


def check_axes(x: str, y: str) -> None:
    """Refuse what a picture cannot have along its axes."""
    for axis, name, known in (("x", x, ("value", *QUANTITIES)), ("y", y, QUANTITIES)):
        if name not in known:
            raise unknown(f"{axis} axis", name, known)


@np.errstate(divide="ignore", invalid="ignore")
def _gap(cost: Floats, optimum: Floats, bound: Floats) -> Floats:
    """An optimum that its own lower bound cannot tell from 0 is 0, or gaps would be noise."""
    noise = np.fmax(1e3 * np.abs(optimum - bound), 0)
    above_zero = np.where(cost - optimum > noise, np.inf, 0 * cost)
    return np.where(np.abs(optimum) <= noise, above_zero, np.sign(optimum) * (cost / optimum - 1))


def _over_draws(statistic: str, values: Floats) -> Floats:
    check_statistic(statistic)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # no draw is feasible
        return STATISTICS[statistic](values, axis=0)
