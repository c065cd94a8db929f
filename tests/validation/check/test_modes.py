"""The cross-check of a model of modes passes when all is well, and each of its parts can fail."""

import cvxpy as cp
import numpy as np
import pytest

import edgeplace
from edgeplace.models import Mode, ModeModel
from edgeplace.solvers.modes import branching, relaxations, search


def server(capacity=3e9, users=3):
    cpu = cp.Variable(users, name="cpu")
    edge = Mode(cp.multiply(np.resize([1e9, 4e9, 9e9], users), cp.inv_pos(cpu)))
    local = Mode(np.resize([9.0, 9, 4], users))
    return ModeModel({"edge": edge, "local": local}, [cp.sum(cpu) <= capacity])


def verdicts(report):
    return {finding.name: finding.verdict for finding in report.optimizers + report.allocators}


def test_a_right_search_passes():
    report = edgeplace.check(model := server())
    assert report.passed and report.cost == pytest.approx(7)
    assert report.conclusive == {"search": True, "second solver": True, "enumeration": True}
    assert model.variables["cpu"].value == pytest.approx([1e9, 2e9, 0], rel=1e-4)


def test_a_large_model_is_not_enumerated():
    report = edgeplace.check(server(users=12))
    assert report.passed and verdicts(report)["exhaustive"] == "skipped"
    assert "enumeration" not in report.verdict


def test_an_infeasible_model_passes():
    report = edgeplace.check(server(-1))
    assert report.passed and report.infeasible


def test_an_optimum_of_zero_passes():
    x = cp.Variable(2)
    assert edgeplace.check(ModeModel({"a": Mode(cp.square(x - 3)), "b": Mode(1)})).passed


@pytest.mark.parametrize(
    ("cost", "message"), [(lambda x: x[::-1], "another user"), (lambda x: -x, "unbounded")]
)
def test_a_mistake_in_the_model_is_an_error(cost, message):
    with pytest.raises(edgeplace.InputError, match=message):
        edgeplace.check(ModeModel({"a": Mode(cost(cp.Variable(2)))}))


def test_enumeration_finds_a_search_that_loses_a_mode(monkeypatch):
    narrowed = branching.Branching.narrowed

    def losing(self, node):
        lost = np.outer(node.undecided, [False, True])
        return narrowed(self, node._replace(allowed=node.allowed & ~lost))

    monkeypatch.setattr(branching.Branching, "narrowed", losing)
    report = edgeplace.check(server())
    assert not report.passed and verdicts(report)["exact"] == "FAIL"
    assert verdicts(report)["exhaustive"] == "pass"


def spoil_clarabel(monkeypatch, change):
    """Give Clarabel another right-hand side, and believe it."""
    attempts = relaxations.Solver.attempts

    def spoilt(self, relaxation):
        if self.name == "clarabel":
            program = relaxation.program
            data = program.a, change(program.b), program.c, program.cones, program.rotated
            relaxation = relaxation._replace(program=type(program)(*data))
        return attempts(self, relaxation)

    monkeypatch.setattr(search.Solver, "attempts", spoilt)


@pytest.mark.parametrize("factor", [0.99, -1])
def test_the_second_solver_finds_a_wrong_bound(factor, monkeypatch):
    spoil_clarabel(monkeypatch, lambda b: np.where(b == 3e9, factor * b, b))
    report = edgeplace.check(server())
    assert not report.passed and verdicts(report)["exact"] == "FAIL"
