"""Certificates of version 2: deadlines, infeasibility and networks."""

import json
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from edgeplace import InputError, allocate, certify, generate, verify
from edgeplace.models.certificate import Certificate, Leaf, Split, Step
from edgeplace.models.deployment import LOCAL
from edgeplace.solvers.exact.network import search
from edgeplace.validation.verify.balls import Lagrangian
from support import NETWORK_OPTIMA, cell, small_case, stored, varied_network, with_deadlines

TWINS = stored("twin-access-points")


def proof_of(problem):
    return json.loads(json.dumps(certify(problem, gap=1e-9)[1].to_dict()))


def assert_rejected(problem, data, fault):
    report = verify(problem, data)
    assert not report.passed and not report.infeasible
    assert fault in " ".join(report.faults)


@pytest.mark.parametrize("name", NETWORK_OPTIMA)
def test_the_stored_optima_are_proved(name):
    report, optimum = verify(stored(name), proof_of(stored(name))), NETWORK_OPTIMA[name]["optimum"]
    assert report.passed and report.infeasible == (optimum is None)
    if optimum:
        assert report.gap <= 1e-9
        assert report.lower_bound * (1 - 1e-13) <= optimum <= report.upper_bound * (1 + 1e-13)


def test_every_verdict_of_the_search_is_proved():
    problems = [*map(small_case, range(300)), with_deadlines(cell(500, True), 1)]
    problems += [with_deadlines(varied_network(s, 30, 4, 2, 0.5), s, 0.8) for s in range(6)]
    for number, problem in enumerate(problems):
        result, certificate = certify(problem)
        report = verify(problem, certificate)
        assert report.passed and report.infeasible == result.infeasible, number
        assert result.infeasible or result.lower_bound <= report.lower_bound * (1 + 1e-12), number


def test_links_that_are_set_aside_are_searched_when_their_turn_comes(monkeypatch):
    monkeypatch.setattr(search, "WIDE", 0.0)
    monkeypatch.setattr(search, "SWEEPS", 0)  # a poor first placement leaves more to find there
    returned = 0
    for seed in range(40):
        network = varied_network(seed, 8, 3, 1, 0.3)
        certificate = certify(network)[1]
        assert verify(network, certificate).passed, seed
        returned += any(len(leaf.path) > 1 and leaf.path[0].more for leaf in certificate.leaves)
    assert returned > 10


def test_a_stopped_search_proves_its_wider_interval():
    network = generate(80, 1, access_points=8)
    result, certificate = certify(network, time_limit=0)
    assert not verify(network, certificate).passed
    assert verify(network, certificate, gap=1 - result.lower_bound / result.cost + 1e-12).passed


@pytest.mark.parametrize("weight", [0, 1])
def test_no_leaf_bounds_more_than_its_placements_cost(weight):
    """Soundness, for leaves and prices that no solver chose. With no cost, a bound is at most 0."""
    rng, tight = np.random.default_rng(0), 0
    placements = np.array(list(product([LOCAL, 0, 1], repeat=3)))
    for seed in range(25):
        network = with_deadlines(varied_network(seed, 3, 2, 2, 0.3), seed, 0.8, 2, 0.8)
        lagrangian = Lagrangian(network, weight)
        costs = np.array([allocate(network, p < 0, access_point=p).cost for p in placements])
        levels = [(b, j) for b, times in lagrangian.times.items() for j in range(len(times))]
        choices = [*product(range(3), [LOCAL, 0, 1]), *levels]
        made = np.array(
            [
                [p[k] == m for k, m in choices[:9]]
                + [
                    ((p < 0) * (network.broadcast == b) * lagrangian.level).max() == j
                    for b, j in levels
                ]
                for p in placements
            ]
        )
        for _ in range(16):
            splits, path, inside = [], [], np.isfinite(costs)
            for number in range(2):
                some = np.sort(rng.choice(len(choices), rng.integers(1, 4), replace=False))
                users, sites = (tuple(choices[i][side] for i in some[some < 9]) for side in (0, 1))
                at_most, more = int(rng.integers(len(some))), bool(rng.integers(2))
                splits.append(
                    Split(users, at_most, sites, tuple(choices[i] for i in some[some >= 9]))
                )
                path.append(Step(number, more, rng.exponential(0.2)))
                inside &= (made[:, some].sum(axis=1) > at_most) == more
            mu, nu = rng.exponential(0.7, 2), rng.exponential(0.3, 2) / network.edge_capacity
            bound = float(lagrangian.bound(Leaf(None, tuple(path), tuple(mu), tuple(nu)), splits))
            least = (weight * costs[inside]).min(initial=np.inf)
            assert bound <= least + 1e-11
            tight += least - 0.7 < bound < np.inf
    assert tight > 10


def test_a_dropped_leaf():
    for problem in (TWINS, stored("common-deadline")):
        data = proof_of(problem)
        assert len(data["leaves"]) > 1
        for i in range(len(data["leaves"])):
            fewer = data["leaves"][:i] + data["leaves"][i + 1 :]
            assert_rejected(problem, data | {"leaves": fewer}, "no leaf holds")


@pytest.mark.parametrize(("factor", "fault"), [(-1, "negative"), (30, "too far apart")])
@pytest.mark.parametrize("key", ["bandwidth_price", "edge_price"])
def test_a_spoilt_price(key, factor, fault):
    data = proof_of(TWINS)
    data["leaves"][0][key][1] *= factor
    assert_rejected(TWINS, data, fault)


@pytest.mark.filterwarnings("error")
def test_a_price_that_overflows_is_only_a_poor_price():
    data = proof_of(TWINS)
    data["leaves"][0]["edge_price"][1] = 1e308
    assert_rejected(TWINS, data, "too far apart")


def test_an_empty_list_of_prices():
    data = proof_of(TWINS)
    data["leaves"][0]["edge_price"] = []
    with pytest.raises(InputError, match=r"leaves\[0\] has an empty list"):
        Certificate.from_dict(data)


def test_the_certificate_of_another_network():
    data = proof_of(TWINS)
    assert_rejected(TWINS.replace(uplink_bandwidth=TWINS.uplink_bandwidth * 1.01), data, "apart")
    assert_rejected(stored("out-of-reach"), data, "for 2 access points")
    assert_rejected(TWINS.replace(uplink_gain=TWINS.uplink_gain * [1, 0]), data, "cannot reach")


def test_a_missed_deadline():
    instance = stored("common-deadline")
    assert_rejected(instance, proof_of(instance.replace(deadline="none")), "misses its deadline")
    sooner = instance.replace(deadline=instance.deadline * (1 - 1e-11))
    assert_rejected(sooner, proof_of(instance), "misses its deadline")


def test_a_proof_of_infeasibility_for_a_feasible_instance():
    feasible = stored("barely-feasible")
    assert_rejected(feasible, proof_of(stored("barely-infeasible")), "do not show")
    assert_rejected(feasible, proof_of(feasible) | {"allocation": None}, "do not show")
    assert_rejected(feasible, proof_of(feasible) | {"allocation": None, "leaves": []}, "no leaf")


@pytest.mark.parametrize(
    "split",
    [
        {"users": [0, 0], "access_points": [1, 1]},
        {"users": [0], "access_points": [-2]},
        {"users": [0], "access_points": [0, 1]},
        {"users": [], "levels": [[0, 1], [0, 1]]},
        {"users": [], "levels": [[0, -1]]},
    ],
)
def test_a_malformed_split(split):
    data = proof_of(TWINS)
    with pytest.raises(InputError, match=r"splits\[0\]"):
        verify(TWINS, data | {"splits": [split | {"at_most": 0}, *data["splits"][1:]]})


@pytest.mark.parametrize(
    "split", [{"users": [0], "access_points": [2]}, {"users": [], "levels": [[7, 0]]}]
)
def test_a_choice_that_the_network_lacks(split):
    data = proof_of(TWINS)
    data["splits"][0] = split | {"at_most": 0}
    assert_rejected(TWINS, data, "does not")


@pytest.mark.parametrize("name", ["twin-access-points", "barely-infeasible", "common-deadline"])
def test_the_stored_certificates_of_version_2_still_verify(name):
    path = Path(__file__).parent / "version-2" / f"{name}.json"
    assert verify(stored(name), path).passed
    data = json.loads(path.read_text())
    assert Certificate.from_dict(data).to_dict() == data


def test_the_papers_problem_keeps_version_1():
    data = proof_of(cell(10))
    assert data["format_version"] == 1 and "access_point" not in data["allocation"]
    assert all(list(split) == ["users", "at_most"] for split in data["splits"])


def test_the_verdict_says_how_wide_the_proof_is():
    network = generate(80, 1, access_points=8)
    certificate = certify(network, time_limit=0)[1]
    (fault,) = verify(network, certificate).faults
    report = verify(network, certificate, gap=float(fault.split("--gap ")[1]))
    title, width = report.tables()[0].title.rstrip("%").rsplit(" ", 1)
    assert title == "Verified: optimal to within"
    assert report.gap <= float(width) / 100 <= 1.1 * report.gap


def test_there_is_no_certificate_for_an_episode():
    episode = generate(3, 1, slots=2)
    with pytest.raises(InputError, match="no certificate for an episode"):
        certify(episode)
    with pytest.raises(InputError, match="no certificate for an episode"):
        verify(episode, proof_of(TWINS))
