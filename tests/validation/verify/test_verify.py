import copy
import json
import math
from itertools import product

import numpy as np
import pytest
from flint import arb

import edgeplace
from edgeplace import InputError, allocate, certify, solve, verify
from edgeplace.models.certificate import Leaf, Split, Step
from edgeplace.models.network import as_network
from edgeplace.solvers.exact.cell import branching
from edgeplace.validation.verify.balls import Lagrangian
from support import EXPECTED, ROOT, SYMMETRIC, cell, near_ties, reference, varied

IDENTICAL = reference("identical-users")


def assert_accepted(instance):
    result, certificate = certify(instance)
    report = verify(instance, certificate)
    assert report.passed
    assert report.gap <= 1e-9
    assert result.lower_bound <= report.lower_bound * (1 + 1e-14)
    assert report.upper_bound == pytest.approx(result.cost, rel=1e-12)
    return report


def proof_of(instance):
    return certify(instance)[1].to_dict()


def assert_rejected(instance, data, fault):
    report = verify(instance, data)
    assert not report.passed
    assert fault in " ".join(report.faults)
    return report


@pytest.mark.parametrize("name", EXPECTED)
def test_the_interval_holds_the_reference_optimum(name):
    report, optimum = assert_accepted(reference(name)), EXPECTED[name]["optimum"]
    assert report.lower_bound * (1 - 1e-13) <= optimum <= report.upper_bound * (1 + 1e-13)


@pytest.mark.parametrize("name", SYMMETRIC)
def test_symmetric_cases(name):
    assert_accepted(SYMMETRIC[name])


@pytest.mark.parametrize("growing", [False, True])
def test_ten_thousand_users(growing):
    assert_accepted(cell(10_000, growing))


def test_varied_instances_and_fixing_by_reduced_cost(monkeypatch):
    monkeypatch.setattr(branching, "_WORTH_FIXING", 1)
    for seed in range(60):
        assert_accepted(varied(seed, 1 + seed % 15, decades=[0.02, 1, 3, 6][seed % 4]))
        assert_accepted(near_ties(seed, 8, 0.01))


def test_no_leaf_bounds_more_than_its_placements_cost():
    """The checker's soundness, for leaves and prices that no solver chose."""
    rng, finite = np.random.default_rng(0), 0
    placements = np.array(list(product([False, True], repeat=5)))
    for seed in range(30):
        instance = varied(seed, 4, 0.5).select([0, 1, 2, 3, 3])
        problem, prices = Lagrangian(as_network(instance)), allocate(instance, [0]).multipliers
        costs = np.array([allocate(instance, local).cost for local in placements])
        levels = (placements * problem.level).max(axis=1)
        for _ in range(20):
            sets = [rng.choice(5, rng.integers(1, 6), replace=False).tolist() for _ in range(2)]
            splits = [Split(tuple(users), int(rng.integers(len(users)))) for users in sets]
            path = tuple(Step(i, bool(rng.integers(2)), rng.exponential(0.2)) for i in range(2))
            first, last = sorted(rng.integers(5, size=2).tolist())
            mu, nu = prices.bandwidth * rng.random(), prices.edge * rng.random()
            inside = (first <= levels) & (levels <= last)
            for split, step in zip(splits, path, strict=True):
                inside &= (placements[:, split.users].sum(axis=1) > split.at_most) == step.more
            leaf = Leaf(((first, last),), path, mu, nu)
            bound = problem.bound(leaf, splits)
            assert bound <= arb(costs[inside].min(initial=math.inf) * (1 + 1e-13))
            finite += inside.any()
    assert finite > 200


@pytest.mark.parametrize("instance", [IDENTICAL, reference("greedy-misses"), near_ties(0, 8, 0.01)])
def test_every_leaf_is_needed(instance):
    data = proof_of(instance)
    for dropped in range(len(data["leaves"])):
        leaves = data["leaves"][:dropped] + data["leaves"][dropped + 1 :]
        assert assert_rejected(instance, data | {"leaves": leaves}, "no leaf").lower_bound is None


@pytest.mark.parametrize("key", ["bandwidth_price", "edge_price"])
@pytest.mark.parametrize("factor", [0, 0.99, 1.01, 1e300, -1])
def test_a_spoilt_price(key, factor):
    data = proof_of(IDENTICAL)
    for leaf in data["leaves"]:
        leaf[key] *= factor
    assert_rejected(IDENTICAL, data, "negative price" if factor < 0 else "too far apart")


def test_a_spoilt_split():
    data = proof_of(IDENTICAL)
    data["splits"][0]["at_most"] -= 2
    assert_rejected(IDENTICAL, data, "too far apart")


@pytest.mark.parametrize(
    ("key", "factor", "fault"),
    [
        ("bandwidth_share", 1 + 1e-14, "(12b)"),
        ("edge_frequency", 1 + 1e-14, "(12c)"),
        ("local_frequency", 2, "(12d)"),
        ("bandwidth_share", -1, "negative"),
        ("edge_frequency", 0, "none of a resource"),
        ("bandwidth_share", 1 - 1e-6, "too far apart"),
        ("local_frequency", 0.99, "too far apart"),
    ],
)
def test_an_infeasible_or_wasteful_allocation(key, factor, fault):
    data = proof_of(IDENTICAL)
    data["allocation"][key] = [value * factor for value in data["allocation"][key]]
    assert_rejected(IDENTICAL, data, fault)


def test_a_suboptimal_placement():
    instance = reference("greedy-misses")
    data, greedy = proof_of(instance), solve(instance, "greedy").to_dict()
    data["allocation"] = {key: greedy[key] for key in data["allocation"]}
    for key in ("bandwidth_share", "edge_frequency"):
        data["allocation"][key] = [value * (1 - 1e-14) for value in greedy[key]]
    report = assert_rejected(instance, data, "too far apart")
    assert report.lower_bound == pytest.approx(EXPECTED["greedy-misses"]["optimum"], rel=1e-9)


def test_the_certificate_of_another_instance():
    data = proof_of(cell(10, seed=1))
    other = cell(10, seed=2)
    assert assert_rejected(other, data, "too far apart").lower_bound <= solve(other).cost
    assert_rejected(cell(11), data, "for 10 users")
    assert_rejected(cell(10, fading=False), data, "a level that this instance does not")


def test_a_stopped_search_proves_only_its_wider_interval():
    result, certificate = certify(IDENTICAL, time_limit=0)
    report = assert_rejected(IDENTICAL, certificate, "too far apart")
    assert report.lower_bound <= EXPECTED["identical-users"]["optimum"] < result.cost


def places(data, trail=()):
    """The trail of keys to every value, taking the first item of each list."""
    items = data.items() if isinstance(data, dict) else []
    for key, value in enumerate(data[:1]) if isinstance(data, list) else items:
        yield (*trail, key)
        yield from places(value, (*trail, key))


@pytest.mark.parametrize("junk", ["text", None, math.nan, {"a": 1}])
def test_a_malformed_certificate_is_an_input_error(junk):
    good = proof_of(IDENTICAL)
    good["leaves"].reverse()  # so that the first has a path
    trails = list(places(good))
    assert ("leaves", 0, "path", 0, "price") in trails
    for *parents, key in trails:
        holder = data = copy.deepcopy(good)
        for parent in parents:
            holder = holder[parent]
        holder[key] = junk
        with pytest.raises(InputError):
            verify(IDENTICAL, data)


def test_a_stored_certificate_of_version_1_still_verifies():
    path = ROOT / "tests" / "validation" / "verify" / "certificate-v1.json"
    assert verify(IDENTICAL, path).passed
    with pytest.raises(InputError, match="newer edgeplace"):
        verify(IDENTICAL, json.loads(path.read_text()) | {"format_version": 3})


def test_a_certificate_shows_as_a_table(tmp_path):
    certificate = certify(IDENTICAL)[1]
    assert "more than 6 local of 12 users" in certificate._repr_html_()
    edgeplace.save(certificate, tmp_path / "proof.json")
    assert verify(IDENTICAL, tmp_path / "proof.json").leaves == len(certificate.to_frame())
