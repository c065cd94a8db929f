"""`check`, `solve`, `allocate` and `verify` on the command line, and what all commands share."""

import json
import subprocess
import sys

import pytest

import edgeplace
from edgeplace.cli.app import COMMANDS
from edgeplace.solvers.derivation import propositions
from support import EXPECTED, REFERENCE, ROOT

FILE, BEST = REFERENCE / "equal-tasks.json", EXPECTED["equal-tasks"]
EXAMPLE = ROOT / "examples" / "cell.toml"


def test_check_fits_one_screen(cli):
    run = cli("check", FILE)
    lines = run.out.splitlines()
    assert (run.status, lines[-1]) == (0, "PASSED: the hand derivation, CVXPY and Pyomo agree.")
    assert len(lines) <= 32
    assert max(map(len, lines)) <= 80
    assert lines == [line.rstrip() for line in lines]


def test_a_failed_check_exits_1(cli, monkeypatch):
    monkeypatch.setattr(propositions, "LN2", 1.0)
    run = cli("check", EXAMPLE, "--json")
    assert (run.status, run.json["passed"]) == (1, False)


@pytest.mark.parametrize("method", ["exact", "admm", "independent", "all-edge"])
def test_solve_prints_what_the_python_call_returns(cli, method):
    printed = cli("solve", FILE, "--method", method, "--time-limit", 60, "--json").json
    returned = edgeplace.solve(edgeplace.load(FILE), method).to_dict()
    assert printed | {"seconds": 0} == returned | {"seconds": 0}


def test_a_methods_options_reach_it(cli):
    run = cli("solve", FILE, "--method", "admm", "--step", 5, "--max-iterations", 7, "--json")
    assert (run.status, run.json["status"], run.json["iterations"]) == (0, "stopped", 7)


@pytest.mark.parametrize(("local", "cost"), [("3, 5,7", "optimum"), ("None", "all_edge")])
def test_allocate(cli, local, cost):
    assert cli("allocate", FILE, "--local", local, "--json").json["cost"] == pytest.approx(
        BEST[cost]
    )


def test_solve_then_verify(cli, tmp_path):
    proof, picture = tmp_path / "proof.json", tmp_path / "cell.png"
    assert cli("solve", FILE, "--certificate", proof, "--plot", picture).status == 0
    assert picture.stat().st_size > 1000
    run = cli("verify", FILE, proof, "--json")
    assert run.status == 0
    assert run.json["lower_bound"] <= BEST["optimum"] <= run.json["upper_bound"]
    other = cli("verify", FILE, proof, "--set", "edge_capacity=30 GHz")
    assert (other.status, "NOT verified" in other.out) == (1, True)


def test_names_are_not_markup(cli, tmp_path):
    users = {"name": ["[bold]a[/bold]", "\x1b[2J"], "uplink_gain": 1e-12, "downlink_gain": 1e-12}
    (tmp_path / "named.json").write_text(json.dumps({"users": users}))
    out = cli("solve", tmp_path / "named.json").out
    assert "[bold]a[/bold]" in out
    assert "\x1b" not in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["allocate", FILE, "--local", "0,10"], "equal-tasks.json: local names user 10"),
        (["allocate", FILE, "--local", "a"], "such as 0,3"),
        (["allocate", FILE, "--local", "9" * 30], "from 0 to 9"),
        (["allocate", FILE, "--local", "all", "--method", "exact"], "use it with solve"),
        (["solve", FILE, "--set", "time_weight=0"], "no CPU frequency is optimal"),
        (["solve", FILE, "--time-limit", "nan"], "time_limit is nan"),
        (["solve", FILE, "--method", "greedy", "--certificate", "p.json"], "--method exact"),
        (["solve", FILE, "--certificate", FILE], "the input itself"),
        (["solve", FILE, "--certificate", "p.json", "--seed", 1], "no option seed"),
        (["solve", FILE, "--plot", "p.doc"], ".png"),
        (["check", "absent.toml"], "absent.toml"),
        (["verify", FILE, FILE], "not a certificate"),
        (["verify", FILE, EXAMPLE], "cell.toml"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(cli, arguments, message):
    run = cli(*arguments)
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert message in run.err


def test_a_missing_extra_names_its_install_command(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "flint", None)
    run = cli("verify", FILE, "proof.json")
    assert (run.status, 'pip install ".[verify]"' in run.err) == (2, True)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_help_has_an_example(cli, command):
    out = cli(command, "--help").out
    assert f"edgeplace {command}" in out.partition("Example")[2]
    assert max(map(len, out.splitlines())) <= 80


def test_help_imports_no_solver():
    script = "import sys, edgeplace.cli.app; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    heavy = {"cvxpy", "pyomo", "highspy", "numba", "scipy", "matplotlib", "pandas", "sympy"}
    assert not heavy & set(loaded)


def test_a_certificate_never_replaces_an_instance(cli, tmp_path):
    for name in ("a.json", "b.json"):
        cli("generate", "--out", tmp_path / name)
    before = (tmp_path / "b.json").read_bytes()
    run = cli("solve", tmp_path / "a.json", "--certificate", tmp_path / "b.json")
    assert (run.status, (tmp_path / "b.json").read_bytes()) == (2, before)


def test_an_answer_in_toml_is_refused_with_the_formats(cli, tmp_path):
    cli("generate", "--out", tmp_path / "a.json")
    assert "JSON, a table" in cli("grade", tmp_path / "a.json", tmp_path / "result.toml").err
