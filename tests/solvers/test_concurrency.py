"""The methods that stand on the derivation, from threads and from forked or spawned processes."""

import multiprocessing
import signal
import subprocess
import sys

import pytest

from edgeplace import solve
from edgeplace.solvers.catalogue import DERIVATION, PLACERS
from edgeplace.solvers.methods import options_of
from support import cell

METHODS = [name for name, m in PLACERS.items() if m.route == DERIVATION and "cell" in m.modules]
SEARCHES = [name for name in METHODS if "progress" in options_of(name)]
needs_fork = pytest.mark.skipif(
    "fork" not in multiprocessing.get_all_start_methods(), reason="this system cannot fork"
)

POOLS = f"""
import multiprocessing, sys, edgeplace
from concurrent.futures import ThreadPoolExecutor

PROBLEMS = {{"cell": {{}}, "deadlines": {{"deadline": 11}}, "network": {{"access_points": 2}}}}

def job(task):
    method, kind = task
    cell = edgeplace.generate(4, seed=3, **PROBLEMS[kind])
    if method in ("closed-form", "ellipsoid"):
        result = edgeplace.allocate(cell, [0, 1], method)
    else:
        result = edgeplace.solve(cell, method)
    return result.status, repr(result.cost), result.local.tolist(), result.iterations

if __name__ == "__main__":
    jobs = [(method, "cell") for method in [*{METHODS}, "closed-form", "ellipsoid"]]
    jobs += [(method, kind) for method in ("exact", "greedy", "closed-form") for kind in PROBLEMS]
    sys.setswitchinterval(1e-5)
    with ThreadPoolExecutor(4) as threads:  # first, so that they race to load the kernels
        threaded = list(threads.map(job, 2 * jobs))
    expected = list(map(job, jobs))
    assert threaded == 2 * expected
    for kind in {{"fork", "spawn"}} & set(multiprocessing.get_all_start_methods()):
        with multiprocessing.get_context(kind).Pool(1) as pool:
            assert pool.map_async(job, jobs).get(200) == expected
    print("same")
"""

FORK_WHILE_COMPILING = """
import multiprocessing, threading, time, numba.core.event
from edgeplace.solvers.derivation.kernel import compiled

class Linger(numba.core.event.Listener):
    def on_start(self, event):
        compiling.set()
        time.sleep(0.3)
    def on_end(self, event):
        pass

compiling = threading.Event()
numba.core.event.register("numba:compile", Linger())
threading.Thread(target=compiled(lambda: 1)).start()
compiling.wait()
child = multiprocessing.get_context("fork").Process(target=compiled(lambda: 2), daemon=True)
child.start()
child.join(60)
print(child.exitcode)
"""


def python(*arguments):
    return subprocess.check_output([sys.executable, *arguments], text=True, timeout=500).strip()


def test_every_pool_gives_the_same_answers(tmp_path):
    (tmp_path / "pools.py").write_text(POOLS)
    assert python(tmp_path / "pools.py") == "same"


@needs_fork
def test_a_fork_while_another_thread_compiles():
    assert python("-c", FORK_WHILE_COMPILING) == "0"


@pytest.mark.parametrize("error", [TimeoutError, StopIteration, ArithmeticError, KeyboardInterrupt])
@pytest.mark.parametrize("method", SEARCHES)
def test_an_exception_from_progress_reaches_the_caller(method, error):
    def progress(*_):
        raise error("mine")

    before = signal.getsignal(signal.SIGINT)
    with pytest.raises(error, match="mine"):
        solve(cell(5), method, progress=progress)
    assert signal.getsignal(signal.SIGINT) is before


@pytest.mark.parametrize("when", ["before", "during"])
@pytest.mark.parametrize("method", SEARCHES)
def test_the_callers_signal_handler_stays(method, when):
    heard = []

    def mine(*_):
        heard.append(True)

    def progress(*_):
        if when == "during":
            signal.signal(signal.SIGINT, mine)
        signal.raise_signal(signal.SIGINT)

    before = signal.signal(signal.SIGINT, mine if when == "before" else signal.default_int_handler)
    try:
        assert solve(cell(5), method, progress=progress).note != "interrupted"
    finally:
        assert signal.signal(signal.SIGINT, before) is mine
    assert heard
