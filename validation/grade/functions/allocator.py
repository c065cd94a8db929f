"""The check of a function that allocates resources for a given placement."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from edgeplace.models.allocation import Allocation, within_budgets
from edgeplace.models.equations import evaluate
from edgeplace.models.errors import InputError
from edgeplace.models.instance import Bools, Instance
from edgeplace.solvers.derivation.closed_form import best_allocation
from edgeplace.validation.cases.families import Rng, generator
from edgeplace.validation.cases.shrinking import Case
from edgeplace.validation.check.kkt import kkt_residuals
from edgeplace.validation.grade.feasibility import violations
from edgeplace.validation.grade.functions.report import FunctionReport
from edgeplace.validation.grade.functions.trials import Outcome, attempt, draw, run_trials
from edgeplace.validation.grade.reading import entry, read_allocation, read_placement, refuse_failed

_SIZES = (1, 2, 3, 5, 10, 25)
# The words by which the KKT conditions name each resource.
_WORDS = {
    "bandwidth_share": "bandwidth",
    "edge_frequency": "edge",
    "local_frequency": "local frequency",
}


def check_allocator(
    fn: Callable[[Instance, Bools], Any],
    *,
    tolerance: float = 1e-6,
    seed: int = 0,
    instances: Iterable[Instance] | None = None,
) -> FunctionReport:
    """Test that `fn(instance, local)` solves (15) and (17). Use as `assert check_allocator(fn)`.

    `local` is a boolean array. The function returns `bandwidth_share`, `edge_frequency` and
    `local_frequency`, one number per user in SI units: as attributes (a Result will do), as a
    mapping, or as a tuple in that order. It fails where it raises, where its answer is unusable,
    and where a limit or the best cost is exceeded by more than the relative `tolerance`.
    `instances` replaces the seeded ones.
    """

    def judge(case: Case) -> Outcome:
        instance, local = case
        assert local is not None
        found = attempt(
            lambda: fn(instance, local.copy()), lambda answer: _read(instance, local, answer)
        )
        return found if isinstance(found, Outcome) else _judge(instance, found, tolerance)

    return run_trials(fn, _cases(generator(seed), instances), judge, tolerance)


def _cases(rng: Rng, instances: Iterable[Instance] | None) -> Iterator[tuple[str, Case]]:
    """Mostly mixed placements; with nobody local and with everyone local at a few sizes."""
    for family, instance in draw(rng, _SIZES, instances):
        users = instance.users
        if users > 2:
            yield family, Case(instance, rng.permutation(users) < rng.integers(1, users - 1))
        if users <= 2 or instances is not None:
            yield family, Case(instance, np.zeros(users, bool))
            yield family, Case(instance, np.ones(users, bool))


def _read(instance: Instance, local: Bools, answer: Any) -> Allocation:
    refuse_failed(answer)
    claimed = entry(answer, "local")
    if claimed is not None:
        readings = (read_placement(instance, claimed, numbers)[0] for numbers in (False, True))
        if not any(np.array_equal(reading, local) for reading in readings):
            raise InputError("local is not the placement that was given; an allocator must keep it")
    return read_allocation(instance, answer, local)


def _judge(instance: Instance, given: Allocation, tolerance: float) -> Outcome:
    broken = violations(instance, given, 0.0)
    worst = max(broken, key=lambda violation: violation.excess, default=None)
    excess = worst.excess if worst else 0.0
    if worst and excess > tolerance:
        cause = "returns NaN" if _has_nan(given) else f"breaks the {worst.constraint}"
        return Outcome(excess, cause, worst.detail)
    given, best = within_budgets(instance, given), best_allocation(instance, given.local)
    least = evaluate(instance, best).cost
    loss = evaluate(instance, given).cost / least - 1
    if not math.isfinite(least) or loss < -1e-10:
        raise ArithmeticError("edgeplace's own allocation is not optimal here; please report it")

    # The cost is a sum over the resources, so putting them in one at a time finds the culprit.
    key = max(
        _WORDS, key=lambda key: evaluate(instance, replace(best, **{key: vars(given)[key]})).cost
    )
    residuals = {
        name: r for name, r in kkt_residuals(instance, given).items() if _WORDS[key] in name
    }
    condition = max(residuals, key=residuals.__getitem__)
    k = int(np.argmax(abs(vars(given)[key] - vars(best)[key])))
    detail = (
        f"{key} of user {k} is {vars(given)[key][k]:.6g} and should be {vars(best)[key][k]:.6g}; "
        f"the KKT residual is {residuals[condition]:.1e} and the cost {loss:.1e} too high, relative"
    )
    return Outcome(max(loss, excess), f"breaks {condition}", detail)


def _has_nan(given: Allocation) -> bool:
    offloading = np.isnan(given.bandwidth_share) | np.isnan(given.edge_frequency)
    return bool(np.where(given.local, np.isnan(given.local_frequency), offloading).any())
