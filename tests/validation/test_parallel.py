import gc
import os
import signal
import socket
import subprocess
from contextlib import closing
from importlib import import_module
from itertools import count, islice

import psutil
import pytest

from cluster import cluster, has_ended, python, until
from edgeplace import InputError, InputWarning
from edgeplace.solvers.stopping import Stop
from edgeplace.validation import parallel
from edgeplace.validation.parallel import run_tasks

# It has no `if __name__ == "__main__"`, and its function cannot be imported.
SCRIPT = """
import time
from edgeplace.validation.parallel import run_tasks
try:
    for _ in run_tasks(lambda seconds: time.sleep(seconds), [0, 600, 600, 600], workers=2):
        print("running", flush=True)
except KeyboardInterrupt:
    print("interrupted")
"""


@pytest.mark.parametrize("workers", [1, 2, None])
def test_every_task_runs_once(workers):
    outcomes = run_tasks(lambda x: x * x, range(3, 23), workers=workers)
    assert sorted(outcomes) == [(n, (n + 3) ** 2) for n in range(20)]


@pytest.mark.parametrize(("tasks", "workers", "here"), [(5, 1, True), (1, 2, True), (5, 2, False)])
def test_processes_start_only_where_they_can_help(tasks, workers, here):
    ids = dict(run_tasks(lambda _: os.getpid(), range(tasks), workers=workers)).values()
    assert [pid == os.getpid() for pid in ids] == [here] * tasks


def test_no_tasks():
    assert list(run_tasks(abs, [])) == []


def test_tasks_are_taken_as_needed_and_closing_stops_the_workers():
    tasks = count()
    with closing(run_tasks(lambda _: os.getpid(), tasks, workers=2)) as run:
        workers = [psutil.Process(pid) for _, pid in islice(run, 10)]
    assert next(tasks) <= 10 + 4
    assert all(map(has_ended, workers))


def test_a_task_s_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        list(run_tasks(lambda x: 1 / x, [2, 1, 0], workers=2))


def test_a_dead_worker_is_an_error():
    with pytest.raises(ChildProcessError, match="a worker process died"):
        list(run_tasks(os._exit, [1, 1], workers=2))


@pytest.mark.parametrize(
    "options", [{"workers": 0}, {"workers": 1.5}, {"workers": 2, "scheduler": "x"}]
)
def test_bad_workers(options):
    with pytest.raises(InputError, match="workers"):
        run_tasks(abs, [1], **options)


def test_ctrl_c_in_a_search_ends_the_whole_job(monkeypatch):
    monkeypatch.setattr("edgeplace.solvers.stopping._PATIENCE", 0)

    def search(_):
        with Stop(60):
            signal.raise_signal(signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            next(run_tasks(search, [1, 2], workers=1))
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)


def test_workers_end_with_a_killed_parent(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    with python(tmp_path / "script.py", stdout=subprocess.PIPE, text=True) as parent:
        assert parent.stdout.readline() == "running\n"
        children = psutil.Process(parent.pid).children()
        parent.kill()
    assert len(children) >= 2
    until(lambda: all(map(has_ended, children)))


def test_ctrl_c_at_a_terminal_is_quiet():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with python("-c", SCRIPT, start_new_session=True, **pipes) as parent:
        assert parent.stdout.readline() == "running\n"
        os.killpg(parent.pid, signal.SIGINT)
        assert parent.communicate(timeout=60) == ("interrupted\n", "")


def test_workers_that_made_a_lock_leak_no_semaphore():
    script = (
        "import multiprocessing\n"
        "from edgeplace.validation.parallel import run_tasks\n"
        "def like_pyomo(_): multiprocessing.kept = multiprocessing.Lock()\n"
        "list(run_tasks(like_pyomo, [1, 2], workers=2))"
    )
    with python("-c", script, stderr=subprocess.PIPE, text=True) as parent:
        assert parent.communicate(timeout=60) == (None, "")


def test_an_unreachable_scheduler(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(parallel, "CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(InputError, match=f"no Dask scheduler answers at {address}"):
            list(run_tasks(abs, [1], scheduler=address))


@pytest.mark.parametrize("address", ["", "pigeon://127.0.0.1:1", "127.0.0.1:port"])
def test_a_malformed_address(address):
    distributed = pytest.importorskip("distributed")
    with pytest.raises(InputError, match="give the address"):
        list(run_tasks(abs, [1], scheduler=address))
    clients = [thing for thing in gc.get_objects() if type(thing) is distributed.Client]
    assert {client.status for client in clients} <= {"closed"}


@pytest.mark.filterwarnings("ignore:.*has no workers")
def test_a_cluster_that_lacks_the_package(tmp_path, monkeypatch):
    (tmp_path / "only_here.py").write_text("def task(x): return x")
    monkeypatch.syspath_prepend(tmp_path)
    with cluster(tmp_path, workers=0) as running, pytest.raises(InputError, match="install"):
        list(run_tasks(import_module("only_here").task, [1], scheduler=running.address))


def test_a_cluster_without_workers_and_then_without_its_scheduler(tmp_path, monkeypatch):
    monkeypatch.setattr(parallel, "CONNECT_SECONDS", 3)
    with cluster(tmp_path, workers=0) as running:

        def tasks():
            yield 1
            running.scheduler.kill()
            yield 2

        with (
            pytest.warns(InputWarning, match="has no workers"),
            pytest.raises(ConnectionError, match="was lost"),
        ):
            list(run_tasks(abs, tasks(), scheduler=running.address))


def test_the_loss_of_the_last_worker_and_of_the_scheduler_each_take_one_line(tmp_path):
    script = (
        "import sys, time, warnings\n"
        "from edgeplace.validation import parallel\n"
        "parallel.CONNECT_SECONDS, parallel._WATCH_SECONDS = 3, 0.1\n"
        "warnings.showwarning = lambda message, *_: print(message, flush=True)\n"
        "try:\n"
        "    for _ in parallel.run_tasks(time.sleep, [0, 0, 600], scheduler=sys.argv[1]):\n"
        "        print('running', flush=True)\n"
        "except ConnectionError as error:\n"
        "    print(error)"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with (
        cluster(tmp_path, workers=1) as running,
        python("-c", script, running.address, **pipes) as job,
    ):
        assert job.stdout.readline() == "running\n"
        running.workers[0].kill()
        lines = (line for line in job.stdout if line != "running\n")
        assert next(lines) == f"{running.address} has no workers; waiting for one\n"
        running.scheduler.kill()
        [line] = lines
    assert line.startswith(f"the scheduler at {running.address} was lost")


def test_what_a_worker_prints_stays_out_of_the_standard_output(capfd):
    list(run_tasks(lambda word: print(word, flush=True), ["one", "two"], workers=2))
    out, err = capfd.readouterr()
    assert not out and "one" in err and "two" in err
