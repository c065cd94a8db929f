"""The import rules of docs/architecture.md, checked on every import in the source."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter

import pytest

import edgeplace
from edgeplace.cli.app import COMMANDS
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


def test_no_module_imports_itself_through_others():
    graph = {module: {used for used in imports(module) if used in MODULES} for module in MODULES}
    inner = inside("models", "solvers") - {"edgeplace.models", "edgeplace.solvers"}
    TopologicalSorter({module: graph[module] & inner for module in inner}).prepare()
    assert len(inner) > 100


def test_no_job_asks_which_kind_of_problem_it_holds():
    kinds = "Instance|Network|Deployment|Episode|ModeModel|Problem"
    asks = re.compile(
        rf"isinstance\([^)]*\b({kinds})\b|\.kind(\.name)? [!=]= \"(cell|network|episode|modes)"
    )
    lines = [path for path in FILES for _ in asks.findall(path.read_text(encoding="utf-8"))]
    assert 0 < len(lines) < 10
    jobs = [ROOT / "validation" / job for job in ("check", "grade", "label", "sweep")]
    # Only the stored format names a kind, since its first version holds nothing but cells.
    assert {path.name for path in lines if path.parent in jobs} <= {"schema.py"}


def inside(*folders):
    return within(MODULES, *(f"edgeplace.{folder.replace('/', '.')}" for folder in folders))


# Each route's modules, under the library that only it may use.
ROUTES = {
    "cvxpy": inside(
        *("models/conic", "solvers/conic", "models/modes", "solvers/modes"),
        "solvers/episodes/conic",
    ),
    "pyomo": inside(
        "models/minlp", "solvers/minlp", "models/episodes/minlp", "solvers/episodes/minlp"
    ),
}
ROUTES["numba"] = inside(
    "solvers/derivation", "solvers/exact", "solvers/heuristics", "solvers/episodes"
).difference(*ROUTES.values())
TABLE = "edgeplace.solvers.methods"  # through which any method can be reached by name
# These two stand beside `solve`: they call the method `exact`, and no method calls them.
CALLERS = {"edgeplace.solvers.exact.proof", "edgeplace.solvers.exact.batch"}
SHARED = inside("models", "solvers").difference(*ROUTES.values())


@pytest.mark.parametrize("library", ROUTES)
def test_a_route_uses_nothing_of_another(library):
    used = reach(*ROUTES[library])
    assert within(used, library)
    for other in ROUTES.keys() - {library}:
        assert not within(used, other)
        assert not used & ROUTES[other]
    assert TABLE not in reach(*ROUTES[library] - CALLERS)


def test_what_the_routes_share_belongs_to_none():
    used = reach(*SHARED)
    assert not within(used, *ROUTES)
    assert not used & set().union(*ROUTES.values())
    folders = {MODULES[module].parent.relative_to(ROOT).as_posix() for module in SHARED}
    assert folders == {"models", "models/episodes", "solvers"}


def test_each_command_has_a_file_of_its_name_in_the_api():
    assert {f"edgeplace.api.{name}" for name in COMMANDS} <= MODULES.keys()


def test_the_folders_of_the_tests_mirror_those_of_the_source():
    tests = ROOT / "tests"
    folders = {file.parent.relative_to(tests) for file in tests.rglob("test_*.py")}
    assert len(folders) > 10
    assert [folder for folder in folders if not (ROOT / folder).is_dir()] == []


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
