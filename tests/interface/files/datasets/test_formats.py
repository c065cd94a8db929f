import json
import re
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

import edgeplace
from edgeplace import InputError, label, load_dataset
from edgeplace.files.datasets.loading import is_dataset
from edgeplace.solvers.exact import batch
from edgeplace.validation.label import chunks as labelling
from rows import assert_same_rows

FORMATS = ["npz", "mat", "parquet", "csv"]
PER_USER = ["uplink_gain", "downlink_gain", "task_size", "local"]
PER_USER += ["bandwidth_share", "edge_frequency", "local_frequency"]
STORED = Path(__file__).parent / "version-1"
NAMES = ['=1+1;=A1, "b"', "摄像头", "$x$\n"]
OPTIONS = {
    "tasks": "unequal",
    "distance": 100,
    "max_distance": 300,
    "settings": {"name": NAMES, "time_weight": [0.1, 0.5, 1.0], "workload": 7e9},
}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """One data set of two chunks in each format."""
    folder = tmp_path_factory.mktemp("made")
    for suffix in FORMATS:
        label(folder / f"d.{suffix}", users=3, count=260, seed=5, workers=1, **OPTIONS)
    return {suffix: folder / f"d.{suffix}" for suffix in FORMATS}


def test_rows_are_the_scenario_s_draws_and_their_optima(made):
    data = load_dataset(made["npz"])
    assert data.instance(0) == edgeplace.generate(3, seed=5, **OPTIONS)
    scenario = edgeplace.Scenario(**data.metadata["scenario"])
    assert data.proved.all()
    assert 0 < data.local.mean() < 1
    for row in range(0, 260, 7):
        instance = data.instance(row)
        assert instance == scenario.draw(data.metadata["seed"], row)
        best = edgeplace.solve(instance, "exhaustive")
        assert data.lower_bound[row] <= best.cost
        assert data.cost[row] == pytest.approx(best.cost, rel=1e-9)
        for key in PER_USER[3:]:
            assert getattr(data, key)[row] == pytest.approx(getattr(best, key), rel=1e-9)


@pytest.mark.parametrize("suffix", FORMATS)
def test_each_format_holds_the_same_in_one_file(made, suffix):
    data, original = load_dataset(made[suffix]), load_dataset(made["npz"])
    assert_same_rows(data, original)
    assert data.metadata == original.metadata
    assert data.instance(259) == original.instance(259)
    assert list(data.instance(259).name) == NAMES
    assert data.metadata["versions"]["numpy"] == version("numpy")
    assert (data.metadata["format_version"], data.metadata["gap"]) == (1, 1e-9)
    assert is_dataset(made[suffix])
    assert sorted(made[suffix].parent.iterdir()) == sorted(made.values())


@pytest.mark.filterwarnings("error")
def test_plain_libraries_open_every_format(made):
    data = load_dataset(made["npz"])
    mat, parquet = loadmat(made["mat"]), pd.read_parquet(made["parquet"])
    plain = pd.read_csv(made["csv"])
    csv = pd.read_csv(made["csv"], dtype=str).iloc[:, :-1].map(float)  # older pandas rounds
    with np.load(made["npz"]) as npz:
        assert json.loads(npz["metadata"].item()) == json.loads(mat["metadata"].item())
        for key in [*PER_USER, "cost", "lower_bound", "proved"]:
            expected = getattr(data, key)
            assert expected.shape == ((260, 3) if key in PER_USER else (260,))
            assert np.array_equal(npz[key], expected)
            assert np.array_equal(mat[key].squeeze(), expected)
            assert np.array_equal(np.stack(parquet[key]), expected)
            assert np.array_equal(csv.filter(regex=rf"^{key}(_\d)?$").squeeze(), expected)
    assert json.loads(plain["metadata"][0]) == data.metadata
    pd.testing.assert_frame_equal(data.to_frame(), plain.iloc[:, :-1], check_dtype=False, atol=0)
    assert ";" not in made["csv"].read_text()


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize(("count", "users"), [(1, 1), (1, 3), (3, 1)])
def test_the_smallest_shapes_survive(tmp_path, suffix, count, users):
    label(tmp_path / f"d.{suffix}", users=users, count=count)
    data = load_dataset(tmp_path / f"d.{suffix}")
    assert (data.local.shape, data.cost.shape) == ((count, users), (count,))
    assert data.instance(0) == edgeplace.generate(users)


@pytest.mark.parametrize("suffix", FORMATS)
def test_many_chunks_stay_in_order(tmp_path, monkeypatch, suffix):
    label(tmp_path / "whole.npz", users=11, count=70)
    monkeypatch.setattr(labelling, "_CHUNK_ROWS", 1)
    label(tmp_path / f"d.{suffix}", users=11, count=70, workers=1)
    assert_same_rows(load_dataset(tmp_path / f"d.{suffix}"), load_dataset(tmp_path / "whole.npz"))


@pytest.mark.parametrize("suffix", FORMATS)
def test_version_1_stays_readable(suffix):
    data = load_dataset(STORED / f"stored.{suffix}")
    assert (len(data), data.users, data.metadata["format_version"]) == (4, 3, 1)
    for row in range(4):
        best = edgeplace.solve(data.instance(row), "exhaustive")
        assert data.cost[row] == pytest.approx(best.cost, rel=1e-9)
        assert np.array_equal(data.local[row], best.local)


def test_a_row_depends_on_neither_the_count_nor_the_workers(made, tmp_path):
    label(tmp_path / "d.npz", users=3, count=700, seed=5, workers=2, **OPTIONS)
    assert_same_rows(load_dataset(tmp_path / "d.npz"), load_dataset(made["npz"]), slice(260))


def test_unproved_rows_are_marked_and_counted(cli, tmp_path):
    run = cli("label", "--count", 6, "--time-limit", 0, "--out", tmp_path / "d.npz", "--json")
    assert (run.status, run.json["proved"], run.json["unproved"]) == (1, 0, 6)
    data = load_dataset(tmp_path / "d.npz")
    assert not data.proved.any()
    for row in range(6):
        assert data.lower_bound[row] < edgeplace.solve(data.instance(row)).cost <= data.cost[row]


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_row_without_an_answer_is_kept_as_unproved(cli, tmp_path, monkeypatch, suffix):
    def solve(instance, *arguments, **options):
        result = edgeplace.solve(instance, *arguments, **options)
        if instance != edgeplace.generate():
            return result
        return replace(result, status="failed", cost=np.nan, lower_bound=None, local=np.empty(0))

    monkeypatch.setattr(batch, "solve", solve)
    monkeypatch.setattr(
        batch, "margin_for", lambda *_: None
    )  # so that every row takes a single call
    run = cli("label", "--count", 3, "--out", tmp_path / f"d.{suffix}")
    assert run.status == 1
    assert "Not proved: 1." in run.out
    data = load_dataset(tmp_path / f"d.{suffix}")
    assert data.proved.tolist() == [False, True, True]
    assert np.isnan([data.cost[0], data.lower_bound[0]]).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--out d.npz", "give --count"),
        ("--out d.npz --count 0", "count is 0"),
        ("--out d.npz --count 99999999999", "from 1 to 20,000,000"),
        ("--out d.csv --count 1000000", "too much for CSV"),
        ("--out d.xlsx --count 2", "use .npz, .mat, .parquet, .csv"),
        ("--out d.npz --count 2 --seed -1", "seed is -1"),
        ("--out d.npz --count 2 --gap nan", "gap is nan"),
        ("--out d.npz --count 2 --time-limit -1", "time_limit is -1"),
        ("--out d.npz --count 2 --workers 0", "workers is 0"),
        ("--out d.npz --count 2 --uplink g", "give --channels"),
        ("--out d.npz --count 2 --set time_weight=0", "time is free"),
    ],
)
def test_bad_options_leave_nothing(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    run = cli("label", *arguments.split())
    assert (run.status, run.out) == (2, "")
    assert message in run.err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_file_cut_short_is_refused(made, tmp_path, suffix):
    whole = made[suffix].read_bytes()
    (tmp_path / f"d.{suffix}").write_bytes(whole[: len(whole) // 2])
    with pytest.raises(InputError, match=rf"d\.{suffix}: .*(not a readable|cut short|is missing)"):
        load_dataset(tmp_path / f"d.{suffix}")


@pytest.mark.parametrize(
    ("key", "change", "message"),
    [
        ("metadata", lambda m: m.item().replace('_version": 1', '_version": 4'), "upgrade"),
        ("metadata", lambda m: m.item().replace('_version": 1', '_version": 2'), "list the arrays"),
        ("metadata", lambda m: m.item().replace('"shared"', '"other"'), "no valid shared"),
        ("metadata", lambda m: [1, 2], "metadata is damaged"),
        ("metadata", lambda m: np.array({}), "pickled"),
        ("local", lambda local: local * 2, "only 0 and 1"),
        ("cost", lambda cost: cost * 1.001, "its bound does not prove it"),
        ("cost", lambda cost: cost[1:], "cut short or edited"),
    ],
)
def test_an_edited_file_is_refused(made, tmp_path, key, change, message):
    with np.load(made["npz"]) as arrays:
        np.savez(tmp_path / "d.npz", **dict(arrays) | {key: change(arrays[key])})
    with pytest.raises(InputError, match=message):
        load_dataset(tmp_path / "d.npz")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_csv_saved_again_by_a_spreadsheet(made, tmp_path, encoding):
    table = load_dataset(made["csv"]).to_frame().astype(float).rename(columns=str.upper)
    table["Metadata"] = pd.read_csv(made["csv"])["metadata"]
    table = table.iloc[:, ::-1]
    table.to_csv(tmp_path / "d.csv", sep=";", decimal=",", encoding=encoding, lineterminator="\r\n")
    assert_same_rows(load_dataset(tmp_path / "d.csv"), load_dataset(made["csv"]))


def test_what_is_not_a_data_set(tmp_path):
    (tmp_path / "users.csv").write_text("uplink_gain,downlink_gain\n1e-12,1e-12\n")
    for name in ("users.csv", "missing.csv", "cell.toml"):
        assert not is_dataset(tmp_path / name)
        with pytest.raises(InputError, match=re.escape(name)):
            load_dataset(tmp_path / name)


def test_a_row_out_of_range(made):
    with pytest.raises(InputError, match="from 0 to 259"):
        load_dataset(made["npz"]).instance(260)
