"""`grade` with deadlines and networks."""

import json

import numpy as np
import pytest

import edgeplace
from edgeplace import InputError, InputWarning, allocate, grade, solve
from support import NETWORK_OPTIMA, NETWORKS, stored

FEASIBLE = [name for name, known in NETWORK_OPTIMA.items() if known["optimum"]]
INFEASIBLE = [name for name in NETWORK_OPTIMA if name not in FEASIBLE]
KEYS = ("local", "access_point", "bandwidth_share", "edge_frequency", "local_frequency")


def optimal(name):
    choice = np.array(NETWORK_OPTIMA[name]["choice"])
    result = allocate(stored(name), choice < 0, access_point=choice)
    return {key: getattr(result, key).copy() for key in KEYS}


@pytest.mark.parametrize("name", FEASIBLE)
def test_the_known_optimum_has_no_gap_even_with_rounded_digits(name):
    choice = NETWORK_OPTIMA[name]["choice"]
    rounded = optimal(name)
    rounded |= {key: [float(f"{value:.7g}") for value in rounded[key]] for key in KEYS[2:]}
    for answer in ({"local": np.less(choice, 0), "access_point": choice}, optimal(name), rounded):
        report = grade(stored(name), answer)
        assert (report.passed, report.feasible, report.proved) == (True, True, True)
        assert report.optimum == pytest.approx(NETWORK_OPTIMA[name]["optimum"], rel=1e-9)
        assert 0 <= report.gap < (1e-4 if answer is rounded else 1e-9)
        assert report.cost >= report.optimum * (1 - 1e-12)


def test_a_missed_deadline_is_a_violation_and_no_gap():
    instance, answer = stored("own-deadlines"), optimal("own-deadlines")
    free = allocate(instance.replace(deadline="none"), answer["local"])
    report = grade(instance, free)
    [violation] = report.violations
    assert (report.feasible, report.cost, report.gap) == (False, None, None)
    assert (violation.constraint, violation.user) == (
        "deadline",
        np.argmax(free.time / instance.deadline),
    )
    assert violation.excess == pytest.approx(max(free.time / instance.deadline) - 1)
    assert report.placement_gap < 1e-9
    lenient = grade(instance, free, tolerance=2 * violation.excess)
    assert lenient.cost == pytest.approx(lenient.optimum, rel=1e-9)
    assert lenient.cost > free.cost


def test_a_placement_that_cannot_be_in_time_is_infeasible():
    report = grade(stored("own-deadlines"), "all")
    assert (report.passed, report.infeasible, report.placement_cost) == (False, False, None)
    assert [violation.constraint for violation in report.violations] == ["deadline"]
    assert report.optimum == pytest.approx(NETWORK_OPTIMA["own-deadlines"]["optimum"], rel=1e-9)


def test_no_tolerance_makes_an_infeasible_instance_feasible():
    instance = stored("barely-infeasible")
    nearly = solve(instance.replace(deadline=1.05 * instance.deadline))
    report = grade(instance, nearly, tolerance=0.1)
    assert (report.feasible, report.infeasible, report.optimum) == (False, True, None)


@pytest.mark.parametrize("name", [*INFEASIBLE, "barely-feasible", "three-access-points"])
def test_a_claim_of_infeasibility_passes_only_if_it_is_true(cli, tmp_path, name):
    (tmp_path / "claim.json").write_text('{"infeasible": true}')
    command = ("grade", NETWORKS / f"{name}.json", tmp_path / "claim.json")
    run, true = cli(*command), name in INFEASIBLE
    assert (run.status, run.out.split(":")[0]) == ((0, "right") if true else (1, "wrong"))
    report = cli(*command, "--json").json
    assert (report["passed"], report["infeasible"], report["feasible"]) == (true, true, False)
    assert report["optimum"] == (None if true else pytest.approx(NETWORK_OPTIMA[name]["optimum"]))


@pytest.mark.parametrize("suffix", [".json", ".mat", ".npz"])
def test_an_infeasible_result_is_such_a_claim(tmp_path, suffix):
    instance = stored("barely-infeasible")
    edgeplace.save(solve(instance), tmp_path / f"result{suffix}")
    assert grade(instance, tmp_path / f"result{suffix}").passed


def test_an_unfinished_search_confirms_no_claim(monkeypatch):
    instance = stored("barely-infeasible")
    unfinished = solve(instance, "greedy")
    monkeypatch.setattr("edgeplace.validation.grade.answer.solve", lambda *_, **__: unfinished)
    report = grade(instance, {"infeasible": True})
    assert (report.passed, report.infeasible, report.proved) == (False, False, False)
    assert "undecided" in repr(report)


def test_what_is_no_claim_about_the_instance_is_refused():
    instance = stored("own-deadlines")
    for answer, words in (
        (allocate(instance, "all"), "one placement infeasible"),
        ({"infeasible": True, "extensions": ["budget"]}, "extended model"),
        ({"infeasible": True, "local": [0]}, "yet gives local"),
        ({"infeasible": "no"}, "true or false"),
    ):
        with pytest.raises(InputError, match=words):
            grade(instance, answer)
    with pytest.warns(InputWarning, match="without the extensions"):
        grade(instance, optimal("own-deadlines") | {"extensions": ["budget"]})


def test_another_access_point_costs_what_allocate_says(cli, tmp_path):
    network = stored("three-access-points").replace(access_point_name=["a", "b", "c"])
    local = np.arange(network.users) == 0
    answer = {"local": local.tolist(), "access_point": [None, *["b"] * (network.users - 1)]}
    edgeplace.save(network, tmp_path / "network.toml")
    (tmp_path / "answer.json").write_text(json.dumps(answer))
    report = cli("grade", tmp_path / "network.toml", tmp_path / "answer.json", "--json").json
    cost = allocate(network, local, access_point=[1] * network.users).cost
    optimum = NETWORK_OPTIMA["three-access-points"]["optimum"]
    assert report["gap"] == pytest.approx(cost / optimum - 1, rel=1e-5)
    assert grade(network, local).cost == allocate(network, local).cost
    for wrong, words in (
        ([3] * network.users, "from 0 to 2"),
        (["d"] * network.users, "'d'"),
        ([0], "length 1"),
    ):
        with pytest.raises(InputError, match=words):
            grade(network, {"local": local, "access_point": wrong})
    with pytest.raises(InputError, match="did you mean 'access_point'"):
        grade(network, {"local": local, "access_points": [1] * network.users})


@pytest.mark.parametrize("key", ["bandwidth_share", "edge_frequency"])
def test_each_access_point_has_its_own_budgets(key):
    answer = optimal("three-access-points")
    k = int(np.flatnonzero(~answer["local"])[-1])
    answer[key][answer["access_point"] == answer["access_point"][k]] *= 1.01
    [violation] = grade(stored("three-access-points"), answer).violations
    assert f"at access point {answer['access_point'][k]}" in violation.detail
    assert violation.excess == pytest.approx(0.01)


def test_a_link_out_of_reach_is_infeasible():
    network = stored("out-of-reach")
    k, m = np.argwhere(network.uplink_gain == 0)[0]
    answer = optimal("out-of-reach")
    answer["local"][k], answer["access_point"][k] = False, m
    for given in (answer, {key: answer[key] for key in KEYS[:2]}):
        violation = grade(network, given).violations[0]
        assert (violation.user, "cannot reach" in violation.detail) == (k, True)
