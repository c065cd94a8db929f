import os
import resource
import signal
import subprocess
from contextlib import contextmanager

import numpy as np
import psutil
import pytest

from cluster import cluster, has_ended, python, until
from edgeplace import InputError, InputWarning, label, load_dataset
from edgeplace.validation.label import chunks as labelling
from rows import assert_same_rows, begin, queue

JOB = {"users": 4, "count": 900, "seed": 2}
ARGUMENTS = ["label", "--users", 4, "--count", 900, "--seed", 2]
# The real program, except that it reports and then waits where the progress bar would move.
PAUSING = """
import sys, time
from edgeplace.cli import app, output
def pause(self, text, done=0, total=None):
    if done:
        print(done, flush=True)
        time.sleep(600)
output._Lines.__call__ = pause
app.main()
"""


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    out = tmp_path_factory.mktemp("expected") / "d.npz"
    label(out, workers=1, **JOB)
    return load_dataset(out)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "data" / "d.npz"


def assert_resumes(cli, out, expected, *more):
    """Returns how many rows were kept."""
    run = cli(*ARGUMENTS, "--out", out, "--workers", 1, "--json", *more)
    assert run.status == 0
    assert_same_rows(load_dataset(out), expected)
    assert list(out.parent.iterdir()) == [out]
    return run.json["resumed"]


@contextmanager
def paused(out, workers):
    command = [*ARGUMENTS, "--out", out, "--workers", workers]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with python("-c", PAUSING, *command, start_new_session=True, **pipes) as process:
        yield process, int(process.stdout.readline())


@pytest.mark.parametrize("workers", [1, 2])
def test_after_ctrl_c(cli, out, expected, workers):
    with paused(out, workers) as (process, done):
        os.killpg(process.pid, signal.SIGINT)
        assert process.communicate(timeout=60)[1] == "interrupted; repeat the command to resume\n"
    assert process.returncode == 130
    with pytest.raises(InputError, match="is not finished"):
        load_dataset(out)
    assert assert_resumes(cli, out, expected) == done


def test_a_second_run_is_refused_until_the_first_is_killed(cli, out, expected):
    with paused(out, 2) as (process, done):
        second = cli(*ARGUMENTS, "--out", out, "--force")
        children = psutil.Process(process.pid).children()
        process.kill()
    assert second.status == 2
    assert "another run is using" in second.err
    assert not out.exists()
    assert assert_resumes(cli, out, expected) == done
    until(lambda: all(map(has_ended, children)))


def test_after_a_kill_while_the_file_is_written(cli, out, expected):
    dying = (
        "import os, numpy;"
        "numpy.lib.format.write_array_header_1_0 = lambda *_: os.kill(os.getpid(), 9);"
        "from edgeplace.cli.app import main; main()"
    )
    with python("-c", dying, *ARGUMENTS, "--out", out, "--workers", 1) as process:
        assert process.wait(timeout=120) == -signal.SIGKILL
    assert not out.exists()
    assert assert_resumes(cli, out, expected) == 900


@contextmanager
def disk_of(size):
    """The system refuses to let any file grow past this size."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize(("size", "kept"), [(0, [0]), (400_000, range(256, 900))])
def test_after_a_full_disk(cli, out, expected, size, kept):
    with disk_of(size), pytest.raises(OSError, match="make room, then repeat the command"):
        label(out, workers=1, **JOB)
    assert not out.exists()
    assert assert_resumes(cli, out, expected) in kept


@pytest.mark.parametrize("suffix", [".npz", ".mat", ".parquet", ".csv"])
def test_a_disk_that_fills_at_the_end_spares_the_old_file(cli, out, expected, suffix):
    def fill(text, done=0, total=None):
        if text == "writing":
            resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, most))

    out = out.with_suffix(suffix)
    out.parent.mkdir()
    out.write_text("old")
    usual, most = resource.getrlimit(resource.RLIMIT_FSIZE)
    with disk_of(usual), pytest.raises(OSError, match="every row is kept"):
        label(out, workers=1, force=True, progress=fill, **JOB)
    assert out.read_text() == "old"
    assert assert_resumes(cli, out, expected, "--force") == 900


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 3}, "seed was 2 and is now 3"),
        ({"count": 901}, "count was 900"),
        ({"gap": 1e-3}, "gap was 1e-09"),
        ({"distance": "200 m"}, "distance was 150.0"),
        ({"settings": ["time_weight=0.5"]}, "time_weight was None"),
    ],
)
def test_other_settings_are_refused_and_nothing_is_lost(cli, out, expected, change, message):
    begin(out, **JOB)
    with pytest.raises(InputError, match=message):
        label(out, **JOB | change)
    assert assert_resumes(cli, out, expected) == 256


def test_other_versions_are_refused(out, monkeypatch):
    begin(out, **JOB)
    monkeypatch.setitem(labelling.installed_versions(), "numpy", "99")
    with pytest.raises(InputError, match=r"numpy was .* and is now 99"):
        label(out, **JOB)


def test_a_job_resumes_after_an_upgrade(cli, out, expected, monkeypatch):
    begin(out, **JOB)
    monkeypatch.setitem(labelling.installed_versions(), "edgeplace", "99")
    assert assert_resumes(cli, out, expected) == 256


def test_a_worker_with_other_versions_is_refused():
    recipe = labelling.Recipe(None, 0, 1e-9, None, {"edgeplace": "99"})
    with pytest.raises(InputError, match="install the same versions"):
        labelling.label_chunk(recipe, None, labelling.Chunk(range(1), {}))


def test_changed_channels_are_refused(out, tmp_path, expected):
    np.save(tmp_path / "g.npy", expected.uplink_gain)
    begin(out, channels=tmp_path / "g.npy")
    np.save(tmp_path / "g.npy", expected.downlink_gain)
    with pytest.raises(InputError, match="sha256 was"):
        label(out, channels=tmp_path / "g.npy")


def test_force_starts_afresh(out, expected):
    begin(out, **JOB | {"seed": 3})
    with pytest.warns(InputWarning, match="starting afresh"):
        assert label(out, force=True, workers=1, **JOB).resumed == 0
    assert_same_rows(load_dataset(out), expected)


def test_a_finished_file_needs_force(cli, out, expected):
    label(out, count=1)
    before = out.read_bytes()
    run = cli(*ARGUMENTS, "--out", out)
    assert (run.status, out.read_bytes()) == (2, before)
    assert "add --force" in run.err
    assert assert_resumes(cli, out, expected, "--force") == 0


def test_a_damaged_checkpoint_is_not_trusted(out):
    begin(out, **JOB)
    (out.parent / "d.npz.partial" / "chunks.sqlite").write_text("damaged" * 100)
    with pytest.raises(InputError, match="delete it to start afresh"):
        label(out, **JOB)


def test_a_path_that_cannot_be_written(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot be written"):
        label(tmp_path / "file" / "d.npz", count=1)


MODES = {"users": 3, "count": 2, "model": queue, "reward": 2.0}
NETWORKS = {"users": 3, "count": 40, "access_points": 2, "min_deadline": 3, "max_deadline": 15}


@pytest.fixture(scope="module")
def networks(tmp_path_factory):
    out = tmp_path_factory.mktemp("networks") / "d.npz"
    label(out, workers=1, **NETWORKS)
    return load_dataset(out)


def test_networks_with_deadlines_resume(out, networks):
    begin(out, **NETWORKS)
    with pytest.raises(InputError, match="max_deadline was 15"):
        label(out, **NETWORKS | {"max_deadline": 16})
    assert label(out, **NETWORKS).resumed == 16
    assert_same_rows(load_dataset(out), networks)


def test_changed_arrays_are_refused(out, expected):
    begin(out, channels=expected.uplink_gain, task_size=expected.task_size)
    with pytest.raises(InputError, match="task_size_sha256 was"):
        label(out, channels=expected.uplink_gain, task_size=2 * expected.task_size)


def test_a_cluster_that_loses_a_worker_gives_the_same_data(
    out, expected, networks, tmp_path, monkeypatch
):
    monkeypatch.setattr(labelling, "_CHUNK_ROWS", 30)
    killed_at = []

    def kill_one(text, done=0, total=None):
        if done >= 300 and not killed_at:
            assert [worker.poll() for worker in running.workers] == [None, None]
            running.workers[0].kill()
            killed_at.append(done)

    label(tmp_path / "here.npz", workers=1, **MODES)
    monkeypatch.setattr(labelling, "solve_rows", None)  # so nothing can be solved in this process
    with cluster(tmp_path) as running:
        label(out, scheduler=running.address, progress=kill_one, **JOB)
        label(tmp_path / "networks.mat", scheduler=running.address, **NETWORKS)
        label(tmp_path / "modes.npz", scheduler=running.address, **MODES)
    assert_same_rows(load_dataset(tmp_path / "networks.mat"), networks)
    assert_same_rows(load_dataset(tmp_path / "modes.npz"), load_dataset(tmp_path / "here.npz"))
    assert killed_at == [300]
    assert_same_rows(load_dataset(out), expected)
