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
