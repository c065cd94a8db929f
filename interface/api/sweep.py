"""`sweep`: methods compared over the values of one key or option of the scenario."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import islice
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from edgeplace.api.generate import make_scenario
from edgeplace.files.keys import KEYS, known_key, known_section, section_key, squash
from edgeplace.files.numerals import tidy
from edgeplace.files.overwriting import guard_output
from edgeplace.files.paths import FilePath, as_path
from edgeplace.files.records import write_records
from edgeplace.files.saving import check_format
from edgeplace.files.settings import SCENARIO_KEYS, list_items, parse_settings
from edgeplace.files.units import KINDS
from edgeplace.files.writing import as_text
from edgeplace.models.errors import InputError, about, shown, unknown, whole_number
from edgeplace.models.progress import Progress, silent
from edgeplace.models.scenario import Scenario
from edgeplace.plots import check_plot_path
from edgeplace.solvers.methods import check_call, check_limit
from edgeplace.validation.sweep.placers import Methods, named_methods, runnable
from edgeplace.validation.sweep.report import (
    QUANTITIES,
    REFERENCE,
    STATISTICS,
    SweepReport,
)
from edgeplace.validation.sweep.running import Plan, run_plans

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_VALUES, MAX_ROWS = 1000, 1_000_000
_COUNTS = ("users", "access_points", "services")
_SWITCHES = {"true": True, "on": True, "1": True, "false": False, "off": False, "0": False}


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(SweepReport):
    """What `sweep` returns."""

    def plot(self, path: FilePath | None = None, statistic: str = "mean") -> "Figure":
        """Draw the "mean" or the "median" cost. The figure is returned, and saved if asked."""
        from edgeplace.plots.sweep import draw_sweep  # Matplotlib is slow to import

        _check_statistic(statistic)
        return draw_sweep(self, statistic, path)


def sweep(
    vary: Mapping[str, Any],
    methods: Methods = (REFERENCE,),
    draws: int = 100,
    seed: int = 0,
    *,
    out: FilePath | None = None,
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

    A method is a name of `solve`, or a function from an instance to a placement or a Result.
    A mapping gives the methods names of your own. `time_limit` applies to each built-in solve.
    There is a worker for each core, but a function runs in this process unless `workers` or
    `scheduler` is given.

    The CSV file `out` gets a row for each value, method and draw, and `plot` the picture of
    `statistic`. Either replaces a file of another kind only with `force`.
    """
    key, given = _varied(vary)
    named = named_methods(methods)
    draws, seed = whole_number("draws", draws, 1), whole_number("seed", seed, 0)
    if (rows := len(given) * len(named) * draws) > MAX_ROWS:
        raise InputError(
            f"values x methods x draws is {rows:,}, over the limit of {MAX_ROWS:,}; split the sweep"
        )
    check_limit("time_limit", time_limit or 0)
    _check_statistic(statistic)
    _check_paths(out, plot, force)
    values, scenarios = _scenarios(key, given, scenario)
    run = named | {REFERENCE: REFERENCE}
    for name, one in scenarios.items():
        with about(name):
            instance = one.draw(seed)
            for method in run.values():
                if isinstance(method, str):
                    check_call(method, instance, {})

    if workers is None and scheduler is None and any(map(callable, run.values())):
        workers = 1
    functions = {name: runnable(method, time_limit, workers != 1) for name, method in run.items()}
    plan = Plan(scenarios, functions, QUANTITIES)
    [numbers] = run_plans(
        [plan], draws, seed, workers=workers, scheduler=scheduler, progress=progress
    )
    unit = KINDS[key].si if key in KINDS else ""
    report = Sweep.of(
        numbers, tuple(run), key=key, values=values, unit=unit, methods=tuple(named), seed=seed
    )
    if out is not None:
        _write(report, as_path(out))
    if plot is not None:
        report.plot(plot, statistic)
    return report


def _varied(vary: object) -> tuple[str, list[Any]]:
    """The key, and its values as they were given."""
    if not isinstance(vary, Mapping) or len(vary) != 1:
        raise InputError(
            f'vary is {shown(vary)}; give one key with its values, as in {{"users": [5, 10, 20]}}'
        )
    [(written, values)] = vary.items()
    key = _key(str(written))
    if isinstance(values, str):
        values = _split(key, tidy(values))
    if isinstance(values, Mapping) or not np.iterable(values):
        raise InputError(f"{key} is varied over {shown(values)}; give a list of values")
    listed = list(islice(values, MAX_VALUES + 1))
    if not 1 <= len(listed) <= MAX_VALUES:
        found = "too many values" if listed else "no values"
        raise InputError(f"{key} is varied over {found}; give from 1 to {MAX_VALUES:,}")
    return key, [_typed(key, value) for value in listed]


def _key(written: str) -> str:
    options = {squash(option): option for option in SCENARIO_KEYS}
    if squash(written) in options:
        return options[squash(written)]
    if not (known_section(written.partition(".")[0]) and "." in written) and not known_key(written):
        raise unknown("key", written, (*SCENARIO_KEYS, *KEYS))
    section, _, key = written.rpartition(".")
    return section_key(known_section(section), key)


def _split(key: str, text: str) -> list[str]:
    """The values in text such as "[5, 10]" or "[2, 4] Mbit"."""
    if key in KINDS:
        items = list_items(key, text)
    else:
        items = re.split(r"[,;]|(?<=\d) (?=\d)", text.removeprefix("[").removesuffix("]"))
    words = (item.strip("\"' ") for item in ([items] if isinstance(items, str) else items))
    return [word for word in words if word]


def _typed(key: str, value: Any) -> Any:
    """Counts and switches as the scenario takes them. Quantities are read there, with units."""
    value = value.item() if isinstance(value, np.generic) else value
    if key == "fading" and isinstance(value, str):
        return _SWITCHES.get(value.strip().lower(), value)
    if key in _COUNTS and isinstance(value, str | float):
        try:
            return int(float(value)) if float(value).is_integer() else value
        except ValueError:
            return value
    return value


def _scenarios(
    key: str, given: Iterable[Any], options: dict[str, Any]
) -> tuple[tuple[Any, ...], dict[str, Scenario]]:
    """The values as they were understood, and the scenario of each."""
    if options.get(key) is not None or key in parse_settings(options.get("settings")):
        raise InputError(f"{key} is both varied and set; leave out one of the two")
    values, scenarios = [], {}
    for written in given:
        scenario = make_scenario(**(options | {key: written}))
        value = getattr(scenario, key) if key in SCENARIO_KEYS else scenario.settings.get(key)
        if isinstance(written, str | PathLike) and key in ("sites", "positions"):
            value = written
        if not isinstance(value, Real):
            value = str(value.tolist() if isinstance(value, np.ndarray) else value)
        if value in values:
            raise InputError(f"{key} has the value {value} twice; remove one")
        values.append(value)
        scenarios[f"{key} = {value}"] = scenario
    return tuple(values), scenarios


def _check_statistic(statistic: str) -> None:
    if statistic not in STATISTICS:
        raise unknown("statistic", statistic, STATISTICS)


def _check_paths(out: FilePath | None, plot: FilePath | None, force: bool) -> None:
    """Before the run, which may be long."""
    if out is not None:
        check_format(out, (".csv",))
        guard_output(out, "sweep", force)
    if plot is not None:
        check_plot_path(plot)
        guard_output(plot, "picture", force)


def _write(report: Sweep, path: Path) -> None:
    columns = report._frame_data()
    for key in ("value", "method"):
        columns[key] = [as_text(cell) if isinstance(cell, str) else cell for cell in columns[key]]
    rows = zip(*columns.values(), strict=True)
    write_records(path, (dict(zip(columns, row, strict=True)) for row in rows))
