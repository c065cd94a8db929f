import dataclasses
import pickle

import numpy as np
import pytest

from edgeplace import InputError, InputWarning, Instance
from edgeplace.models.placements import as_placement
from support import varied

GAINS = {"uplink_gain": [1e-12, 2e-12, 3e-12], "downlink_gain": 1e-12}


def test_defaults_are_those_of_section_v():
    instance = Instance(**GAINS)
    assert (instance.users, instance.program_size, instance.edge_capacity) == (3, 32e6, 20e9)
    assert instance.noise_density == pytest.approx(3.981071705534986e-21, rel=1e-14, abs=0)
    assert instance.workload.tolist() == [8e9] * 3
    assert instance.energy_weight.tolist() == [0.9] * 3


def test_it_cannot_be_changed_through_itself_or_its_input():
    gains = np.array([1e-12, 2e-12])
    instance = Instance(uplink_gain=gains, downlink_gain=gains)
    gains[0] = 1
    assert instance.uplink_gain[0] == 1e-12
    for array in (instance.uplink_gain, instance.workload, instance.energy_weight):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        instance.program_size = 1


def test_the_workload_follows_the_task_only_if_it_came_from_it():
    assert Instance(**GAINS).replace(task_size=1e6).workload[0] == 1e9
    given = Instance(**GAINS).replace(workload=5e9)
    assert given.replace(task_size=1e6).workload[0] == 5e9
    assert given.replace(cycles_per_bit=10).workload[0] == 8e7


def test_select_keeps_names_with_their_users():
    chosen = Instance(**GAINS, name=["a", "b", "c"]).select([2, 0])
    assert chosen.name == ("c", "a")
    assert chosen.uplink_gain.tolist() == [3e-12, 1e-12]


def test_it_survives_a_round_trip():
    instance = varied(0, 4)
    data = instance.to_dict()
    assert Instance(**data["system"], **data["users"]) == instance
    assert pickle.loads(pickle.dumps(instance)) == instance
    assert instance != varied(1, 4)


def test_names_stay_text_in_a_notebook():
    html = Instance(**GAINS, name=["<b>x</b>", "\x1b[31m", "ок"])._repr_html_()
    assert "&lt;b&gt;x&lt;/b&gt;" in html
    assert "\x1b" not in html
    assert "ок" in html


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"uplink_gain": None}, "uplink_gain is missing"),
        ({"task_sise": 1}, "did you mean 'task_size'"),
        ({"task_size": [1e6, 2e6]}, "task_size has 2 values but uplink_gain has 3"),
        ({"name": ["a", "b"]}, "name has 2 values"),
        ({"name": ["a"]}, "name has 1 values"),
        ({"downlink_gain": [1e-12, float("nan"), 1e-12]}, "downlink_gain of user 1 is NaN"),
        ({"downlink_gain": [1e-12, 1e-12, 0]}, "downlink_gain of user 2 is 0.0"),
        ({"downlink_gain": -120}, "decibels with their unit"),
        ({"time_weight": 0}, "no CPU frequency is optimal"),
        ({"time_weight": [1, 1.5, 1]}, r"time_weight of user 1 is 1.5; give a value in \(0, 1\]"),
        ({"receive_power": -1}, "0 or a positive number"),
        ({"program_size": float("inf")}, "program_size is inf"),
        ({"program_size": [1, 2]}, "give one number"),
        ({"task_size": True}, "give one number"),
        ({"workload": 1e9, "cycles_per_bit": 10}, "both given"),
        ({"uplink_gain": []}, "0 users"),
    ],
)
def test_bad_values_are_named(change, message):
    with pytest.raises(InputError, match=message):
        Instance(**(GAINS | change))


def test_select_takes_numbers_or_a_mask():
    three = Instance(uplink_gain=[1e-12, 2e-12, 3e-12], downlink_gain=1e-12)
    assert three.select(np.array([True, False, True])) == three.select([0, 2])
    for wrong in ([3], [True], ["a"], []):
        with pytest.raises(InputError, match="cannot select"):
            three.select(wrong)


@pytest.mark.parametrize("mask", [[1, 0], np.array([0, 1], np.uint8)])
def test_user_numbers_that_look_like_a_mask_get_a_warning(mask):
    with pytest.warns(InputWarning, match="read as user numbers"):
        as_placement(Instance(uplink_gain=[1e-12, 2e-12], downlink_gain=1e-12), mask)
