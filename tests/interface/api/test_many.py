import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from edgeplace import (
    InputError,
    InputWarning,
    Instance,
    Network,
    Scenario,
    allocate,
    allocate_many,
    grade,
    grade_dataset,
    label,
    load_dataset,
    save,
    solve,
    solve_many,
)
from edgeplace.models.keys import KEYS
from edgeplace.validation.label import chunks, in_memory
from rows import assert_same_rows

pytestmark = pytest.mark.filterwarnings("error")

RESOURCES = ("bandwidth_share", "edge_frequency", "local_frequency")
PLAIN = Scenario(users=5, tasks="unequal").drawn(1, range(30))
TIMED = Scenario(users=4, tasks="unequal", min_deadline=2, max_deadline=14).drawn(1, range(30))
LINKED = Scenario(users=4, access_points=2, services=2).drawn(1, range(6))
G, H = PLAIN["uplink_gain"], PLAIN["downlink_gain"]
CASES = [
    (Instance, PLAIN, {"edge_capacity": 5e9, "time_weight": [0.1, 0.2, 0.3, 0.4, 0.5]}),
    (Instance, TIMED, {}),
    (Network, LINKED, {"program_size": [8e6, 32e6], "edge_capacity": [5e9, 20e9]}),
]


@pytest.fixture(autouse=True)
def _several_chunks(monkeypatch, tmp_path):
    monkeypatch.setattr(in_memory, "_THREAD_CELLS", 40)
    monkeypatch.setattr(chunks, "_CHUNK_ROWS", 32)
    monkeypatch.chdir(tmp_path)


def singles(kind, arrays, shared):
    rows = range(len(arrays["uplink_gain"]))
    return [kind(**{key: a[row] for key, a in arrays.items()}, **shared) for row in rows]


def assert_row_is(many, row, result):
    """To the last bit, but a batch solves a row whose deadlines are slack by the plain formulas."""
    rounding = 1e-14 if result._instance.has_deadlines else 0
    assert many.infeasible[row] == result.infeasible
    np.testing.assert_allclose(many.cost[row], result.cost, rtol=rounding)
    for key in (*RESOURCES, "access_point"):
        expected = 0 if result.infeasible else getattr(result, key)
        np.testing.assert_allclose(getattr(many, key)[row], expected, rtol=rounding)


def changed(array, index, value):
    array = np.array(array)
    array[index] = value
    return array


@pytest.mark.parametrize(("kind", "arrays", "shared"), CASES)
def test_solve_many_gives_the_numbers_of_single_calls(kind, arrays, shared, tmp_path):
    data = solve_many(**arrays, **shared)
    for row, problem in enumerate(singles(kind, arrays, shared)):
        assert data.instance(row) == problem
        assert_row_is(data, row, solve(problem))
    assert (data.proved ^ data.infeasible).all()
    assert data.infeasible.any() == ("deadline" in arrays)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("kind", "arrays", "shared"), CASES)
def test_allocate_many_gives_the_numbers_of_single_calls(kind, arrays, shared):
    local, far = np.random.default_rng(0).random((2, *arrays["uplink_gain"].shape[:2])) < 0.4
    for chosen in (None, far * int(kind is Network)):
        many = allocate_many(local.astype(float), access_point=chosen, **arrays, **shared)
        for row, problem in enumerate(singles(kind, arrays, shared)):
            where = None if chosen is None else chosen[row]
            assert_row_is(many, row, allocate(problem, local[row], access_point=where))
    assert np.array_equal(many.local, local)
    assert many.infeasible.any() == ("deadline" in arrays)
    assert np.array_equal(many.to_frame()["local_2"], local[:, 2])


def test_what_has_no_rows_is_shared():
    cell = Instance(uplink_gain=G[0], downlink_gain=H[0], task_size=4e6)
    keys = {"uplink_gain": G[0], "downlink_gain": H[0]}
    candidates = allocate_many(np.eye(5), task_size="4 Mbit", **keys)
    assert candidates.cost.tolist() == [allocate(cell, [k]).cost for k in range(5)]
    sizes = np.array([[4e6], [6e6]])
    assert allocate_many([1, 3], task_size=sizes, **keys).cost[0] == allocate(cell, [1, 3]).cost
    assert solve_many(task_size=sizes, **keys).cost[1] == solve(cell.replace(task_size=6e6)).cost


def test_only_some_rows_have_deadlines():
    deadline = [["none"] * 5, [1e-3] * 5]
    data = solve_many(uplink_gain=G[:2], downlink_gain=H[:2], deadline=deadline)
    assert data.infeasible.tolist() == [False, True]


def test_the_result_does_not_follow_the_callers_array():
    gains = G.copy()
    data = solve_many(uplink_gain=gains, downlink_gain=H)
    gains[:] = 1
    assert np.array_equal(data.uplink_gain, G)
    assert not data.cost.flags.writeable


def test_a_long_job_moves_to_processes_with_the_same_rows(monkeypatch):
    here, real, asked = solve_many(**TIMED, workers=1), chunks.run_tasks, []

    def run_tasks(function, tasks, workers, scheduler=None):
        tasks = tasks if workers else list(tasks)
        asked.append(workers or len(tasks))
        return real(function, tasks, workers=1)

    monkeypatch.setattr(chunks, "run_tasks", run_tasks)
    monkeypatch.setattr(chunks, "_WORTH_PROCESSES", 0)
    assert_same_rows(solve_many(**TIMED), here)
    assert asked == [1, 2]  # of four chunks, two were timed here and two were handed on


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"uplink_gain": changed(G, (17, 3), 0)}, "row 17: uplink_gain of user 3 is 0"),
        ({"downlink_gain": changed(H, (0, 1), np.nan)}, "row 0: downlink_gain of user 1 is NaN"),
        ({"deadline": changed(np.ones_like(G), (29, 4), -1)}, "row 29: deadline of user 4 is -1"),
        ({"uplink_gain": np.ma.masked_equal(G, G[2, 1])}, "uplink_gain: row 2, user 1"),
        ({"uplink_gain": G[:7]}, r"downlink_gain has the shape \(30, 5\) but uplink_gain has"),
        ({"task_size": np.ones((5, 30))}, "task_size has the shape"),
        ({"task_size": np.ones(30)}, "task_size has 30 values"),
        ({"uplink_gain": G.astype(complex)}, "abs"),
        ({"uplink_gain": [[1e-12] * 5, [1e-12]]}, "uplink_gain: .*(full matrix|differ)"),
        ({"uplink_gain": G[:0]}, "the shape is"),
        ({"uplink_gain": G[0], "downlink_gain": H[0]}, "no array has a row for each instance"),
        ({"downlink_gain": None}, "downlink_gain is missing"),
        ({"name": np.full(G.shape, "a")}, "name has a row for each instance"),
        ({"edge_capacty": 1e9}, "did you mean 'edge_capacity'"),
        ({"gap": 2}, "gap is 2"),
        ({"workers": 0}, "workers is 0"),
    ],
)
def test_bad_input_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        solve_many(**{"uplink_gain": G, "downlink_gain": H} | keys)


@pytest.mark.parametrize(
    ("local", "keys", "message"),
    [
        (changed(np.zeros((6, 4)), (3, 2), 0.7), {}, "local: row 3, user 2"),
        (np.zeros((5, 4)), {}, "give 6 x 4"),
        ("none", {"access_point": changed(np.zeros((6, 4)), (4, 1), 2)}, "row 4, user 1"),
        ("all", {"service": changed(LINKED["service"], (2, 3), 2)}, "row 2: service of user 3"),
    ],
)
def test_a_bad_placement_is_named(local, keys, message):
    with pytest.raises(InputError, match=message):
        allocate_many(local, program_size=[8e6, 8e6], **LINKED | keys)


def test_a_slip_of_the_unit_warns():
    with pytest.warns(InputWarning, match="row 9: task_size of user 2 is 8 bit"):
        solve_many(**PLAIN | {"task_size": changed(PLAIN["task_size"], (9, 2), 8)})


@pytest.mark.parametrize(
    "given",
    [
        {"channels": (G, H)},
        {"channels": {"a": G, "b": H}, "uplink": "a", "downlink": "b"},
        {"uplink": G, "downlink": H},
        {"uplink_gain": pd.DataFrame(G), "downlink_gain": H[..., None]},
        {"channels": (G.T, H.T), "transpose": True},
    ],
)
def test_label_takes_arrays(given):
    label("d.npz", task_size=PLAIN["task_size"], **given)
    assert_same_rows(load_dataset("d.npz"), solve_many(**PLAIN))


def test_label_takes_one_array_and_the_arrays_of_networks():
    label("one.npz", channels=G)
    assert_same_rows(load_dataset("one.npz"), solve_many(uplink_gain=G, downlink_gain=G))
    _, arrays, shared = CASES[2]
    label("linked.npz", **arrays, **shared)
    assert_same_rows(load_dataset("linked.npz"), solve_many(**arrays, **shared, gap=1e-9))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"channels": G, "uplink_gain": G}, "give the gains once"),
        ({"channels": G, "task_size": changed(np.ones_like(G) * 1e6, (20, 0), 0)}, "row 20"),
        ({"channels": G, "task_size": PLAIN["task_size"], "tasks": "unequal"}, "keep one"),
        ({"channels": G, "uplink": G[0]}, "names of arrays"),
        ({"channels": LINKED["uplink_gain"]}, "add --access-points 2"),
        ({"channels": G, "access_points": 3}, "access_points is 3"),
    ],
)
def test_label_refuses_bad_arrays_before_it_writes(given, message, tmp_path):
    with pytest.raises(InputError, match=message):
        label("d.npz", **given)
    assert not list(tmp_path.iterdir())


def test_named_columns_are_matched_to_those_of_the_uplink(tmp_path):
    names, other = list("edcba"), list("cabed")
    up, down = pd.DataFrame(G, columns=names), pd.DataFrame(H, columns=names)[other]
    tasks = pd.DataFrame(PLAIN["task_size"], columns=names)[other][::-1]
    weights = pd.Series([0.1, 0.2, 0.3, 0.4, 0.5], names)
    plain = solve_many(**PLAIN, time_weight=weights.to_numpy())
    keys = {"task_size": tasks, "downlink_gain": down, "uplink_gain": up}
    keys["time_weight"] = weights[other]
    assert np.array_equal(solve_many(**keys).cost, plain.cost)
    local = pd.DataFrame(plain.local, columns=names)[other]
    assert np.array_equal(allocate_many(local, **keys).local, plain.local)

    with pd.ExcelWriter(tmp_path / "gains.xlsx") as book:
        up.to_excel(book, sheet_name="uplink")
        down.to_excel(book, sheet_name="downlink")
    for channels in (tmp_path / "gains.xlsx", (up, down)):
        label(tmp_path / "a.npz", channels=channels, force=True)
        assert load_dataset(tmp_path / "a.npz").downlink_gain == pytest.approx(H, rel=1e-14, abs=0)


def test_a_series_follows_numbered_columns_in_their_order():
    up = pd.DataFrame(G)[[3, 1, 0, 4, 2]]
    weights = pd.Series([0.1, 0.2, 0.3, 0.4, 0.5])
    many = solve_many(uplink_gain=up, downlink_gain=H, time_weight=weights[::-1])
    assert many.instance(0).time_weight.tolist() == weights.tolist()
    assert np.array_equal(many.uplink_gain, G)


def test_shuffled_placements_meet_their_own_instances():
    local = np.median(G) < G
    shuffled = pd.DataFrame(local).sample(frac=1, random_state=1)
    with pytest.warns(InputWarning, match="sorted by their index"):
        assert np.array_equal(allocate_many(shuffled, **PLAIN).local, local)
    candidates = allocate_many(shuffled, uplink_gain=G[0], downlink_gain=H[0])
    assert np.array_equal(candidates.local, shuffled)


@pytest.mark.parametrize("suffix", [".npz", ".mat", ".parquet", ".csv"])
@pytest.mark.parametrize(("kind", "arrays", "keys"), CASES)
def test_what_solve_many_returns_can_be_saved(kind, arrays, keys, suffix, tmp_path):
    many = solve_many(**arrays, **keys)
    save(many, tmp_path / f"a{suffix}")
    assert load_dataset(tmp_path / f"a{suffix}").to_dict() == many.to_dict()


def test_rows_that_are_not_graded_need_no_prediction():
    many = solve_many(**TIMED)
    assert 0 < many.infeasible.sum() < len(many)
    predictions = np.where(many.infeasible[:, None], np.nan, many.local)
    assert grade_dataset(many, predictions).exact_match_rate == 1
    with pytest.raises(InputError, match="is nan"):
        grade_dataset(many, predictions * np.nan)


def test_minus_infinity_in_decibels_is_out_of_reach(tmp_path):
    gains = np.array([[[-120.0, -np.inf]], [[-np.inf, -130.0]]])
    label(tmp_path / "a.npz", channels=gains, decibels=True, access_points=2)
    assert load_dataset(tmp_path / "a.npz").access_point.tolist() == [[0], [1]]


def test_a_pair_of_local_and_access_point_is_graded():
    many = solve_many(**LINKED, program_size=[8e6, 32e6], edge_capacity=[1e9, 50e9])
    assert grade_dataset(many, many.local).exact_match_rate < 1
    assert grade_dataset(many, (many.local, many.access_point)).exact_match_rate == 1
    for row in range(len(many)):
        graded = grade(many.instance(row), (many.local[row], many.access_point[row]))
        assert graded.cost == pytest.approx(many.cost[row], rel=1e-12)


def by_row(problem, count, keys, seed=0):
    """For each key, `count` legal rows of its natural shape."""
    rng, rows = np.random.default_rng(seed), {}
    for key in keys:
        shape = (count, *(np.shape(getattr(problem, key)) or (1,)))
        rows[key] = getattr(problem, key) * rng.uniform(0.3, 1, shape)
    return rows | {"has_program": rng.random((count, problem.users)) < 0.4}


def single(problem, arrays, row):
    return problem.replace(**{key: rows[row].squeeze() for key, rows in arrays.items()})


@pytest.mark.parametrize("work", ["workload", "cycles_per_bit"])
@pytest.mark.parametrize("options", [{}, {"access_points": 2, "services": 2}])
def test_every_numeric_key_may_vary_by_row(options, work):
    problem = (
        Scenario(users=4, **options).draw(1).replace(**{work: 3e9 if work == "workload" else 900})
    )
    numeric = [key for key in problem.keywords() if KEYS[key].dtype is float]
    arrays = by_row(problem, 12, numeric)
    keys = problem.keywords() | arrays
    local = np.random.default_rng(1).random((12, 4)) < 0.5
    data, many = solve_many(**keys), allocate_many(local, **keys)
    for row in range(12):
        own = single(problem, arrays, row)
        assert data.instance(row) == own
        assert_row_is(data, row, solve(own))
        assert_row_is(many, row, allocate(own, local[row]))
    assert grade_dataset(data, local).to_frame()["gap"].to_numpy() == pytest.approx(
        np.maximum(many.cost / data.cost - 1, 0), abs=1e-12
    )
    label("d.npz", gap=data.metadata["gap"], **keys)
    assert_same_rows(load_dataset("d.npz"), data)
    assert load_dataset("d.npz").instance(11) == data.instance(11)


def test_one_column_holds_for_all_users_and_one_row_for_all_instances():
    weights, power = np.linspace(0.1, 0.9, 30)[:, None], [[0.1, 0.2, 0.3, 0.4, 0.5]]
    data = solve_many(uplink_gain=G, downlink_gain=H[:1], time_weight=weights, transmit_power=power)
    last = Instance(uplink_gain=G[29], downlink_gain=H[0], time_weight=0.9, transmit_power=power[0])
    assert data.instance(29) == last
    assert data.time_weight.shape == data.transmit_power.shape == data.workload.shape == (30, 5)
    assert data.edge_capacity.shape == (30, 1)
    assert "transmit_power" not in data.to_arrays()


def test_a_0_d_array_is_a_number():
    keys = {
        "edge_capacity": 5e9,
        "task_size": 4e6,
        "has_program": True,
        "gap": 1e-7,
        "time_limit": 9,
    }
    arrays = {key: np.array(value) for key, value in keys.items()}
    expected = solve_many(uplink_gain=G, downlink_gain=H, **keys)
    assert solve_many(uplink_gain=G, downlink_gain=H, **arrays).to_dict() == expected.to_dict()
    label("d.npz", channels=(G, H), count=np.array(30), **arrays)
    assert_same_rows(load_dataset("d.npz"), expected)


def test_whoever_has_the_program_needs_no_downlink():
    everyone = solve_many(uplink_gain=G, has_program=True)
    assert everyone.cost[7] == solve(Instance(uplink_gain=G[7], has_program=True)).cost
    holds = np.ones_like(G, bool)
    assert_same_rows(solve_many(uplink_gain=G, has_program=holds), everyone)
    with pytest.raises(InputError, match="row 7: downlink_gain of user 2 is 0"):
        solve_many(uplink_gain=G, has_program=changed(holds, (7, 2), False))


def test_one_network_takes_many_placements_and_a_missing_link_spoils_one_row():
    gains = changed(LINKED["uplink_gain"][:1], (0, 2, 1), 0)
    heard = changed(LINKED["downlink_gain"][:1], (0, 3), 0)
    network = Network(uplink_gain=gains[0], downlink_gain=heard[0])
    local = np.array([[0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]], bool)
    chosen = np.array([[0, 1, 0, 1], [0, 1, 1, 1], [1, 1, 1, 1], [0, 0, 0, 0]])
    many = allocate_many(local, access_point=chosen, uplink_gain=gains, downlink_gain=heard)
    assert many.infeasible.tolist() == np.isnan(many.cost).tolist() == [False, True, False, True]
    assert not many.bandwidth_share[many.infeasible].any()
    assert np.array_equal(many.local, local) and np.array_equal(many.access_point[1], chosen[1])
    for row in (0, 2):
        assert_row_is(many, row, allocate(network, local[row], access_point=chosen[row]))


def test_one_network_is_labelled_with_drawn_tasks():
    one = {key: LINKED[key][:1] for key in ("uplink_gain", "downlink_gain")}
    label("d.npz", count=3, tasks="unequal", **one)
    data = load_dataset("d.npz")
    assert (data.uplink_gain == one["uplink_gain"]).all() and len(set(data.cost)) == 3


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"time_weight": changed(np.ones_like(G), (8, 1), 2)}, "row 8: time_weight of user 1 is 2"),
        ({"edge_capacity": changed(np.ones((30, 1)), 4, -1)}, "row 4: edge_capacity is -1"),
        ({"has_program": changed(np.zeros_like(G), (3, 0), 0.5)}, "row 3: has_program of user 0"),
        ({"noise_density": np.ones_like(G)}, "give N x 1"),
        ({"edge_capacity": np.full(30, 1e9)}, "N x 1"),
        ({"edge_capacity": np.ones_like(G)}, "N x 1"),
        ({"program_size": np.ones_like(G)}, "each user's service"),
        ({"workload": np.ones((30, 4))}, r"workload has the shape \(30, 4\)"),
        ({"workload": np.ones_like(G), "cycles_per_bit": 9}, "both given"),
    ],
)
def test_a_bad_row_of_any_key_is_named(keys, message, tmp_path):
    with pytest.raises(InputError, match=message):
        solve_many(uplink_gain=G, downlink_gain=H, **keys)
    with pytest.raises(InputError, match=message):
        label("d.npz", uplink_gain=G, downlink_gain=H, **keys)
    assert not list(tmp_path.iterdir())


def test_frames_follow_the_names_of_users_and_access_points():
    names, sites = ["u3", "u1", "u0", "u2"], ["north", "east"]
    rng = np.random.default_rng(2)
    arrays = {
        "time_weight": rng.uniform(0.1, 1, (6, 4)),
        "edge_capacity": rng.uniform(1e9, 9e9, (6, 2)),
    }
    arrays |= {
        "noise_density": rng.uniform(1e-21, 1e-20, (6, 1)),
        "has_program": rng.random((6, 4)) < 0.5,
    }
    columns = dict(zip(arrays, (names, sites, ["noise"], names), strict=True))
    frames = {key: pd.DataFrame(rows, columns=columns[key]) for key, rows in arrays.items()}
    frames = {key: frame.sort_index(axis=1) for key, frame in frames.items()}
    frames["noise_density"] = frames["noise_density"][::-1]
    shared = {"name": names, "access_point_name": sites, "program_size": [8e6, 32e6], **LINKED}
    assert_same_rows(solve_many(**frames, **shared), solve_many(**arrays, **shared))


@pytest.mark.parametrize("suffix", [".npz", ".mat", ".csv"])
def test_further_keys_are_read_with_the_channels(cli, suffix):
    arrays = {"G": G, "L": 1e3 * PLAIN["task_size"], "edge_capacity": np.linspace(1e9, 9e9, 30)}
    if suffix == ".csv":
        table = [pd.DataFrame(arrays[key]).add_prefix(f"{key}_") for key in "GL"]
        pd.concat(table, axis=1).assign(edge_capacity=arrays["edge_capacity"]).to_csv("in.csv")
    else:
        np.savez("in.npz", **arrays) if suffix == ".npz" else savemat("in.mat", arrays)
    read = ("--uplink", "G", "--read", "workload=L", "--read", "edge_capacity")
    run = cli("label", "--channels", f"in{suffix}", *read, "--out", "d.npz")
    assert (run.status, run.err) == (0, "")
    capacity = arrays["edge_capacity"][:, None]
    expected = solve_many(
        uplink_gain=G, downlink_gain=G, workload=arrays["L"], edge_capacity=capacity
    )
    assert_same_rows(load_dataset("d.npz"), expected)
    twice = {"read": ["workload=L", "edge_capacity"], "settings": ["workload=1e9"]}
    with pytest.raises(InputError, match="keep one"):
        label("e.npz", channels=f"in{suffix}", uplink="G", **twice)


def test_a_holder_may_lack_a_downlink_in_label():
    keys = {"uplink_gain": G, "downlink_gain": H * [0, 1, 1, 1, 1]}
    label("d.npz", has_program=[1, 0, 0, 0, 0], **keys)
    assert_same_rows(load_dataset("d.npz"), solve_many(has_program=[1, 0, 0, 0, 0], **keys))
    with pytest.raises(InputError, match="row 0: downlink_gain of user 0 is 0"):
        label("e.npz", **keys)


def test_predictions_follow_the_headings_of_the_gains():
    up = pd.DataFrame(G, columns=list("edcba"))
    up.to_csv("in.csv")
    label("file.npz", channels="in.csv", edge_capacity=2e9)
    label("frame.npz", uplink_gain=up, edge_capacity=2e9)
    in_memory = solve_many(uplink_gain=up, downlink_gain=up, edge_capacity=2e9)
    predictions = pd.DataFrame(in_memory.local, columns=up.columns).sort_index(axis=1)
    assert not np.array_equal(predictions, in_memory.local)
    for data in (in_memory, "file.npz", "frame.npz"):
        assert grade_dataset(data, predictions).exact_match_rate == 1


def test_a_mapping_of_channels_may_hold_flags_and_vectors():
    arrays = {"uplink": G, "has_program": np.median(G) < G, "F": np.linspace(1e9, 9e9, 30)}
    label("d.npz", channels=arrays, read={"has_program": "has_program", "edge_capacity": "F"})
    data = load_dataset("d.npz")
    assert np.array_equal(data.has_program, arrays["has_program"])
    assert np.array_equal(data.edge_capacity[:, 0], arrays["F"])


def test_a_row_in_which_one_user_swamps_the_rest_warns():
    gains = Scenario(users=40).drawn(1, range(2))
    gains = {key: changed(rows, (1, 0), rows[1, 0] * 1e-18) for key, rows in gains.items()}
    with pytest.warns(InputWarning) as caught:
        solve_many(gap=1e-12, **gains)  # so narrow a gap leaves each row to the search tree
    assert any("in row 1, some users cost so much more" in str(each.message) for each in caught)
