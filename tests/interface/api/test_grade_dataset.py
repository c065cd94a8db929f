from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import edgeplace
from edgeplace import InputError, InputWarning, grade_dataset, label, load_dataset


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("labels") / "d.npz"
    label(path, users=6, count=40, seed=4, tasks="unequal")
    return path


@pytest.fixture(scope="module")
def data(path):
    return load_dataset(path)


@pytest.fixture(scope="module")
def guess(data):
    """Right but for one user in every fourth row."""
    guess = data.local.copy()
    guess[::4, 2] ^= True
    return guess


@pytest.fixture(scope="module")
def timed():
    scenario = edgeplace.Scenario(users=4, min_deadline=3, max_deadline=18)
    return edgeplace.solve_many(**scenario.drawn(1, range(30)))


@pytest.fixture(scope="module")
def linked(tmp_path_factory):
    path = tmp_path_factory.mktemp("networks") / "d.csv"
    label(path, users=5, count=8, access_points=2, spacing=100, tasks="unequal")
    return load_dataset(path)


def test_a_missed_deadline_is_counted_and_has_no_gap(timed):
    guess = timed.local.copy()
    guess[::2, 0] ^= True
    rows = np.flatnonzero(~timed.infeasible)
    costs = np.array([edgeplace.allocate(timed.instance(r), guess[r]).cost for r in rows])
    late, grade = np.isnan(costs), grade_dataset(timed, guess)
    assert 0 < late.sum() < (rows % 2 == 0).sum() < len(rows) < 30
    assert (grade.graded, grade.infeasible, grade.unproved) == (len(rows), 30 - len(rows), 0)
    assert grade.missed_deadline == late.sum()
    assert grade.optimal_rate == grade.exact_match_rate == (rows % 2).mean()
    assert grade.mean_gap == pytest.approx(np.nanmean(costs / timed.cost[rows] - 1))
    assert np.array_equal(np.flatnonzero(grade.to_frame()["missed_deadline"]), rows[late])


def test_an_edited_row_is_refused(data, guess):
    sizes = data.task_size.copy()
    sizes[8, 1] *= -1
    with pytest.raises(InputError, match="row 8: task_size of user 1"):
        grade_dataset(replace(data, task_size=sizes), guess)


def test_no_prediction_is_feasible(cli, tmp_path):
    label(tmp_path / "d.npz", users=2, count=3, fading=False, deadline=7)  # a local task takes 8 s
    np.save(tmp_path / "all.npy", np.ones((3, 2)))
    grade = cli("grade", tmp_path / "d.npz", tmp_path / "all.npy", "--json").json
    assert (grade["missed_deadline"], grade["optimal_rate"]) == (3, 0)
    assert grade["mean_gap"] is grade["worst_row"] is None
    assert "miss a deadline" in cli("grade", tmp_path / "d.npz", tmp_path / "all.npy").out


def test_every_row_is_infeasible(data):
    hopeless = edgeplace.solve_many(
        uplink_gain=data.uplink_gain, downlink_gain=1e-13, deadline=0.01
    )
    with pytest.raises(InputError, match="every row is infeasible"):
        grade_dataset(hopeless, data.local)


def test_access_points_come_from_any_source(linked, tmp_path):
    arrays = {"local": linked.local, "access_point": linked.access_point}
    np.savez(tmp_path / "p.npz", **arrays)
    savemat(tmp_path / "p.mat", arrays)
    table = linked.to_frame().filter(regex=r"^(local|access_point)_\d")
    table.to_csv(tmp_path / "p.csv", index=False)
    for predictions in (linked, arrays, *tmp_path.iterdir()):
        assert grade_dataset(linked, predictions).exact_match_rate == 1
    assert grade_dataset(linked, linked.local, access_point=linked.access_point).worst_gap == 0


def test_without_access_points_users_offload_to_their_homes(linked):
    costs = [edgeplace.allocate(linked.instance(r), linked.local[r]).cost for r in range(8)]
    grade = grade_dataset(linked, linked.local)
    assert grade.exact_match_rate == np.mean(costs == linked.cost) < 1
    assert grade.mean_gap == pytest.approx(np.mean(costs / linked.cost - 1))
    assert "its home" in grade.tables()[0].notes[-1]


def test_a_link_of_gain_0_is_counted_and_an_unknown_one_refused():
    gains = np.array([[[7e-13, 0]], [[7e-13, 7e-14]]])
    networks = edgeplace.solve_many(uplink_gain=gains, downlink_gain=gains)
    grade = grade_dataset(networks, [[0], [0]], access_point=[[1], [1]])
    assert (grade.out_of_reach, grade.missed_deadline, grade.worst_row) == (1, 0, 1)
    with pytest.raises(InputError, match=r"access_point: row 1, user 0 .* is 2"):
        grade_dataset(networks, [[0], [0]], access_point=[[1], [2]])


def test_the_figures_agree_with_cvxpy(data, guess):
    gaps = np.zeros(40)
    for row in range(0, 40, 4):
        cost = edgeplace.allocate(data.instance(row), guess[row], "clarabel").cost
        gaps[row] = cost / data.cost[row] - 1
    grade = grade_dataset(data, guess)
    assert (grade.exact_match_rate, grade.optimal_rate, grade.graded) == (0.75, 0.75, 40)
    assert grade.user_match_rate == 230 / 240
    assert grade.worst_row == gaps.argmax()
    figures = [grade.mean_gap, grade.p99_gap, grade.worst_gap]
    assert figures == pytest.approx([gaps.mean(), np.percentile(gaps, 99), gaps.max()], abs=1e-5)
    assert grade.to_frame()["gap"].to_numpy() == pytest.approx(gaps, abs=1e-5)


def test_the_labels_themselves_are_perfect(path, data):
    for grade in (grade_dataset(path, path), grade_dataset(data, data)):
        assert (grade.exact_match_rate, grade.worst_gap) == (1, 0)


SAVE = {
    "p.npy": lambda path, guess: np.save(path, guess.astype("f4")),
    "p.npz": lambda path, guess: np.savez(path, guess),
    "named.npz": lambda path, guess: np.savez(path, scores=guess / 2, local=guess),
    "p.mat": lambda path, guess: savemat(path, {"b": guess}),
    "p.csv": lambda path, guess: np.savetxt(path, guess, delimiter=","),
    "p.txt": lambda path, guess: np.savetxt(path, guess, "%d"),
    "frame.csv": lambda path, guess: pd.DataFrame(guess).to_csv(path),
    "named.csv": lambda path, guess: (
        pd.DataFrame(guess).add_prefix("local_").assign(loss=0.5).to_csv(path, index=False)
    ),
    "p.parquet": lambda path, guess: pd.DataFrame(guess).add_prefix("b").to_parquet(path),
}


@pytest.mark.parametrize("name", SAVE)
def test_predictions_in_any_file(cli, path, data, guess, tmp_path, name):
    SAVE[name](tmp_path / name, guess)
    run = cli("grade", path, tmp_path / name, "--json")
    assert (run.status, run.err) == (0, "")
    assert run.json == grade_dataset(data, guess.tolist()).to_dict()


def test_several_arrays_need_a_name(data, guess, tmp_path):
    np.savez(tmp_path / "p.npz", a=data.local, b=guess)
    with pytest.raises(InputError, match="--array NAME"):
        grade_dataset(data, tmp_path / "p.npz")
    assert grade_dataset(data, tmp_path / "p.npz", array="b").exact_match_rate == 0.75


def test_a_tie_is_optimal_without_being_a_match(tmp_path):
    label(tmp_path / "d.npz", users=12, count=2, fading=False)
    data = load_dataset(tmp_path / "d.npz")
    grade = grade_dataset(data, np.roll(data.local, 1, axis=1))
    assert (grade.exact_match_rate, grade.optimal_rate) == (0, 1)


def test_unproved_rows_are_left_out(data, guess):
    grade = grade_dataset(replace(data, proved=np.arange(40) % 4 > 0), guess)
    assert (grade.graded, grade.unproved, grade.exact_match_rate, grade.worst_gap) == (30, 10, 1, 0)
    assert "not proved: 10" in grade._repr_html_()
    with pytest.raises(InputError, match="no row is proved"):
        grade_dataset(replace(data, proved=np.zeros(40, bool)), guess)


def test_a_prediction_below_the_bound_exposes_the_label(data, guess):
    wrong = replace(data, local=guess, cost=data.cost * 2, lower_bound=data.cost * 2)
    with pytest.raises(InputError, match="that label is wrong"):
        grade_dataset(wrong, data.local)


def test_the_opposite_convention_is_pointed_out(data):
    assert "1 is local" in grade_dataset(data, ~data.local)._repr_html_()
    assert "1 is local" not in grade_dataset(data, data.local)._repr_html_()


def test_another_data_set_s_labels_warn(data, tmp_path):
    label(tmp_path / "other.csv", users=6, count=40, seed=5)
    with pytest.warns(InputWarning, match="other instances"):
        assert grade_dataset(data, tmp_path / "other.csv").exact_match_rate < 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda guess: guess.T, "transpose it"),
        (lambda guess: guess[1:], "give 40 x 6"),
        (lambda guess: guess.ravel(), "give 40 x 6"),
        (lambda guess: np.full(guess.shape, 0.7), r"row 0, user 0 .* is 0\.7"),
        (lambda guess: np.where(guess, 1, -1), "is -1"),
        (lambda guess: np.where(guess, np.nan, 0), "is nan"),
        (lambda guess: guess.astype(str), "not a matrix of numbers"),
        (lambda guess: [[0, 1], [0]], "rows differ in length"),
    ],
)
def test_bad_predictions(data, guess, change, message):
    with pytest.raises(InputError, match=f"^predictions: .*{message}"):
        grade_dataset(data, change(guess))


@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("users", [1, 2])
def test_a_dataframe_s_header_is_not_taken_for_a_placement(tmp_path, users, index):
    label(tmp_path / "d.npz", users=users, count=12, edge_capacity=1e9)
    data = load_dataset(tmp_path / "d.npz")
    pd.DataFrame(data.local.astype(int)).to_csv(tmp_path / "p.csv", index=index)
    assert grade_dataset(data, tmp_path / "p.csv").exact_match_rate == 1
