"""How the benchmark takes a time and a peak of memory."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import Any

import psutil

from edgeplace.models.result import Result
from edgeplace.solvers.methods import solve
from edgeplace.solvers.stopping import passing_on
from edgeplace.validation.parallel import worker_pool

_SECONDS_TO_REPEAT = 0.1  # a call quicker than this is repeated until this much time has passed


def median_time(calls: Sequence[Callable[[], Result]]) -> tuple[float, bool]:
    """The median of the calls' times, and whether every result was `optimal`."""
    seconds, optimal = zip(*map(_time, calls), strict=True)
    return median(seconds), all(optimal)


def peak_memory(draws: Sequence[Callable[[], Any]]) -> float:
    """The most megabytes that a fresh process holds while it draws and solves these problems."""
    with worker_pool(1) as submit:
        return float(submit(_peak_after_solving, draws).result())


def _time(call: Callable[[], Result]) -> tuple[float, bool]:
    start, calls = perf_counter(), 0
    while calls == 0 or perf_counter() < start + _SECONDS_TO_REPEAT:
        result = passing_on(call())
        calls += 1
    return (perf_counter() - start) / calls, result.status == "optimal"


def _peak_after_solving(draws: Sequence[Callable[[], Any]]) -> float:
    for draw in draws:
        solve(draw())
    return own_peak()


def own_peak() -> float:
    """The most megabytes that this process has held."""
    if sys.platform == "win32":
        return float(psutil.Process().memory_info().peak_wset / 1e6)
    if sys.platform == "linux":  # getrusage would count what the parent held when it forked
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
