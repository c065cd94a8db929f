"""The part of the benchmark on whole cities: the gap, the memory, and stopping in time."""

from time import perf_counter

from edgeplace.models.progress import Progress
from edgeplace.solvers.methods import solve
from edgeplace.solvers.stopping import passing_on
from edgeplace.validation.bench.extensions import Findings, Verify, city, many_sites
from edgeplace.validation.bench.measuring import own_peak
from edgeplace.validation.bench.report import Measurement
from edgeplace.validation.parallel import worker_pool

# Users, sites, and the targets for the gap in % and for the memory in MB.
CITIES = ((6500, 1000, 0.25, 1200), (20_000, 3100, 1.0, 4000))


def bench_cities(verify: Verify, quick: bool, progress: Progress) -> Findings:
    """A small city with its certificate, each large one in a fresh process, and `greedy`."""
    users, sites = (20, 5) if quick else (816, 125)
    networks = [city(users, sites, index) for index in range(1 if quick else 3)]
    found = many_sites(f"city of {users} x {sites}", networks, 2e-3, verify, progress)
    for users, sites, gap, memory in ((24, 6, 0.25, 1200),) if quick else CITIES:
        progress(f"solving a city of {users:,} users and {sites:,} sites")
        with worker_pool(1) as submit:
            found += submit(_measure, users, sites, gap, memory).result()
    progress("timing greedy")
    solve(city(20, 5), "greedy")  # a warm-up
    sizes = ((13, 2), (130, 20)) if quick else ((650, 100), (6500, 1000))
    fewer, more = (passing_on(solve(city(*size), "greedy")) for size in sizes)
    name = f"greedy in a city, {len(fewer.local):,} to {len(more.local):,} users"
    growth = Measurement(name, more.seconds / fewer.seconds, at_most=None if quick else 20)
    return [], [*found, growth]


def _measure(users: int, sites: int, gap: float, memory: float) -> list[Measurement]:
    solve(city(130, 20), time_limit=0)  # a warm-up
    name, network = f"city of {users:,} x {sites:,}", city(users, sites)
    start = perf_counter()
    stopped = solve(network, time_limit=1)
    seconds = perf_counter() - start
    saving = 100 * (1 - stopped.cost / solve(network, "home-only").cost)
    result = solve(network)
    return [
        Measurement(f"{name}, gap", 100 * (1 - result.lower_bound / result.cost), "%", None, gap),
        Measurement(f"{name}, peak memory", own_peak(), "MB", at_most=memory),
        Measurement(f"{name}, time with a limit of 1 s", seconds, "s", at_most=2.5),
        Measurement(f"{name}, saving over home-only by then", saving, "%", at_least=0),
    ]
