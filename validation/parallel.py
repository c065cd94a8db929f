"""Run independent tasks in threads, in local worker processes, or on a Dask cluster."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Future,
    ThreadPoolExecutor,
    wait,
)
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from itertools import chain, islice
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from typing import Any, TypeVar

import cloudpickle
import loky

from edgeplace.models.errors import InputError, InputWarning, require, shown, whole_number

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

MAX_WORKERS = 1024
CONNECT_SECONDS = 10
_WATCH_SECONDS = 1
_TASKS_PER_WORKER = 2  # one running and one waiting, so that no worker idles
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Packed:
    """A user's function as bytes, for a task to carry. It is called like the function itself.

    So a failure to send it is told apart from a lost worker. A function from the user's own file
    travels with its code, which the workers may lack. `noun` is what a message calls it.
    """

    def __init__(self, function: Callable[..., Any], noun: str = "function") -> None:
        inner = function.func if isinstance(function, partial) else function
        name = getattr(inner, "__module__", None) or ""
        module = sys.modules.get(name)
        file = getattr(module, "__file__", None) or ""
        is_library = name.partition(".")[0] in ("edgeplace", *sys.stdlib_module_names)
        is_own = bool(file) and "-packages" not in file and not is_library
        is_own = is_own and name not in cloudpickle.list_registry_pickle_by_value()
        if is_own:
            cloudpickle.register_pickle_by_value(module)
        try:
            self.content: bytes = cloudpickle.dumps(function)
        except Exception as error:
            raise InputError(
                f"the {noun} cannot be sent to a worker ({error}); give workers=1 and no scheduler"
            ) from None
        finally:
            if is_own:
                cloudpickle.unregister_pickle_by_value(module)

    @cached_property
    def function(self) -> Callable[..., Any]:
        """The function, in the process that needs it."""
        try:
            function: Callable[..., Any] = cloudpickle.loads(self.content)
        except ImportError as error:
            raise InputError(f"a worker cannot load it ({error}); install that there") from None
        return function

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.function(*arguments, **keywords)

    def __getstate__(self) -> dict[str, bytes]:
        return {"content": self.content}


def worker_count(workers: int | None) -> int:
    """The number that was given, or else one for each core."""
    if workers is None:
        return int(loky.cpu_count())
    return whole_number("workers", workers, 1, MAX_WORKERS)


def run_tasks(
    function: Callable[[Task], Outcome],
    tasks: Iterable[Task],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Generator[tuple[int, Outcome], None, None]:
    """Yield each task's number and `function(task)`, in the order in which they finish.

    Tasks are taken from `tasks` only as workers become free. There is one local worker for each
    core unless `workers` says otherwise; a single worker is this process. Closing the generator
    stops the workers.
    """
    if scheduler is not None:
        if workers is not None:
            raise InputError("give workers or a scheduler, not both; a cluster has its own workers")
        return _on_cluster(function, enumerate(tasks), scheduler)
    most = worker_count(workers)
    numbered = enumerate(tasks)
    first = list(islice(numbered, most))
    if len(first) <= 1:
        return _in_this_process(function, chain(first, numbered))
    return _in_processes(function, chain(first, numbered), len(first))


def run_in_threads(
    function: Callable[[Task], Outcome], tasks: Sequence[Task], *, workers: int | None = None
) -> Generator[tuple[int, Outcome], None, None]:
    """Like `run_tasks`, for work that is mostly compiled, and in order. Threads start at once."""
    most = worker_count(workers)
    if min(most, len(tasks)) <= 1:
        yield from _in_this_process(function, enumerate(tasks))
        return
    pool = ThreadPoolExecutor(most)
    try:
        yield from enumerate(pool.map(function, tasks))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _in_this_process(
    function: Callable[[Task], Outcome], tasks: Iterator[tuple[int, Task]]
) -> Generator[tuple[int, Outcome], None, None]:
    for number, task in tasks:
        with _interrupt_ends_all():
            outcome = function(task)
        yield number, outcome


@contextmanager
def _interrupt_ends_all() -> Iterator[None]:
    """Let Ctrl-C end the job. Under the default handler, a search would only end itself."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    pressed = False

    def interrupt(*_: object) -> None:
        nonlocal pressed
        pressed = True
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if pressed:  # compiled code may have swallowed the exception, or raised another
            raise KeyboardInterrupt from None


def _in_processes(
    function: Callable[[Task], Outcome], tasks: Iterator[tuple[int, Task]], workers: int
) -> Generator[tuple[int, Outcome], None, None]:
    running: dict[Future[Any], int] = {}
    with worker_pool(workers) as submit:
        while True:
            for number, task in islice(tasks, _TASKS_PER_WORKER * workers - len(running)):
                running[submit(function, task)] = number
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()


@contextmanager
def worker_pool(workers: int) -> Iterator[Callable[..., Future[Any]]]:
    """The `submit` of fresh processes, which end with the block or with this process."""

    def submit(*call: Any) -> Any:
        with _interrupt_blocked():
            return pool.submit(*call)

    # Unlike multiprocessing, loky neither forks threads nor runs the caller's script again.
    lifeline, held_end = loky.backend.get_context().Pipe(duplex=False)
    pool = loky.ProcessPoolExecutor(
        workers, initializer=_follow_parent, initargs=(lifeline,), env=_ONE_THREAD
    )
    try:
        yield submit
    except BrokenExecutor as error:
        raise ChildProcessError(
            "a worker process died, perhaps for lack of memory; run again, with fewer workers"
        ) from error
    finally:
        pool.shutdown(kill_workers=True)
        held_end.close()
        lifeline.close()


@contextmanager
def _interrupt_blocked() -> Iterator[None]:
    """A worker started inside inherits the block, so Ctrl-C cannot break into its imports."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # the first worker would start it, and that lifts the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _follow_parent(lifeline: Connection) -> None:
    """Leave Ctrl-C to the parent, and end when it does, however it does."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    # Pyomo makes a lock when it is imported. Under any other start method that is a named
    # semaphore, which a killed worker would leave behind, with a warning.
    if "fork" in multiprocessing.get_all_start_methods():
        multiprocessing.set_start_method("fork", force=True)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout = sys.stderr  # what a user's function prints must not spoil the parent's output
    threading.Thread(target=watch, daemon=True).start()


def _on_cluster(
    function: Callable[[Task], Outcome], tasks: Iterator[tuple[int, Task]], address: str
) -> Generator[tuple[int, Outcome], None, None]:
    """The scheduler itself runs a lost worker's tasks again."""
    distributed = require("distributed", "cluster")
    with _without_logs(), _connect(address) as client, _watching(client, address):
        running: dict[Any, int] = {}
        finished = distributed.as_completed(loop=client.loop)
        try:
            while True:
                room = _TASKS_PER_WORKER * max(1, sum(client.nthreads().values())) - len(running)
                for number, task in islice(tasks, max(room, 0)):
                    future = client.submit(function, task, pure=False)
                    running[future] = number
                    finished.add(future)
                if not running:
                    return
                for future in finished.next_batch():
                    yield running.pop(future), future.result()
        except distributed.KilledWorker as error:
            raise ChildProcessError(
                f"one task ended several workers of {address}, perhaps for lack of memory, "
                "or because edgeplace is not installed there"
            ) from error
        except RuntimeError as error:
            if not isinstance(error.__cause__, ImportError):
                raise
            raise InputError(
                f"{address}: {error.__cause__}; install edgeplace for the scheduler and each worker"
            ) from error
        except (CancelledError, distributed.comm.CommClosedError) as error:
            raise ConnectionError(
                f"the scheduler at {address} was lost; start it and run again"
            ) from error


@contextmanager
def _watching(client: Any, address: str) -> Iterator[None]:
    """Warn whenever the cluster is left without workers, since the job then waits for one."""
    over = threading.Event()

    def has_workers(had_some: bool) -> bool:
        has_some = bool(client.nthreads())
        if had_some and not has_some and client.status == "running":
            warnings.warn(f"{address} has no workers; waiting for one", InputWarning, 2)
        return has_some

    def watch(had_some: bool) -> None:
        with suppress(Exception):  # the job itself reports a lost scheduler
            while not over.wait(_WATCH_SECONDS):
                had_some = has_workers(had_some)

    threading.Thread(target=watch, args=[has_workers(True)], daemon=True).start()
    try:
        yield
    finally:
        over.set()


@contextmanager
def _without_logs() -> Iterator[None]:
    """Dask's client logs pages of tracebacks for a loss that we report in one line."""
    loggers = map(logging.getLogger, ("distributed", "distributed.client"))
    levels = {logger: logger.level for logger in loggers}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


def _connect(address: str) -> Any:
    distributed = require("distributed", "cluster")
    advice = "give the address that `dask scheduler` printed, such as tcp://127.0.0.1:8786"
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"scheduler is {shown(address)}; {advice}")
    # A bad address leaves the client open. The garbage collector might close it while the next
    # client starts, which deadlocks. So keep hold of it, and close it here.
    client = distributed.Client.__new__(distributed.Client)
    try:
        client.__init__(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        client.close()
        raise InputError(f"no Dask scheduler answers at {address}; {advice}") from error
    return client
