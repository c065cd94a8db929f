"""The three routes agree on episodes, and a fault in any of them is found."""

import numpy as np
import pytest

from edgeplace import Episode, check, solve
from edgeplace.models.episodes import minlp
from edgeplace.solvers.derivation import propositions
from edgeplace.solvers.episodes import dynamic
from episodes import SMALL, varied_episode

SHORT = SMALL.replace(task_size=SMALL.task_size * [[1], [1], [0], [1]])


def failed(report):
    findings = (*report.allocators, *report.optimizers, *report.heuristics)
    return {finding.name for finding in findings if finding.verdict == "FAIL"}


def test_the_routes_agree():
    report = check(SHORT)
    assert report.passed and all(report.conclusive.values())
    assert {f.verdict for f in (*report.allocators, *report.optimizers)} == {"pass"}
    assert {"myopic", "rent-or-buy"} < {finding.name for finding in report.heuristics}


@pytest.mark.parametrize("seed", range(8))
def test_pyomo_finds_the_same_optimum(seed):
    episode = varied_episode(seed, 3, 3)
    found, best = solve(episode, ("pyomo-highs", "pyomo-scip")[seed % 4 == 3]), solve(episode)
    assert found.status == "optimal"
    assert found.lower_bound <= best.cost * (1 + 1e-9)
    assert found.cost == pytest.approx(best.cost, rel=2e-6)


def test_a_recursion_that_forgets_the_future_fails(monkeypatch):
    def myopic_value(episode, slots, local, group, must_stop):
        result = solve(episode, "myopic")
        return np.array(result.local), result.cost

    monkeypatch.setattr(dynamic, "best_for_group", myopic_value)
    assert failed(check(SHORT)) == {"exact"}


def test_a_wrong_closed_form_fails(monkeypatch):
    right = propositions.local_frequency
    monkeypatch.setattr(propositions, "local_frequency", lambda problem: 0.9 * right(problem))
    assert {"clarabel", "exact"} <= failed(check(SHORT))


def test_a_pyomo_model_that_ignores_who_has_the_program_fails(monkeypatch):
    right = minlp.each

    def stricter(model, rule, *kind):
        if not hasattr(model, "needs_program"):
            return right(model, lambda n: model.local[n] <= model.receives[n])
        return right(model, rule, *kind)

    monkeypatch.setattr(minlp, "each", stricter)
    assert {"pyomo-highs", "pyomo-scip"} <= failed(check(SHORT))


def test_a_shared_cost_that_forgets_the_program_does_not_pass(monkeypatch):
    monkeypatch.setattr(Episode, "receivers", lambda episode, local: local & episode.active)
    assert not check(SHORT, time_limit=5).passed
