"""Compiling a kernel with Numba on first use, and keeping its machine code on disk.

Numba's own cache would not do. It notices a change only in the function's own file, although the
machine code holds the callees too, and it raises if a file is damaged or no folder is writable.
Here the cache can only save time: whatever is wrong with it, the kernel is compiled afresh.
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

import numba
import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.serialize import dumps

from edgeplace.solvers.timing import announce, loading

Function = TypeVar("Function", bound=Callable[..., object])

_digests: dict[str, tuple[object, bytes]] = {}  # for a module's name: its spec, and its digest


def compiled(function: Function) -> Function:
    """Make a function a kernel: compiled on first use, cached, and run without Python's lock."""
    kernel = numba.njit(nogil=True, error_model="numpy")(function)
    if kernel is function:  # NUMBA_DISABLE_JIT is set, as for a debugger
        return function
    files = None
    with suppress(Exception):  # there may be no writable folder, or no source to read
        cache = FunctionCache(function)
        stamp = np.__version__, _digest(sys.modules[function.__module__])
        files = _CheckedFiles(cache.cache_path, cache._impl.filename_base, stamp)
        cache._cache_file = files
        cache._guard_against_spurious_io_errors = lambda: suppress(Exception)
        kernel._cache = cache
    compile_for = kernel._compile_for_args

    def compile_off_the_clock(*arguments: Any) -> Any:
        if files is None or files.empty:
            announce("compiling, which only a first run needs")
        with loading():
            return compile_for(*arguments)

    kernel._compile_for_args = compile_off_the_clock
    return cast(Function, kernel)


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


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """Numba's index and data files, where a data file also proves what it holds.

    The index cannot be trusted for that. It is written first, so after a full disk, or a race
    between two processes, it points to other machine code.
    """

    @property
    def empty(self) -> bool:
        return not self._load_index()

    def save(self, key: object, data: object) -> None:
        content = dumps((self._source_stamp, key, data))
        super().save(key, (sha256(content).digest(), content))

    def load(self, key: object) -> object:
        checksum, content = super().load(key) or (None, b"")
        if checksum != sha256(content).digest():
            return None
        stamp, stored_key, data = pickle.loads(content)
        return data if (stamp, stored_key) == (self._source_stamp, key) else None

    def _load_index(self) -> dict[object, str]:
        try:
            return dict(super()._load_index())
        except Exception:  # a damaged pickle can raise anything; the next save replaces it
            return {}
