import threading

import numba
import pytest

from edgeplace import solve
from edgeplace.solvers import methods, timing
from edgeplace.solvers.derivation import kernel
from edgeplace.solvers.heuristics import all_edge
from edgeplace.solvers.stopping import Stop
from edgeplace.solvers.timing import Stopwatch, loading
from support import cell


@pytest.fixture
def clock(monkeypatch):
    """A clock that only the test moves."""
    now = [0.0]
    monkeypatch.setattr(timing, "perf_counter", lambda: now[0])
    monkeypatch.setattr(timing._thread, "account", timing._Account())

    def advance(seconds):
        now[0] += seconds

    return advance


def test_nested_loading_is_left_out_once(clock):
    watch = Stopwatch()
    clock(1)
    with loading():
        clock(10)
        with loading():
            clock(100)
    clock(2)
    assert watch.seconds == 3


def test_loading_in_another_thread_is_not_left_out(clock):
    watch, other = Stopwatch(), threading.Thread(target=loading()(clock), args=[5])
    other.start()
    other.join()
    assert watch.seconds == 5


def test_compiling_uses_up_neither_the_seconds_nor_the_time_limit(clock, monkeypatch):
    slow = kernel.compiled(lambda x: x)
    monkeypatch.setattr(slow, "typeof_pyval", lambda x: clock(100) or numba.typeof(x))

    def method(instance):
        with Stop(time_limit=2) as stop:
            clock(slow(1))
            assert not stop.limit
            clock(1)
            assert stop.limit
        return all_edge.solve(instance)

    methods.options_of("all-edge", "cell")
    monkeypatch.setattr(methods, "_function", lambda *_: method)
    assert solve(cell(2), "all-edge").seconds == 2
    assert timing._thread.account.loading == 100
