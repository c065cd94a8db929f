"""Compiling a kernel with Numba on first use, and keeping its machine code on disk.

Numba's own cache would not do. It notices a change only in the function's own file, although the
machine code holds the callees too, and it raises if a file is damaged or no folder is writable.
Mending that takes names that Numba does not document. So here the cache can only save time:
whatever is wrong with it, a lost name included, the kernel is compiled afresh.
"""

import ast
import inspect
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from types import ModuleType
from typing import Any, TypeVar, cast

import cloudpickle
import numba
import numpy as np
from numba.core.event import Listener, install_listener

from edgeplace.solvers.timing import announce, loading

Function = TypeVar("Function", bound=Callable[..., object])

_digests: dict[str, tuple[object, bytes]] = {}  # for a module's name: its spec, and its digest


def inlined(function: Function) -> Function:
    """A kernel that is copied into its callers, whose loops can then use vector instructions."""
    return compiled(function, forceinline=True)


def summed_in_any_order(function: Function) -> Function:
    """A kernel whose sums use vector instructions. It must not subtract, lest digits cancel."""
    return compiled(function, fastmath={"reassoc"})


def compiled(function: Function, **options: object) -> Function:
    """Make a function a kernel: compiled on first use, cached, and run without Python's lock."""
    kernel = numba.njit(nogil=True, error_model="numpy", **options)(function)
    if kernel is function:  # NUMBA_DISABLE_JIT is set, as for a debugger
        return function
    with suppress(Exception):  # there may also be no writable folder, or no source to read
        _replace(kernel, "_cache", _checked_cache(function))
    with suppress(AttributeError):  # Numba's public events leave out its slow search for plugins
        _replace(kernel, "_compile_for_args", _off_the_clock(kernel._compile_for_args))
    return cast(Function, kernel)


def _replace(owner: object, name: str, value: object) -> None:
    """Set an attribute that must exist, since Numba would ignore one that it has renamed."""
    getattr(owner, name)
    setattr(owner, name, value)


def _off_the_clock(compile_for: Callable[..., object]) -> Callable[..., object]:
    def wrapper(*arguments: object) -> object:
        with loading(), install_listener("numba:compile", _Announcer()):
            return compile_for(*arguments)

    return wrapper


class _Announcer(Listener):  # type: ignore[misc]
    """Explains the wait, once for a kernel and all that it calls."""

    told = False

    def on_start(self, event: object) -> None:
        if not self.told:
            self.told = True
            announce("compiling, which only a first run needs")

    def on_end(self, event: object) -> None:
        pass


def _checked_cache(function: Callable[..., object]) -> object:
    from numba.core.caching import FunctionCache, IndexDataCacheFile

    cache = FunctionCache(function)
    stamp = np.__version__, _digest(sys.modules[function.__module__])
    name = f"{function.__module__}.{function.__name__}.{sys.implementation.cache_tag}"
    files = IndexDataCacheFile(cache.cache_path, name.removeprefix("edgeplace.solvers."), stamp)
    _replace(cache, "_cache_file", _CheckedFiles(files, stamp))
    _replace(cache, "_guard_against_spurious_io_errors", lambda: suppress(Exception))
    return cache


def _digest(module: ModuleType) -> bytes:
    """A hash of a module's source, and of every module of this package that it imports.

    It is taken once, on import, since the files may change under a running program.
    """
    name = module.__name__
    if name not in _digests or _digests[name][0] is not module.__spec__:  # new, or reloaded
        source = inspect.getsource(module)
        digest = sha256(source.encode())
        for imported in _imports(source):
            if imported.startswith("edgeplace."):
                digest.update(_digest(sys.modules[imported]))
        _digests[name] = module.__spec__, digest.digest()
    return _digests[name][1]


def _imports(source: str) -> list[str]:
    """The modules that are imported at the top level of a file."""
    modules = []
    for statement in ast.parse(source).body:
        if isinstance(statement, ast.Import):
            modules += [alias.name for alias in statement.names]
        elif isinstance(statement, ast.ImportFrom):
            for alias in statement.names:
                submodule = f"{statement.module}.{alias.name}"
                modules.append(submodule if submodule in sys.modules else str(statement.module))
    return list(dict.fromkeys(modules))


class _CheckedFiles:
    """Numba's index and data files, where a data file also proves what it holds.

    The index cannot be trusted for that. It is written first, so after a full disk, or a race
    between two processes, it points to other machine code.
    """

    def __init__(self, files: Any, stamp: object) -> None:
        self._files, self._stamp = files, stamp

    def save(self, key: object, data: object) -> None:
        content = cloudpickle.dumps((self._stamp, key, data))
        entry = sha256(content).digest(), content
        try:
            self._files.save(key, entry)
        except Exception:  # a damaged index can raise anything
            self._files.flush()
            self._files.save(key, entry)

    def load(self, key: object) -> object:
        checksum, content = self._files.load(key) or (None, b"")
        if checksum != sha256(content).digest():
            return None
        stamp, stored_key, data = pickle.loads(content)
        return data if (stamp, stored_key) == (self._stamp, key) else None
