"""Running a user's function over many cases, and gathering its faults into a report."""

import math
import traceback
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from edgeplace.models.errors import InputError
from edgeplace.models.instance import Instance
from edgeplace.validation.cases.families import FAMILIES, Rng, ordinary
from edgeplace.validation.cases.shrinking import Case, shrink
from edgeplace.validation.grade.feasibility import check_tolerance
from edgeplace.validation.grade.functions.report import FamilyOutcome, Finding, FunctionReport

# Shrinking calls the function again and again, so it is done for few findings, from few starts.
_SHRUNK_FINDINGS, _STARTS = 4, 5


class Outcome(NamedTuple):
    """The error on one case and, should that be too large, its cause."""

    error: float
    condition: str
    detail: str


def draw(
    rng: Rng, sizes: Sequence[int], instances: Iterable[Instance] | None
) -> Iterator[tuple[str, Instance]]:
    """Each family at each size, or else the caller's own instances."""
    if instances is None:
        for name, family in FAMILIES.items():
            yield from ((name, family(ordinary(rng, users), rng)) for users in sizes)
        return
    given = list(instances) if isinstance(instances, Iterable) else [instances]
    if not given or not all(isinstance(instance, Instance) for instance in given):
        raise InputError("instances must be a list of one or more edgeplace.Instance")
    yield from (("given", instance) for instance in given)


def attempt(call: Callable[[], Any], read: Callable[[Any], Any]) -> Any:
    """The function's answer once read, or the Outcome that says why there is none."""
    try:
        answer = call()
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)[2:]
        own = [frame for frame in frames if frame.filename == frames[0].filename]
        place = f" at {Path(own[-1].filename).name}, line {own[-1].lineno}" if own else ""
        name = type(error).__name__
        return Outcome(math.inf, f"raises {name}", f"{name}{place}: {error!s:.200}")
    try:
        return read(answer)
    except InputError as error:
        return Outcome(math.inf, "returns an unusable answer", str(error))


def run_trials(
    function: object,
    cases: Iterable[tuple[str, Case]],
    judge: Callable[[Case], Outcome],
    tolerance: float,
) -> FunctionReport:
    """Judge every case, and shrink an example of each kind of failure."""
    if not callable(function):
        raise InputError(f"{function!r:.40} is not a function; pass the function, uncalled")
    check_tolerance(tolerance)
    trials = [(family, case, judge(case)) for family, case in cases]
    failed = [(case, outcome) for _, case, outcome in trials if outcome.error > tolerance]
    findings = []
    counts = Counter(outcome.condition for _, outcome in failed)
    for rank, (condition, count) in enumerate(counts.most_common()):
        alike = [pair for pair in failed if pair[1].condition == condition]
        alike.sort(key=lambda pair: (pair[0].instance.users, -pair[1].error))
        case, outcome = alike[0]
        if rank < _SHRUNK_FINDINGS:
            starts = alike[: _STARTS if case.instance.users > 2 else 1]
            shrunk = (_smallest(*start, judge, tolerance) for start in starts)
            case, outcome = min(shrunk, key=lambda pair: pair[0].instance.users)
        local = None if case.local is None else case.local.tolist()
        findings.append(
            Finding(condition, count, case.instance, local, outcome.error, outcome.detail)
        )
    errors: dict[str, list[float]] = {}
    for family, _, outcome in trials:
        errors.setdefault(family, []).append(outcome.error)
    return FunctionReport(
        function=getattr(function, "__name__", type(function).__name__),
        passed=not failed,
        tolerance=tolerance,
        instances=len(trials),
        failures=len(failed),
        worst_error=max(map(max, errors.values())),
        findings=tuple(findings),
        families=tuple(
            FamilyOutcome(family, len(found), sum(e > tolerance for e in found), max(found))
            for family, found in errors.items()
        ),
    )


def _smallest(
    case: Case, outcome: Outcome, judge: Callable[[Case], Outcome], tolerance: float
) -> tuple[Case, Outcome]:
    # An example that only just fails convinces nobody, so the error may not fall far.
    floor = max(tolerance, min(outcome.error / 10, 1e-3))
    seen = [outcome]

    def fails(candidate: Case) -> bool:
        found = judge(candidate)
        if found.condition == outcome.condition and found.error > floor:
            seen.append(found)
            return True
        return False

    return shrink(case, fails), seen[-1]
