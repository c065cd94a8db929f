"""Processes that a test starts and stops: a Dask cluster on loopback, or any other."""

import json
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import psutil
import pytest

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster(NamedTuple):
    address: str
    scheduler: subprocess.Popen
    workers: list[subprocess.Popen]


def until(condition, seconds=120):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return value


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@contextmanager
def python(*arguments, **options):
    """A Python process that does not outlive the block."""
    with subprocess.Popen([sys.executable, *map(str, arguments)], **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def cluster(folder, workers=2):
    """A scheduler, and worker processes that have joined it."""
    distributed = pytest.importorskip("distributed")
    contact = folder / "scheduler.json"

    def address():
        try:
            return json.loads(contact.read_text())["address"]
        except (OSError, ValueError):
            return None

    with ExitStack() as stack, (folder / "cluster.log").open("w") as log:

        def dask(*arguments):
            return stack.enter_context(python("-m", "dask", *arguments, *LOOPBACK, stderr=log))

        scheduler = dask("scheduler", "--port", 0, "--scheduler-file", contact)
        alone = ["--no-nanny", "--nthreads", 1, "--local-directory", folder]
        started = [dask("worker", until(address), *alone) for _ in range(workers)]
        with distributed.Client(until(address), set_as_default=False) as client:
            until(lambda: len(client.nthreads()) == workers)
        yield Cluster(address(), scheduler, started)
