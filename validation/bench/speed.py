"""Times of whole calls, from instance to result, on the paper's scenario and after a warm-up."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from edgeplace.models.errors import MissingDependencyError
from edgeplace.models.instance import Instance
from edgeplace.models.progress import Progress
from edgeplace.models.result import Result
from edgeplace.models.scenario import Scenario
from edgeplace.solvers.catalogue import CONIC
from edgeplace.solvers.methods import allocate, solve
from edgeplace.validation.bench.measuring import median_time, peak_memory
from edgeplace.validation.bench.report import Measurement, Timing

SEED = 1
BUDGETS = ("fixed", "growing")
PATIENCE = 300.0  # seconds for one solve by HiGHS

Times = dict[tuple[str, str, int], Timing]


def measure(quick: bool, progress: Progress) -> tuple[list[Timing], list[Measurement]]:
    """Every timing, and the ratios that have targets. A quick run stays at small sizes."""
    timings: list[Timing] = []

    def time(method: str, users: int, budgets: str = "fixed", **options: float) -> None:
        progress(f"timing {method} on {users:,} users")
        draws = 1 if quick else 3 if users > 100_000 else 9
        instances = [draw(users, budgets, index) for index in range(draws)]
        with suppress(MissingDependencyError):
            _call(method, draw(3, "fixed", 0), {})()
            calls = [_call(method, instance, options) for instance in instances]
            timings.append(Timing(method, budgets, users, *median_time(calls)))

    for method in ("closed-form", *CONIC):
        time(method, 10)
    for users in (10, 100, 1000) if quick else (10, 100, 1000, 10_000, 100_000, 1_000_000):
        for budgets in BUDGETS:
            time("exact", users, budgets)
    for users in (10,) if quick else (10, 100):
        time("pyomo-highs", users, time_limit=PATIENCE)
        # Only the faster route matters, so SCIP is not waited for long after HiGHS is done.
        time("pyomo-scip", users, time_limit=max(1.5 * timings[-1].seconds, 2))
    times = {(t.method, t.budgets, t.users): t for t in timings}
    measurements = _ratios(times)
    if not quick:
        progress("memory at 100,000 users")
        peak = peak_memory([partial(draw, 100_000, budgets, 0) for budgets in BUDGETS])
        measurements.append(
            Measurement("exact's peak memory, 100,000 users", peak, "MB", None, 1e3)
        )
    return timings, measurements


def draw(users: int, budgets: str, index: int) -> Instance:
    """Growing budgets give each user what one of the paper's ten has."""
    grown = {"uplink_bandwidth": 2e5 * users, "edge_capacity": 2e9 * users}
    scenario = Scenario(users=users, settings=grown if budgets == "growing" else {})
    instance: Instance = scenario.draw(SEED, index)
    return instance


def _call(method: str, instance: Instance, options: dict[str, float]) -> Callable[[], Result]:
    if method in ("closed-form", *CONIC):
        return partial(allocate, instance, solve(instance).local, method)
    return partial(solve, instance, method, progress=None, **options)


def _ratios(times: Times) -> list[Measurement]:
    def seconds(method: str, users: int, budgets: str = "fixed") -> float:
        found = times.get((method, budgets, users))
        return found.seconds if found else float("inf")

    conic = min(seconds(method, 10) for method in CONIC) / seconds("closed-form", 10)
    found = [Measurement("closed-form against fastest CVXPY, 10 users", conic, at_least=100)]
    for users, target in ((10, 500), (100, 2000)):
        if ("pyomo-highs", "fixed", users) in times:
            pyomo = min(seconds("pyomo-highs", users), seconds("pyomo-scip", users))
            name = f"exact against faster Pyomo, {users} users"
            found.append(Measurement(name, pyomo / seconds("exact", users), at_least=target))
    if ("exact", "fixed", 100_000) not in times:
        return found
    for users, most in ((100_000, 1), (1_000_000, 3)):
        slower = max(seconds("exact", users, budgets) for budgets in BUDGETS)
        name = f"exact at {users:,} over pyomo-highs at 100"
        found.append(Measurement(name, slower / seconds("pyomo-highs", 100), at_most=most))
    for users, factor in ((1000, 15), (10_000, 15), (100_000, None)):
        for budgets in BUDGETS:
            growth = seconds("exact", 10 * users, budgets) / seconds("exact", users, budgets)
            name = f"exact, {users:,} to {10 * users:,} users, {budgets}"
            found.append(Measurement(name, growth, at_most=factor))
    return found
