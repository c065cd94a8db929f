"""The cache, tried on two small kernels in files of their own. Each import stands for a new run."""

import inspect
import sys
from importlib import import_module, invalidate_caches

import numba
import pytest
from numba.core import caching

import edgeplace
from edgeplace.solvers.timing import Stopwatch

HEAD = "from edgeplace.solvers.derivation.kernel import compiled\n"
FILES = {
    "constant": "FACTOR = 2\n",
    "callee": HEAD + "from edgeplace.toy_constant import FACTOR\n"
    "@compiled\ndef scaled(x): return FACTOR * x\n",
    "caller": HEAD + "from edgeplace import toy_callee\n"
    "@compiled\ndef kernel(x): return toy_callee.scaled(x) + 1\n",
    "unrelated": "OTHER = 1\n",
}


class Toy:
    def __init__(self, folder):
        self.folder = folder
        for name, source in FILES.items():
            self.edit(name, source)

    def edit(self, name, source):
        (self.folder / f"toy_{name}.py").write_text(source)

    def forget(self):
        for name in FILES:
            sys.modules.pop(f"edgeplace.toy_{name}", None)
            vars(edgeplace).pop(f"toy_{name}", None)

    def load(self):
        self.forget()
        invalidate_caches()
        import_module("edgeplace.toy_unrelated")
        return import_module("edgeplace.toy_caller").kernel

    def run(self):
        """The kernel's value at 10, and whether it came from the cache."""
        kernel = self.load()
        return kernel(10), bool(kernel.stats.cache_hits)

    def cached(self, suffix):
        files = list(self.folder.rglob(f"*.{suffix}"))
        assert len(files) == 2
        return files


@pytest.fixture
def toy(tmp_path, monkeypatch):
    monkeypatch.setattr(edgeplace, "__path__", [*edgeplace.__path__, str(tmp_path)])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    toy = Toy(tmp_path)
    yield toy
    toy.forget()


def test_machine_code_is_renewed_exactly_if_a_source_of_it_changes(toy):
    assert [toy.run(), toy.run()] == [(21, False), (21, True)]
    toy.edit("unrelated", "OTHER = 2\n")
    assert toy.run() == (21, True)
    toy.edit("callee", FILES["callee"].replace("* x", "+ x "))
    assert [toy.run(), toy.run()] == [(13, False), (13, True)]
    toy.edit("constant", "FACTOR = 30\n")
    assert toy.run() == (41, False)


def test_a_program_that_runs_through_an_upgrade_leaves_no_old_code(toy):
    old = toy.load()
    toy.edit("constant", "FACTOR = 30\n")
    assert old(10) == 21
    assert toy.run() == (301, False)


def test_a_new_index_beside_old_data_is_not_believed(toy):
    toy.run()
    old = {file: file.read_bytes() for file in toy.cached("nbc")}
    toy.edit("constant", "FACTOR = 30\n")
    toy.run()
    for file, content in old.items():
        file.write_bytes(content)
    assert toy.run() == (301, False)


DAMAGE = {
    "emptied": lambda content: b"",
    "cut": lambda content: content[: len(content) // 2],
    "overwritten": lambda content: content[:-150] + bytes(100) + content[-50:],
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_file_is_replaced(toy, suffix, damage):
    toy.run()
    for file in toy.cached(suffix):
        file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert [toy.run(), toy.run()] == [(21, False), (21, True)]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_file_that_cannot_be_read_or_replaced(toy, suffix):
    toy.run()
    for file in toy.cached(suffix):
        file.unlink()
        file.mkdir()
    assert toy.run() == (21, False)


def test_no_folder_is_writable(toy, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    monkeypatch.setattr(caching.os, "makedirs", refuse)
    assert [toy.run(), toy.run()] == [(21, False), (21, False)]


def test_progress_hears_of_compiling_but_not_of_loading(toy):
    told = []
    with Stopwatch(told.append):
        toy.run()
        toy.run()
    assert told == ["compiling, which only a first run needs"]


def rename_cache_file(patch):
    """Setting the old attribute would raise nothing, and leave Numba's own cache at work."""
    names = vars(caching).copy()
    for owner in (caching.Cache, caching.FunctionCache):
        exec(inspect.getsource(owner).replace("_cache_file", "_files"), names)
    patch.setattr(caching, "FunctionCache", names["FunctionCache"])


LOSSES = {
    "FunctionCache": lambda patch: patch.delattr(caching, "FunctionCache"),
    "IndexDataCacheFile": lambda patch: patch.delattr(caching, "IndexDataCacheFile"),
    "cache_path": lambda patch: patch.delattr(caching.Cache, "cache_path"),
    "guard": lambda patch: patch.delattr(caching.Cache, "_guard_against_spurious_io_errors"),
    "load": lambda patch: patch.delattr(caching.IndexDataCacheFile, "load"),
    "save": lambda patch: patch.delattr(caching.IndexDataCacheFile, "save"),
    "_cache_file": rename_cache_file,
}


@pytest.mark.parametrize("name", LOSSES)
def test_without_one_of_numbas_private_names_it_compiles_afresh(toy, name, monkeypatch):
    LOSSES[name](monkeypatch)
    assert [toy.run(), toy.run()] == [(21, False), (21, False)]


@pytest.mark.parametrize("name", ["_cache", "_compile_for_args"])
def test_a_kernel_without_a_private_attribute_still_runs(toy, name, monkeypatch):
    def hidden(kernel, attribute):
        if attribute == name and sys._getframe(1).f_globals["__name__"].startswith("edgeplace"):
            raise AttributeError(name)
        return object.__getattribute__(kernel, attribute)

    monkeypatch.setattr(type(numba.njit(lambda: 0)), "__getattribute__", hidden, raising=False)
    assert [toy.run(), toy.run()] == [(21, False), (21, name != "_cache")]
