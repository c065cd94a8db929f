"""Seeded instances from low to high SNR, solved by the two routes that use no derived formula."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from edgeplace.models.arrays import Bools
from edgeplace.models.instance import Instance
from edgeplace.models.result import Result
from edgeplace.solvers.methods import allocate, solve
from edgeplace.solvers.stopping import passing_on
from edgeplace.validation.audit.report import Evidence, Example
from edgeplace.validation.cases.families import Rng, at_snr, ordinary, spread

SNRS = (1e-4, 1e-2, 1.0, 1e2, 1e4, 1e6, 1e8)
USERS = 4
CONIC = "clarabel"  # of the three, the one that stays accurate at low SNR


class Sample(NamedTuple):
    """An instance with Pyomo's optimum, and CVXPY's allocation for that placement."""

    instance: Instance
    pyomo: Result
    cvxpy: Result


class _Solved(Protocol):
    @property
    def instance(self) -> Instance: ...
    @property
    def cvxpy(self) -> Result: ...


Solved = TypeVar("Solved", bound=_Solved)


def draw_samples(rng: Rng, per_snr: int = 3) -> list[Sample]:
    """Every field differs. The server is slow, so that some users are local even at high SNR."""
    instances = (
        at_snr(spread(ordinary(rng, USERS), rng, 0.3), rng, snr).replace(edge_capacity=2.5e9)
        for snr in SNRS
        for _ in range(per_snr)
    )
    return solved(instances)


def run(instance: Instance, method: str, **options: Any) -> Result:
    """Solve. Ctrl-C ends the audit, so that a run cut short is never taken as evidence."""
    result: Result = solve(instance, method, **options)
    return passing_on(result)


def solved(instances: Iterable[Instance]) -> list[Sample]:
    """Leaves out an instance on which a solver is not conclusive; the evidence gives the counts."""
    samples = []
    for instance in instances:
        pyomo = run(instance, "pyomo-highs")
        if pyomo.status == "optimal":
            cvxpy = allocate(instance, pyomo.local, CONIC)
            samples += [Sample(instance, pyomo, cvxpy)] if cvxpy.status == "optimal" else []
    return samples


def sampled(
    name: str,
    statement: str,
    samples: Sequence[Solved],
    error: Callable[[Solved], float],
    tolerance: float,
    commands: tuple[str, ...] = (),
) -> Evidence:
    """Whether an error stays within the tolerance. The worst sample is the example if not."""
    if not samples:
        return Evidence("numerical", f"{statement}: no instance was solved conclusively.", None)
    errors = np.nan_to_num([error(sample) for sample in samples], nan=np.inf, posinf=np.inf)
    worst, sample = max(errors.max(), 0.0), samples[int(errors.argmax())]
    example = Example(
        name,
        sample.instance,
        f"Not so here, by {worst:.1e}: {statement}. The solvers' values:",
        commands
        or (
            allocate_command(sample.cvxpy.local),
            "edgeplace solve FILE --method pyomo-highs --json",
        ),
    )
    figures = f"{len(samples)} instances"
    figures += f", worst error {worst:.0e}, allowed {tolerance:.0e}" if tolerance else ""
    return Evidence(
        "numerical", f"{statement} ({figures}).", bool(worst <= tolerance), None, example
    )


def allocate_command(local: Bools) -> str:
    """The command that prints CVXPY's allocation and multipliers."""
    users = ",".join(map(str, np.flatnonzero(local))) or "none"
    return f"edgeplace allocate FILE --local {users} --method {CONIC} --json"
