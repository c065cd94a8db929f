"""Data sets of a model of the user's own, and grading against them."""

import itertools
from functools import partial

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import edgeplace
import rows
from edgeplace import InputError, InputWarning, grade_dataset, label, load_dataset
from edgeplace.models import Mode, ModeModel
from rows import assert_same_rows, begin, queue

pytestmark = pytest.mark.filterwarnings("error::edgeplace.InputWarning")

JOB = {"users": 3, "count": 6, "seed": 1, "tasks": "unequal", "reward": 2.0, "seats": 2}
SCALE = 1.0


def by_hand(cell, modes, reward=2.0, seats=2):
    """The cost of `queue`, or NaN."""
    edge, local, drop = (np.asarray(modes) == n for n in range(3))
    if edge.sum() > seats or (cell.uplink_gain[drop] >= np.median(cell.uplink_gain)).any():
        return np.nan
    shared = np.sqrt(cell.workload[edge]).sum() ** 2 / cell.edge_capacity
    return shared + (cell.workload / cell.max_frequency / 8)[local].sum() - reward * (~drop).sum()


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("modes") / "d.npz"
    label(path, model=queue, workers=1, **JOB)
    return path


@pytest.fixture(scope="module")
def data(path):
    return load_dataset(path)


def test_the_labels_are_the_optima(data):
    assert data.mode_names == ("edge", "local", "drop")
    instance, verdict = ["uplink_gain", "downlink_gain", "task_size"], ["cost", "lower_bound"]
    assert list(data.to_arrays()) == [*instance, "mode", "cpu", *verdict, "proved", "infeasible"]
    assert data.proved.all() and (data.cost < 0).all() and data.metadata["gap"] == 1e-6
    for row in range(6):
        cell = data.instance(row)
        assert cell == edgeplace.Scenario(users=3, tasks="unequal").draw(1, row)
        best = np.nanmin([by_hand(cell, modes) for modes in itertools.product(range(3), repeat=3)])
        assert data.lower_bound[row] <= best
        assert [data.cost[row], by_hand(cell, data.mode[row])] == pytest.approx([best] * 2, 1e-6)
        assert np.array_equal(data.cpu[row] > 0, data.mode[row] == 0)
    assert "users in mode edge" in data._repr_html_()


def test_predictions_are_costed_by_the_model(data):
    guess = np.array([data.mode[0], [1, 1, 1], [0, 0, 0], [2, 2, 2], [0, 1, 1], data.mode[5]])
    costs = np.array([by_hand(data.instance(row), guess[row]) for row in range(6)])
    grade = grade_dataset(data, guess, model=queue)
    gaps = (costs - data.cost) / abs(data.cost)
    assert grade.to_frame()["gap"].to_numpy() == pytest.approx(gaps, abs=1e-6, nan_ok=True)
    assert (grade.graded, grade.infeasible_predictions, grade.missed_deadline) == (6, 2, 0)
    assert grade.user_match_rate == (guess == data.mode).mean()
    assert grade.optimal_rate == (gaps < 1e-6).mean() < 1


def test_modes_may_be_given_by_name(data, path):
    names = np.array(data.mode_names)[data.mode]
    pd.DataFrame(names)[::-1].to_csv("p.csv")
    np.save("p.npy", names)
    for given in (names.tolist(), pd.DataFrame(names), "p.csv", "p.npy", {"mode": data.mode}, path):
        assert grade_dataset(data, given, model=queue).exact_match_rate == 1


@pytest.mark.parametrize(
    ("guess", "message"),
    [
        (3, "row 0, user 0 .* is 3"),
        (0.5, "from 0 to 2"),
        ("egde", "edge, local, drop"),
        (True, "true"),
    ],
)
def test_what_is_no_mode_is_refused(data, guess, message):
    with pytest.raises(InputError, match=message):
        grade_dataset(data, np.full((6, 3), guess), model=queue)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "function queue.*model="),
        ({"model": queue, "seats": 3}, "labelled with seats=2"),
        ({"model": partial(queue, reward=1)}, "labelled with reward=2"),
        ({"model": queue, "rewad": 2}, "did you mean 'reward'"),
        ({"model": lambda cell: queue(cell, 1, 2)}, "but its stored cost is"),
        ({"model": lambda cell: queue(cell, 2, 2, "f")}, "no variable 'cpu'"),
        ({"model": lambda cell: ModeModel({"a": Mode(np.ones(3))})}, "data set has edge, local"),
        ({"model": queue, "access_point": np.zeros((6, 3))}, "no access_point"),
    ],
)
def test_grading_needs_the_function_of_the_labels(data, options, message):
    with pytest.raises(InputError, match=message):
        grade_dataset(data, data.mode, **options)


def test_a_looser_model_is_noticed(data):
    with pytest.warns(InputWarning, match="not written as it was"):
        grade_dataset(data, data.mode, model=lambda cell: queue(cell, 2.0, 3))


def test_labels_without_modes_take_no_model():
    plain = edgeplace.solve_many(uplink_gain=[[1e-12, 2e-12]], downlink_gain=1e-12)
    with pytest.raises(InputError, match="without a model"):
        grade_dataset(plain, plain.local, model=queue)


def test_an_optimum_of_0_has_an_absolute_gap():
    def optional(cell):
        return ModeModel(
            {"idle": Mode(np.zeros(cell.users)), "work": Mode(np.full(cell.users, 0.25))}
        )

    label("d.npz", users=2, count=2, model=optional, workers=1)
    grade = grade_dataset("d.npz", [[0, 0], [1, 1]], model=optional)
    assert grade.to_frame()["gap"].tolist() == pytest.approx([0, 0.5])
    assert grade.optimal_rate == 0.5


def test_an_infeasible_row_is_kept():
    def choosy(cell):
        return ModeModel({"edge": Mode(np.ones(cell.users), allowed=cell.task_size < 5e6)})

    report = label("d.npz", task_size=[[1e6, 2e6], [1e6, 9e6]], model=choosy, workers=1)
    assert (report.proved, report.infeasible, report.mode_rates) == (1, 1, {"edge": 1})
    assert grade_dataset("d.npz", [[0, 0], [np.nan] * 2], model=choosy).infeasible == 1


def scaled(cell, reward, seats, weights=None):
    return queue(cell, SCALE * reward, seats)


def edited(cell, reward, seats, weights=None):
    return queue(cell, SCALE * reward, seats if cell.users < 9 else 1)


def test_only_the_same_function_and_keywords_resume(data, monkeypatch):
    job = JOB | {"model": scaled, "weights": np.ones(3)}
    begin("d.npz", **job)
    edited.__name__ = "scaled"
    for change, message in [
        ({"seats": 1}, "seats was 2 and is now 1"),
        ({"weights": np.arange(3)}, "weights was"),
        ({"model": edited}, "code_sha256 was"),
    ]:
        with pytest.raises(InputError, match=message):
            label("d.npz", **job | change)
    with pytest.raises(InputError, match="name was scaled and is now queue"):
        label("d.npz", model=queue, **JOB)
    with pytest.raises(InputError, match="other settings"):
        label("d.npz", users=3, count=6, seed=1, tasks="unequal")
    with monkeypatch.context() as patch, pytest.raises(InputError, match="first_model_sha256 was"):
        patch.setitem(globals(), "SCALE", 1.5)
        label("d.npz", **job)
    assert label("d.npz", **job).resumed == 4
    assert_same_rows(load_dataset("d.npz"), data)


def test_a_model_that_changes_its_form_is_refused():
    def fickle(cell):
        return queue(cell, name="cpu" if cell.task_size[0] < 2e6 else "f")

    with pytest.raises(InputError, match="row 1: the model has no variable 'cpu'"):
        label("d.npz", task_size=[[1e6, 1e6], [3e6, 1e6]], model=fickle, workers=1)


def test_a_function_must_return_a_model():
    with pytest.raises(InputError, match="return a ModeModel"):
        label("d.npz", count=1, model=lambda cell: cell)


def test_a_function_that_cannot_travel_stays_in_this_process():
    held = (row for row in ())

    def rooted(cell):
        return held and queue(cell)

    assert label("d.npz", users=2, count=1, model=rooted).proved == 1
    with pytest.raises(InputError, match="cannot be sent to a worker"):
        label("e.npz", users=2, count=1, model=rooted, workers=2)


@pytest.mark.parametrize("suffix", ["npz", "mat", "parquet", "csv"])
def test_a_variable_may_have_any_name(suffix):
    names = ["x", "cost", "task_size", "local", "f_0", "f1", "τ", "a b", "Metadata", "workload"]

    def crowded(cell):
        own = [cp.Variable(cell.users, name=name) for name in names]
        grid, level = cp.Variable((2, 3), name="grid"), cp.Variable(name="t1")
        mode = Mode(sum(own), [x >= n + 1 for n, x in enumerate(own)])
        limits = [grid >= np.arange(6).reshape(2, 3), level >= 7]
        return ModeModel({'=a, "b"': mode}, limits, cp.sum(grid) + level)

    label(f"d.{suffix}", users=2, count=1, model=crowded, workers=1)
    data = load_dataset(f"d.{suffix}")
    assert data.instance(0) == edgeplace.generate(2) and data.mode_names == ('=a, "b"',)
    assert [data.values[name][0, 1] for name in names] == pytest.approx(range(1, 11), 1e-5)
    assert data.grid[0] == pytest.approx(np.arange(6).reshape(2, 3), abs=1e-4)
    assert [*data.t1, *data.cost] == pytest.approx([7, 132], 1e-5)


def test_the_commands(cli, data):
    model = ("--model", f"{rows.__file__}:queue")
    options = ("--users", 3, "--seed", 1, "--tasks", "unequal", "--workers", 1, *model)
    keywords = ("--set", "reward=2.0", "--set", "seats=2")
    run = cli("label", *options, *keywords, "--count", 2, "--out", "d.csv")
    assert (run.status, run.err) == (0, "") and "Users in each mode: edge" in run.out
    assert_same_rows(data, load_dataset("d.csv"), slice(2))
    assert cli("grade", "d.csv", "d.csv", *model, "--json").json["exact_match_rate"] == 1
    run = cli("label", *options, "--count", 1, "--gap", 1e-4, "--out", "e.npz", "--json")
    assert run.json["gap"] == 1e-4
