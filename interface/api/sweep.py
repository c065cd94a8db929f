"""`sweep`: methods compared over the values of one key or option of the scenario."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from edgeplace.api.sweep_values import plans_by_value, unit_of, varied
from edgeplace.files.atomic import replacing
from edgeplace.files.overwriting import guard_output
from edgeplace.files.paths import FilePath, as_path
from edgeplace.files.records import write_records
from edgeplace.files.saving import check_format
from edgeplace.files.writing import as_text
from edgeplace.models.errors import InputError, InputWarning, about, whole_number
from edgeplace.models.kinds import kind_of
from edgeplace.models.progress import Progress, silent
from edgeplace.plots import check_plot_path
from edgeplace.solvers.methods import check_call, check_limit
from edgeplace.validation.model_functions import ModelFunction, own_keywords
from edgeplace.validation.parallel import Packed
from edgeplace.validation.sweep.placers import (
    BEST_ONLINE,
    Methods,
    Placer,
    measurement,
    named_methods,
)
from edgeplace.validation.sweep.report import REFERENCE, SweepReport, check_statistic
from edgeplace.validation.sweep.running import Plan, run_plans

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_ROWS = 1_000_000
_FORMATS = {".csv": "sweep", ".tex": "LaTeX table"}  # and the kind of file that each replaces


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(SweepReport):
    """What `sweep` returns."""

    def plot(
        self,
        path: FilePath | None = None,
        statistic: str = "mean",
        *,
        x: str = "value",
        y: str = "cost",
    ) -> "Figure":
        """Draw the "mean" or the "median". The figure is returned, and saved if asked.

        Either axis may be "cost", "gap", "seconds", "objective", "time" or "energy".
        """
        from edgeplace.plots.sweep import draw_sweep  # Matplotlib is slow to import

        return draw_sweep(self, statistic, path, x, y)

    @property
    def _writers(self) -> dict[str, Callable[[FilePath], None]]:
        """For `save`: the formats beside JSON."""
        return {".csv": self._write_rows, ".tex": self._write_table}

    def _write_rows(self, path: FilePath) -> None:
        columns = self._frame_data()
        for key in ("value", "method"):
            columns[key] = [as_text(c) if isinstance(c, str) else c for c in columns[key]]
        rows = zip(*columns.values(), strict=True)
        write_records(as_path(path), (dict(zip(columns, row, strict=True)) for row in rows))

    def _write_table(self, path: FilePath) -> None:
        with replacing(path) as temporary:
            temporary.write_text(self.to_latex(), encoding="utf-8", newline="\n")


def sweep(
    vary: Mapping[str, Any],
    methods: Methods = (REFERENCE,),
    draws: int = 100,
    seed: int = 0,
    *,
    model: ModelFunction | None = None,
    out: FilePath | Iterable[FilePath] | None = None,
    plot: FilePath | None = None,
    statistic: str = "mean",
    time_limit: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: Progress = silent,
    **scenario: Any,
) -> Sweep:
    """Run each method at each value of one key, always on the same random draws.

    `vary` has one key or option of `generate`, and `scenario` any others, as SI numbers or as text
    with units: `sweep({"program_size": ["8 Mbit", "32 Mbit"]}, ["exact", "greedy"], users=20)`.
    With a `model` function, its model of each draw is solved, and both may name its keywords.

    A method is a name of `solve`, or a function from an instance to a placement or to a result,
    which counts at its own cost. Over episodes a function is a policy, and "best-online" is the
    best one. A mapping gives the methods names of your own. `time_limit` applies to each built-in
    solve. There is a worker for each core, but a function of yours runs in this process unless
    `workers` or `scheduler` is given.

    `out` gets a row for each value, method and draw (.csv) or the summary (.tex), and may be a
    list. `plot` gets the picture of `statistic`. They replace a file of another kind only with
    `force`. On Ctrl-C the complete draws are written and returned, marked as `interrupted`. Any
    other error that ends the work carries them as its `report`.
    """
    keywords = own_keywords(model)
    key, given = varied(vary, keywords)
    named = named_methods(methods)
    draws, seed = whole_number("draws", draws, 1), whole_number("seed", seed, 0)
    if (rows := len(given) * len(named) * draws) > MAX_ROWS:
        raise InputError(
            f"values x methods x draws is {rows:,}, over the limit of {MAX_ROWS:,}; split the sweep"
        )
    check_limit("time_limit", time_limit or 0)
    check_statistic(statistic)
    files = checked_outputs(out, plot, force, scenario)
    run = named | {REFERENCE: REFERENCE}
    if workers is None and scheduler is None and any(map(callable, (model, *run.values()))):
        workers = 1
    swept = plans_by_value(key, given, model, scenario)
    for plan in swept.values():
        _check_methods(plan, run.values(), seed)
    # The largest value tends to be the last, and the likeliest to be refused by `best_policy`.
    for value, plan in reversed(swept.items()):
        swept[value] = _with_methods(plan, run, seed, time_limit, workers != 1, progress)

    complete, ending = [], None
    engine: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "progress": progress}
    try:
        for numbers in run_plans(list(swept.values()), draws, seed, **engine):
            complete.append(numbers)
    except (KeyboardInterrupt, Exception) as error:
        if not complete:
            raise
        ending = error
    report = Sweep.of(
        np.array(complete),
        tuple(run),
        key=key,
        values=tuple(swept),
        unit="" if key in keywords else unit_of(key),
        methods=tuple(named),
        seed=seed,
        interrupted=len(complete) < draws,
    )
    try:
        write_outputs(report, files, plot, statistic)
        if isinstance(ending, Exception):
            raise ending
    except Exception as error:
        vars(error)["report"] = report
        error.add_note(f"The {report.draws:,} complete draws are in this error's `report`.")
        raise
    if report.interrupted:
        message = f"interrupted: {report.draws:,} of {draws:,} draws are complete, and are kept"
        warnings.warn(message, InputWarning, stacklevel=2)
    return report


def checked_outputs(
    out: Any, plot: FilePath | None, force: bool, scenario: Mapping[str, Any]
) -> list[FilePath]:
    """The files of `out`. They are checked before the work, which may be long."""
    files = list(out) if isinstance(out, list | tuple) else [] if out is None else [out]
    lists = [scenario.get("sites"), scenario.get("positions")]
    inputs = [path for path in lists if isinstance(path, str | PathLike)]
    for path in files:
        guard_output(path, _FORMATS[check_format(path, tuple(_FORMATS))], force, *inputs)
    if plot is not None:
        check_plot_path(plot)
        guard_output(plot, "picture", force)
    return files


def write_outputs(
    report: Sweep, files: list[FilePath], plot: FilePath | None, statistic: str, **axes: str
) -> None:
    """Write the numbers first, since the picture can be drawn again from them."""
    for path in files:
        report._writers[as_path(path).suffix.lower()](path)
    if plot is not None:
        report.plot(plot, statistic, **axes)


def _check_methods(plan: Plan, methods: Iterable[str | Placer], seed: int) -> None:
    """Refuse a built-in method that does not take the first draw."""
    problem = plan.draw(seed, 0).problem
    with about(plan.name):
        for method in methods:
            if method == BEST_ONLINE:
                if not kind_of(problem).player:
                    raise InputError(f"{method} is a policy for episodes; give slots")
            elif isinstance(method, str):
                check_call(method, problem, {})


def _with_methods(
    plan: Plan,
    methods: dict[str, str | Placer],
    seed: int,
    time_limit: float | None,
    for_workers: bool,
    progress: Progress,
) -> Plan:
    if BEST_ONLINE in methods.values():
        from edgeplace.solvers.episodes.best_policy import fit

        with about(plan.name):
            policy = fit(plan.scenario, seed=seed, progress=progress)
        methods = {k: policy if method == BEST_ONLINE else method for k, method in methods.items()}
    keywords = getattr(plan.model, "keywords", {})
    measured = {k: measurement(m, time_limit, keywords, for_workers) for k, m in methods.items()}
    model = Packed(plan.model, "model function") if plan.model and for_workers else plan.model
    return plan._replace(methods=measured, model=model)
