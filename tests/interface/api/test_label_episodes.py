"""Data sets of episodes, and grading against them."""

import numpy as np
import pytest

import edgeplace
from edgeplace import InputError, Scenario, grade_dataset, label, load_dataset
from rows import assert_same_rows, begin

pytestmark = pytest.mark.filterwarnings("error")

OPTIONS = {"users": 3, "slots": 4, "request_rate": 0.6, "fading_correlation": 0.5}
HOLDERS = {"has_program": [False, True, False]}
ARRAYS = Scenario(**OPTIONS).drawn(2, range(20))


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    out = tmp_path_factory.mktemp("episodes") / "d.npz"
    label(out, count=20, seed=2, **OPTIONS, **HOLDERS)
    return load_dataset(out)


def test_rows_are_the_draws_and_their_optima_in_hindsight(data):
    assert data.instance(0) == edgeplace.generate(seed=2, **OPTIONS, **HOLDERS)
    assert data.local.shape == data.task_size.shape == (20, 4, 3) and data.proved.all()
    assert not data.local[data.task_size == 0].any()
    for row in range(0, 20, 4):
        best = edgeplace.solve(data.instance(row), "exhaustive")
        assert data.cost[row] == pytest.approx(best.cost, rel=1e-9)
        assert np.array_equal(data.local[row], best.local)
    assert repr(data) == "<Data set of 20 episodes of 3 users and 4 slots>"


def test_an_episode_resumes_and_counts_only_tasks(data):
    job = {"count": 20, "seed": 2, **OPTIONS, **HOLDERS}
    begin("d.npz", **job)
    with pytest.raises(InputError, match=r"request_rate was 0\.6"):
        label("d.npz", **job | {"request_rate": 0.7})
    report = label("d.npz", **job)
    assert (report.resumed, report.slots) == (16, 4)
    assert report.local_rate == data.local.sum() / np.count_nonzero(data.task_size)
    assert_same_rows(load_dataset("d.npz"), data)


def test_arrays_with_slots_are_episodes(data):
    assert_same_rows(edgeplace.solve_many(slots=4, **ARRAYS, **HOLDERS), data)
    many = edgeplace.allocate_many(data.local, slots=4, **ARRAYS, **HOLDERS)
    assert many.cost == pytest.approx(data.cost, rel=1e-12)
    np.savez("in.npz", **ARRAYS)
    label("file.npz", channels="in.npz", read="task_size", slots=4, count=3, **HOLDERS)
    assert_same_rows(data, load_dataset("file.npz"), slice(3))
    sizes = np.linspace(1e6, 9e7, 20)[:, None]
    label("own.npz", slots=4, count=3, program_size=sizes, **ARRAYS)
    own = load_dataset("own.npz")
    assert own.instance(2) == data.instance(2).replace(program_size=sizes[2, 0], has_program=False)
    assert own.cost[2] == edgeplace.solve(own.instance(2)).cost


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"slots": 5}, "N x T x K"),
        ({"deadline": 9}, "no deadlines"),
        ({"request_rate": 0.5}, "keep one"),
        ({"fading_correlation": 0.5}, "no effect"),
        ({"task_size": -ARRAYS["task_size"]}, "task_size of user . in slot"),
        ({"uplink_gain": ARRAYS["uplink_gain"] * (np.arange(20) < 19)[:, None, None]}, "row 19"),
    ],
)
def test_bad_episodes_are_refused_before_any_is_solved(options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        label("d.npz", **{"slots": 4, **ARRAYS} | options)
    assert not list(tmp_path.iterdir())


def test_predictions_are_graded_over_the_tasks(data):
    idle = data.task_size == 0
    assert grade_dataset(data, np.where(idle, np.nan, data.local)).exact_match_rate == 1
    grade = grade_dataset(data, np.ones((20, 4, 3)))
    costs = np.array([edgeplace.allocate(data.instance(row), "all").cost for row in range(20)])
    assert grade.mean_gap == pytest.approx(np.mean(costs / data.cost - 1))
    assert grade.user_match_rate == data.local[~idle].mean()
    with pytest.raises(InputError, match="give 20 x 4 x 3"):
        grade_dataset(data, data.local[:, 0])
    with pytest.raises(InputError, match=r"row 0, slot 0, user . .* is 0\.5"):
        grade_dataset(data, np.full((20, 4, 3), 0.5))


def test_an_episode_without_tasks_costs_nothing():
    label("d.csv", users=2, slots=2, count=2, request_rate=0)
    grade = grade_dataset("d.csv", np.ones((2, 2, 2)))
    assert (grade.optimal_rate, grade.worst_gap, grade.user_match_rate) == (1, 0, 1)
