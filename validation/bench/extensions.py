"""The parts of the benchmark beyond the paper's problem: deadlines and networks."""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from statistics import mean
from time import perf_counter
from typing import Any

import numpy as np

from edgeplace.models.allocation import Allocation
from edgeplace.models.deployment import Deployment
from edgeplace.models.equations import download_time, evaluate
from edgeplace.models.errors import MissingDependencyError
from edgeplace.models.instance import Instance
from edgeplace.models.network import Network
from edgeplace.models.progress import Progress
from edgeplace.models.result import Result
from edgeplace.models.scenario import Scenario
from edgeplace.solvers.exact.proof import certify
from edgeplace.solvers.methods import solve
from edgeplace.solvers.stopping import passing_on
from edgeplace.validation.bench.measuring import median_time, peak_memory
from edgeplace.validation.bench.report import Measurement, Timing
from edgeplace.validation.bench.speed import PATIENCE, SEED, draw

Findings = tuple[list[Timing], list[Measurement]]
Verify = Callable[..., Any]  # `edgeplace.verify`, which reads files and so lies a layer above
LARGE = (1000, 10_000, 100_000)


def with_deadlines(users: int, index: int) -> Instance:
    """Growing budgets, and deadlines up to 40% longer than the times of a plain allocation.

    In it a random half of the users with the better downlinks are local, at their top frequency,
    and the others share both budgets equally. So the deadlines can be met.
    """
    instance, rng = draw(users, "growing", index), np.random.default_rng([SEED, index])
    download = download_time(instance)
    local = (rng.random(users) < 0.5) & (download < np.quantile(download, 0.7))
    share = ~local / (~local).sum()
    plain = Allocation(local, share, share * instance.edge_capacity, instance.max_frequency)
    return instance.replace(deadline=evaluate(instance, plain).time * rng.uniform(1, 1.4, users))


def grid(users: int, index: int, access_points: int = 4, services: int = 2) -> Network:
    """Access points on a square grid, with the paper's budgets for every ten users."""
    each = users / access_points
    budgets = {"uplink_bandwidth": 2e5 * each, "edge_capacity": 2e9 * each}
    scenario = Scenario(
        users=users, access_points=access_points, services=services, settings=budgets
    )
    network: Network = scenario.draw(SEED, index)
    return network


def city(users: int, sites: int, index: int = 0) -> Network:
    """Users and sites placed at random, 125 sites to 2 km by 1.2 km, with the paper's budgets."""
    corner = np.array([2000, 1200]) * math.sqrt(sites / 125)
    points: Any = np.random.default_rng([SEED, index]).random((users + sites, 2)) * corner
    scenario = Scenario(users=users, positions=points[:users], sites=points[users:])
    network: Network = scenario.draw(SEED, index)
    return network


def bench_deadlines(quick: bool, progress: Progress) -> Findings:
    """`exact` against `pyomo-highs`, and how it grows."""
    small = 6 if quick else 20
    timings, found = _against_pyomo("deadlines", with_deadlines, small, quick, progress)
    results = [solve(with_deadlines(small, index)) for index in range(9)]
    binding = mean(100 * (r.multipliers.deadline > 0).mean() for r in results if r.multipliers)
    found.append(Measurement(f"deadlines that bind, {small} users", binding, "%"))
    larger, growth = _growth("deadlines", with_deadlines, quick, progress)
    return timings + larger, found + growth


def bench_networks(verify: Verify, quick: bool, progress: Progress) -> Findings:
    """The same on a grid; then more access points, and what free association saves there."""
    three = partial(grid, access_points=3)
    timings, found = _against_pyomo("3 x 2", three, 4 if quick else 15, quick, progress)
    larger, growth = _growth("4 x 2", grid, quick, progress)
    users, sites = (20, 4) if quick else (160, 16)
    networks = [grid(users, index, sites, 1) for index in range(2 if quick else 9)]
    found += growth + many_sites(f"{users} x {sites} x 1", networks, 1e-4, verify, progress)
    return timings + larger, found


def _timing(
    method: str,
    kind: str,
    make: Callable[[int, int], Deployment],
    users: int,
    draws: int,
    **options: Any,
) -> Timing:
    solve(make(4, 0), method)  # a warm-up
    calls = [partial(solve, make(users, index), method, **options) for index in range(draws)]
    return Timing(method, "growing", users, *median_time(calls), problem=kind)


def _against_pyomo(
    kind: str, make: Callable[[int, int], Deployment], users: int, quick: bool, progress: Progress
) -> Findings:
    progress(f"timing exact and pyomo-highs on {users} users, {kind}")
    exact, pyomo = (
        _timing(method, kind, make, users, 1 if quick else 9, time_limit=PATIENCE)
        for method in ("exact", "pyomo-highs")
    )
    ratio = pyomo.seconds / exact.seconds if exact.optimal and pyomo.optimal else 0.0
    name = f"exact against pyomo-highs, {users} users, {kind}"
    return [exact, pyomo], [Measurement(name, ratio, at_least=None if quick else 100)]


def _growth(
    kind: str, make: Callable[[int, int], Deployment], quick: bool, progress: Progress
) -> Findings:
    timings = []
    for users in (100,) if quick else (100, *LARGE):
        progress(f"timing exact on {users:,} users, {kind}")
        timings.append(_timing("exact", kind, make, users, 1 if quick else 9))
    found = [
        Measurement(
            f"exact, {fewer.users:,} to {more.users:,} users, {kind}",
            more.seconds / fewer.seconds if more.optimal else np.inf,
            at_most=15,
        )
        for fewer, more in pairwise(timings[1:])
    ]
    if not quick:
        peak = peak_memory([partial(make, LARGE[-1], 0)])
        name = f"exact's peak memory, {LARGE[-1]:,} users, {kind}"
        found.append(Measurement(name, peak, "MB", at_most=1e3))
    return timings, found


def many_sites(
    name: str, networks: list[Network], target: float, verify: Verify, progress: Progress
) -> list[Measurement]:
    """The widest gap, the first certificate, and the baselines. Later draws get less time."""
    results: list[Result] = []
    baselines: dict[str, list[float]] = {"home-only": [], "greedy": []}
    found = []
    for done, network in enumerate(networks):
        progress(name, done, len(networks))
        result, certificate = certify(network, time_limit=15 if done else 60)
        results.append(passing_on(result))
        for method, savings in baselines.items():
            savings.append(100 * (1 - result.cost / passing_on(solve(network, method)).cost))
        if done == 0:
            found += _verified(name, result, certificate, target, verify, progress)
    gap = max(1 - (result.lower_bound or 0) / result.cost for result in results)
    detail = f"{len(results)} draws, the slowest in {max(r.seconds for r in results):.3g} s"
    found.insert(0, Measurement(f"{name}, widest gap", 100 * gap, "%", None, 100 * target, detail))
    for method, savings in baselines.items():
        found.append(Measurement(f"{name}, mean saving over {method}", mean(savings), "%"))
    return found


def _verified(
    name: str, result: Result, certificate: Any, target: float, verify: Verify, progress: Progress
) -> list[Measurement]:
    start = perf_counter()
    try:
        report = verify(result._instance, certificate, gap=target, progress=progress)
    except MissingDependencyError:
        return []
    seconds, width = perf_counter() - start, np.inf if report.gap is None else 100 * report.gap
    detail = f"{report.leaves:,} leaves of the first draw, in {seconds:.3g} s"
    most = 1 if result.status == "stopped" else None
    return [
        Measurement(f"{name}, verified width", width, "%", None, 100 * target, detail),
        Measurement(f"{name}, verify against the search", seconds / result.seconds, at_most=most),
    ]
