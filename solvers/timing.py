"""The clock behind `seconds` and `time_limit`. It stands still while code is loaded or compiled."""

import logging  # noqa: F401  A fork must wait for us before it takes the lock of `logging`.
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from time import perf_counter

from edgeplace.models.progress import Progress, silent


@dataclass
class _Account:
    """What one thread has spent on loading, and who is waiting for that thread."""

    loading: float = 0.0
    progress: Progress = silent


class _Thread(threading.local):
    def __init__(self) -> None:
        self.account = _Account()


_thread = _Thread()
_loading = threading.RLock()
if hasattr(os, "register_at_fork"):
    # A child forked in the middle of loading would wait for ever for the locks of the compiler
    # and of `import`, since the thread that holds them is not copied. So a fork waits instead.
    os.register_at_fork(
        before=_loading.acquire, after_in_parent=_loading.release, after_in_child=_loading.release
    )


class Stopwatch:
    """Runs from its creation. As a context, it also tells `progress` of any compiling inside."""

    def __init__(self, progress: Progress | None = None) -> None:
        self._account, self._progress = _thread.account, progress or silent
        self._start = perf_counter() - self._account.loading

    @property
    def seconds(self) -> float:
        """The time so far, less what the thread that started the watch has spent on loading."""
        return perf_counter() - self._account.loading - self._start

    def __enter__(self) -> "Stopwatch":
        self._outer_progress = self._account.progress
        self._account.progress = self._progress
        return self

    def __exit__(self, *_: object) -> None:
        self._account.progress = self._outer_progress


@contextmanager
def loading() -> Iterator[None]:
    """Work that a process does only once, such as an import. It uses up nobody's time limit."""
    account = _thread.account
    start, before = perf_counter(), account.loading
    try:
        with _loading:
            yield
    finally:
        account.loading = before + (perf_counter() - start)


def announce(text: str) -> None:
    """Explain a long wait to the caller of the method that this thread is running."""
    _thread.account.progress(text)
