import json
import math

import numpy as np
import pytest

import edgeplace
from edgeplace import InputError, Instance, Result
from edgeplace.models.allocation import Allocation, within_budgets
from edgeplace.models.equations import evaluate
from edgeplace.models.outcome import Answer
from edgeplace.models.placements import as_placement

# Round numbers: user 1's downlink SNR is 3, and user 2's uplink SNR over half the band is 15.
SMALL = Instance(
    program_size=40,
    uplink_bandwidth=2,
    downlink_bandwidth=10,
    noise_density=0.1,
    broadcast_power=1,
    edge_capacity=100,
    uplink_gain=[1, 1, 0.75],
    downlink_gain=[7, 3, 0.001],
    task_size=12,
    workload=[10, 20, 50],
    time_weight=[0.5, 1, 0.25],
    max_frequency=10,
    energy_coefficient=0.01,
    transmit_power=2,
    receive_power=0.5,
)
LOCAL = np.array([True, True, False])


def allocation(share=0.5, edge=25.0):
    return Allocation(LOCAL, np.array([0, 0, share]), np.array([0, 0, edge]), np.array([2.0, 5, 0]))


def test_a_case_worked_on_paper():
    costs = evaluate(SMALL, allocation())
    assert costs.broadcast_time == pytest.approx(2)  # 40 / (10 log2 4): user 2 plays no part
    assert costs.time == pytest.approx([2 + 5, 2 + 4, 3 + 2])
    assert costs.energy == pytest.approx([1 + 0.4, 1 + 5, 6])
    assert costs.cost == pytest.approx(4.2 + 6 + 5.75)


@pytest.mark.parametrize("lacking", [{"share": 0.0}, {"edge": 0.0}, {"share": math.nan}])
def test_a_user_without_a_resource_makes_a_failed_result(lacking):
    assert evaluate(SMALL, allocation(**lacking)).cost == math.inf
    result = Result.of(SMALL, "mine", Answer("optimal", allocation(**lacking)))
    assert result.status == "failed"
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["cost"] is None


def test_an_overdrawn_allocation_is_scaled_back():
    repaired = within_budgets(SMALL, allocation(share=1.25, edge=101.0))
    assert (repaired.bandwidth_share[2], repaired.edge_frequency[2]) == (1, 100)


def test_a_result_has_the_same_keys_everywhere_and_is_immutable():
    result = edgeplace.solve(SMALL.replace(name=["a", "b", "c"]))
    assert list(result.to_dict()) == [key for key in vars(result) if key[0] != "_"]
    assert result.to_frame()["time"].tolist() == result.time.tolist()
    with pytest.raises(ValueError, match="read-only"):
        result.local[0] = False


@pytest.mark.parametrize(
    "given", [[0, 1], (1, 0), {0, 1}, range(2), [True, True, False], [1, 1, 0], LOCAL]
)
def test_ways_to_give_a_placement(given):
    assert as_placement(SMALL, given).tolist() == [True, True, False]


@pytest.mark.parametrize("given", [[3], [-1], [1, 1], [True], [0.5], "some", None, [[0], [1, 2]]])
def test_bad_placements(given):
    with pytest.raises(InputError, match="local"):
        as_placement(SMALL, given)
