"""Corollary 3.1 and Proposition 3.4: what a better uplink does, among otherwise equal users."""

from collections.abc import Iterator, Sequence

import numpy as np
import sympy

from edgeplace.models.arrays import Floats
from edgeplace.models.instance import Instance
from edgeplace.models.result import Result
from edgeplace.solvers.methods import allocate
from edgeplace.validation.audit import printed as paper
from edgeplace.validation.audit.algebra import (
    SLOPE,
    SNR,
    Expression,
    at_own_snr,
    is_positive,
    numeric,
    slope_takes_every_positive_value,
    values_at,
)
from edgeplace.validation.audit.report import (
    Claim,
    Condition,
    Evidence,
    Example,
    check_claim,
    symbolic,
)
from edgeplace.validation.audit.samples import (
    CONIC,
    SNRS,
    USERS,
    Sample,
    allocate_command,
    sampled,
    solved,
)
from edgeplace.validation.cases.families import Rng, at_snr, ordinary, spread

Trends = dict[str, tuple[Expression, int]]
_FACTOR = 3.0  # between one gain and the next: far more than a solver's error could reverse


def draw_equal_users(rng: Rng) -> list[Sample]:
    """Users that differ only in their gains, in rising order, and that all offload."""

    def draw(snr: float) -> Instance:
        one = at_snr(spread(ordinary(rng, 1), rng, 0.3), rng, snr)
        gains = one.uplink_gain * _FACTOR ** np.arange(USERS)
        return one.select([0] * USERS).replace(uplink_gain=gains, program_size=1e13)

    return [sample for sample in solved(map(draw, SNRS)) if not sample.pyomo.local.any()]


def corollary_3_1(samples: Sequence[Sample]) -> Claim:
    """Pyomo has no multipliers, so CVXPY alone is sampled."""
    evidence = _evidence("corollary-3.1", paper.COROLLARY_3_1, samples)
    return check_claim("Corollary 3.1", "lambda_k does not rise with the gain g_k", evidence)


def proposition_3_4(samples: Sequence[Sample]) -> Claim:
    """The time, the spectral efficiency and the rate."""
    evidence = _evidence("proposition-3.4", paper.PROPOSITION_3_4, samples)
    statement = "a worse uplink means a longer upload, a lower efficiency and a lower rate"
    return check_claim("Proposition 3.4", statement, evidence)


def _evidence(name: str, trends: Trends, samples: Sequence[Sample]) -> Iterator[Evidence]:
    for label, (quantity, sign) in trends.items():
        yield symbolic(
            f"By the KKT conditions of (18) at one mu, {label} "
            f"{'rises' if sign > 0 else 'falls'} strictly with the gain.",
            is_positive(sign * _derivative_in_gain(quantity))
            and slope_takes_every_positive_value(),
        )

    def signed(instance: Instance, result: Result) -> Floats:
        """A row per quantity, in logarithms, and signed so that it should rise."""
        values = values_at(instance, result)
        return np.array([sign * np.log(numeric(q, values)) for q, sign in trends.values()])

    def across_users(sample: Sample, result: Result) -> float:
        return float(-np.diff(signed(sample.instance, result)).min())

    def one_user(sample: Sample) -> float:
        better = _with_better_first_user(sample.instance)
        change = signed(better, allocate(better, "none", CONIC)) - signed(
            sample.instance, sample.cvxpy
        )
        return float(-change[:, 0].min())

    ordered = "{} orders users that differ only in their gains that way"
    yield sampled(
        f"{name}-cvxpy", ordered.format("CVXPY"), samples, lambda s: across_users(s, s.cvxpy), 0
    )
    if not _needs_multipliers(trends):
        yield sampled(
            f"{name}-pyomo", ordered.format("Pyomo"), samples, lambda s: across_users(s, s.pyomo), 0
        )
    moves = "When user 0's gain is tripled, which also moves mu, CVXPY moves that way"
    yield sampled(f"{name}-one-user", moves, samples, one_user, 0)
    yield _with_unequal_tasks(name, trends)


def _needs_multipliers(trends: Trends) -> bool:
    return any(quantity.has(paper.lambda_k) for quantity, _ in trends.values())


def _with_better_first_user(instance: Instance) -> Instance:
    gains = instance.uplink_gain.copy()
    gains[0] *= _FACTOR
    return instance.replace(uplink_gain=gains)


def _derivative_in_gain(quantity: Expression) -> Expression:
    """Differentiate along the solutions of the KKT conditions, by the implicit function theorem."""
    unknowns = [paper.tau_u, paper.a, paper.lambda_k]
    conditions = sympy.Matrix([paper.LAGRANGIAN]).jacobian(unknowns).T
    (price,) = sympy.solve(conditions[0], paper.lambda_k, check=False)
    (time,) = sympy.solve(conditions[2], paper.tau_u, check=False)
    slope = sympy.Symbol("slope", positive=True)  # stands for SLOPE, whose sign SymPy cannot see

    def at_solution(matrix: Expression) -> Expression:
        matrix = at_own_snr(matrix.subs(paper.lambda_k, price).subs(paper.tau_u, time))
        logarithm = sympy.log(1 + SNR)
        return matrix.subs(logarithm, slope + logarithm - SLOPE).applyfunc(sympy.factor)

    jacobian = at_solution(conditions.jacobian(unknowns))
    moves = (
        -jacobian.adjugate()
        * at_solution(conditions.diff(paper.g))
        / jacobian.det(method="laplace")
    )
    gradient = at_solution(sympy.Matrix([quantity]).jacobian([*unknowns, paper.g]))
    return gradient.dot([*moves, 1])


def _with_unequal_tasks(name: str, trends: Trends) -> Evidence:
    """Section V-B's extremes of task size, with the larger task on the better uplink."""
    instance = Instance(
        uplink_gain=[5e-13, 1e-12], downlink_gain=1e-12, task_size=[1e6, 12e6], workload=8e9
    )
    statement = "The same holds among users with unequal tasks."
    condition = Condition(
        "only the gains differ", "Section III-C assumes such users, and the assumption is needed."
    )
    result = allocate(instance, "none", CONIC)
    if result.status != "optimal":
        return Evidence("numerical", statement, None, condition)
    values = values_at(instance, result)
    reversed_trends = []
    for label, (quantity, sign) in trends.items():
        worse, better = numeric(quantity, values)
        if sign * (better - worse) < 0:
            reversed_trends.append(f"{label} is {better:.3g} against {worse:.3g}")
    shows = f"User 1 has the better uplink but the larger task: {', and '.join(reversed_trends)}."
    shows += (
        " In the output, lambda is multipliers.rate."
        if _needs_multipliers(trends)
        else f" In the output, time adds {instance.workload[0] / result.edge_frequency[0]:.2g} s "
        "of computing to each upload."
    )
    example = Example(f"{name}-unequal-tasks", instance, shows, (allocate_command(result.local),))
    return Evidence("numerical", statement, not reversed_trends, condition, example)
