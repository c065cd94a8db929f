"""The names that a library does not document, and so may drop, but that the source relies on."""

import ast
from functools import reduce
from importlib import import_module

import pytest

from support import ROOT

# For each module, the way to each name. "()" makes an object from a plain function.
PRIVATE = {
    # If one of Numba's goes, a kernel is compiled afresh in each process.
    "numba": ["njit()._cache", "njit()._compile_for_args"],
    "numba.core.caching": [
        "FunctionCache()._cache_file",
        "FunctionCache.cache_path",
        "FunctionCache._guard_against_spurious_io_errors",
        "IndexDataCacheFile.flush",
        "IndexDataCacheFile.load",
        "IndexDataCacheFile.save",
    ],
    "cvxpy.atoms.affine.add_expr": ["AddExpression"],
    "cvxpy.atoms.affine.binary_operators": ["DivExpression"],
    "cvxpy.atoms.affine.promote": ["Promote"],
    "cvxpy.atoms.affine.unary_operators": ["NegExpression"],
    "cvxpy.atoms.elementwise.elementwise": ["Elementwise"],
    "cvxpy.lin_ops.lin_utils": ["ID_COUNTER.count"],
    "openpyxl.cell.read_only": ["EMPTY_CELL"],
}
DOCUMENTED = {"_asdict", "_exit", "_field_defaults", "_fields", "_make", "_replace"}  # Python's own


@pytest.mark.parametrize(
    ("module", "path"), [(module, path) for module, paths in PRIVATE.items() for path in paths]
)
def test_it_is_still_there(module, path):
    def step(owner, name):
        found = getattr(owner, name.removesuffix("()"))
        return found(lambda: None) if name.endswith("()") else found

    reduce(step, path.split("."), import_module(module))


def test_the_source_uses_no_other_name_with_an_underscore():
    used, own = set(), set()
    for folder in ("models", "solvers", "validation", "interface"):
        for file in (ROOT / folder).rglob("*.py"):
            for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
                match node:
                    case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
                        own.add(name)
                    case ast.Name(name, ast.Store()) | ast.keyword(arg=name):
                        own.add(name)
                    case ast.Attribute(ast.Name("self"), name, ast.Store()):
                        own.add(name)
                    case ast.Attribute(attr=name) | ast.alias(name):
                        used.update(name.split("."))
                    case ast.ImportFrom(module=str(module)):
                        used.update(module.split("."))
                    case ast.Call(
                        ast.Name("getattr" | "setattr" | "_replace"), [_, ast.Constant(name), *_]
                    ):
                        used.add(name)
    foreign = {name for name in used - own if name.startswith("_") and not name.endswith("__")}
    listed = {part for paths in PRIVATE.values() for path in paths for part in path.split(".")}
    assert foreign - DOCUMENTED <= listed
    assert {name for name in listed if name.startswith("_")} <= used
