"""Keeping the caller's thread in charge of the time limit, Ctrl-C and `progress`."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import perf_counter

from edgeplace.models.progress import Progress
from edgeplace.solvers.stopping import Stop


class Watch(Stop):
    """A stop that also reports progress, for solvers that keep their own time."""

    def __init__(self, time_limit: float, progress: Progress) -> None:
        super().__init__(time_limit)
        self._progress = progress
        self.news = "reading the model"

    @property
    def seconds_left(self) -> float:
        return 0.0 if self.limit else max(self._deadline - perf_counter(), 0.0)

    @contextmanager
    def for_at_most(self, seconds: float) -> Iterator[None]:
        """Bring the time limit forward, for one part of the work."""
        limit = self._time_limit
        self._time_limit = min(limit, self._watch.seconds + seconds)
        try:
            yield
        finally:
            self._time_limit = limit

    def must_stop(self) -> bool:
        self._progress(self.news)
        return bool(self.limit)

    def run(self, solve: Callable[[], object], interrupt: Callable[[], object]) -> None:
        """Run a solver in a thread of its own, and interrupt it when the search must stop.

        Inside a solver's callback, an exception from `progress` or from a signal handler would
        become a solver error. Here it reaches the caller, as soon as the solver has stopped.
        """
        done, errors = threading.Event(), []

        def work() -> None:
            try:
                solve()
            except Exception as error:
                errors.append(error)
            finally:
                done.set()

        thread = threading.Thread(target=work, daemon=True)
        try:
            thread.start()
            while not done.wait(0.1) and not self.must_stop():
                pass
        finally:
            while thread.ident is not None and not done.is_set():
                interrupt()
                done.wait(0.01)
            if thread.is_alive():
                thread.join()
        if errors:
            raise errors[0]
