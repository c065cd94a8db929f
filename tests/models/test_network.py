"""A network's data, and the plain equations on it."""

import pickle

import numpy as np
import pytest

from edgeplace import InputError, Instance, Network
from edgeplace.models.allocation import Allocation
from edgeplace.models.equations import evaluate
from edgeplace.models.network import as_network
from support import stored, varied

GAINS = {"uplink_gain": [[7e-13, 1e-13], [2e-13, 0]], "downlink_gain": [[5e-13, 4e-13], [0, 8e-13]]}


def test_the_home_has_the_highest_rate_and_is_the_first_of_equals():
    assert Network(**GAINS).home.tolist() == [0, 1]
    assert Network(**GAINS, downlink_bandwidth=[2e6, 4e6]).home.tolist() == [1, 1]
    assert Network(**GAINS | {"downlink_gain": np.full((2, 2), 1e-13)}).home.tolist() == [0, 0]


def test_the_equations_written_out():
    network = Network(**GAINS, program_size=[32e6, 8e6], downlink_share=[0.7, 0.2], service=[0, 1])
    allocation = Allocation(*map(np.array, ([False, True], [0.5, 0], [4e9, 0], [0, 5e8], [1, 1])))
    noise = 2e6 * 10**-20.4
    upload = 8e6 / (0.5 * 2e6 * np.log2(1 + 0.1 * 1e-13 / (0.5 * noise)))
    broadcast = 8e6 / (0.2 * 2e6 * np.log2(1 + 8e-13 / noise))
    spent = evaluate(network, allocation)
    assert spent.time == pytest.approx([upload + 2, broadcast + 16], rel=1e-12)
    assert spent.energy == pytest.approx([0.1 * upload, 0.01 * broadcast + 0.2], rel=1e-12)
    assert spent.broadcast_time == pytest.approx(broadcast, rel=1e-12)


def test_a_link_out_of_reach_never_finishes():
    halves = np.full(2, 0.5)
    allocation = Allocation(np.zeros(2, bool), halves, halves, halves, np.ones(2, int))
    assert evaluate(Network(**GAINS), allocation).cost == np.inf


def test_it_is_immutable_and_survives_copies():
    network = stored("network-with-deadlines")
    assert network == pickle.loads(pickle.dumps(network)) == network.select(range(network.users))
    assert network.replace(deadline="none") != network
    assert as_network(varied(0, 3)).cell(0, np.arange(3)) == varied(0, 3)
    with pytest.raises(ValueError, match="read-only"):
        network.uplink_gain[0, 0] = 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"uplink_gain": [[1e-13, 1e-13], [1e-13]]}, "uplink_gain of user . has . values"),
        ({"uplink_gain": [[1e-13], [1e-13]]}, "2 x 1 but downlink_gain is 2 x 2"),
        ({"uplink_gain": [[1e-13, -1], [0, 0]]}, "user 0 at access point 1"),
        ({"edge_capacity": [1e9, 1e9, 1e9]}, "3 values for 2 access points"),
        ({"edge_capacity": [1e9, 0], "access_point_name": ["a", "b"]}, r"access point 1 \(b\)"),
        ({"service": [0, "speech"], "service_name": ["vision"]}, "user 1 is 'speech'"),
        ({"service": [0, 1]}, "user 1 is 1, which is unknown"),
        ({"downlink_share": [0.7, 0.4]}, "sums to 1.1"),
        ({key: [[1e-13, 0], [0, 0]] for key in GAINS}, "nothing reaches user 1"),
        ({"uplink_gain": np.broadcast_to(1e-13, (200_000, 600))}, "past the limit"),
        ({"x": [0, 1]}, "only one of x and y"),
        ({"deadline": [1, 0]}, "deadline of user 1"),
    ],
)
def test_bad_input_is_refused_with_its_place(changes, message):
    with pytest.raises(InputError, match=message):
        Network(**GAINS | changes)


@pytest.mark.parametrize("bad", [0, -1, np.nan, -np.inf])
def test_a_bad_deadline_names_its_user(bad):
    with pytest.raises(InputError, match="deadline of user 1"):
        Instance(uplink_gain=1e-13, downlink_gain=1e-13, deadline=["none", bad])


@pytest.mark.parametrize("share", [1e-35, 1e-320])
def test_a_share_too_small_for_the_equations_is_refused(share):
    with pytest.raises(InputError, match=r"downlink_share of service 1 .* or 0"):
        Network(uplink_gain=[[1e-12]], downlink_gain=[[1e-12]], downlink_share=[0.5, share])
