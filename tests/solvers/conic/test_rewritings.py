"""A constraint's answer does not depend on how it is written.

Each kind of limit comes with its optimum from the closed forms. Run this file as a script, with a
number of seeds, for a longer sweep.
"""

import sys
from collections import Counter
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import brentq

import edgeplace
from edgeplace.models import ResourceModel
from edgeplace.models.allocation import Allocation
from edgeplace.models.equations import evaluate, uplink_rate
from support import varied


class Limit(NamedTuple):
    """expression(model) <= value. User 0 is local, and users 1 and 2 offload."""

    expression: Any
    value: float
    optimum: float | None  # None if nothing meets it


def cost_with(cell, free, **changes):
    keys = ("local", "bandwidth_share", "edge_frequency", "local_frequency")
    return evaluate(cell, Allocation(**{key: getattr(free, key) for key in keys} | changes)).cost


def with_share(cell, free, share):
    """The optimum when user 1 has this share, and the others divide the rest of the band."""
    if share >= 1:
        return None
    rest = cell.select(np.arange(cell.users) != 1)
    rest = rest.replace(uplink_bandwidth=cell.uplink_bandwidth * (1 - share))
    others = edgeplace.allocate(rest, np.delete(free.local, 1)).bandwidth_share * (1 - share)
    return cost_with(cell, free, bandwidth_share=np.insert(others, 1, share))


def with_edge(cell, free, frequency):
    """The optimum when user 1 has this edge frequency. By (30) the others keep their ratios."""
    left = cell.edge_capacity - frequency
    if left <= 0:
        return None
    edge = free.edge_frequency * left / (cell.edge_capacity - free.edge_frequency[1])
    edge[1] = frequency
    return cost_with(cell, free, edge_frequency=edge)


def time_limit(cell, free, factor):
    value = factor * free.time[1]
    deadline = np.where(np.arange(cell.users) == 1, value, np.inf)
    best = edgeplace.allocate(cell.replace(deadline=deadline), free.local)
    return Limit(lambda m: m.time[1], value, None if best.infeasible else best.cost)


def worst_time(cell, free, factor):
    value = factor * free.time.max()
    best = edgeplace.allocate(cell.replace(deadline=value), free.local)
    return Limit(lambda m: cp.max(m.time), value, None if best.infeasible else best.cost)


def battery(cell, free, factor):
    value, receiving = factor * free.energy[0], cell.receive_power[0] * free.broadcast_time
    if value <= receiving:
        return Limit(lambda m: m.energy[0], value, None)
    own = free.local_frequency.copy()
    own[0] *= min(1, np.sqrt((value - receiving) / (free.energy[0] - receiving)))
    return Limit(lambda m: m.energy[0], value, cost_with(cell, free, local_frequency=own))


def share_cap(cell, free, factor):
    share = free.bandwidth_share[1]
    optimum = with_share(cell, free, min(factor, 1) * share)
    return Limit(lambda m: m.bandwidth_share[1], factor * share, optimum)


def minimum_rate(cell, free, factor):
    share = free.bandwidth_share[1] / factor
    rate = uplink_rate(cell, np.full(cell.users, share))[1]
    optimum = with_share(cell, free, max(share, free.bandwidth_share[1]))
    return Limit(lambda m: -m.uplink_rate[1], -rate, optimum)


def edge_cap(function):
    """A cap on user 1's edge frequency, stated through a convex, rising function of it in Hz."""

    def limit(cell, free, factor):
        frequency = free.edge_frequency[1]
        value = float(function(cp.Constant(factor * frequency)).value)
        optimum = with_edge(cell, free, min(factor, 1) * frequency)
        return Limit(lambda m: function(m.edge_frequency[1]), value, optimum)

    return limit


def edge_floor(function):
    """Likewise a floor, through a convex, falling function."""

    def limit(cell, free, factor):
        frequency = free.edge_frequency[1]
        value = float(function(cp.Constant(frequency / factor)).value)
        optimum = with_edge(cell, free, frequency / min(factor, 1))
        return Limit(lambda m: function(m.edge_frequency[1]), value, optimum)

    return limit


def difference(cell, free, factor):
    spread = free.edge_frequency[1] - free.edge_frequency[2]
    weight, kept = cell.time_weight * cell.workload, min(factor, 1) * spread

    def frequencies(f):  # of every user, when user 2 has f
        price = (weight[1] / (f + kept) ** 2 + weight[2] / f**2) / 2
        edge = np.sqrt(weight / price) * ~free.local
        edge[1:3] = f + kept, f
        return edge

    ends = max(-kept, 0) + 1e-3, cell.edge_capacity
    edge = frequencies(brentq(lambda f: frequencies(f).sum() - cell.edge_capacity, *ends))
    optimum = cost_with(cell, free, edge_frequency=edge)
    apart = lambda m: cp.abs(m.edge_frequency[1] - m.edge_frequency[2])  # noqa: E731
    return Limit(apart, factor * abs(spread), optimum)


LIMITS = {
    "time": time_limit,
    "worst time": worst_time,
    "battery": battery,
    "share": share_cap,
    "rate": minimum_rate,
    "difference": difference,
    "cap": edge_cap(lambda f: f),
    "square": edge_cap(cp.square),
    "cube": edge_cap(lambda f: f**3),
    "norm": edge_cap(lambda f: cp.norm(cp.hstack([f, 2 * f]))),
    "floor": edge_floor(lambda f: -f),
    "inverse": edge_floor(cp.inv_pos),
    "root": edge_floor(lambda f: -cp.sqrt(f)),
    "log": edge_floor(lambda f: -cp.log(f)),
}


def through_a_variable(g, v, s, **attributes):
    u = cp.Variable(**attributes)
    return [s * g / abs(v) + 2 * s <= u, u <= s * (np.sign(v) + 2)]


def through_two_variables(g, v, s):
    u, w = cp.Variable(), cp.Variable(nonneg=True)
    return [g <= u / s, u / s + 1e10 * w == v]


def through_bounds(g, v, s):
    u = cp.Variable(bounds=sorted([s * v - 9 * s * abs(v), s * v]))
    return [g <= u / s]


def big(v, s):
    return abs(v) * 10 ** (2 + np.log10(s) % 5)


def big_m_off(g, v, s):
    z = cp.Variable(nonneg=True)
    return [g <= v + big(v, s) * z, z <= 0]


def big_m_on(g, v, s):
    z = cp.Variable(2, bounds=[0, 1])
    return [g <= v + big(v, s) * (1 - z[0]), cp.sum(z) >= 2]


def loosely_bounded(g, v, s):
    u = cp.Variable()
    return [g <= u, u <= v, u >= -1e12 * abs(v), s * u <= 1e9 * s * abs(v)]


# Each turns g <= v into constraints that mean the same, with a factor s from 1e-13 to 1e12.
FORMS = {
    "scaled": lambda g, v, s: [s * g <= s * v],
    "against zero": lambda g, v, s: [0 <= s * (v - g)],  # noqa: SIM300
    "constants on both sides": lambda g, v, s: [s * (g + 1e5 * v) <= s * (1e5 + 1) * v],
    "parameter": lambda g, v, s: [cp.Parameter(pos=True, value=s) * g <= cp.Parameter(value=s * v)],
    "NonNeg": lambda g, v, s: [cp.NonNeg(s * v - s * g)],
    "pos": lambda g, v, s: [s * cp.pos(g - v) <= 0],
    "free variable": through_a_variable,
    "nonneg variable": lambda g, v, s: through_a_variable(g, v, s, nonneg=True),
    "two variables": through_two_variables,
    "bounded variable": through_bounds,
    "loose bounds": loosely_bounded,
    "big M, off": big_m_off,
    "big M, on": big_m_on,
    "big M, constant": lambda g, v, s: [cp.hstack([g, g]) <= v + big(v, s) * np.array([0, 1])],
}


def outcomes(solver, seed, forms):
    """For one drawn limit, what each form gives: a verdict, or "WRONG" with the reason."""
    rng = np.random.default_rng(seed)
    cell = varied(seed, int(rng.integers(3, 7)), 0.5)
    local = np.concatenate([[True, False, False], rng.random(cell.users - 3) < 0.3])
    kind = list(LIMITS)[seed % len(LIMITS)]
    factor = rng.choice([0.1, 0.5, 0.8, 0.95, 1.3]) * rng.uniform(0.97, 1.03)
    limit = LIMITS[kind](cell, edgeplace.allocate(cell, local), factor)
    for form in forms:
        model, scale = ResourceModel(cell, local), 10.0 ** rng.integers(-13, 13)
        expression = limit.expression(model)
        if form == "nonneg variable" and limit.value < 0:
            expression = cp.maximum(expression, 2 * limit.value)
        for number, constraint in enumerate(FORMS[form](expression, limit.value, scale)):
            model.constraints[f"row {number}"] = constraint
        result = edgeplace.allocate(cell, local, solver, model=model)
        verdict = "infeasible" if result.infeasible else result.status
        if result.status != "failed" and expression.value > limit.value + 1e-6 * abs(limit.value):
            verdict = "WRONG: the limit is broken"
        elif verdict == "optimal" and result.cost != pytest.approx(limit.optimum, rel=2e-6):
            verdict = "WRONG: not the optimum"
        elif verdict == "infeasible" and limit.optimum is not None:
            verdict = "WRONG: it is feasible"
        yield verdict, f"seed {seed}, {kind} x {factor:.2f}, {form}, {scale:g}: {result.note}"


@pytest.mark.parametrize("seed", range(len(LIMITS)))
def test_clarabel_solves_every_form(seed):
    for verdict, case in outcomes("clarabel", seed, list(FORMS)[seed % 5 :: 5]):
        assert verdict in ("optimal", "infeasible"), case


@pytest.mark.parametrize("solver", ["ecos", "scs"])
def test_no_form_gives_a_wrong_verdict(solver):
    pytest.importorskip(solver)
    forms = list(FORMS)
    found = [
        pair for seed, form in enumerate(forms) for pair in outcomes(solver, 30 + seed, [form])
    ]
    assert [pair for pair in found if pair[0].startswith("WRONG")] == []
    assert sum(verdict in ("optimal", "infeasible") for verdict, _ in found) > len(found) / 2


if __name__ == "__main__":
    for solver in sys.argv[2:]:
        counts = Counter()
        for seed in range(int(sys.argv[1])):
            for verdict, case in outcomes(solver, seed, FORMS):
                counts[verdict] += 1
                if verdict not in ("optimal", "infeasible"):
                    print(solver, verdict, case, flush=True)
        print(solver, dict(counts), flush=True)
