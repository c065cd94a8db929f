"""ADMM's step 2: equations (50)-(52) and Algorithm 2 solve problem (49)."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
import sympy
from scipy.optimize import brentq

from edgeplace.models.arrays import Floats
from edgeplace.models.instance import Instance
from edgeplace.solvers.heuristics.admm import iterates
from edgeplace.solvers.heuristics.admm_steps import Problem, update_shared
from edgeplace.validation.audit import printed as paper
from edgeplace.validation.audit.algebra import Expression, is_positive, is_zero, numeric
from edgeplace.validation.audit.report import Claim, Condition, Evidence, check_claim, symbolic
from edgeplace.validation.audit.samples import Sample, sampled
from edgeplace.validation.cases.families import Rng
from edgeplace.validation.check.admm_steps import ITERATION, STEP, TOLERANCE, UNIT, shared_error

_EPSILON = 1e-4  # Algorithm 2's tolerance on psi and gamma
_RANDOM_STATES = 30


class State(NamedTuple):
    """The data of (49), laid out as in `admm_steps`."""

    capacity: float
    copies: Floats
    prices: Floats


def step_2(rng: Rng, samples: Sequence[Sample]) -> Claim:
    """On states that ADMM reaches, and on random ones, where (.)^+ and slack budgets are common."""
    states = [_reached(sample.instance) for sample in samples]
    states += [_random(rng) for _ in range(_RANDOM_STATES)]
    errors = [error for state in states if (error := shared_error(*state)) is not None]
    stopped_early = max(
        abs(_algorithm_2(s, _EPSILON) - _algorithm_2(s, 1e-13)).max() for s in states
    )
    slack = sum(_leaves_a_budget_slack(state) for state in states)
    evidence = [
        *_proofs(),
        sampled(
            "step-2",
            f"At iteration {ITERATION}, (50)-(52) give what Algorithm 2 converges to",
            samples,
            lambda sample: _formula_error(_reached(sample.instance)),
            1e-9,
            commands=(f"edgeplace solve FILE --method admm --max-iterations {ITERATION} --json",),
        ),
        Evidence(
            "numerical",
            f"Algorithm 2 converges to CVXPY's minimum of (49) ({len(errors)} states, worst error "
            f"{max(errors, default=np.nan):.0e}, allowed {TOLERANCE:.0e}).",
            max(errors) <= TOLERANCE if errors else None,
        ),
        Evidence(
            "numerical",
            f"Stopped at epsilon = {_EPSILON:g}, it is within epsilon / c of that in each entry "
            f"(worst {stopped_early:.1e}).",
            bool(stopped_early <= _EPSILON / STEP),
        ),
        Evidence(
            "numerical",
            "Some psi and gamma use up both budgets, as the text's stopping rule expects "
            f"(not in {slack} of {len(states)} states).",
            not slack,
            Condition(
                "psi and gamma may be 0",
                'A budget can be slack, and then the text\'s "until the sum is 1" never happens. '
                "Algorithm 2 itself is right: it stops on its bracket, which closes on 0.",
            ),
        ),
    ]
    return check_claim("(50)-(52), Algorithm 2", "they solve ADMM's step 2, problem (49)", evidence)


def _proofs() -> Iterator[Evidence]:
    lagrangian = paper.STEP_2_COST + paper.psi * paper.a + paper.gamma * paper.f_c

    def minimises(variable: Expression, formula: Expression) -> bool:
        """A parabola's least point on [0, inf) is the positive part of its vertex."""
        slope = lagrangian.diff(variable)
        curvature = slope.diff(variable)
        vertex = -slope.subs(variable, 0) / curvature
        is_positive_part = isinstance(formula, sympy.Max) and 0 in formula.args
        parabola = is_positive(curvature) and not curvature.has(variable)
        return parabola and is_positive_part and is_zero(sum(formula.args) - vertex)

    yield symbolic(
        "(50) and (51) minimise the Lagrangian of (49), and do not rise with psi and gamma.",
        minimises(paper.a, paper.STEP_2_SHARE)
        and minimises(paper.f_c, paper.STEP_2_FREQUENCY)
        and is_positive(-sympy.Add(*paper.STEP_2_SHARE.args).diff(paper.psi))
        and is_positive(-sympy.Add(*paper.STEP_2_FREQUENCY.args).diff(paper.gamma)),
    )
    linear = sympy.hessian(lagrangian.diff(paper.tau_0), (paper.z, paper.varphi)).is_zero_matrix
    yield symbolic(
        "The slope in tau_0 is linear in z_k and varphi_k, so their means decide, and give (52).",
        linear and minimises(paper.tau_0, paper.STEP_2_TIME),
    )


def _reached(instance: Instance) -> State:
    problem = Problem.of(instance, UNIT)
    before, now = islice(iterates(problem, STEP), ITERATION - 2, ITERATION)
    return State(problem.capacity, now.copies, before.prices)


def _random(rng: Rng) -> State:
    users = int(rng.integers(1, 12))
    copies = rng.random((3, users)) * np.array([[2 / users], [40 / users], [2]])
    return State(20.0, copies, rng.normal(size=(3, users)) * STEP * copies.mean(1, keepdims=True))


def _algorithm_2(state: State, epsilon: float) -> Floats:
    return update_shared(*state, np.full((3, 1), STEP), epsilon)


def _leaves_a_budget_slack(state: State) -> bool:
    used = _algorithm_2(state, 1e-13)[:2].sum(axis=1) / [1, state.capacity]
    return bool(used.min() < 0.999)


def _formula_error(state: State) -> float:
    """Evaluate the printed formulas, with multipliers from a root search of their own."""
    (x, y, z), (rho, phi, varphi) = state.copies, state.prices
    values = {paper.x: x, paper.y: y, paper.rho: rho, paper.phi: phi, paper.c: STEP}
    means = {paper.z: z.mean(), paper.varphi: varphi.mean(), paper.c: STEP}

    def within(budget: float, formula: Expression, multiplier: Expression) -> Floats:
        def excess(price: float) -> float:
            return float(numeric(formula, values | {multiplier: price}).sum() - budget)

        price = (
            brentq(excess, 0, 1e15, xtol=1e-13, maxiter=500) if excess(0) > 0 > excess(1e15) else 0
        )
        return numeric(formula, values | {multiplier: price})

    printed = np.broadcast_arrays(
        within(1.0, paper.STEP_2_SHARE, paper.psi),
        within(state.capacity, paper.STEP_2_FREQUENCY, paper.gamma),
        numeric(paper.STEP_2_TIME, means),
    )
    found = _algorithm_2(state, 1e-13)
    return float((abs(printed - found) / (1 + found)).max())
