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
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        Scenario(**options)
