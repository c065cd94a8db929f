"""Random models of every form, in random units, against enumeration in plain CVXPY.

A model is drawn with numbers near 1, where plain CVXPY is reliable. Then each variable, each
constraint and the cost get units from 1e-12 to 1e12, inside the functions too.

For a longer run:  PYTHONPATH=tests python tests/solvers/modes/test_drawn_models.py FIRST_SEED COUNT
"""

import sys
import warnings
from collections import Counter
from contextlib import suppress
from itertools import product
from types import SimpleNamespace

import cvxpy as cp
import numpy as np
import pytest

import edgeplace
from edgeplace.models import Mode, ModeModel

times = cp.multiply
# Convex functions of x / u and y / v, with a number a for each user. x and y are nonnegative.
TERMS = [
    lambda x, u, y, v, a: times(a / u, x),
    lambda x, u, y, v, a: times(-a / u, x),
    lambda x, u, y, v, a: times(a * u, cp.inv_pos(x)),
    lambda x, u, y, v, a: times(a / u**2, cp.square(x)),
    lambda x, u, y, v, a: cp.square(x - a * u) / u**2,
    lambda x, u, y, v, a: times(-a / u**0.5, cp.sqrt(x)),
    lambda x, u, y, v, a: times(a / u**3, cp.power(x, 3)),
    lambda x, u, y, v, a: times(a / u**1.7, cp.power(x, 1.7, **POWER_CONE)),
    lambda x, u, y, v, a: times(-a, cp.log(1 + 5 * x / u)),
    lambda x, u, y, v, a: -cp.log(x + a * u) + np.log(u),
    lambda x, u, y, v, a: cp.exp(a - x / u),
    lambda x, u, y, v, a: cp.rel_entr(x, x + times(a * u / v, y) + 0.1 * u) / u,
    lambda x, u, y, v, a: cp.abs(x - a * u) / u,
    lambda x, u, y, v, a: 3 * cp.pos(a * u - x) / u,
    lambda x, u, y, v, a: cp.maximum(x / u, a - y / v),
    lambda x, u, y, v, a: cp.norm(cp.vstack([x - a * u, times(u / v, y) - u]), axis=0) / u,
    lambda x, u, y, v, a: cp.huber(times(u[0] / u, x - a * u), 0.3 * u[0]) / u[0] ** 2,
]
POWER_CONE = {"approx": False} if hasattr(cp, "PowerApprox") else {}
SHARED_TERMS = [
    lambda t, u, a: a * t / u,
    lambda t, u, a: a * u * cp.inv_pos(t + 0.1 * u),
    lambda t, u, a: cp.square(t - a * u) / u**2,
    lambda t, u, a: -a * cp.sqrt(t) / u**0.5,
]


def draw(seed):
    rng = np.random.default_rng([seed, 11])
    users, modes = [(1, 3), (2, 2), (2, 3), (3, 2), (3, 1), (4, 2), (3, 3)][rng.integers(7)]
    shared, twins = rng.choice([0, 0, 1, 2]), rng.random() < 0.3

    def numbers(low, high):
        """Twins have the same modes, but may still differ in `allowed` and in the model's part."""
        return rng.uniform(low, high, users)[np.arange(users) // 3 if twins else slice(None)]

    def terms(most):
        def term():
            a = numbers(0.3, 2)
            if shared and rng.random() < 0.35:
                return SHARED_TERMS[rng.integers(len(SHARED_TERMS))], rng.integers(shared), a, True
            return TERMS[rng.integers(len(TERMS))], rng.integers(2), a, False

        return [term() for _ in range(rng.integers(0, most + 1))]

    def mode():
        return SimpleNamespace(
            constant=numbers(-1, 2) * (rng.random() < 0.7),
            cost=terms(3),
            limits=[(terms(2), numbers(0.3, 4)) for _ in range(rng.integers(3))],
            allowed=rng.random(users) < 0.9,
        )

    return SimpleNamespace(
        users=users,
        shared=shared,
        twins=twins,
        modes=[mode() for _ in range(modes)],
        budget=rng.uniform(0.3, 1.5, 2) * users,
        coupling=rng.random(8) < 0.25,
        a=rng.uniform(0.3, 2, users),
        own_limit=rng.choice([None, 2, 1e9]),
    )


def total(terms, own, shared, unit, at):
    """The sum of some terms, for the users `at`."""
    pieces = [
        f(shared[i], unit.shared[i], a[at])
        if is_shared
        else f(own(i), unit.own[i][at], own(1 - i), unit.own[1 - i][at], a[at])
        for f, i, a, is_shared in terms
    ]
    return sum(pieces, cp.Constant(np.zeros(len(at))))


def coupling(spec, x, y, first_mode, servers, unit):
    """The model's constraints and cost. x and y are divided by their units already."""
    limits = [cp.sum(x) <= spec.budget[0], cp.sum(y) <= spec.budget[1]]
    cost, wanted = cp.Constant(0), spec.coupling
    if wanted[0]:
        limits.append(cp.sum(first_mode) <= spec.users // 2)
    if wanted[1]:
        limits.append(spec.a @ x == spec.budget[0] / 4)
    if wanted[2]:
        cost += cp.sum_squares(unit.inner * y) / unit.inner**2
    if wanted[3]:
        cost += cp.max(x) + spec.a @ first_mode
    if wanted[4]:
        limits.append(cp.sum(x) <= spec.budget[0] / 2 * servers)
        cost += 0.4 * servers
    if wanted[5]:
        limits.append(cp.norm(unit.inner * (x + y)) <= unit.inner * spec.budget[1] / 2)
    if wanted[6]:
        cost -= cp.log(0.5 + cp.sum(y))
    if wanted[7]:
        cost += cp.square(cp.sum(first_mode) - 1.3)
    return limits, cost


def units(spec, rng=None):
    def one(size=None):
        return 10 ** rng.uniform(-12, 12, size) if rng else np.ones(size or ())[()]

    own = [one() * one(spec.users) ** (0 if spec.twins else 0.1) for _ in range(2)]
    return SimpleNamespace(own=own, shared=one(2), cost=one(), inner=one(), row=one)


def as_modes(spec, unit):
    limits = [None if spec.own_limit is None else [0, spec.own_limit * u] for u in unit.own]
    own = [cp.Variable(spec.users, nonneg=True, bounds=bounds) for bounds in limits]
    shared = [cp.Variable(nonneg=True, bounds=[0, 3 * u]) for u in unit.shared]
    everyone, modes = np.arange(spec.users), {}
    for number, mode in enumerate(spec.modes):
        cost = mode.constant + total(mode.cost, own.__getitem__, shared, unit, everyone)
        constraints = []
        for terms, most in mode.limits:
            row = unit.row()
            constraints.append(
                row * total(terms, own.__getitem__, shared, unit, everyone) <= row * most
            )
        modes[f"mode {number}"] = Mode(unit.cost * cost, constraints, mode.allowed)
    used = {x.id for mode in modes.values() for x in mode.variables()}
    x, y = (
        (v if v.id in used else cp.Constant(0 * u)) / u for v, u in zip(own, unit.own, strict=True)
    )
    servers = cp.Variable(integer=True, bounds=[0, 2])
    limits, cost = coupling(spec, x, y, modes["mode 0"].chosen, servers, unit)
    rows = [unit.row() for _ in limits]
    limits = [
        type(c)(row * c.args[0], row * c.args[1]) for row, c in zip(rows, limits, strict=True)
    ]
    return ModeModel(modes, limits, unit.cost * cost)


def by_enumeration(spec):
    """The least cost over all choices; infinite if none is feasible, and NaN if CVXPY fails."""
    choices = [np.flatnonzero([mode.allowed[k] for mode in spec.modes]) for k in range(spec.users)]
    servers = range(3) if spec.coupling[4] else [0]
    costs = [for_choice(spec, np.array(c), n) for c in product(*choices) for n in servers]
    return np.min(costs, initial=np.inf)


def for_choice(spec, choice, servers):
    unit, shared = units(spec), [cp.Variable(nonneg=True) for _ in range(2)]
    cost, limits = cp.Constant(0), [t <= 3 for t in shared]
    sums = [cp.Constant(np.zeros(spec.users))] * 2
    for number in np.unique(choice):
        mode, at = spec.modes[number], np.flatnonzero(choice == number)
        own = [cp.Variable(len(at), nonneg=True) for _ in range(2)]
        if spec.coupling[4] and servers == 0:  # a solver's 1e-11 would earn 3e-6 under a root
            own[0] = cp.Constant(np.zeros(len(at)))
            terms = [*mode.cost, *(term for terms, _ in mode.limits for term in terms)]
            if any(term[:2] == (TERMS[2], 0) for term in terms):
                return np.inf
        pieces = [cp.sum(mode.constant[at] + total(mode.cost, own.__getitem__, shared, unit, at))]
        pieces += [
            total(t, own.__getitem__, shared, unit, at) <= most[at] for t, most in mode.limits
        ]
        cost, limits = cost + pieces[0], limits + pieces[1:]
        for i, variable in enumerate(own):
            if any(variable is each for piece in pieces for each in piece.variables()):
                sums[i] = sums[i] + np.eye(spec.users)[:, at] @ variable
                limits += [variable <= 2] if spec.own_limit == 2 else []
    more, extra = coupling(spec, *sums, cp.Constant(1.0 * (choice == 0)), servers, unit)
    problem = cp.Problem(cp.Minimize(cost + extra), limits + more)
    for options in ({"solver": "CLARABEL"}, {"solver": "SCS", "eps": 1e-9}):
        with suppress(cp.SolverError), warnings.catch_warnings(action="ignore"):
            problem.solve(**options)
        if problem.status in ("optimal", "infeasible"):
            return problem.value
    return np.nan


def verdict(found, least, unit):
    if found.status == "failed":
        return "stopped" if not found.infeasible else "right" if least == np.inf else "wrong"
    cost, margin = found.cost / unit, 2e-6 * abs(least) + 1e-7
    too_high = found.lower_bound is not None and found.lower_bound / unit > least + margin
    if least == np.inf or too_high or cost < least - margin:
        return "wrong"
    return (
        "stopped" if found.status != "optimal" else "right" if cost <= least + margin else "wrong"
    )


def verdicts(seed, redraws):
    spec = draw(seed)
    if np.isnan(least := by_enumeration(spec)):
        return ["no reference"]
    drawn = [units(spec, np.random.default_rng([seed, n])) for n in range(redraws)]
    return [verdict(edgeplace.solve(as_modes(spec, u)), least, u.cost) for u in drawn]


@pytest.mark.parametrize("seed", range(36))
def test_the_optimum_is_that_of_enumeration_in_any_units(seed):
    assert verdicts(seed, 2) == ["right"] * 2


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    tally = Counter()
    for seed in range(first, first + count):
        tally.update(outcomes := verdicts(seed, 2))
        if set(outcomes) != {"right"}:
            print(seed, outcomes, flush=True)
    print(dict(tally))
