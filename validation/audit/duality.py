"""Problem (17) is convex, and strong duality holds for it."""

import math
from collections.abc import Sequence

import numpy as np
import sympy
from scipy.optimize import minimize_scalar

from edgeplace.models.result import Result
from edgeplace.validation.audit import printed as paper
from edgeplace.validation.audit.algebra import (
    Expression,
    Values,
    is_positive,
    numeric,
    of_users,
    values_at,
)
from edgeplace.validation.audit.report import Claim, check_claim, symbolic
from edgeplace.validation.audit.samples import Sample, sampled

_VARIABLES = (paper.tau_u, paper.a, paper.f_c)


def convexity(samples: Sequence[Sample]) -> Claim:
    """The budgets are linear, so the objective and the rate constraint decide."""

    def same_problem(sample: Sample) -> float:
        result = sample.cvxpy
        values = of_users(values_at(sample.instance, result), ~result.local)
        cost = numeric(paper.OFFLOADING_COST, values).sum() - _offloading_cost(sample, result)
        slack = numeric(paper.RATE_CONSTRAINT / paper.RATE, values)
        return float(abs(np.append(slack, cost / result.cost)).max())

    def bound_excess(sample: Sample) -> float:
        return (sample.pyomo.lower_bound or math.nan) / sample.cvxpy.cost - 1

    samples = _with_offloading(samples)
    evidence = [
        symbolic(
            "The Hessians of (17a) and (17b) are diagonal and not negative.", _problem_is_convex()
        ),
        sampled(
            "convexity-cvxpy",
            "CVXPY, which takes only convex problems, ends at a point with the value (17a) and "
            "with (17b) tight",
            samples,
            same_problem,
            1e-9,
        ),
        sampled(
            "convexity-pyomo",
            "Pyomo's bound, made of tangents that are valid only under convexity, is not above "
            "CVXPY's cost",
            samples,
            bound_excess,
            1e-6,
        ),
    ]
    return check_claim(
        "(17) is convex", "in the time, the share and the frequency together", evidence
    )


def strong_duality(samples: Sequence[Sample]) -> Claim:
    """Slater's condition, and the dual function (19) found without the closed forms."""
    share = 1 / (2 * paper.K)
    point = {
        paper.a: share,
        paper.f_c: paper.F_c * share,
        paper.tau_u: 2 * paper.I_k / paper.RATE.subs(paper.a, share),
    }
    # Each multiplier's factor in (18) is its constraint.
    constraints = [paper.LAGRANGIAN.diff(price) for price in (paper.lambda_k, paper.mu, paper.nu)]
    slater = all(is_positive(-constraint.subs(point)) for constraint in constraints)

    samples = _with_offloading(samples)
    dual = {id(sample): _dual_function(sample) for sample in samples}

    def gap(sample: Sample, result: Result) -> float:
        return abs(_offloading_cost(sample, result) - dual[id(sample)]) / result.cost

    statement = "The dual function (19) at CVXPY's multipliers equals {}'s least cost"
    evidence = [
        symbolic(
            "(17) is convex, and strictly feasible with half of each budget shared equally and "
            "twice the time needed. That is Slater's condition.",
            _problem_is_convex() and slater,
        ),
        sampled(
            "duality-cvxpy", statement.format("CVXPY"), samples, lambda s: gap(s, s.cvxpy), 1e-5
        ),
        sampled(
            "duality-pyomo", statement.format("Pyomo"), samples, lambda s: gap(s, s.pyomo), 1e-5
        ),
    ]
    remark = (
        "The paper cites convexity alone, which is not enough; Slater's condition completes it."
    )
    return check_claim(
        "Strong duality", "(17) and its dual (20) have the same value", evidence, remark
    )


def is_convex(function: Expression) -> bool:
    """Whether its Hessian in an offloading user's variables is diagonal and not negative."""
    hessian = sympy.hessian(function, _VARIABLES).applyfunc(sympy.factor)
    return hessian.is_diagonal() and all(entry.is_nonnegative for entry in hessian.diagonal())


def _problem_is_convex() -> bool:
    return is_convex(paper.OFFLOADING_COST) and is_convex(paper.RATE_CONSTRAINT)


def _dual_function(sample: Sample) -> float:
    """(18) is a sum of functions of one variable each, so minimise over one at a time."""
    values = values_at(sample.instance, sample.cvxpy)
    total = 0.0
    for k in np.flatnonzero(~sample.cvxpy.local):
        point = of_users(values, k)
        for variable in _VARIABLES:
            point[variable] = _minimiser(point, variable)
        total += float(numeric(paper.LAGRANGIAN, point))
    return total


def _minimiser(point: Values, variable: Expression) -> float:
    def lagrangian(exponent: float) -> float:
        return float(numeric(paper.LAGRANGIAN, point | {variable: math.exp(exponent)}))

    start = math.log(point[variable])
    return math.exp(minimize_scalar(lagrangian, bounds=(start - 5, start + 5), method="bounded").x)


def _offloading_cost(sample: Sample, result: Result) -> float:
    instance = sample.instance
    costs = instance.time_weight * result.time + instance.energy_weight * result.energy
    return float(costs[~result.local].sum())


def _with_offloading(samples: Sequence[Sample]) -> list[Sample]:
    return [sample for sample in samples if not sample.cvxpy.local.all()]
