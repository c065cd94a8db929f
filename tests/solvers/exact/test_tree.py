"""A few costly users must not hide how the others are placed."""

import pytest

from edgeplace import generate, solve

pytestmark = pytest.mark.filterwarnings("ignore::edgeplace.InputWarning")
NEAR = [(30.0 * i - 50, 37.0 * (i * 7 % 13) - 80) for i in range(15)] * 2


def with_far_users(count, distance):
    far = [(distance, 1e4 * i) for i in range(count)]
    return generate(sites=[(0, 0), (300, 0), (0, 300), (300, 300)], positions=NEAR + far)


def cost_of_the_near(network, result):
    return (network.time_weight * result.time + network.energy_weight * result.energy)[:30].sum()


@pytest.mark.parametrize(("count", "distance"), [(1, 1e6), (3, 1e5), (40, 1e5)])
def test_far_users_do_not_spoil_the_others(count, distance):
    network = with_far_users(count, distance)
    result, best = solve(network), solve(network, gap=1e-12)
    assert result.status == "optimal"
    expected = cost_of_the_near(network, best)
    assert cost_of_the_near(network, result) == pytest.approx(expected, rel=1e-3)


def test_a_note_says_where_rounding_error_hides_the_others():
    result = solve(with_far_users(3, 4e6))
    assert result.status == "optimal" and "without the costliest" in result.note
    assert not solve(with_far_users(1, 1e5)).note
