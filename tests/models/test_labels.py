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


def test_the_constructors_match_both_axes():
    network = Network(
        uplink_gain=GAINS,
        downlink_gain=GAINS.iloc[::-1, ::-1],
        task_size=TASKS,
        edge_capacity=pd.Series({"south": 9e9, "north": 1e9}),
        program_size=pd.Series({"speech": 1e6, "vision": 2e6}),
        service_name=["vision", "speech"],
        service=pd.Series({"b": "vision", "c": "speech", "a": "speech"}),
    )
    assert network.program_size.tolist() == [2e6, 1e6]
    assert np.array_equal(network.uplink_gain, network.downlink_gain)
    assert network.task_size.tolist() == [1e6, 2e6, 3e6]
    assert network.edge_capacity.tolist() == [1e9, 9e9]
    assert network.service.tolist() == [1, 0, 1]
    assert network.replace(uplink_gain=GAINS.iloc[::-1, ::-1]) == network


def test_given_names_set_the_order():
    cell = Instance(name=list("cba"), uplink_gain=GAINS.north, downlink_gain=1e-12, task_size=TASKS)
    assert cell.task_size.tolist() == [3e6, 2e6, 1e6]
    assert cell.uplink_gain.tolist() == [2e-12, 3e-12, 1e-12]


def test_replace_select_and_allocate_follow_names_and_numbers():
    assert CELL.replace(task_size=TASKS).task_size.tolist() == [1e6, 2e6, 3e6]
    by_number = pd.Series([3e6, 1e6, 2e6], index=[2, 0, 1])
    with pytest.warns(InputWarning, match="two ways, and is taken by label"):
        assert CELL.replace(task_size=by_number) == CELL.replace(task_size=TASKS)
    assert CELL.select(TASKS > 2.5e6) == CELL.select([2])
    assert edgeplace.allocate(CELL, TASKS > 2.5e6).local.tolist() == [False, False, True]


@pytest.mark.filterwarnings("error")
def test_a_sorted_frame_keeps_its_own_numbers():
    frame = pd.DataFrame({"uplink_gain": [3e-12, 1e-12, 2e-12], "downlink_gain": 1e-12})
    ordered, tasks = frame.sort_values("uplink_gain"), frame.uplink_gain * 1e18
    for cell in (Instance(**ordered), Instance(**frame).select(ordered.index)):
        same = tasks[ordered.index]
        assert cell.replace(task_size=same).task_size == pytest.approx([1e6, 2e6, 3e6])
        assert edgeplace.allocate(cell, same > 2.5e6).local.tolist() == [False, False, True]
        two = cell.select([2, 1]).replace(task_size=tasks[[2, 0]])
        assert two.task_size == pytest.approx([3e6, 2e6])
        with pytest.warns(InputWarning, match="two ways, and is taken by position"):
            cell.replace(task_size=tasks)
    with pytest.warns(InputWarning, match="two ways, and is taken by position"):
        edgeplace.load(ordered, {"task_size": tasks})
    assert edgeplace.load(frame, {"task_size": tasks}) == Instance(**frame, task_size=tasks)


@pytest.mark.filterwarnings("error")
def test_single_precision_is_a_number_too():
    assert CELL.replace(task_size=np.full(3, 1e6, "f4")) == CELL.replace(task_size=1e6)


def test_what_a_release_pickled_is_built_again():
    for problem in (CELL, edgeplace.generate(3, access_points=2, workload=1e9, deadline=9)):
        state = {k: v for k, v in vars(problem).items() if k not in ("sizes", "has_program")}
        old = object.__new__(type(problem))
        old.__setstate__(state)
        assert old == problem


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
