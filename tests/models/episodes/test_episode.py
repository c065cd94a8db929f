import json
import pickle

import numpy as np
import pandas as pd
import pytest

import edgeplace
from edgeplace import Episode, InputError, allocate, solve
from episodes import SLOTS, SMALL, SYSTEM, varied_episode


def changed(key, slot, user, value):
    rows = np.array(SLOTS[key])
    rows[slot, user] = value
    return {key: rows}


@pytest.mark.parametrize(
    ("values", "message", "slot"),
    [
        (changed("task_size", 2, 1, -1), "task_size of user 1 in slot 2 is -1", 2),
        (changed("uplink_gain", 3, 0, 0), "uplink_gain of user 0 in slot 3 is 0, but", 3),
        (changed("downlink_gain", 1, 2, 0), "downlink_gain of user 2 in slot 1 is 0, but", 1),
        (changed("uplink_gain", 1, 2, np.nan), "of user 2 in slot 1 is NaN", 1),
        ({"task_size": [[1e6] * 3, [1e6] * 2, [1e6] * 3, [1e6] * 3]}, "slot 1 has 2 values", 1),
        ({"task_size": [[1e6] * 3] * 3}, "task_size has 3 values for 4 slots", None),
        ({"deadline": 5}, "an episode has no deadlines", None),
        ({"service": [0, 0, 1]}, "cannot be a network; remove service", None),
        ({"edge_capacity": [1e9, 2e9]}, "edge_capacity", None),
        (dict.fromkeys(SLOTS, np.ones((10_001, 1))), "limit of 10,000 slots", None),
        (dict.fromkeys(SLOTS, np.ones((2, 500_001))), "1,000,000 for slots x users", None),
    ],
)
def test_bad_values_are_refused(values, message, slot):
    with pytest.raises(InputError, match=message) as error:
        Episode(**(SYSTEM | SLOTS | values))
    assert error.value.at.get("slot") == slot


def test_a_user_needs_no_gain_that_it_does_not_use():
    idle = SMALL.replace(**changed("uplink_gain", 0, 1, 0), **changed("downlink_gain", 0, 1, 0))
    assert solve(idle).cost == solve(SMALL).cost
    classical = Episode(**SYSTEM, **(SLOTS | {"downlink_gain": None}), has_program=True)
    assert solve(classical).cost == solve(SMALL.replace(has_program=True)).cost


def test_copies_have_their_own_values():
    before = solve(SMALL).cost
    assert solve(SMALL.replace(program_size=1e6)).cost < before
    assert solve(SMALL.select([2, 0, 1])).cost == pytest.approx(before, rel=1e-12)
    assert pickle.loads(pickle.dumps(SMALL)) == SMALL != SMALL.select([0, 1])


def test_the_cost_is_the_sum_over_the_slots():
    for seed in range(20):
        episode = varied_episode(seed, 4, 5)
        local = np.random.default_rng(seed).random((5, 4)) < 0.4
        result, holders, total = allocate(episode, local), episode.has_program.copy(), 0.0
        for t, users in enumerate(episode.active):
            if users.any():
                slot = allocate(episode.slot(t, holders), local[t, users])
                np.testing.assert_allclose(result.time[t, users], slot.time, rtol=1e-12)
                assert result.broadcast_time[t] == pytest.approx(slot.broadcast_time)
                assert result.multipliers.bandwidth[t] == slot.multipliers.bandwidth
                total += slot.cost
            holders |= local[t] & users
        assert result.cost == pytest.approx(total, rel=1e-12)
        assert not (result.local | (result.time > 0) | (result.energy > 0))[~episode.active].any()


def test_the_entry_of_a_user_without_a_task_is_not_read():
    local = [[0, None, 1], [0, 1, 1], ["-", True, 0.0], [0, 1, 1]]
    assert allocate(SMALL, local).cost == solve(SMALL).cost


@pytest.mark.parametrize(
    ("local", "message"),
    [
        ([0, 1, 1], "local has length 3; give a row for each of the 4 slots"),
        (np.zeros((3, 4)), "local has length 3"),
        ([[0] * 3, [0] * 3, [0] * 2, [0] * 3], "local in slot 2 has length 2"),
        ([[0] * 3, [0, 2, 0], [0] * 3, [0] * 3], "local in slot 1 has 2 for user 1"),
        (None, "local is None"),
    ],
)
def test_a_bad_placement_is_refused(local, message):
    with pytest.raises(InputError, match=message):
        allocate(SMALL, local)


def test_a_result_as_tables_and_data():
    result = solve(SMALL)
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert (np.shape(data["time"]), len(data["broadcast_time"])) == ((4, 3), 4)
    assert result.tables()[1].rows[1][:5] == ["1", "3", "1", "2", "1"]
    assert "Tasks: 10" in SMALL._repr_html_()
    frame = result.to_frame().set_index(["slot", "user"])
    assert frame.loc[(2, 1), "time"] == result.time[2, 1]


def test_grading():
    best = solve(SMALL)
    assert edgeplace.grade(SMALL, best).gap == pytest.approx(0, abs=1e-12)
    myopic = edgeplace.simulate(SMALL, "myopic")
    gap = edgeplace.grade(SMALL, {"local": myopic.local.tolist()}).gap
    assert gap == pytest.approx(myopic.cost / best.cost - 1)

    answer = best.to_dict()
    answer["bandwidth_share"][2][2] = 1.5
    answer["local_frequency"][3][1] = 0
    first, second = edgeplace.grade(SMALL, answer).violations
    assert first.detail.startswith("in slot 2, bandwidth_share sums to 1.5")
    assert second.detail.startswith("in slot 3, user 1 is local, but its local_frequency is 0")
    answer["edge_frequency"][1] = [1e9]
    with pytest.raises(InputError, match="in slot 1, edge_frequency has length 1"):
        edgeplace.grade(SMALL, answer)


@pytest.mark.parametrize("labels", [[0, 1, 2, 3], [1, 2, 5, 9], pd.date_range("2026", periods=4)])
def test_frames_are_put_in_the_order_of_time(labels):
    frames = {key: pd.DataFrame(rows, labels) for key, rows in SLOTS.items()}
    episode = Episode(**SYSTEM, **(frames | {"uplink_gain": frames["uplink_gain"][::-1]}))
    assert episode == SMALL
    best = solve(SMALL)
    assert allocate(episode, pd.DataFrame(best.local, labels)[::-1]).cost == best.cost


def test_a_series_for_a_slot_is_matched_by_name():
    episode, answer = SMALL.replace(name=["a", "b", "c"]), pd.Series({"c": 1, "b": 0, "a": 0})
    expected = allocate(episode, [[0, 0, 1]] * 4).cost
    assert edgeplace.simulate(episode, lambda _: answer).cost == expected
    assert allocate(episode, [answer] * 4).cost == expected
    env = edgeplace.OnlineEnv([episode])
    env.reset()
    assert -sum(env.step(answer)[1] for _ in range(4)) == pytest.approx(expected)
