"""Running a user's function over many cases, and gathering its faults into a report."""

import math
import traceback
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from edgeplace.models.deployment import Deployment
from edgeplace.models.errors import InputError, check_tolerance, shortened, shown
from edgeplace.models.instance import Instance
from edgeplace.models.progress import Progress
from edgeplace.validation.cases.families import FAMILIES, Rng, ordinary
from edgeplace.validation.cases.shrinking import Case, shrink
from edgeplace.validation.grade.functions.report import FamilyOutcome, Finding, FunctionReport
from edgeplace.validation.model_functions import ModelFunction

# Shrinking calls the function again and again, so it is done for few findings, from few starts.
_SHRUNK_FINDINGS, _STARTS = 4, 5


class Fault(NamedTuple):
    """An error on one case and, should that be too large, its cause."""

    error: float
    condition: str
    detail: str


# A case's errors, or the reason why the case is left out.
Faults = list[Fault] | str


def draw(
    rng: Rng, sizes: Sequence[int], instances: Iterable[Any] | None, model: ModelFunction | None
) -> Iterator[tuple[str, Any]]:
    """Each family at each size, or else the caller's own instances. A model may take networks."""
    if instances is None:
        for name, family in FAMILIES.items():
            yield from ((name, family(ordinary(rng, users), rng)) for users in sizes)
        return
    given = list(instances) if isinstance(instances, Iterable) else [instances]
    if not given or not all(isinstance(each, Deployment if model else Instance) for each in given):
        raise InputError(
            "instances must be a list of one or more edgeplace.Instance, or with model= of networks"
        )
    yield from (("given", instance) for instance in given)


def leaving_out_refusals(check_case: Callable[[Case], Faults]) -> Callable[[Case], Faults]:
    """For a model of the user's own, which need not take every instance that is drawn."""

    def tolerant(case: Case) -> Faults:
        try:
            return check_case(case)
        except (ValueError, IndexError) as error:
            return f"the model does not take it: {shortened(error, 200)}"

    return tolerant


def attempt(call: Callable[[], Any], read: Callable[[Any], Any]) -> Any:
    """The function's answer once read, or the Fault that says why there is none."""
    try:
        answer = call()
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)[2:]
        own = [frame for frame in frames if frame.filename == frames[0].filename]
        place = f" at {Path(own[-1].filename).name}, line {own[-1].lineno}" if own else ""
        name = type(error).__name__
        return Fault(math.inf, f"raises {name}", f"{name}{place}: {shortened(error, 200)}")
    try:
        return read(answer)
    except InputError as error:
        return Fault(math.inf, "returns an unusable answer", str(error))


def run_trials(
    function: object,
    cases: Sequence[tuple[str, Case]],
    check_case: Callable[[Case], Faults],
    tolerance: float,
    progress: Progress,
) -> FunctionReport:
    """Check every case, and shrink an example of each kind of failure."""
    if not callable(function):
        raise InputError(f"{shown(function)} is not a function; pass the function, uncalled")
    check_tolerance(tolerance)
    errors: dict[str, list[float]] = {}
    failed: dict[str, list[tuple[Case, Fault]]] = {}
    left_out: Counter[str] = Counter()
    for done, (family, case) in enumerate(cases):
        progress("checking", done, len(cases))
        faults = check_case(case)
        if isinstance(faults, str):
            left_out[faults] += 1
            continue
        errors.setdefault(family, []).append(max(fault.error for fault in faults))
        for condition, fault in {each.condition: each for each in faults}.items():
            if fault.error > tolerance:
                failed.setdefault(condition, []).append((case, fault))
    if not errors:
        reasons = "; ".join(left_out)
        raise InputError(
            f"no case is left to check ({reasons}); give instances that have an optimum"
        )

    findings = []
    for rank, alike in enumerate(sorted(failed.values(), key=len, reverse=True)):
        alike.sort(key=lambda pair: (pair[0].instance.users, -pair[1].error))
        case, fault = alike[0]
        if rank < _SHRUNK_FINDINGS:
            progress(f"shrinking a case that {fault.condition}")
            starts = alike[: _STARTS if case.instance.users > 2 else 1]
            shrunk = (_smallest(*start, check_case, tolerance) for start in starts)
            case, fault = min(shrunk, key=lambda pair: pair[0].instance.users)
        findings.append(Finding.of(case, len(alike), *fault))
    families = tuple(
        FamilyOutcome(family, len(found), sum(e > tolerance for e in found), max(found))
        for family, found in errors.items()
    )
    return FunctionReport(
        function=getattr(function, "__name__", type(function).__name__),
        passed=not failed,
        tolerance=tolerance,
        instances=sum(family.instances for family in families),
        failures=sum(family.failures for family in families),
        worst_error=max(family.worst_error for family in families),
        findings=tuple(findings),
        families=families,
        left_out=dict(left_out),
    )


def _smallest(
    case: Case, fault: Fault, check_case: Callable[[Case], Faults], tolerance: float
) -> tuple[Case, Fault]:
    # An example that only just fails convinces nobody, so the error may not fall far.
    floor = max(tolerance, min(fault.error / 10, 1e-3))
    seen = [fault]

    def fails(candidate: Case) -> bool:
        faults = check_case(candidate)
        if isinstance(faults, str):
            return False
        same = [o for o in faults if o.condition == fault.condition and o.error > floor]
        seen.extend(same)
        return bool(same)

    return shrink(case, fails), seen[-1]
