import math

import numpy as np
import pytest
from scipy import stats

from edgeplace import InputError, Scenario
from edgeplace.models.scenario import CORRELATION_MODELS

MEAN_GAIN = 4.11 * (3e8 / (4 * math.pi * 915e6 * 150)) ** 3.4
MANY = 200_000


def fading(**options):
    instance = Scenario(users=MANY, **options).draw(0)
    return instance.uplink_gain / MEAN_GAIN, instance.downlink_gain / MEAN_GAIN


def test_without_fading_the_gains_are_the_path_loss():
    instance = Scenario(users=2, distance=(150, 300), fading=False).draw(0)
    np.testing.assert_allclose(instance.uplink_gain, [MEAN_GAIN, MEAN_GAIN / 2**3.4], rtol=1e-13)
    assert np.array_equal(instance.downlink_gain, instance.uplink_gain)


@pytest.mark.parametrize("correlation", [0, 0.75, 1])
@pytest.mark.parametrize(("model", "power"), [("power", 1), ("amplitude", 2), ("mixed", 1)])
def test_the_correlation_of_the_power_gains(model, power, correlation):
    up, down = fading(correlation=correlation, correlation_model=model)
    assert np.corrcoef(up, down)[0, 1] == pytest.approx(correlation**power, abs=0.01)


@pytest.mark.parametrize("model", ["power", "amplitude"])
def test_both_links_are_rayleigh(model):
    for gains in fading(correlation_model=model):
        assert stats.kstest(gains, "expon").pvalue > 1e-3


def test_mixing_the_power_gains_makes_the_downlink_stronger():
    up, down = fading(correlation_model="mixed")
    assert down.mean() == pytest.approx(0.75 + math.sqrt(1 - 0.75**2), rel=0.01)
    assert (down >= 0.75 * up).all()


def test_tasks_and_distances_are_uniform_and_independent():
    instance = Scenario(users=MANY, tasks="unequal", max_distance=250, fading=False).draw(0)
    distance = 150 * (MEAN_GAIN / instance.uplink_gain) ** (1 / 3.4)
    assert stats.kstest(instance.task_size, "uniform", (1e6, 11e6)).pvalue > 1e-3
    assert stats.kstest(distance, "uniform", (150, 100)).pvalue > 1e-3
    assert abs(np.corrcoef(distance, instance.task_size)[0, 1]) < 0.01
    assert np.array_equal(instance.workload, 1000 * instance.task_size)


@pytest.mark.parametrize("model", CORRELATION_MODELS)
def test_a_draw_keeps_its_users_when_more_are_added(model):
    options = {"correlation_model": model, "tasks": "unequal", "max_distance": 300}
    few, many = (Scenario(users=users, **options).draw(5, 2) for users in (3, 50))
    assert many.select(range(3)) == few


def test_a_draw_keeps_its_fading_when_other_parameters_change():
    other = Scenario(tasks="unequal", correlation_model="mixed", settings={"program_size": 1e6})
    assert np.array_equal(other.draw(1).uplink_gain, Scenario().draw(1).uplink_gain)


def test_every_seed_and_index_gives_another_draw():
    gains = {Scenario().draw(seed, index).uplink_gain[0] for seed in range(5) for index in range(5)}
    assert len(gains) == 25


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"users": 0}, "users is 0"),
        ({"users": 2.5}, "whole number"),
        ({"distance": -1}, "distance is -1"),
        ({"distance": (100, 200)}, "each of the 10 users"),
        ({"max_distance": 100}, "distance exceeds max_distance"),
        ({"path_loss_exponent": math.nan}, "path_loss_exponent is nan"),
        ({"correlation": 1.5}, "from 0 to 1"),
        ({"correlation_model": "powr"}, "did you mean 'power'"),
        ({"fading": "no"}, "True or False"),
        ({"tasks": "same"}, "equal, unequal"),
        ({"min_task_size": 2e7}, "min_task_size exceeds"),
        ({"tasks": "unequal", "settings": {"task_size": 1e6}}, "unequal tasks are drawn"),
        ({"max_deadline": 5}, "so give both"),
        ({"min_deadline": 0, "max_deadline": 5}, "min_deadline is 0"),
        ({"min_deadline": 6, "max_deadline": 5}, "min_deadline exceeds"),
        ({"min_deadline": 1, "max_deadline": 5, "settings": {"deadline": 3}}, "set and drawn"),
        ({"access_points": 2, "settings": {"x": 0, "y": 0}}, "give sites or positions"),
        ({"access_points": 0}, "access_points is 0"),
        ({"access_points": 101, "users": 1_000_000}, "past the limit"),
        ({"access_points": 2, "spacing": -3}, "spacing is -3"),
        ({"access_points": 2, "sites": [(0, 0)]}, "there are 1 sites"),
        ({"users": 10, "positions": [(0, 0), (1, 1)]}, "there are 2 positions"),
        ({"sites": [(0, math.nan)]}, "row 0 of sites"),
        ({"services": 2, "settings": {"program_size": [1e6] * 3}}, "3 values for 2 services"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        Scenario(**options)


def test_a_released_seed_gives_the_released_instance():
    drawn = Scenario(users=2, tasks="unequal", max_distance=300).draw(1, 7)
    values = [drawn.uplink_gain[1], drawn.downlink_gain[1], drawn.task_size[1]]
    released = [5.924109657184812e-14, 1.7465824183578056e-14, 4390475.448396923]
    assert values == pytest.approx(released, rel=1e-14, abs=0)


def test_deadlines_are_uniform_and_change_nothing_else():
    plain = Scenario(users=MANY, tasks="unequal").draw(0)
    drawn = Scenario(users=MANY, tasks="unequal", min_deadline=5, max_deadline=20).draw(0)
    assert stats.kstest(drawn.deadline, "uniform", (5, 15)).pvalue > 1e-3
    for key in ("uplink_gain", "downlink_gain", "task_size"):
        assert np.array_equal(getattr(drawn, key), getattr(plain, key))
        assert abs(np.corrcoef(drawn.deadline, getattr(drawn, key))[0, 1]) < 0.01


def test_users_are_uniform_over_the_squares_of_a_grid():
    network = Scenario(users=30_000, access_points=3, spacing=100, services=4).draw(0)
    assert network.access_point_x.tolist() == [50, 150, 50]
    assert network.access_point_y.tolist() == [50, 50, 150]
    squares = (network.x // 100 + 2 * (network.y // 100)).astype(int)
    assert np.bincount(squares) == pytest.approx([10_000] * 3, rel=0.03)
    assert np.bincount(network.service) == pytest.approx([7500] * 4, rel=0.04)
    for metres in (network.x, network.y):
        assert stats.kstest(metres % 100, "uniform", (0, 100)).pvalue > 1e-3
    assert network.edge_capacity.tolist() == [20e9] * 3


def test_each_link_has_its_own_fading_about_the_path_loss():
    network = Scenario(users=30_000, sites=[(0, 0), (400, 500)]).draw(0)
    assert 0 <= network.x.min() < 1 < 399 < network.x.max() <= 400
    east, north = network.x[:, None] - [0, 400], network.y[:, None] - [0, 500]
    mean = MEAN_GAIN * (150 / np.hypot(east, north).clip(10)) ** 3.4
    up, down = (network.uplink_gain / mean).T, (network.downlink_gain / mean).T
    assert stats.kstest(up.ravel(), "expon").pvalue > 1e-3
    assert np.corrcoef(up[1], down[1])[0, 1] == pytest.approx(0.75, abs=0.02)
    assert abs(np.corrcoef(up)[0, 1]) < 0.02


def test_a_network_keeps_its_users_when_more_are_added():
    options = {"access_points": 4, "services": 2, "min_deadline": 5, "max_deadline": 9}
    few, many = (Scenario(users=users, **options).draw(5, 2) for users in (3, 50))
    assert many.select(range(3)) == few


def test_services_alone_keep_the_papers_cell():
    network = Scenario(settings={"program_size": [1e6, 2e6, 3e6]}).draw(1)
    assert (network.access_points, set(network.service)) == (1, {0, 1, 2})
    assert np.array_equal(network.uplink_gain[:, 0], Scenario().draw(1).uplink_gain)


def test_a_grid_is_centred_on_given_positions():
    network = Scenario(positions=[(5000, 0), (5400, 100)], access_points=2).draw(0)
    assert network.x.tolist() == [5000, 5400]
    assert network.access_point_x.tolist() == [5050, 5350]


@pytest.mark.parametrize("options", [{"max_distance": 300}, {"access_points": 2, "services": 2}])
def test_many_draws_at_once_are_the_single_draws(options):
    scenario = Scenario(users=7, tasks="unequal", min_deadline=1, max_deadline=9, **options)
    for key, rows in scenario.drawn(3, range(5, 25)).items():
        assert np.array_equal(rows, [getattr(scenario.draw(3, i), key) for i in range(5, 25)])


def test_an_episode_starts_with_the_papers_cell_and_keeps_its_draws():
    options = {"tasks": "unequal", "max_distance": 300.0}
    short = Scenario(users=3, slots=2, request_rate=0.8, fading_correlation=0.5, **options).draw(1)
    long = Scenario(users=9, slots=7, request_rate=0.8, fading_correlation=0.5, **options).draw(1)
    for key in ("uplink_gain", "downlink_gain", "task_size"):
        assert np.array_equal(getattr(short, key), getattr(long, key)[:2, :3])
    first = Scenario(users=9, slots=7, **options).draw(1).slot(0)
    assert first == Scenario(users=9, **options).draw(1)


@pytest.mark.parametrize("correlation", [0, 0.6, 1])
def test_the_fading_of_an_episode(correlation):
    scenario = Scenario(users=50_000, slots=4, request_rate=0.3, fading_correlation=correlation)
    episode = scenario.draw(0)
    up, down = episode.uplink_gain / MEAN_GAIN, episode.downlink_gain / MEAN_GAIN
    assert episode.active.mean() == pytest.approx(0.3, abs=0.005)
    assert np.corrcoef(up[3], down[3])[0, 1] == pytest.approx(0.75, abs=0.015)
    for gains in (up, down):
        assert stats.kstest(gains[3], "expon").pvalue > 1e-3
        for lag in (1, 2):  # the powers' correlation is the square of the coefficients'
            found = np.corrcoef(gains[3], gains[3 - lag])[0, 1]
            assert found == pytest.approx(correlation ** (2 * lag), abs=0.015)


def test_a_user_keeps_its_distance_over_an_episode():
    gains = Scenario(users=4, slots=3, max_distance=400.0, fading=False).draw(0).uplink_gain
    assert (gains == gains[0]).all() and len(set(gains[0])) == 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"slots": 0}, "slots is 0"),
        ({"slots": 10_000, "users": 101}, "past the limit"),
        ({"slots": 2, "request_rate": 1.5}, "request_rate is 1.5"),
        ({"slots": 2, "fading_correlation": -0.1}, "fading_correlation is -0.1"),
        ({"slots": 2, "access_points": 2}, "cannot be a network"),
        ({"slots": 2, "min_deadline": 1, "max_deadline": 2}, "no deadlines"),
        ({"slots": 2, "settings": {"deadline": 1.0}}, "no deadlines"),
        ({"slots": 2, "settings": {"task_size": [1e6, 2e6]}}, "one for each of the 10 users"),
        ({"access_points": 2, "radius": 0}, "radius is 0"),
        ({"access_points": 2, "radius": 50}, r"reaches user \d; give a radius of \d+ m or more"),
    ],
)
def test_bad_options_of_slots_and_reach(options, message):
    with pytest.raises(InputError, match=message):
        Scenario(**options).draw(0)


def test_a_radius_only_removes_the_longer_links():
    whole, near = (Scenario(users=40, access_points=9, radius=r).draw(0) for r in (None, 350))
    east, north = whole.x[:, None] - whole.access_point_x, whole.y[:, None] - whole.access_point_y
    in_reach = np.hypot(east, north) <= 350
    assert 0 < in_reach.mean() < 0.5
    assert np.array_equal(near.uplink_gain, whole.uplink_gain * in_reach)
    assert np.array_equal(near.downlink_gain, whole.downlink_gain * in_reach)
