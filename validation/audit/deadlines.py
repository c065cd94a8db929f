"""A deadline is a raised time weight. This derivation is ours: the paper has no deadlines."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import sympy

from edgeplace.models.allocation import Allocation
from edgeplace.models.arrays import Bools
from edgeplace.models.equations import evaluate
from edgeplace.models.instance import Instance
from edgeplace.models.result import Result
from edgeplace.solvers.methods import allocate
from edgeplace.validation.audit import printed as paper
from edgeplace.validation.audit.algebra import (
    SLOPE,
    Expression,
    Values,
    at_own_snr,
    is_positive,
    is_zero,
    numeric,
    of_users,
    slope_takes_every_positive_value,
    values_at,
)
from edgeplace.validation.audit.closed_forms import TOLERANCE, share_is_stationary
from edgeplace.validation.audit.duality import is_convex
from edgeplace.validation.audit.report import Claim, Evidence, check_claim, symbolic
from edgeplace.validation.audit.samples import CONIC, Sample, sampled
from edgeplace.validation.cases.families import Rng

D_k = sympy.Symbol("D_k", positive=True)  # the deadline
eta = sympy.Symbol("eta", nonnegative=True)  # its multiplier


def raised(expression: Expression) -> Expression:
    """With beta^T + eta in place of beta^T. The weight of energy stays."""
    return expression.subs(paper.beta_T, paper.beta_T + eta)


# The problem: T_k of (10) in each mode, which may not exceed D_k.
OFFLOADING_TIME = paper.tau_u + paper.L_k / paper.f_c
LOCAL_TIME = paper.tau_0 + paper.L_k / paper.f_l

# What is claimed. As with the printed formulas, a change to one of these changes the verdicts.
UPLOAD_TIME = raised(paper.UPLOAD_TIME)
BANDWIDTH_SHARE = raised(paper.BANDWIDTH_SHARE)
EDGE_FREQUENCY = raised(paper.EDGE_FREQUENCY)
JUST_IN_TIME = paper.L_k / (D_k - paper.tau_0)  # a local user runs at max((16), this)
LOCAL_PRICE = 2 * paper.beta_E * paper.kappa * JUST_IN_TIME**3 - paper.beta_T  # eta, if positive

# The part of the cost that hangs on each variable. A solver is only that accurate in it.
_WEIGHTS = {
    paper.tau_u: raised(paper.beta_T + paper.beta_E * paper.p) * paper.tau_u,
    paper.a: paper.mu * paper.a,
    paper.f_c: raised(paper.beta_T) * paper.L_k / paper.f_c,
    paper.f_l: raised(paper.beta_T) * paper.L_k / paper.f_l,
    raised(paper.beta_T): raised(paper.beta_T) * paper.L_k / paper.f_l,
}


class Timed(NamedTuple):
    """An instance with deadlines, and two allocations for one placement."""

    instance: Instance
    cvxpy: Result
    closed_form: Result


def with_deadlines(rng: Rng, samples: Sequence[Sample]) -> list[Timed]:
    """Deadlines a little above the times at equal shares and full speed: feasible, and tight."""
    timed = []
    for instance, _, result in samples:
        local = result.local
        share = ~local / max(int(np.sum(~local)), 1)
        frequencies = (share * instance.edge_capacity, local * instance.max_frequency)
        time = evaluate(instance, Allocation(local, share, *frequencies)).time
        tight = instance.replace(deadline=time * rng.uniform(1.01, 1.1, instance.users))
        if (cvxpy := allocate(tight, local, CONIC)).status == "optimal":
            timed.append(Timed(tight, cvxpy, allocate(tight, local)))
    return timed


def offloading(samples: Sequence[Timed]) -> Claim:
    """Propositions 3.1-3.3 with a deadline."""
    lagrangian = paper.LAGRANGIAN + eta * (OFFLOADING_TIME - D_k)
    formulas = {paper.tau_u: UPLOAD_TIME, paper.a: BANDWIDTH_SHARE, paper.f_c: EDGE_FREQUENCY}
    stationary = share_is_stationary(BANDWIDTH_SHARE, lagrangian) and all(
        is_zero(lagrangian.diff(v).subs(v, formulas[v])) and is_positive(formulas[v])
        for v in (paper.tau_u, paper.f_c)
    )
    evidence = [
        symbolic(
            "With eta (T_k - D_k) added, (18) is the paper's with beta^T + eta in place of beta^T, "
            "less eta D_k.",
            is_zero(lagrangian - (raised(paper.LAGRANGIAN) - eta * D_k)),
        ),
        symbolic(
            "The deadline is a convex constraint, and (21), (24) and (30) at the raised weight are "
            "the stationary point of that convex Lagrangian.",
            is_convex(OFFLOADING_TIME) and is_convex(lagrangian) and stationary,
        ),
        symbolic(
            "At given mu and nu, T_k falls strictly as eta grows, so at most one eta meets the "
            "deadline exactly.",
            _time_falls_with_eta(),
        ),
        symbolic(
            "At a feasible point the terms with multipliers are at most 0. So any multipliers give "
            "a lower bound, and a positive minimum of those terms proves infeasibility.",
            _priced_terms_are_not_positive(lagrangian - paper.OFFLOADING_COST),
        ),
        *_against_solvers("offloading", samples, False, formulas),
    ]
    statement = "(21), (24) and (30) hold at the time weight beta^T + eta"
    return _ours("Deadlines, offloading", statement, evidence)


def local(samples: Sequence[Timed]) -> Claim:
    """Equation (16) with a deadline."""
    f, cost = paper.f_l, paper.LOCAL_COST
    lagrangian = cost + eta * (LOCAL_TIME - D_k)
    uncapped = paper.LOCAL_FREQUENCY.subs(paper.F_k, sympy.oo)
    left = sympy.Symbol("left", positive=True)  # the time that remains after the broadcast

    def in_time(expression: Expression) -> Expression:
        return expression.subs(D_k, paper.tau_0 + left)

    on_time = cost.subs(f, JUST_IN_TIME)
    slope = lagrangian.diff(paper.tau_0)
    formulas = {
        f: sympy.Max(paper.LOCAL_FREQUENCY, JUST_IN_TIME),
        raised(paper.beta_T): paper.beta_T + sympy.Max(LOCAL_PRICE, 0),
    }
    evidence = [
        symbolic(
            "With eta (T_k - D_k) added, (15) is the paper's at the raised weight, less eta D_k.",
            is_zero(lagrangian - (raised(cost) - eta * D_k)),
        ),
        symbolic(
            "The deadline holds just if the frequency is at least L / (D - tau_0), and (15) rises "
            "beyond (16). So the best is the larger of the two, and none is feasible above F_k.",
            is_zero(LOCAL_TIME.subs(f, JUST_IN_TIME) - D_k)
            and is_positive(-LOCAL_TIME.diff(f))
            and is_zero(cost.diff(f).subs(f, uncapped))
            and is_positive(cost.diff(f, 2)),
        ),
        symbolic(
            "Where the deadline binds, eta = 2 beta^E kappa f^3 - beta^T makes that frequency "
            "stationary. It is 0 at (16), and grows with the frequency.",
            is_zero(lagrangian.diff(f).subs({f: JUST_IN_TIME, eta: LOCAL_PRICE}))
            and is_zero(LOCAL_PRICE.subs(D_k, paper.tau_0 + paper.L_k / uncapped))
            and is_positive(in_time(LOCAL_PRICE.diff(paper.tau_0))),
        ),
        symbolic(
            "At a fixed eta the Lagrangian is a line in tau_0. The least cost has that line's "
            "slope at its own eta, which grows with tau_0, so it is convex and above the line.",
            slope.free_symbols.isdisjoint({paper.tau_0, f})
            and is_zero(on_time.diff(paper.tau_0) - slope.subs(eta, LOCAL_PRICE))
            and is_positive(in_time(on_time.diff(paper.tau_0, 2))),
        ),
        *_against_solvers("local", samples, True, formulas),
    ]
    return _ours("Deadlines, local", "a local user runs at max((16), L / (D - tau_0))", evidence)


def _ours(name: str, statement: str, evidence: list[Evidence]) -> Claim:
    remark = "This derivation is ours. The paper has no deadlines."
    return replace(check_claim(f"{name} (ours)", statement, evidence, remark), ours=True)


def _time_falls_with_eta() -> bool:
    """With (17b) tight, the share minimises (w + eta) t(a) + mu a, where t = I / rate.

    Differentiating (w + eta) t' + mu = 0 by eta gives dt / d eta = -t'^2 / ((w + eta) t'').
    That is negative if the rate is rising and concave, for then t' < 0 < t''.
    """
    rising = is_positive(sympy.simplify(at_own_snr(paper.RATE.diff(paper.a)) / SLOPE))
    concave = is_positive(-paper.RATE.diff(paper.a, 2))
    edge_time = paper.L_k / EDGE_FREQUENCY
    upload_falls = rising and slope_takes_every_positive_value() and concave
    return upload_falls and is_positive(-edge_time.diff(eta))


def _priced_terms_are_not_positive(terms: Expression) -> bool:
    """Write each constraint as an equation, with a slack that is not negative."""
    late, rate, band, cpu = sympy.symbols("slack_1:5", nonnegative=True)
    # The budgets' terms are linear, so in them a and f_c may stand for the means over the users.
    feasible = terms.subs(D_k, OFFLOADING_TIME + late).subs(paper.K, 1 / (paper.a + band))
    feasible = feasible.subs(paper.F_c, (paper.f_c + cpu) / (paper.a + band))
    feasible = feasible.subs(paper.I_k, (paper.RATE - rate) * paper.tau_u)
    return sympy.expand(sympy.simplify(feasible)).is_nonpositive is True


def _against_solvers(
    name: str, samples: Sequence[Timed], is_local: bool, formulas: dict[Expression, Expression]
) -> Iterator[Evidence]:
    """Put a method's multipliers into the formulas, and compare with its own variables."""

    def users(sample: Timed) -> Bools:
        return sample.cvxpy.local if is_local else ~sample.cvxpy.local

    def values(sample: Timed, result: Result) -> Values:
        assert result.multipliers
        own = {D_k: sample.instance.deadline, eta: result.multipliers.deadline}
        return of_users(values_at(sample.instance, result) | own, users(sample))

    def error(sample: Timed, result: Result) -> float:
        if result.status == "failed":
            return np.inf
        at = values(sample, result)
        errors = []
        for variable, formula in formulas.items():
            weight = numeric(_WEIGHTS[variable], at) / result.cost if result is sample.cvxpy else 1
            errors.append(weight * abs(numeric(formula / variable, at) - 1))
        lateness = numeric(LOCAL_TIME if is_local else OFFLOADING_TIME, at) - at[D_k]
        # Each user is in time, and only a deadline that binds has a price.
        return float(np.max([*errors, lateness / at[D_k], -at[eta] * lateness / result.cost]))

    def binds(sample: Timed) -> bool:
        at = values(sample, sample.cvxpy)
        return bool((at[eta] > 1e-2 * at[paper.beta_T]).any())

    samples = [sample for sample in samples if binds(sample)]
    given = f"Where a deadline binds, the formulas give the {', '.join(map(str, formulas))} of"
    name = f"deadline-{name}"
    yield sampled(name, f"{given} CVXPY", samples, lambda s: error(s, s.cvxpy), TOLERANCE)
    code = f"{given} edgeplace's own code"
    same = sampled(name, code, samples, lambda s: error(s, s.closed_form), 1e-8)
    yield Evidence(same.kind, same.statement, same.true)  # a fault here would not be the formula's
