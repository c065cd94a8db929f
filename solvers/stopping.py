"""Ending a search early, at a time limit or on Ctrl-C, so that it can return its best answer."""

import signal
import threading
from time import perf_counter
from typing import Any, TypeVar

from edgeplace.models.outcome import Limit, Outcome
from edgeplace.solvers.timing import Stopwatch

Result = TypeVar("Result", bound=Outcome)

# Ctrl-C in a search shorter than this is meant for the caller's loop, and is passed on to it.
_PATIENCE = 0.2


class Stop:
    """A context in which Ctrl-C only sets `limit`, which the search reads between its steps.

    A second Ctrl-C raises as usual, and a program's own handler is left alone.
    """

    def __init__(self, time_limit: float) -> None:
        self._watch, self._time_limit = Stopwatch(), time_limit
        self._interrupted = self._listening = False

    @property
    def _deadline(self) -> float:
        """When the time is up, on `perf_counter`. Loading and compiling put it off."""
        return perf_counter() + self._time_limit - self._watch.seconds

    @property
    def limit(self) -> Limit | None:
        """Why the search must end now; None while it may go on."""
        if self._interrupted:
            return Limit.INTERRUPT
        return Limit.TIME if self._watch.seconds >= self._time_limit else None

    def __enter__(self) -> "Stop":
        if threading.current_thread() is threading.main_thread():
            self._listening = signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if self._listening:
            signal.signal(signal.SIGINT, self._interrupt)
        return self

    def __exit__(self, *_: object) -> None:
        if self._listening and signal.getsignal(signal.SIGINT) == self._interrupt:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        if self._interrupted and self._watch.seconds < _PATIENCE:
            raise KeyboardInterrupt

    def _interrupt(self, *_: Any) -> None:
        self._interrupted = True
        signal.signal(signal.SIGINT, signal.default_int_handler)


def passing_on(result: Result) -> Result:
    """For a job of many searches: Ctrl-C ended only this one, so raise it again to end the job."""
    if result._limit is Limit.INTERRUPT:
        raise KeyboardInterrupt
    return result
