"""Each heuristic's gap to the proved optimum, on the paper's scenario."""

from collections import defaultdict
from contextlib import closing
from math import fsum

from edgeplace.models.progress import Progress
from edgeplace.models.scenario import Scenario
from edgeplace.solvers.methods import solve
from edgeplace.validation.bench.report import Gaps, Measurement
from edgeplace.validation.parallel import run_tasks

SEED = 1
METHODS = ("greedy", "uplink", "admm", "gibbs", "swarm", "admm-restart")
DRAWS, QUICK_DRAWS = {10: 100, 25: 100, 100: 100, 1000: 50}, {10: 3, 25: 2}
GREEDY_DRAWS_AT_1000 = 4  # each costs half a million placements


def measure(quick: bool, progress: Progress) -> tuple[list[Gaps], list[Measurement]]:
    """The table of gaps, and `admm-restart` against its targets."""
    draws = QUICK_DRAWS if quick else DRAWS
    tasks = [(users, index) for users, count in draws.items() for index in range(count)]
    found: dict[tuple[str, int], list[float]] = defaultdict(list)
    with closing(run_tasks(_gaps, tasks, workers=1 if quick else None)) as outcomes:
        for done, (number, gaps) in enumerate(outcomes, 1):
            progress("heuristics' gaps", done, len(tasks))
            for method, gap in gaps.items():
                found[method, tasks[number][0]].append(gap)
    table = [
        Gaps(method, users, len(values), fsum(values) / len(values), max(values))
        for method in METHODS
        for users in draws
        if (values := found[method, users])
    ]
    ours = [row for row in table if row.method == "admm-restart"]
    mean, worst = 100 * max(row.mean for row in ours), 100 * max(row.worst for row in ours)
    return table, [
        Measurement("admm-restart's mean gap, at its worst size", mean, "%", at_most=0.2),
        Measurement("admm-restart's worst gap", worst, "%", at_most=3),
    ]


def _gaps(task: tuple[int, int]) -> dict[str, float]:
    users, index = task
    instance = Scenario(users=users).draw(SEED, index)
    best = solve(instance, "exact")
    if best.status != "optimal":
        raise RuntimeError(f"exact did not prove draw {index} of {users} users: {best.note}")
    skipped = "greedy" if users >= 1000 and index >= GREEDY_DRAWS_AT_1000 else None
    return {m: solve(instance, m).cost / best.cost - 1 for m in METHODS if m != skipped}
