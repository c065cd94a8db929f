"""Users who already have the program, with deadlines and in networks."""

from itertools import product

import numpy as np
import pytest

from edgeplace import allocate, certify, generate, solve, verify
from support import cell, small_case, varied_network, with_deadlines


def with_holders(problem, seed):
    rng = np.random.default_rng([seed, 4])
    holds = rng.random(problem.users) < rng.choice([0.3, 0.6, 1])
    deaf = holds & (rng.random(problem.users) < 0.5)
    return problem.replace(has_program=holds, downlink_gain=(problem.downlink_gain.T * ~deaf).T)


def test_the_search_matches_enumeration_and_is_proved():
    local_holders = 0
    for seed in range(200):
        problem = with_holders(small_case(seed), seed)
        (found, certificate), expected = certify(problem, gap=1e-9), solve(problem, "exhaustive")
        report = verify(problem, certificate)
        assert report.passed and report.infeasible == found.infeasible == expected.infeasible, seed
        if not found.infeasible:
            assert found.status == "optimal", seed
            assert found.cost == pytest.approx(expected.cost, rel=1e-9), seed
            assert report.upper_bound == pytest.approx(found.cost, rel=1e-9), seed
            for method in ("greedy", "home-only"):
                assert not solve(problem, method).cost < found.lower_bound, seed
            local_holders += (found.local & problem.has_program).any()
    assert local_holders > 50


@pytest.mark.parametrize("seed", range(4))
def test_the_optimum_is_the_least_of_the_plain_equations(seed):
    network = varied_network(seed, 4, 2, 2, 0.5)
    network = with_holders(with_deadlines(network, seed) if seed % 2 else network, seed)
    placements = map(np.array, product([-1, 0, 1], repeat=4))
    least = np.nanmin([allocate(network, p < 0, access_point=p).cost for p in placements])
    assert solve(network, gap=1e-9).cost == pytest.approx(least, rel=1e-9)


def test_one_cell_keeps_version_1_and_is_proved():
    for seed in range(30):
        instance = with_holders(cell(3 + 2 * seed, True, seed), seed)
        certificate = certify(instance)[1]
        assert certificate.format_version == 1 and verify(instance, certificate).passed, seed


@pytest.mark.parametrize("problem", [cell(8), generate(8, 1, access_points=2)])
def test_a_certificate_holds_only_for_its_own_holders(problem):
    problems = [problem.replace(has_program=np.arange(8) < count) for count in (0, 1, 2)]
    for own, other in product(problems, repeat=2):
        report = verify(other, certify(own)[1].to_dict())
        assert report.passed == (own is other)
        assert report.passed or "another has_program" in report.faults[0]
