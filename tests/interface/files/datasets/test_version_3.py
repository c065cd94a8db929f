"""Data sets in which further keys vary, of episodes, and of modes."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

import edgeplace
from edgeplace import InputError, label, load_dataset
from rows import assert_same_rows, queue

pytestmark = pytest.mark.filterwarnings("error::edgeplace.InputWarning")

FORMATS = ["npz", "mat", "parquet", "csv"]
HERE = Path(__file__).parent
GAINS = edgeplace.Scenario(users=2).drawn(1, range(2))
JOBS = {  # as the stored samples were made
    "keys": {**GAINS, "edge_capacity": [[2e9], [9e9]], "has_program": [[0, 1], [1, 0]]},
    "episodes": {"count": 2, "users": 3, "slots": 2, "request_rate": 0.7},
    "modes": {"count": 2, "users": 3, "tasks": "unequal", "model": queue, "reward": 2.0},
}


@pytest.mark.parametrize("name", JOBS)
def test_version_3_stays_readable_and_is_written_again(name, tmp_path):
    data = load_dataset(HERE / "version-3" / f"{name}.npz")
    assert (len(data), data.metadata["format_version"]) == (2, 3)
    for suffix in FORMATS:
        edgeplace.save(data, tmp_path / f"d.{suffix}")
        for file in (HERE / "version-3" / f"{name}.{suffix}", tmp_path / f"d.{suffix}"):
            assert load_dataset(file).to_dict() == data.to_dict()
    label(tmp_path / "new.npz", workers=1, **JOBS[name])
    new = load_dataset(tmp_path / "new.npz")
    assert new.schema == data.schema
    for row in range(2):
        problem = queue(data.instance(row), 2.0) if name == "modes" else data.instance(row)
        assert data.cost[row] == pytest.approx(edgeplace.solve(problem, "exhaustive").cost, 1e-6)


def test_plain_libraries_find_the_names_of_the_modes():
    with np.load(HERE / "version-3/modes.npz") as arrays:
        names = arrays["mode_names"].tolist()
    in_matlab = loadmat(HERE / "version-3/modes.mat", simplify_cells=True)["mode_names"]
    assert names == list(in_matlab) == ["edge", "local", "drop"]


@pytest.mark.parametrize(
    ("keys", "version"),
    [
        ({"has_program": np.zeros((2, 2))}, 1),
        ({"workload": np.full((2, 2), 4e9), "edge_capacity": np.full((2, 1), 3e9)}, 1),
        ({"time_weight": [[0.2, 0.3]], "deadline": [[9], [20]]}, 2),
        ({"program_size": [[1e6, 2e6]] * 2, "service": [[0, 1], [1, 0]]}, 2),
        ({"has_program": True}, 3),
        ({"time_weight": [[0.2], [0.3]]}, 3),
    ],
)
def test_the_lowest_version_is_written(keys, version, tmp_path):
    label(tmp_path / "d.npz", gap=1e-6, **GAINS, **keys)
    data, in_memory = (
        load_dataset(tmp_path / "d.npz"),
        edgeplace.solve_many(gap=1e-6, **GAINS, **keys),
    )
    assert data.metadata["format_version"] == in_memory.metadata["format_version"] == version
    assert_same_rows(data, in_memory)
    for key, rows in keys.items():
        assert (getattr(data, key) == np.asarray(rows)).all()


@pytest.mark.parametrize("name", ["version-1/stored", "version-2/deadlines", "version-2/networks"])
def test_a_released_job_has_the_same_metadata_so_that_it_resumes(name, tmp_path):
    released = load_dataset(HERE / f"{name}.npz").metadata
    job = {key: released[key] for key in ("count", "seed", "gap")}
    label(tmp_path / "d.npz", **job, **released["scenario"])
    assert load_dataset(tmp_path / "d.npz").metadata | {"versions": 0} == released | {"versions": 0}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"kind": "modes"}, "list the arrays"),
        ({"kind": "episode"}, "list the arrays"),
        ({"arrays": ["cost"]}, "list the arrays"),
        ({"variables": {"band": "band"}}, "list the arrays"),
        ({"mode_names": ["edge"]}, "mode: row .* from 0 to 0"),
    ],
)
def test_edited_metadata_is_refused(tmp_path, change, message):
    with np.load(HERE / "version-3/modes.npz") as arrays:
        metadata = json.dumps(json.loads(arrays["metadata"].item()) | change)
        np.savez(tmp_path / "d.npz", **dict(arrays) | {"metadata": metadata})
    with pytest.raises(InputError, match=message):
        load_dataset(tmp_path / "d.npz")
