"""A Series or a DataFrame is matched by its labels, and an error says where it is by fields."""

import pickle

import numpy as np
import pandas as pd
import pytest

import edgeplace
from edgeplace import InputError, InputWarning, Instance, Network
from edgeplace.models.errors import about

GAINS = pd.DataFrame(
    [[1e-12, 2e-14], [3e-12, 4e-14], [2e-12, 1e-14]], index=list("abc"), columns=["north", "south"]
)
TASKS = pd.Series({"c": 3e6, "a": 1e6, "b": 2e6})
CELL = Instance(uplink_gain=GAINS.north, downlink_gain=GAINS.south)


def test_the_constructors_match_both_axes_and_keep_the_names():
    network = Network(
        uplink_gain=GAINS,
        downlink_gain=GAINS.iloc[::-1, ::-1],
        task_size=TASKS,
        edge_capacity=pd.Series({"south": 9e9, "north": 1e9}),
        program_size=pd.Series({"speech": 1e6, "vision": 2e6}),
        service=pd.Series({"b": "vision", "c": "speech", "a": "speech"}),
    )
    assert (network.name, network.access_point_name) == (tuple("abc"), ("north", "south"))
    assert np.array_equal(network.uplink_gain, network.downlink_gain)
    assert network.task_size.tolist() == [1e6, 2e6, 3e6]
    assert network.edge_capacity.tolist() == [1e9, 9e9]
    assert network.service.tolist() == [0, 1, 0]
    assert network.replace(uplink_gain=GAINS.iloc[::-1, ::-1]) == network


def test_given_names_set_the_order():
    cell = Instance(name=list("cba"), uplink_gain=GAINS.north, downlink_gain=1e-12, task_size=TASKS)
    assert cell.task_size.tolist() == [3e6, 2e6, 1e6]
    assert cell.uplink_gain.tolist() == [2e-12, 3e-12, 1e-12]


def test_replace_select_and_allocate_follow_names_and_numbers():
    assert CELL.replace(task_size=TASKS).task_size.tolist() == [1e6, 2e6, 3e6]
    by_number = pd.Series([3e6, 1e6, 2e6], index=[2, 0, 1])
    assert CELL.replace(task_size=by_number) == CELL.replace(task_size=TASKS)
    assert CELL.select(TASKS > 2.5e6).name == ("c",)
    assert edgeplace.allocate(CELL, TASKS > 2.5e6).local.tolist() == [False, False, True]


def test_a_sorted_frame_keeps_its_own_numbers():
    frame = pd.DataFrame({"uplink_gain": [3e-12, 1e-12, 2e-12], "downlink_gain": 1e-12})
    frame = frame.sort_values("uplink_gain")
    cell = Instance(**frame)
    for rows in (frame, frame[::-1]):
        assert cell.replace(downlink_gain=rows.uplink_gain).downlink_gain.tolist() == [
            1e-12,
            2e-12,
            3e-12,
        ]
    assert cell.select([2, 0]).replace(
        task_size=frame.uplink_gain.iloc[[0, 2]] * 1e18
    ).task_size.tolist() == [3e6, 1e6]


def test_labels_that_do_not_match_are_not_passed_over():
    with pytest.raises(InputError, match="task_size lists the unknown user 'd'"):
        CELL.replace(task_size=TASKS.rename({"c": "d"}))
    with pytest.warns(InputWarning, match="taken by position"):
        CELL.replace(task_size=TASKS.rename(str.upper))


def test_an_array_of_no_dimension_is_a_number():
    assert CELL.replace(program_size=np.array(1e6)) == CELL.replace(program_size=1e6)


def test_an_error_carries_its_key_its_user_and_its_place():
    with pytest.raises(InputError) as caught, about("a.toml"):
        Network(uplink_gain=[[1e-12, 1e-12], [1e-12, -1]], downlink_gain=np.ones((2, 2)))
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.key, error.user, error.place) == ("uplink_gain", 1, "a.toml")
    assert error.at == {"user": 1, "access point": 1}
