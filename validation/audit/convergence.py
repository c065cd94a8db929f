"""Section IV's statements that Algorithm 3 always converges, and is insensitive to its step c.

Running out of iterations proves nothing, since the run may only be slow. So a counterexample must
cycle: its whole state recurs bit for bit, and from then on it can only repeat itself.
"""

from collections.abc import Callable, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from edgeplace.models.instance import Instance
from edgeplace.models.result import Result
from edgeplace.solvers.heuristics.admm import iterates
from edgeplace.solvers.heuristics.admm_steps import Problem
from edgeplace.validation.audit.report import Claim, Evidence, Example, check_claim
from edgeplace.validation.audit.samples import run
from edgeplace.validation.cases.families import Rng, ordinary, spread
from edgeplace.validation.cases.shrinking import Case, shrink

STEP = 2.0  # the paper's
STEPS = (0.2, STEP, 20.0)
DRAWS, SEARCHED = 20, 3000
_LIMIT = 1000  # iterations
_SAME_COST = 0.01
_SEARCH = f"up to {SEARCHED:,} one-user instances within a decade of the paper's settings."


class Runs(NamedTuple):
    """Algorithm 3 on one instance, at each of the steps."""

    instance: Instance
    results: dict[float, Result]


class Cycle(NamedTuple):
    """From iteration `start` on, the state repeats every `period` iterations."""

    start: int
    period: int


def run_scenario(rng: Rng) -> list[Runs]:
    """Draws of the paper's own scenario."""
    instances = [ordinary(rng, 10) for _ in range(DRAWS)]
    return [Runs(instance, {c: _run(instance, c) for c in STEPS}) for instance in instances]


def convergence(rng: Rng, scenario: Sequence[Runs]) -> Claim:
    """One cycle at the paper's own step refutes a guarantee."""
    example = None
    if instance := _search(rng, lambda candidate: find_cycle(candidate, STEP) is not None):
        shows = f"With one user and c = {STEP:g}, {_describe(instance, STEP)}"
        example = Example("admm-cycles", instance, shows, (_command(STEP),))
    statement = f"No run cycles at c = {STEP:g}, among {_SEARCH}"
    stops = sum(runs.results[STEP].status == "feasible" for runs in scenario)
    remark = (
        f"On the paper's own scenario it met its stopping rule on {stops} of {len(scenario)} "
        f"draws within {_LIMIT:,} iterations. The paper argues from the convexity of the dual, "
        "but every dual is convex; ADMM's guarantee needs a convex primal, and b is binary."
    )
    evidence = [Evidence("numerical", statement, example is None, None, example)]
    return check_claim("ADMM converges", "Algorithm 3 is guaranteed to converge", evidence, remark)


def insensitivity(rng: Rng, scenario: Sequence[Runs]) -> Claim:
    """Read both ways: whether it converges, and to what."""
    medians, stops = [], []
    for c in STEPS:
        medians.append(f"{np.median([runs.results[c].iterations for runs in scenario]):.0f}")
        stops.append(str(sum(runs.results[c].status == "feasible" for runs in scenario)))
    remark = (
        f"On {len(scenario)} draws of the paper's scenario, at c = {_listed(STEPS)}, it met its "
        f"stopping rule on {', '.join(stops)}; the median run, cut off at {_LIMIT:,}, took "
        f"{', '.join(medians)} iterations."
    )
    evidence = [_whether_it_stops(rng), _where_it_stops(scenario)]
    return check_claim("ADMM insensitive to c", "the step hardly matters", evidence, remark)


def find_cycle(instance: Instance, step: float) -> Cycle | None:
    """A cycle in which the placement keeps changing and the stopping rule is never met."""
    if _run(instance, step).status == "feasible":
        return None
    seen: dict[bytes, int] = {}
    placements = []
    for count, now in enumerate(islice(iterates(Problem.of(instance, 1e9), step), _LIMIT // 2), 1):
        placements.append(now.local.tobytes())
        start = seen.setdefault(now.shared.tobytes() + now.prices.tobytes(), count)
        if start < count:
            return Cycle(start, count - start) if len(set(placements[start:])) > 1 else None
    return None


def _whether_it_stops(rng: Rng) -> Evidence:
    def depends_on_step(instance: Instance) -> bool:
        return _run(instance, STEP).status == "feasible" and bool(find_cycle(instance, STEPS[0]))

    example = None
    if instance := _search(rng, depends_on_step):
        shows = (
            f"With one user it stops at c = {STEP:g} after {_run(instance, STEP).iterations} "
            f"iterations. At c = {STEPS[0]:g}, {_describe(instance, STEPS[0])}"
        )
        commands = (_command(STEP), _command(STEPS[0]))
        example = Example("admm-step-stops", instance, shows, commands)
    statement = f"What stops at c = {STEP:g} does not cycle at c = {STEPS[0]:g}, among {_SEARCH}"
    return Evidence("numerical", statement, example is None, None, example)


def _where_it_stops(scenario: Sequence[Runs]) -> Evidence:
    """Only runs that met the stopping rule are compared."""
    differing = []
    for instance, results in scenario:
        costs = sorted((r.cost, c) for c, r in results.items() if r.status == "feasible")
        if costs and costs[-1][0] > costs[0][0] * (1 + _SAME_COST):
            differing.append((costs[-1][0] / costs[0][0], costs[0], costs[-1], instance))
    example = None
    if differing:
        ratio, (low, best), (high, worst), instance = max(differing, key=lambda found: found[0])
        shows = (
            f"On a draw of the paper's scenario it stops at a cost of {low:.5g} with c = {best:g}, "
            f"and at {high:.5g} with c = {worst:g}: {ratio - 1:.0%} more."
        )
        example = Example("admm-step-cost", instance, shows, (_command(best), _command(worst)))
    statement = (
        f"On the paper's scenario, the costs at which it stops for c = {_listed(STEPS)} are within "
        f"{_SAME_COST:.0%} (not on {len(differing)} of {len(scenario)} draws)."
    )
    return Evidence("numerical", statement, example is None, None, example)


def _search(rng: Rng, is_example: Callable[[Instance], bool]) -> Instance | None:
    """The first one-user instance that is an example, made as plain as it can be."""
    candidates = (spread(ordinary(rng, 1), rng, 1.0) for _ in range(SEARCHED))
    found = next(filter(is_example, candidates), None)
    return found and shrink(Case(found), lambda case: is_example(case.instance)).instance


def _describe(instance: Instance, step: float) -> str:
    cycle = find_cycle(instance, step)
    assert cycle is not None
    return (
        f"the state after iteration {cycle.start} recurs exactly every {cycle.period} iterations. "
        "The user switches between local and edge for ever."
    )


def _run(instance: Instance, step: float) -> Result:
    return run(instance, "admm", step=step, max_iterations=_LIMIT)


def _command(step: float) -> str:
    return f"edgeplace solve FILE --method admm --step {step:g}"


def _listed(steps: Sequence[float]) -> str:
    return ", ".join(f"{step:g}" for step in steps)
