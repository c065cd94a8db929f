"""The closed form with deadlines, and composed for a network."""

import numpy as np
import pytest
from scipy.optimize import brentq

from edgeplace import InputError, allocate, generate
from support import NETWORK_OPTIMA, stored, varied, with_deadlines


@pytest.mark.parametrize("name", [n for n, known in NETWORK_OPTIMA.items() if known["optimum"]])
def test_the_stored_placements(name):
    choice = np.array(NETWORK_OPTIMA[name]["choice"])
    result = allocate(stored(name), choice < 0, access_point=choice)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(NETWORK_OPTIMA[name]["optimum"], rel=1e-11)


def test_a_deadlines_multiplier_is_the_cost_that_a_second_more_saves():
    instance, seen = stored("own-deadlines"), 0
    for local in ([1, 2], [0, 1, 2]):
        result = allocate(instance, local)
        for k in np.flatnonzero(result.multipliers.deadline if result.multipliers else []):
            step = 1e-6 * instance.deadline * (np.arange(instance.users) == k)
            costs = [
                allocate(instance.replace(deadline=instance.deadline + s), local).cost
                for s in (-step, step)
            ]
            assert -np.diff(costs) / (2 * step[k]) == pytest.approx(
                result.multipliers.deadline[k], rel=1e-4
            )
            seen += 1
    assert seen


@pytest.mark.parametrize("seed", range(12))
def test_the_verdict_turns_at_one_scale_of_the_deadlines(seed):
    """It is given on both sides, however near the turn."""
    instance = with_deadlines(varied(seed, 2 + seed, seed % 3 + 0.5), seed)

    def at(scale):
        return allocate(instance.replace(deadline=instance.deadline * scale), "none")

    turn = np.exp(brentq(lambda x: at(np.exp(x)).infeasible - 0.5, -30, 30, xtol=1e-11))
    for distance in (1e-1, 1e-4, 1e-8):
        assert at(turn * (1 - distance)).infeasible
        result = at(turn * (1 + distance))
        assert result.status == "optimal"
        assert (result.time <= instance.deadline * turn * (1 + distance + 1e-10)).all()


def test_a_local_user_speeds_up_until_it_cannot():
    instance = generate(1, fading=False)
    free = allocate(instance, "all")
    hurried = allocate(instance.replace(deadline=free.broadcast_time + 9), "all")
    assert hurried.local_frequency[0] == pytest.approx(8e9 / 9)
    assert hurried.multipliers.deadline[0] == pytest.approx(1.8e-28 * (8e9 / 9) ** 3 - 0.1)
    late = allocate(instance.replace(deadline=free.broadcast_time + 7.99), "all")
    assert late.infeasible and "user 0" in late.note


def test_a_network_has_prices_at_each_access_point_and_names_its_own_users():
    network = stored("out-of-reach")
    result = allocate(network, [1, 2, 3])
    assert np.array_equal(result.access_point, network.home)
    assert np.array_equal(result.multipliers.bandwidth > 0, [True, True, False])
    late = allocate(network.replace(deadline=[99, 99, 99, 99, 99, 0.1]), [1, 2, 3])
    assert "at access point 0, user 5 would be late" in late.note


@pytest.mark.parametrize(
    ("access_point", "message"),
    [([0, 1, 0, 0, 0, 0], "user 1 cannot reach"), ([0] * 5, "each of the 6"), ([3] * 6, "user 0")],
)
def test_a_bad_association_is_refused(access_point, message):
    with pytest.raises(InputError, match=message):
        allocate(stored("out-of-reach"), "none", access_point=access_point)
