"""The conic solvers in threads, in forked and spawned workers, and under Ctrl-C."""

import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec

import cvxpy as cp
import pytest

import edgeplace
from edgeplace.models import ResourceModel
from edgeplace.solvers.conic import backends

SOLVERS = [solver for solver in ("clarabel", "scs", "ecos") if find_spec(solver)]


def extended(seed):
    model, cap = ResourceModel(edgeplace.generate(4, seed=seed), [0]), cp.Variable()
    model.constraints |= {"each": model.edge_frequency <= cap, "cap": cap <= 5e9}
    return model


def cost(seed):
    model = extended(seed)
    return edgeplace.allocate(model.instance, [0], SOLVERS[seed % len(SOLVERS)], model=model).cost


def test_threads_give_the_same_answers_and_leave_stdout_alone():
    expected, streams = [cost(seed) for seed in range(6)], set()
    with ThreadPoolExecutor(4) as pool:
        jobs = [pool.submit(cost, seed) for seed in range(6)]
        while not all(job.done() for job in jobs):
            streams.add(sys.stdout)
            threading.Event().wait(0.001)
    assert [job.result() for job in jobs] == expected
    assert streams == {sys.stdout}


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fork_while_another_thread_solves():
    expected, context = cost(0), multiprocessing.get_context("fork")
    answers = context.Queue()
    with ThreadPoolExecutor(1) as pool:
        pool.map(cost, range(3))
        child = context.Process(target=lambda: answers.put(cost(0)), daemon=True)
        child.start()
        assert answers.get(timeout=120) == expected


def test_a_model_goes_to_a_fresh_process_without_a_clash_of_ids():
    script = (
        "import pickle, sys, cvxpy, edgeplace\n"
        "model = pickle.load(sys.stdin.buffer)\n"
        "assert cvxpy.Variable().id > max(x.id for x in model.problem().variables())\n"
        "print(edgeplace.allocate(model.instance, [0], 'clarabel', model=model).cost)"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", script], input=pickle.dumps(extended(0))
    )
    assert float(printed) == pytest.approx(cost(0), rel=1e-9)


@pytest.fixture
def interrupted_once(monkeypatch):
    """SCS ends as it does when its own handler has caught Ctrl-C."""
    real, flags = backends._scs, iter([True])

    def scs(*arguments):
        return real(*arguments)._replace(interrupted=next(flags, False))

    monkeypatch.setattr(backends, "_scs", scs)
    handler = signal.getsignal(signal.SIGINT)
    yield lambda: edgeplace.allocate(edgeplace.generate(3), [0], "scs")
    signal.signal(signal.SIGINT, handler)


def test_ctrl_c_that_a_solver_caught_is_raised(interrupted_once):
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        interrupted_once()


def test_a_programs_own_handler_gets_it_instead(interrupted_once):
    caught = []
    signal.signal(signal.SIGINT, lambda *_: caught.append(True))
    assert (interrupted_once().status, caught) == ("optimal", [True])
