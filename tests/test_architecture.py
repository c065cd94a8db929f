"""The import rules of docs/architecture.md, checked on every import in the source."""

import ast
import subprocess
import sys

import pytest

import edgeplace
from support import REFERENCE, ROOT

LAYERS = ["models", "solvers", "validation", "interface"]


def module_name(path):
    layer, *parts = path.relative_to(ROOT).with_suffix("").parts
    parts = [part for part in parts if part != "__init__"]
    return ".".join(["edgeplace", *([] if layer == "interface" else [layer]), *parts])


FILES = [path for layer in LAYERS for path in (ROOT / layer).rglob("*.py")]
MODULES = {module_name(path): path for path in FILES}


def imports(module):
    """The modules that this one names in any import statement."""
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{module} has a relative import"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else node.module for name in names)


def reach(*starts):
    """Everything that importing these modules leads to."""
    found, waiting = set(), list(starts)
    while waiting:
        if (module := waiting.pop()) not in found:
            found.add(module)
            waiting += imports(module) if module in MODULES else []
    return found


def within(modules, *prefixes):
    return {name for name in modules if f"{name}.".startswith(tuple(f"{p}." for p in prefixes))}


def layer(module):
    return LAYERS.index(MODULES[module].relative_to(ROOT).parts[0])


def test_each_layer_imports_only_those_below():
    edges = [(module, used) for module in MODULES for used in imports(module) if used in MODULES]
    assert len(edges) > 100
    assert [(module, used) for module, used in edges if layer(used) > layer(module)] == []


ROUTES = {
    "cvxpy": ["edgeplace.solvers.conic.route"],
    "pyomo": [f"edgeplace.solvers.minlp.{solver}" for solver in ("highs", "scip")],
    "numba": [
        "edgeplace.solvers.derivation.closed_form",
        "edgeplace.solvers.derivation.ellipsoid",
        "edgeplace.solvers.exact.search",
        "edgeplace.solvers.exact.exhaustive",
    ],
}
SHARED = {
    "edgeplace.solvers.stopping",
    "edgeplace.solvers.timing",
    *(f"edgeplace.models.{name}" for name in ("instance", "allocation", "equations", "result")),
    *(
        f"edgeplace.models.{name}"
        for name in ("errors", "progress", "tabular", "network", "network_input", "result_tables")
    ),
}


@pytest.mark.parametrize("library", ROUTES)
def test_the_three_routes_share_only_the_problem(library):
    ours = reach(*ROUTES[library])
    others = reach(*(start for key, starts in ROUTES.items() if key != library for start in starts))
    assert within(ours, library)
    assert not within(others, library)
    assert within(ours & others, "edgeplace") <= SHARED
    assert "edgeplace.solvers.methods" not in ours  # through which any method can be reached


def test_the_verifier_imports_no_solver():
    used = reach("edgeplace.api.verify")
    assert "edgeplace.validation.verify.balls" in used
    assert not within(used, "edgeplace.solvers", "cvxpy", "pyomo", "numba")


def test_verifying_loads_no_solver():
    script = (
        "import sys, edgeplace\n"
        "assert edgeplace.verify(edgeplace.load(sys.argv[1]), sys.argv[2]).passed\n"
        "print(*sys.modules)"
    )
    files = [
        REFERENCE / "identical-users.json",
        ROOT / "tests/validation/verify/certificate-v1.json",
    ]
    loaded = subprocess.check_output([sys.executable, "-c", script, *files], text=True).split()
    assert not within(loaded, "edgeplace.solvers", "cvxpy", "pyomo", "numba")


def test_every_public_name_loads_and_is_documented():
    manual = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    for package in (edgeplace, edgeplace.models, edgeplace.validation):
        for name in package.__all__:
            assert getattr(package, name).__doc__
            assert name in manual
