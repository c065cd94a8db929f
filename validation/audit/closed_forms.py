"""Equation (16) and Propositions 3.1-3.3: the closed forms of the best allocation."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import sympy

from edgeplace.models.arrays import Floats
from edgeplace.models.instance import Instance
from edgeplace.models.result import Result
from edgeplace.solvers.derivation import propositions
from edgeplace.validation.audit import printed as paper
from edgeplace.validation.audit.algebra import (
    SLOPE,
    SNR,
    Expression,
    at_own_snr,
    is_positive,
    is_zero,
    numeric,
    of_users,
    slope_takes_every_positive_value,
    values_at,
)
from edgeplace.validation.audit.report import Claim, Condition, Evidence, check_claim, symbolic
from edgeplace.validation.audit.samples import Sample, sampled

# A solver whose cost is right to 1e-6 has its variables right to about the root of that.
TOLERANCE = 2e-3


def equation_16(samples: Sequence[Sample]) -> Claim:
    """The best local frequency."""
    f, cost, formula = paper.f_l, paper.LOCAL_COST, paper.LOCAL_FREQUENCY
    slope = cost.diff(f)
    uncapped = formula.subs(paper.F_k, sympy.oo)
    proof = (
        is_zero(slope.subs(f, uncapped))
        and is_positive(slope.diff(f))
        and formula == sympy.Min(paper.F_k, uncapped)
    )
    time_only = is_positive(-slope.subs(paper.beta_E, 0))
    time_only &= sympy.limit(uncapped, paper.beta_E, 0) == sympy.oo
    evidence = [
        symbolic(
            "(15) is strictly convex, and (16) is its stationary point cut off at F_k.", proof
        ),
        symbolic("At beta^T = 1, (15) falls all the way to F_k, the limit of (16).", time_only),
        _finishes_without_time_weight("(16)", formula),
        *_against_solvers(
            "(16)",
            samples,
            f,
            formula,
            weight=paper.beta_T * paper.L_k / f,
            code=lambda instance, _: propositions.local_frequency(instance),
        ),
    ]
    remark = "At beta^T = 1 the formula divides by zero; read its cube root as infinite."
    return check_claim("(16)", "the best local CPU frequency", evidence, remark)


def proposition_3_1(samples: Sequence[Sample]) -> Claim:
    """The best offloading time, (21)."""
    evidence = [
        _minimises("(21)", paper.tau_u, paper.UPLOAD_TIME),
        *_against_solvers(
            "(21)",
            samples,
            paper.tau_u,
            paper.UPLOAD_TIME,
            weight=(paper.beta_T + paper.beta_E * paper.p) * paper.tau_u,
            code=lambda instance, prices: propositions.upload_time(instance, prices.rate),
        ),
    ]
    return check_claim("Proposition 3.1", "the best offloading time, (21)", evidence)


def proposition_3_2(samples: Sequence[Sample]) -> Claim:
    """The best bandwidth share, (24)."""
    formula = paper.BANDWIDTH_SHARE
    lower = sympy.Symbol("below", positive=True)  # the other real branch has W = -1 - below
    other_branch = formula.replace(sympy.LambertW, lambda *_: -1 - lower)
    evidence = [
        symbolic(
            "(18) is strictly convex in a_k, and (24) on the principal branch is its stationary "
            "point, for all positive lambda_k and mu.",
            share_is_stationary(formula, paper.LAGRANGIAN)
            and is_positive(paper.LAGRANGIAN.diff(paper.a, 2)),
        ),
        Evidence(
            "symbolic",
            "The other real branch of W, below -1, gives a positive share too.",
            not is_positive(-other_branch),
            Condition(
                "W is the principal branch",
                "The paper names no branch of W, but its range (-1, 0) implies this one. "
                "The other gives a negative share.",
            ),
        ),
        *_against_solvers(
            "(24)",
            samples,
            paper.a,
            formula,
            weight=paper.mu * paper.a,
            code=lambda instance, prices: propositions.bandwidth_share(
                instance, prices.rate, prices.bandwidth
            ),
        ),
    ]
    remark = "In double precision (24) loses its digits at low SNR; here it is evaluated with 50."
    return check_claim("Proposition 3.2", "the best bandwidth share, (24)", evidence, remark)


def proposition_3_3(samples: Sequence[Sample]) -> Claim:
    """The best edge frequency, (30)."""
    evidence = [
        _minimises("(30)", paper.f_c, paper.EDGE_FREQUENCY),
        _finishes_without_time_weight("(30)", paper.EDGE_FREQUENCY),
        *_against_solvers(
            "(30)",
            samples,
            paper.f_c,
            paper.EDGE_FREQUENCY,
            weight=paper.beta_T * paper.L_k / paper.f_c,
            code=lambda instance, prices: propositions.edge_frequency(instance, prices.edge),
        ),
    ]
    return check_claim("Proposition 3.3", "the best edge CPU frequency, (30)", evidence)


def _minimises(label: str, variable: Expression, formula: Expression) -> Evidence:
    slope = paper.LAGRANGIAN.diff(variable)
    return symbolic(
        f"(18) is strictly convex in {variable}, and {label} is its positive stationary point.",
        is_zero(slope.subs(variable, formula))
        and is_positive(formula)
        and is_positive(slope.diff(variable)),
    )


def share_is_stationary(formula: Expression, lagrangian: Expression) -> bool:
    """Work backwards: put into (24) the mu at which the share a is stationary, and get a.

    That mu is a positive multiple of SLOPE, so this covers every positive mu.
    """
    (price,) = sympy.solve(at_own_snr(lagrangian.diff(paper.a)), paper.mu, check=False)
    w = -1 / (1 + SNR)  # in (-1, 0), so it is the principal W of w exp(w)

    def evaluated(argument: Expression, branch: int = 0) -> Expression:
        known = branch == 0 and is_zero(sympy.expand(sympy.log(argument / w)) - w)
        return w if known else sympy.LambertW(argument, branch)

    share = at_own_snr(formula).subs(paper.mu, price).replace(sympy.LambertW, evaluated)
    covers = slope_takes_every_positive_value() and is_positive(sympy.simplify(price / SLOPE))
    return covers and is_zero(share - paper.a)


def _finishes_without_time_weight(label: str, formula: Expression) -> Evidence:
    return Evidence(
        "symbolic",
        f"At beta^T = 0, which the paper allows, {label} gives a frequency above 0.",
        not is_zero(formula.subs(paper.beta_T, 0)),
        Condition("beta^T > 0", "At beta^T = 0 it gives 0 Hz, and the task never ends."),
    )


def _against_solvers(
    label: str,
    samples: Sequence[Sample],
    variable: Expression,
    formula: Expression,
    weight: Expression,
    code: Callable[[Instance, Any], Floats],
) -> Iterator[Evidence]:
    """Put CVXPY's multipliers into the formula, and compare with each solver's own variable.

    A solver is only as accurate in a variable as the cost is sensitive to it. So a relative
    error counts by `weight`, the part of the cost that hangs on the variable.
    """

    def users(sample: Sample) -> Any:
        return sample.cvxpy.local == (variable == paper.f_l)

    def at_cvxpy(expression: Expression, sample: Sample) -> Floats:
        values = values_at(sample.instance, sample.cvxpy)
        return numeric(expression, of_users(values, users(sample)))

    def error(sample: Sample, result: Result) -> float:
        found = values_at(sample.instance, result)[variable][users(sample)]
        relative = abs(at_cvxpy(formula, sample) / found - 1)
        return float((relative * at_cvxpy(weight, sample)).max() / result.cost)

    def code_error(sample: Sample) -> float:
        with np.errstate(all="ignore"):  # the code also answers for local users, whose lambda is 0
            coded = code(sample.instance, sample.cvxpy.multipliers)[users(sample)]
        return float(abs(at_cvxpy(formula, sample) / coded - 1).max())

    samples = [sample for sample in samples if users(sample).any()]
    name, given = f"equation-{label.strip('()')}", f"{label} gives the {variable} that"
    yield sampled(
        f"{name}-cvxpy", f"{given} CVXPY finds", samples, lambda s: error(s, s.cvxpy), TOLERANCE
    )
    yield sampled(
        f"{name}-pyomo", f"{given} Pyomo finds", samples, lambda s: error(s, s.pyomo), TOLERANCE
    )
    same = sampled(name, f"edgeplace's own code for {label} agrees", samples, code_error, 1e-9)
    yield Evidence(same.kind, same.statement, same.true)  # a fault here would not be the paper's
