"""The part of the benchmark for episodes: hindsight, and the policies' gaps to it."""

from functools import partial
from time import perf_counter

import numpy as np

from edgeplace.models.episodes.kind import KIND
from edgeplace.models.progress import Progress
from edgeplace.models.scenario import Scenario
from edgeplace.solvers.episodes.best_policy import fit
from edgeplace.solvers.episodes.policies import POLICIES, follow
from edgeplace.solvers.methods import solve
from edgeplace.solvers.stopping import passing_on
from edgeplace.validation.bench.measuring import median_time, peak_memory
from edgeplace.validation.bench.report import Gaps, Measurement, Timing

SEED, SMALL_PROGRAM, LARGE_PROGRAM = 1, 32e6, 320e6


def bench_episodes(
    quick: bool, progress: Progress
) -> tuple[list[Timing], list[Measurement], list[Gaps]]:
    """A quick run has smaller episodes, and no targets."""
    timings, found = _hindsight(quick, progress)
    found += _many_users(quick, progress)
    if quick:
        found = [Measurement(m.name, m.value, m.unit, detail=m.detail) for m in found]
    return timings, found, _policy_gaps(quick, progress)


def _scenario(users: int, slots: int, size: float = SMALL_PROGRAM, rate: float = 1.0) -> Scenario:
    return Scenario(users=users, slots=slots, request_rate=rate, settings={"program_size": size})


def _hindsight(quick: bool, progress: Progress) -> tuple[list[Timing], list[Measurement]]:
    """The dynamic program on its own, against Pyomo, and against `best_policy`."""
    timings: list[Timing] = []

    def time(method: str, users: int, slots: int, draws: int) -> Timing:
        progress(f"{method}, {users} users x {slots} slots")
        episodes = [_scenario(users, slots).draw(SEED, index) for index in range(draws)]
        solve(_scenario(2, 2).draw(SEED), method)  # loads it
        seconds, optimal = median_time([partial(solve, episode, method) for episode in episodes])
        timings.append(Timing(method, "fixed", users, seconds, optimal, f"{slots} slots"))
        return timings[-1]

    small, middle, large = ((3, 3), (5, 5), (8, 5)) if quick else ((6, 10), (10, 20), (14, 50))
    draws = 1 if quick else 3
    ours, pyomo = (time(method, *small, draws) for method in ("exact", "pyomo-highs"))
    hindsight, largest = time("exact", *middle, draws), time("exact", *large, draws)
    start = perf_counter()
    fit(_scenario(*middle), progress=progress)
    fitting = perf_counter() - start
    return timings, [
        Measurement(
            f"exact against pyomo-highs, {_size(*small)}",
            pyomo.seconds / ours.seconds,
            at_least=100,
            detail="" if pyomo.optimal else "pyomo-highs did not close every gap",
        ),
        Measurement(
            f"time to the optimum, {_size(*large)}",
            largest.seconds if largest.optimal else np.inf,
            "s",
            at_most=KIND.defaults["time_limit"],
        ),
        Measurement(
            f"best_policy against hindsight, {_size(*middle)}",
            fitting / hindsight.seconds,
            at_most=200,
            detail=f"{fitting:.2g} s",
        ),
    ]


def _many_users(quick: bool, progress: Progress) -> list[Measurement]:
    """The worst proved gap over both programs and two request rates, at the default time limit."""
    found, draws = [], []
    for users, slots in [(25, 5)] if quick else [(30, 20), (100, 50), (300, 50)]:
        progress(f"exact, {_size(users, slots)}")
        cases = [(size, rate) for size in (SMALL_PROGRAM, LARGE_PROGRAM) for rate in (0.5, 1.0)]
        draws = [partial(_scenario(users, slots, *case).draw, SEED) for case in cases]
        results = [passing_on(solve(draw())) for draw in draws]
        gap = max(100 * (1 - (result.lower_bound or 0) / result.cost) for result in results)
        detail = (
            f"the worst of {len(cases)} episodes, in up to {max(r.seconds for r in results):.2g} s"
        )
        found.append(Measurement(f"proved gap, {_size(users, slots)}", gap, "%", None, 0.1, detail))
    memory = peak_memory(draws[-1:])
    return [*found, Measurement(f"peak memory, {_size(users, slots)}", memory, "MB", at_most=1000)]


def _policy_gaps(quick: bool, progress: Progress) -> list[Gaps]:
    gaps, (users, slots, draws) = [], (4, 4, 3) if quick else (8, 20, 100)
    for size, rate in ((SMALL_PROGRAM, 1.0), (LARGE_PROGRAM, 1.0), (LARGE_PROGRAM, 0.5)):
        scenario, case = _scenario(users, slots, size, rate), f"{size / 1e6:g} Mbit, rate {rate:g}"
        best, costs = fit(scenario, progress=progress), []
        for index in range(draws):
            progress(f"policies, {case}", index, draws)
            episode = scenario.draw(SEED, index)
            results = [KIND.result(episode, "best-online", follow(episode, best))]
            for name in POLICIES:
                results.append(solve(episode, name, seed=index if name == "random" else None))
            costs.append(np.array([r.cost for r in results]) / passing_on(solve(episode)).cost - 1)
        for result, excess in zip(results, np.transpose(costs), strict=True):
            gaps.append(Gaps(result.method, users, draws, excess.mean(), excess.max(), case))
    return gaps


def _size(users: int, slots: int) -> str:
    return f"{users} users x {slots} slots"
