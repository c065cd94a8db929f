"""Run the parts of the benchmark, and say on what machine."""

import os
import platform
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

from edgeplace.api.grade import grade_dataset
from edgeplace.api.label import label
from edgeplace.api.many import allocate_many, solve_many
from edgeplace.api.verify import verify
from edgeplace.models.errors import InputError, unknown
from edgeplace.models.progress import Progress, silent
from edgeplace.plots import check_plot_path
from edgeplace.validation.bench import cities, episodes, extensions, quality, speed
from edgeplace.validation.bench.arrays import bench_arrays
from edgeplace.validation.bench.labelling import bench_labelling
from edgeplace.validation.bench.report import BenchReport, Gaps, Measurement, Timing

PARTS = (
    "speed",
    "deadlines",
    "networks",
    "cities",
    "modes",
    "episodes",
    "labelling",
    "arrays",
    "heuristics",
)


def bench(
    parts: Sequence[str] | str | None = None,
    *,
    quick: bool = False,
    plot: str | PathLike[str] | None = None,
    progress: Progress = silent,
) -> BenchReport:
    """Time the methods side by side.

    `parts` are any of speed, deadlines, networks, cities, modes, episodes, labelling, arrays and
    heuristics.
    """
    chosen = [parts] if isinstance(parts, str) else parts or PARTS
    for part in chosen:
        if part not in PARTS:
            raise unknown("part", part, PARTS)
    if plot is not None:
        check_plot_path(plot)
        if "speed" not in chosen:
            raise InputError("the plot shows the part speed; add it to the parts")
    timings: list[Timing] = []
    measurements: list[Measurement] = []
    gaps: list[Gaps] = []
    if "speed" in chosen:
        timings, measurements = speed.measure(quick, progress)
    if plot is not None:
        from edgeplace.plots.scaling import draw_scaling

        draw_scaling(timings, plot)
    timed: dict[str, Callable[[bool, Progress], Any]] = {
        "deadlines": extensions.bench_deadlines,
        "networks": partial(extensions.bench_networks, verify),
        "cities": partial(cities.bench_cities, verify),
        "modes": _bench_modes,
        "episodes": episodes.bench_episodes,
    }
    for part, measure in timed.items():
        if part in chosen:
            times, found, *more = measure(quick, progress)
            timings, measurements = timings + times, measurements + found
            gaps += more[0] if more else []
    if "labelling" in chosen:
        measurements += bench_labelling(label, quick, progress)
    if "arrays" in chosen:
        measurements += bench_arrays(solve_many, allocate_many, grade_dataset, quick, progress)
    if "heuristics" in chosen:
        more_gaps, targets = quality.measure(quick, progress)
        gaps, measurements = gaps + more_gaps, measurements + targets
    return BenchReport(_machine(), measurements, timings, gaps)


def _bench_modes(quick: bool, progress: Progress) -> tuple[list[Timing], list[Measurement]]:
    """Imported late, since it loads CVXPY, Pyomo and SCIP."""
    from edgeplace.validation.bench.modes import bench_modes

    return bench_modes(quick, progress)


def _machine() -> str:
    processor = platform.processor() or platform.machine()
    with suppress(OSError, IndexError):
        line = Path("/proc/cpuinfo").read_text().split("model name")[1].splitlines()[0]
        processor = line.partition(":")[2].strip()
    packages = ", ".join(f"{p} {version(p)}" for p in ("numba", "cvxpy", "pyomo", "highspy"))
    system = f"{platform.system()}, Python {platform.python_version()}"
    return f"{processor}, {os.cpu_count()} cores, {system}, {packages}."
