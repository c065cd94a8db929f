"""The key `has_program` in every route and job, against an enumeration that does without it."""

import itertools
import math

import numpy as np
import pytest

import edgeplace
from edgeplace import InputError, Instance
from edgeplace.models.network import as_network
from edgeplace.solvers import methods
from edgeplace.solvers.catalogue import ALLOCATORS, PLACERS
from edgeplace.validation.check import runs
from support import varied, varied_network, with_deadlines


def drawn(seed):
    """A cell or a network, half of them with deadlines, in which some users have the program."""
    problem = varied_network(seed, 3, 2, 2, 0.5) if seed % 2 else varied(seed, 4, 0.5)
    if seed % 4 > 1:
        problem = with_deadlines(problem, seed, 0.9, 1.3)
    holders = np.random.default_rng(seed).permutation(problem.users) <= seed % 3
    return problem.replace(has_program=holders)


def by_enumeration(problem):
    """A holder is given a service of its own, whose program takes no time to send."""
    network = as_network(problem)
    without = network.replace(
        has_program=None,
        service=np.where(network.has_program, network.services, network.service),
        program_size=[*network.program_size, 1e-30],
        downlink_share=[*network.downlink_share * (1 - 1e-13), 1e-14],
    )
    choices = np.array(
        list(itertools.product(range(-1, network.access_points), repeat=len(network.home)))
    )
    costs = [edgeplace.allocate(without, row < 0, access_point=row).cost for row in choices]
    return min((cost for cost in costs if not math.isnan(cost)), default=math.nan)


@pytest.mark.parametrize("seed", range(24))
def test_the_optimum_its_certificate_and_its_grade(seed):
    problem = drawn(seed)
    result, certificate = edgeplace.certify(problem, gap=1e-9)
    assert result.cost == pytest.approx(by_enumeration(problem), rel=1e-8, nan_ok=True)
    assert edgeplace.verify(problem, certificate).passed
    assert edgeplace.grade(problem, result).passed


@pytest.mark.parametrize("seed", range(8))
def test_the_three_routes_agree(seed, monkeypatch):
    monkeypatch.setitem(runs.MAX_USERS, "pyomo-scip", 0)
    report = edgeplace.check(drawn(seed))
    assert report.passed, report.to_dict()
    cost = math.nan if report.infeasible else report.cost
    assert cost == pytest.approx(by_enumeration(drawn(seed)), rel=1e-6, nan_ok=True)


def test_no_method_ignores_it():
    """With a program so large that nobody would receive it, a local holder must not wait."""
    cell = edgeplace.generate(3, seed=1, program_size=1e12, edge_capacity=1e8, has_program=True)
    everyone = edgeplace.allocate(cell, "all").cost
    assert everyone < 5
    for method in ALLOCATORS.keys() - {"ecos"}:
        assert edgeplace.allocate(cell, "all", method).cost == pytest.approx(everyone, rel=1e-6)
    takers = {method for method in PLACERS if not methods.refusal(method, cell)}
    assert PLACERS.keys() - takers == {"admm", "myopic", "rent-or-buy"}
    for method in takers - {"all-edge", "random", "pyomo-scip"}:
        assert edgeplace.solve(cell, method).cost == pytest.approx(everyone, rel=1e-6), method
    with pytest.raises(InputError, match="admm is derived without has_program"):
        edgeplace.solve(cell, "admm")


@pytest.mark.parametrize("users", [4, 40])
def test_classical_offloading_needs_no_downlink(users, tmp_path, recwarn):
    gains = edgeplace.generate(users).uplink_gain
    cell = Instance(uplink_gain=gains, has_program=True)
    result = edgeplace.solve(cell)
    assert result.broadcast_time == 0
    assert result.cost == edgeplace.solve(cell.replace(downlink_gain=gains)).cost
    edgeplace.plot(cell, result, tmp_path / "cell.png")
    assert not recwarn


def test_the_refusals_name_it():
    with pytest.raises(InputError, match=r"program_size is 0.*has_program"):
        Instance(uplink_gain=1e-12, downlink_gain=1e-12, program_size=0)
    with pytest.raises(InputError, match="downlink_gain is missing"):
        Instance(uplink_gain=[1e-12] * 2, has_program=[True, False])
    with pytest.raises(InputError, match=r"downlink_gain of user 1 is 0.0.*has_program"):
        Instance(uplink_gain=[1e-12] * 2, has_program=True).replace(has_program=[True, False])
    for wrong in (2, 0.5, "yes", [True, None]):
        with pytest.raises(InputError, match=r"has_program.*give true or false"):
            Instance(uplink_gain=[1e-12] * 2, downlink_gain=1e-12, has_program=wrong)


def test_it_is_stored_only_where_it_is_used():
    cell = edgeplace.generate(2)
    assert cell.replace(has_program=False) == cell
    assert "has_program" not in cell.to_dict()["users"]
    assert cell.replace(has_program=[1, 0]).to_dict()["users"]["has_program"] == [True, False]
