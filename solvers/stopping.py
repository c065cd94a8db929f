"""Ending a search early, at a time limit or on Ctrl-C, so that it can return its best answer."""

import signal
import threading
from time import perf_counter
from typing import Any

from edgeplace.models.result import Result

INTERRUPTED = "interrupted"
# Ctrl-C in a search shorter than this is meant for the caller's loop, and is passed on to it.
_PATIENCE = 0.2


class Stop:
    """A context in which Ctrl-C only sets `reason`, which the search reads between its steps.

    A second Ctrl-C raises as usual, and a program's own handler is left alone.
    """

    def __init__(self, time_limit: float) -> None:
        self._start = perf_counter()
        self._deadline = self._start + time_limit
        self._interrupted = self._listening = False

    @property
    def reason(self) -> str:
        """Why the search must end now; empty while it may go on."""
        if self._interrupted:
            return INTERRUPTED
        return "the time limit was reached" if perf_counter() >= self._deadline else ""

    def __enter__(self) -> "Stop":
        if threading.current_thread() is threading.main_thread():
            self._listening = signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if self._listening:
            signal.signal(signal.SIGINT, self._interrupt)
        return self

    def __exit__(self, *_: object) -> None:
        if self._listening:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        if self._interrupted and perf_counter() < self._start + _PATIENCE:
            raise KeyboardInterrupt

    def _interrupt(self, *_: Any) -> None:
        self._interrupted = True
        signal.signal(signal.SIGINT, signal.default_int_handler)


def passing_on(result: Result) -> Result:
    """For a job of many searches: Ctrl-C ended only this one, so raise it again to end the job."""
    if result.note == INTERRUPTED:
        raise KeyboardInterrupt
    return result
