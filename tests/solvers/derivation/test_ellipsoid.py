"""Algorithm 1."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import edgeplace
from edgeplace import InputError, Scenario
from edgeplace.solvers.derivation import ellipsoid, propositions
from support import EXPECTED, assert_feasible, reference, varied

SMALL = varied(0, 4)


@pytest.mark.parametrize("name", EXPECTED)
def test_reference_instances(name):
    instance, expected = reference(name), EXPECTED[name]
    for local, key in [(expected["local_users"], "optimum"), ("none", "all_edge")]:
        result = edgeplace.allocate(instance, local, "ellipsoid")
        assert result.status == "optimal"
        assert result.cost == pytest.approx(expected[key], rel=1e-9)
        assert_feasible(instance, result)


@pytest.mark.parametrize("decades", [1, 2, 3])
@pytest.mark.parametrize("seed", range(4))
def test_every_field_may_vary(seed, decades):
    instance = varied(seed, 1 + 2 * seed, decades)
    local = np.arange(instance.users) % 3 == 1
    result = edgeplace.allocate(instance, local, "ellipsoid")
    assert result.status == "optimal"
    assert result.cost == pytest.approx(edgeplace.allocate(instance, local).cost, rel=1e-9)


def test_multipliers_are_those_of_the_lagrangian():
    found = edgeplace.allocate(SMALL, [1], "ellipsoid").multipliers
    expected = edgeplace.allocate(SMALL, [1], "clarabel").multipliers
    for key in ("rate", "bandwidth", "edge"):
        assert_allclose(getattr(found, key), getattr(expected, key), rtol=1e-4)


def test_the_first_ellipsoid_holds_the_optimal_prices():
    for seed in range(200):
        instance = varied(seed, 1 + seed % 9, 1 + seed % 3)
        best = edgeplace.allocate(instance, "none").multipliers
        prices = np.array([*best.rate, best.bandwidth, best.edge])
        assert (prices <= ellipsoid._price_ceiling(instance) * (1 + 1e-12)).all()


@pytest.mark.parametrize("limit", [1, 200])
def test_the_iteration_limit_leaves_a_feasible_allocation(limit):
    result = edgeplace.allocate(SMALL, "none", "ellipsoid", max_iterations=limit)
    assert (result.status, result.iterations) == ("stopped", limit)
    assert "iteration limit" in result.note
    assert_feasible(SMALL, result)


def test_a_limit_below_one_is_refused():
    with pytest.raises(InputError, match="max_iterations is 0"):
        edgeplace.allocate(SMALL, "none", "ellipsoid", max_iterations=0)


def test_only_offloading_users_count_towards_the_size_limit():
    instance = Scenario(users=ellipsoid.MAX_USERS + 1).draw(0)
    with pytest.raises(InputError, match="use closed-form"):
        edgeplace.allocate(instance, "none", "ellipsoid")
    mostly_local = np.arange(instance.users) >= 3
    assert edgeplace.allocate(instance, mostly_local, "ellipsoid").status == "optimal"


@pytest.mark.parametrize("spoil", [np.negative, np.zeros_like, np.square, lambda x: x * np.nan])
@pytest.mark.parametrize("name", ["upload_time", "bandwidth_share", "edge_frequency"])
def test_a_wrong_closed_form_ends_in_a_result_that_shows_it(name, spoil, monkeypatch, recwarn):
    instance = varied(0, 2)
    optimum = edgeplace.allocate(instance, "none").cost
    right = getattr(propositions, name)
    monkeypatch.setattr(propositions, name, lambda *arguments: spoil(right(*arguments)))
    result = edgeplace.allocate(instance, "none", "ellipsoid")
    assert result.note if result.status != "optimal" else result.cost > optimum * (1 + 1e-6)
    assert not recwarn
