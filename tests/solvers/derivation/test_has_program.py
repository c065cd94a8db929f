"""Users who have the program, against an enumeration that knows nothing of that key."""

import itertools

import numpy as np
import pytest

from edgeplace import Instance, allocate, certify, solve
from edgeplace.solvers.exact.cell import branching
from support import cell, near_ties, varied, with_deadlines


def with_holders(instance, seed, part=0.4):
    """Half of those who have the program hear no broadcast."""
    has, deaf = np.random.default_rng([seed, 4]).random((2, instance.users)) < [[part], [0.5]]
    gain = np.where(has & deaf, 0, instance.downlink_gain)
    return instance.replace(has_program=has, downlink_gain=gain)


def costs_by_parts(instance):
    """Each placement's cost. Local holders are costed apart, with a program of next to no size."""
    has = instance.has_program
    plain = instance.replace(
        has_program=False, downlink_gain=np.where(has, 1, instance.downlink_gain)
    )
    free = plain.replace(program_size=1e-30)
    alone = np.array([allocate(free.select([k]), "all").cost for k in range(instance.users)])
    costs = {}
    for placement in itertools.product([False, True], repeat=instance.users):
        local = np.array(placement)
        rest = ~(local & has)
        shared = allocate(plain.select(rest), local[rest]).cost if rest.any() else 0
        costs[placement] = np.nan_to_num(shared + alone[~rest].sum(), nan=np.inf)
    return costs


@pytest.mark.parametrize("deadlines", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_against_enumeration(seed, deadlines):
    instance = varied(seed, 5 if seed else 1, [0.1, 0.3, 2][seed % 3]).replace(edge_capacity=4e9)
    if deadlines:
        instance = with_deadlines(instance, seed, 0.8, 2, part=0.7)
    instance = with_holders(instance, seed, part=1 if seed > 9 else 0.5)
    costs = costs_by_parts(instance)
    for local, cost in costs.items():
        found = allocate(instance, np.array(local))
        assert (np.inf if found.infeasible else found.cost) == pytest.approx(cost, rel=1e-10)
    least = min(costs.values())
    for result in solve(instance), certify(instance)[0], solve(instance, "exhaustive"):
        assert result.infeasible == (least == np.inf)
        if not result.infeasible:
            assert (result.status, result.cost) == ("optimal", pytest.approx(least, rel=1e-9))
            assert result.lower_bound <= least * (1 + 1e-14)
    for method in ("gibbs", "swarm") if least < np.inf else ():
        assert solve(instance, method, evaluations=200).cost == pytest.approx(least, rel=1e-9)


@pytest.mark.parametrize("part", [0.3, 1])
def test_deep_trees_with_fixing(part, monkeypatch):
    monkeypatch.setattr(branching, "_WORTH_FIXING", 1)
    for seed in range(10):
        instance = with_holders(near_ties(seed, 9, 0.01).replace(program_size=1e7), seed, part)
        least = solve(instance, "exhaustive").cost
        for result in solve(instance), certify(instance)[0]:
            assert (result.status, result.cost) == ("optimal", pytest.approx(least, rel=1e-9))


@pytest.mark.parametrize(
    ("holders", "cost"),
    [
        ([False, False, False], 4.27432229787533),
        ([True, False, False], 3.346964819326425),
        ([True, True, True], 3.0264365902990185),
    ],
)
def test_known_optima(holders, cost):
    instance = Instance(
        program_size=64e6,
        uplink_bandwidth=6e5,
        edge_capacity=6e9,
        uplink_gain=[1e-13, 8e-13, 4e-13],
        downlink_gain=[1e-13, 9e-13, 3e-13],
        task_size=[8e6, 4e6, 9e6],
        has_program=holders,
    )
    assert solve(instance).cost == pytest.approx(cost, rel=1e-9)


@pytest.mark.parametrize("part", [0.4, 1])
def test_the_other_methods_let_holders_skip_a_huge_program(part):
    instance = with_holders(cell(8).replace(program_size=1e13, edge_capacity=2e9), 1, part)
    best = solve(instance)
    assert best.local.any() and best.broadcast_time == 0
    for method in ("greedy", "uplink", "admm-restart"):
        assert best.cost * (1 - 1e-12) <= solve(instance, method).cost <= 1.05 * best.cost
    assert allocate(instance, best.local, "ellipsoid").cost == pytest.approx(best.cost, rel=1e-8)
    assert (solve(instance, "independent").local == instance.has_program).all()
