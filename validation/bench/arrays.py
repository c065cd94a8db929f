"""What the array calls gain over a loop of single calls, on instances of ten users."""

from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np

from edgeplace.models.progress import Progress, silent
from edgeplace.models.scenario import Scenario
from edgeplace.solvers.methods import allocate, solve
from edgeplace.validation.bench.report import Measurement

Call = Callable[..., Any]  # a public call, which reads its arguments and so lies a layer above

_SEED = 1
_COUNT, _QUICK_COUNT, _SMALL_COUNT = 20_000, 300, 100
_REPEATS = 5  # of whatever takes less than a second; the median counts


def bench_arrays(
    solve_many: Call, allocate_many: Call, grade: Call, quick: bool, progress: Progress = silent
) -> list[Measurement]:
    """The loops get instances that are already built. A quick run has no targets."""
    scenario, count = Scenario(users=10), _QUICK_COUNT if quick else _COUNT
    gains = scenario.drawn(_SEED, range(count))
    instances = [scenario.draw(_SEED, row) for row in range(count)]
    local = np.random.default_rng(_SEED).random((count, scenario.users)) < 0.5

    def first(rows: int) -> dict[str, np.ndarray]:
        return {key: matrix[:rows] for key, matrix in gains.items()}

    # Each takes a number of rows.
    calls: dict[str, Callable[[int], object]] = {
        "solve": lambda rows: [solve(instance).cost for instance in instances[:rows]],
        "allocate": lambda rows: [allocate(instances[i], local[i]).cost for i in range(rows)],
        "solve_many": lambda rows: solve_many(**first(rows)),
        "allocate_many": lambda rows: allocate_many(local[:rows], **first(rows)),
    }
    progress("loading the batch solvers")
    for call in calls.values():
        call(2)
    dataset = solve_many(**gains)
    calls["grade_dataset"] = lambda _: grade(dataset, local)

    comparisons = [
        ("solve_many", "solve", count, 4),
        ("allocate_many", "allocate", count, 15),
        ("grade_dataset", "allocate", count, None),
        ("solve_many", "solve", _SMALL_COUNT, 1),
        ("allocate_many", "allocate", _SMALL_COUNT, 1),
    ]
    measurements = []
    for done, (many, single, rows, target) in enumerate(comparisons):
        progress(f"timing {many} against a loop", done, len(comparisons))
        loop, batch = _seconds(calls[single], rows), _seconds(calls[many], rows)
        measurements.append(
            Measurement(
                f"{many} against a loop, {rows:,} rows",
                loop / batch,
                at_least=None if quick else target,
                detail=f"{1e6 * batch / rows:.1f} us a row against {1e6 * loop / rows:.0f} us",
            )
        )
    return measurements


def _seconds(call: Callable[[int], object], rows: int) -> float:
    times: list[float] = []
    while len(times) < _REPEATS and max(times, default=0) < 1:
        began = perf_counter()
        call(rows)
        times.append(perf_counter() - began)
    return float(np.median(times))
