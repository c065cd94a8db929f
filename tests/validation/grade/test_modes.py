"""`grade`, both checkers and the commands, on a model of the user's own."""

import cvxpy as cp
import numpy as np
import pytest

import edgeplace
from edgeplace import InputError
from edgeplace.models import Mode, ModeModel
from edgeplace.validation import check_allocator, check_placer
from support import varied

FEW = [varied(seed, users, 0.3) for seed, users in enumerate((4, 2))]
THIS = f"{__file__}:cpu_only"


def cpu_only(cell, reward=0.0):
    """No radio: a user shares the edge CPU, or takes its own at top speed."""
    cpu = cp.Variable(cell.users, nonneg=True, name="cpu")
    work = cell.time_weight * cell.workload
    modes = {
        "edge": Mode(cp.multiply(work, cp.inv_pos(cpu)) - reward),
        "own": Mode(work / cell.max_frequency),
    }
    return ModeModel(modes, [cp.sum(cpu) <= cell.edge_capacity / 10])


def shares(power):
    def allocator(cell, modes):
        need = (cell.time_weight * cell.workload) ** power * (modes == "edge")
        return {"cpu": cell.edge_capacity / 10 * need / (need.sum() or 1)}

    return allocator


def test_a_right_derivation_passes_and_a_wrong_one_is_shrunk():
    assert check_allocator(shares(0.5), model=cpu_only, instances=FEW)
    report = check_allocator(shares(1), model=cpu_only, instances=FEW[:1])
    [finding] = report.findings
    assert (finding.condition, finding.modes) == ("is not optimal", ["edge", "edge"])
    assert "cpu[" in finding.detail
    assert "np.array(['edge', 'edge'])" in repr(report)


def test_a_broken_budget_is_named():
    def greedy(cell, modes):
        return {"cpu": cell.edge_capacity * (modes == "edge")}

    report = check_allocator(greedy, model=cpu_only, instances=FEW[1:])
    assert [finding.condition for finding in report.findings] == [
        "breaks the constraint 0 of the model"
    ]


def test_a_placer_of_modes():
    assert check_placer(
        lambda cell: edgeplace.solve(cpu_only(cell), "exhaustive").mode,
        model=cpu_only,
        instances=FEW,
    )
    report = check_placer(lambda cell: ["own"] * cell.users, model=cpu_only, instances=FEW[1:])
    [finding] = report.findings
    assert (finding.condition, finding.instance.users) == ("misses the optimal placement", 1)
    assert "['own']" in finding.detail


@pytest.mark.parametrize("reward", [0.0, 100.0])
def test_grade_splits_the_gap_whatever_the_cost_s_sign(reward):
    model, modes = cpu_only(FEW[0], reward), np.array(["edge", "edge", "own", "own"])
    best, placed = edgeplace.solve(model), edgeplace.allocate(model, modes=modes)
    assert (best.cost < 0) == (reward > 0)
    for answer in (best, best.to_dict(), best.to_frame(), best.mode, {"mode": best.mode}):
        assert abs(edgeplace.grade(model, answer).gap) < 1e-6
    grade = edgeplace.grade(model, {"mode": modes, **shares(1)(FEW[0], modes)})
    assert grade.placement_gap == pytest.approx((placed.cost - best.cost) / abs(best.cost))
    assert grade.placement_gap > 0 < grade.allocation_gap
    assert (grade.mode, grade.optimal_mode) == (tuple(modes), tuple(best.mode))
    assert not edgeplace.grade(model, {"mode": modes, "cpu": [1e12, 1e9, 0, 0]}).passed
    with pytest.raises(InputError, match=r'mode is missing.*"edge", "own"'):
        edgeplace.grade(model, {"local": [0]})


def test_the_commands_take_a_model(cli, tmp_path):
    file, out, given = (
        tmp_path / "cell.toml",
        tmp_path / "r.json",
        ("--model", THIS, "--set", "reward=2"),
    )
    edgeplace.save(FEW[0], file)
    solved = cli("solve", file, *given, "--out", out, "--plot", tmp_path / "r.png", "--json").json
    assert solved["cost"] == pytest.approx(edgeplace.solve(cpu_only(FEW[0], 2)).cost)
    allocated = cli("allocate", file, *given, "--modes", ",".join(solved["mode"]), "--json").json
    assert allocated["cost"] == pytest.approx(solved["cost"])
    assert cli("grade", file, out, *given, "--json").json["passed"]
    assert cli("check", file, *given, "--json").json["mode"] == solved["mode"]


@pytest.mark.parametrize(
    ("code", "name", "message"),
    [
        ("def f(cell):\n    return 1 / 0", "f", "mine.py: line 2: ZeroDivisionError"),
        ("def f(:", "f", "mine.py: line 1: SyntaxError"),
        ("def model(cell): ...", "modle", "did you mean 'model'"),
        ("def f(cell): ...", "f", "f returned None; return a ModeModel"),
        ("def f(cell, fee): ...", "f", "missing a required argument: 'fee'"),
        ("", "", "give a Python file and a function"),
    ],
)
def test_a_mistake_in_the_file_is_one_line(cli, tmp_path, code, name, message):
    edgeplace.save(FEW[1], tmp_path / "cell.toml")
    (tmp_path / "mine.py").write_text(code)
    run = cli("solve", tmp_path / "cell.toml", "--model", f"{tmp_path / 'mine.py'}:{name}")
    assert (run.status, run.err.count("\n")) == (2, 1)
    assert message in run.err


def test_allocate_takes_an_episode_s_slots(cli, tmp_path):
    episode = edgeplace.generate(2, slots=3)
    edgeplace.save(episode, tmp_path / "e.toml")
    run = cli("allocate", tmp_path / "e.toml", "--local", "none;1;all", "--json")
    assert run.json["local"] == [[False, False], [False, True], [True, True]]
    assert cli("allocate", tmp_path / "e.toml", "--local", "none").status == 0
    assert "names user 2" in cli("allocate", tmp_path / "e.toml", "--local", "0;1;2").err
