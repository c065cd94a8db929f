"""The Pyomo route in threads and in other processes, and what it leaves of the caller's state."""

import pickle
import signal
import subprocess
import sys
import threading

import pytest

import edgeplace
from edgeplace.models import placement_model
from edgeplace.solvers.minlp.watching import Watch
from support import cell, stored

METHODS = ["pyomo-highs", "pyomo-scip", "relax-round"]
POOLS = """
import gc, multiprocessing, sys
from concurrent.futures import ThreadPoolExecutor
import highspy, edgeplace, pyomo.environ as pyo

def job(case):
    method, seed = case
    cell = edgeplace.generate(3, seed=seed, uplink_bandwidth=0.3e6)
    m = edgeplace.models.placement_model(cell)
    m.mine = pyo.Constraint(expr=(0, m.energy[0] ** 2, 0.3))
    result = edgeplace.solve(cell, method, model=m, time_limit=60)
    return result.status, result.cost

if __name__ == "__main__":
    cases = [(method, seed) for seed in range(3) for method in sys.argv[1:]]
    alone = list(map(job, cases))
    assert {status for status, _ in alone} == {"optimal", "feasible"}
    own = highspy.Highs()  # the caller's own HiGHS starts a pool, which a fork does not copy
    own.setOptionValue("output_flag", False), own.setOptionValue("threads", 3), own.addVar(0, 1)
    assert own.run() == highspy.HighsStatus.kOk
    for way in {"fork", "spawn"} & set(multiprocessing.get_all_start_methods()):
        with multiprocessing.get_context(way).Pool(1) as pool:
            assert pool.map_async(job, cases[:3]).get(200) == alone[:3]
    sys.setswitchinterval(1e-5)
    assert list(ThreadPoolExecutor(4).map(job, cases)) == alone
    assert gc.isenabled()
    print("seen")
"""


def test_threads_forks_and_spawns_give_the_same_answers(tmp_path):
    (script := tmp_path / "pools.py").write_text(POOLS)
    done = subprocess.run([sys.executable, script, *METHODS], capture_output=True, timeout=500)
    assert (done.stdout.strip(), done.stderr) == (b"seen", b"")


@pytest.mark.parametrize("problem", [cell(3), stored("out-of-reach")])
def test_the_model_pickles(problem):
    model = pickle.loads(pickle.dumps(placement_model(problem)))
    expected = edgeplace.solve(problem, "exhaustive").cost
    assert edgeplace.solve(problem, "pyomo-highs", model=model).cost == pytest.approx(expected)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("calls", [0, 20])
def test_an_exception_from_progress_reaches_the_caller(method, calls):
    countdown = list(range(calls))
    with pytest.raises(IndexError):
        edgeplace.solve(cell(6), method, progress=lambda *_: countdown.pop())


@pytest.mark.parametrize("method", METHODS[:2])
def test_the_callers_signal_handler_works_while_the_solver_runs(method, monkeypatch):
    run = Watch.run

    def signalled(watch, solve, interrupt):
        return run(watch, lambda: (signal.raise_signal(signal.SIGINT), solve()), interrupt)

    def handler(*_):
        raise TimeoutError

    monkeypatch.setattr(Watch, "run", signalled)
    before, threads = signal.signal(signal.SIGINT, handler), threading.active_count()
    try:
        with pytest.raises(TimeoutError):
            edgeplace.solve(cell(20), method)
        assert signal.getsignal(signal.SIGINT) is handler
        assert threading.active_count() <= threads
    finally:
        signal.signal(signal.SIGINT, before)
