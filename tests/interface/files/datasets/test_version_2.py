"""Data sets with deadlines or networks."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat, savemat

import edgeplace
from edgeplace import InputError, label, load_dataset
from edgeplace.files.datasets.loading import is_dataset
from rows import assert_same_rows

pytestmark = pytest.mark.filterwarnings("error")

FORMATS = ["npz", "mat", "parquet", "csv"]
HERE = Path(__file__).parent
DEADLINES = {"min_deadline": 2, "max_deadline": 15}
KINDS = {
    "deadlines": {"users": 3, "tasks": "unequal", **DEADLINES},
    "set deadlines": {"users": 3, "deadline": [4, "none", 20]},
    "networks": {"users": 3, "access_points": 2, "services": 2, **DEADLINES},
    "services": {"users": 2, "service_name": ["=a", "b"], "program_size": [1e6, 3e7]},
    "sites": {
        "sites": {"name": ["north", "south"], "x": [0, 0], "y": [150, -150]},
        "positions": [(0, 150), (90, -20)],
        "edge_capacity": [2e9, 2e10],
    },
}


def assert_optimal(data):
    for row in range(len(data)):
        best = edgeplace.solve(data.instance(row), "exhaustive")
        assert (data.infeasible[row], data.proved[row]) == (best.infeasible, not best.infeasible)
        assert data.cost[row] == pytest.approx(best.cost, rel=1e-9, nan_ok=True)
        if not best.infeasible:
            assert np.array_equal(data.local[row], best.local)
            assert np.array_equal(data.access_point[row], best.access_point)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("made")
    for suffix in FORMATS:
        label(folder / f"d.{suffix}", count=18, **KINDS["networks"])  # two chunks
    return {suffix: folder / f"d.{suffix}" for suffix in FORMATS}


@pytest.mark.parametrize("kind", KINDS)
def test_rows_are_the_draws_and_their_optima_in_each_format(kind, tmp_path):
    for suffix in FORMATS:
        label(tmp_path / f"d.{suffix}", count=4, seed=2, **KINDS[kind])
        data = load_dataset(tmp_path / f"d.{suffix}")
        assert is_dataset(tmp_path / f"d.{suffix}")
        assert data.metadata["format_version"] == 2
        assert data.instance(0) == edgeplace.generate(seed=2, **KINDS[kind])
        assert_same_rows(data, load_dataset(tmp_path / "d.npz"))
    assert data.instance(3) == edgeplace.Scenario(**data.metadata["scenario"]).draw(2, 3)
    assert_optimal(data)


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("name", ["deadlines", "networks"])
def test_version_2_stays_readable(name, suffix):
    data = load_dataset(HERE / "version-2" / f"{name}.{suffix}")
    assert (len(data), data.metadata["format_version"]) == (4, 2)
    assert 0 < data.infeasible.sum() < 4
    assert_optimal(data)


def test_the_papers_problem_keeps_the_keys_of_version_1(tmp_path):
    label(tmp_path / "d.npz", count=2, deadline="none")
    with np.load(tmp_path / "d.npz") as new, np.load(HERE / "version-1/stored.npz") as old:
        assert new.files == old.files
        ours, released = (json.loads(file["metadata"].item()) for file in (new, old))
    assert (list(ours), ours["format_version"]) == (list(released), 1)
    assert list(ours["scenario"]) == list(released["scenario"])
    data = load_dataset(tmp_path / "d.npz")
    assert set(data.to_dict()) == set(old.files)
    assert np.isinf(data.deadline).all() and not data.infeasible.any()


def test_plain_libraries_find_each_link(made):
    gains = load_dataset(made["npz"]).uplink_gain
    assert gains.shape == (18, 3, 2)
    assert np.array_equal(loadmat(made["mat"])["uplink_gain"], gains)
    assert np.array_equal(np.stack(pd.read_parquet(made["parquet"])["uplink_gain"][17]), gains[17])
    table = pd.read_csv(made["csv"])
    assert table["uplink_gain_2_1"].to_numpy() == pytest.approx(gains[:, 2, 1], rel=1e-12, abs=0)
    assert list(table)[:-1] == list(load_dataset(made["csv"]).to_frame())


def test_infeasible_rows_are_counted_and_are_no_failure(cli, tmp_path):
    options = ("--count", 20, "--users", 3, "--min-deadline", "2 s", "--max-deadline", "15000 ms")
    run = cli("label", *options, "--out", tmp_path / "d.npz", "--json")
    data = load_dataset(tmp_path / "d.npz")
    assert (run.status, run.json["unproved"]) == (0, 0)
    assert 0 < run.json["infeasible"] == data.infeasible.sum() == 20 - run.json["proved"]
    assert run.json["local_rate"] == data.local[data.proved].mean()


def test_running_out_of_time_is_not_infeasible(tmp_path):
    report = label(tmp_path / "d.npz", count=3, users=6, access_points=2, deadline=60, time_limit=0)
    assert (report.infeasible, report.proved + report.unproved) == (0, 3)


def test_saved_again_by_pandas_and_by_matlab(made, tmp_path):
    pd.read_csv(made["csv"], dtype=str).iloc[:, ::-1].to_csv(tmp_path / "d.csv", sep=";")
    assert_same_rows(load_dataset(tmp_path / "d.csv"), load_dataset(made["csv"]))
    label(tmp_path / "one.npz", count=2, services=2, users=3)
    with np.load(tmp_path / "one.npz") as arrays:  # MATLAB drops a last axis of length 1
        flat = {key: arrays[key].squeeze() for key in arrays}
    savemat(tmp_path / "one.mat", flat, oned_as="column")
    assert_same_rows(load_dataset(tmp_path / "one.mat"), load_dataset(tmp_path / "one.npz"))


@pytest.mark.parametrize(
    ("key", "change", "message"),
    [
        ("infeasible", np.ones_like, "such a row has no cost"),
        ("service", lambda service: service + 0.5, "only whole numbers"),
        ("uplink_gain", lambda gains: gains[..., :1], "cut short or edited"),
    ],
)
def test_an_edited_file_is_refused(made, tmp_path, key, change, message):
    with np.load(made["npz"]) as arrays:
        np.savez(tmp_path / "d.npz", **dict(arrays) | {key: change(arrays[key])})
    with pytest.raises(InputError, match=message):
        load_dataset(tmp_path / "d.npz")
