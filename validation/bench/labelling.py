"""How labelling compares with single solves, what a second worker brings, and how memory grows."""

from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any, TypeVar

import psutil

from edgeplace.models.progress import Progress, silent
from edgeplace.models.scenario import Scenario
from edgeplace.solvers.methods import solve
from edgeplace.validation.bench.report import Measurement
from edgeplace.validation.parallel import worker_pool

Outcome = TypeVar("Outcome")
Label = Callable[..., Any]  # `edgeplace.label`, which writes files and so lies a layer above

_USERS, _SEED = 30, 1
_COUNT, _QUICK_COUNT = 100_000, 3000
_BARE_SHARE = 20  # the loop over `solve` is timed on one row in this many
_SECONDS_BETWEEN_SAMPLES = 0.5


def bench_labelling(label: Label, quick: bool, progress: Progress = silent) -> list[Measurement]:
    """Each job runs in a fresh process. A quick run is mostly start-up, so it has no targets."""
    count = _QUICK_COUNT if quick else _COUNT
    progress("labelling with one worker", 0, 3)
    start_up, bare, one = _afresh(_one_worker, label, count)
    progress("labelling with two workers", 1, 3)
    two, tenfold = _afresh(_two_workers, label, count)
    progress("labelling a tenth as many", 2, 3)
    _, memory = _afresh(_two_workers, label, count // 10)
    return [
        Measurement(
            "labelling over bare solves",
            one / bare,
            at_most=None if quick else 1.3,
            detail=f"{count:,} instances of {_USERS} users: {one:.1f} s against {bare:.1f} s, "
            f"scaled up from one row in {_BARE_SHARE}",
        ),
        Measurement(
            "labelling, two workers over one",
            (start_up + one) / two,
            at_least=None if quick else 1.7,
            detail=f"{two:.1f} s against {start_up + one:.1f} s, both with start-up",
        ),
        Measurement(
            "labelling memory, ten times the count",
            tenfold / memory,
            at_most=None if quick else 1.1,
            detail=f"{tenfold / 1e6:.0f} MB against {memory / 1e6:.0f} MB, all processes",
        ),
    ]


def _afresh(function: Callable[[Label, int], Outcome], label: Label, count: int) -> Outcome:
    with worker_pool(1) as submit:
        outcome: Outcome = submit(function, label, count).result()
        return outcome


def _one_worker(label: Label, count: int) -> tuple[float, float, float]:
    """Seconds to load the solver, to solve instances already drawn, and to label them."""
    scenario = Scenario(users=_USERS)
    start_up, sample = _labelling(label, 1, workers=1), count // _BARE_SHARE
    _solving(scenario, range(1))
    # Half before and half after, so that a machine whose speed drifts favours neither side.
    bare = _solving(scenario, range(sample // 2))
    labelling = _labelling(label, count, workers=1)
    bare += _solving(scenario, range(sample // 2, sample))
    return start_up, bare * _BARE_SHARE, labelling


def _two_workers(label: Label, count: int) -> tuple[float, int]:
    """Seconds to label, and the most bytes resident in the job's processes while it solves."""
    job, peak, due = psutil.Process(), 0, 0.0

    def sample(text: str, done: int = 0, total: int | None = None, /) -> None:
        nonlocal peak, due
        if text == "labelling" and done and (perf_counter() > due or done == total):
            peak = max(peak, sum(p.memory_info().rss for p in [job, *job.children()]))
            due = perf_counter() + _SECONDS_BETWEEN_SAMPLES

    return _labelling(label, count, workers=2, progress=sample), peak


def _solving(scenario: Scenario, rows: range) -> float:
    instances = [scenario.draw(_SEED, row) for row in rows]
    began = perf_counter()
    for instance in instances:
        solve(instance, "exact")
    return perf_counter() - began


def _labelling(label: Label, count: int, **options: Any) -> float:
    with TemporaryDirectory() as folder:
        out = Path(folder, "bench.npz")
        return float(label(out, users=_USERS, count=count, seed=_SEED, **options).seconds)
