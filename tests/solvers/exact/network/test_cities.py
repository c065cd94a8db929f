"""Many access points: the shortlist of links, the sparse Newton step, and stopping early."""

import numpy as np
import pytest

from edgeplace import certify, generate, solve, verify
from edgeplace.solvers.derivation import shortlist
from edgeplace.solvers.derivation.options import options_of
from edgeplace.solvers.derivation.placements import choice_of, part_costs, recombined
from edgeplace.solvers.exact.network import branching, curvature, incumbent, search, smoothing
from edgeplace.solvers.exact.network.search import NetworkSearch
from support import varied_network, with_deadlines


def city(users, sites, seed=1):
    corner = np.array([2000, 1200]) * np.sqrt(sites / 125)
    points = np.random.default_rng(seed).random((users + sites, 2)) * corner
    return generate(seed=seed, positions=points[:users], sites=points[users:])


def few_users(seed):
    """Unlike access points, deadlines down to infeasible ones, and some who have the program."""
    rng = np.random.default_rng([seed, 5])
    network = varied_network(seed, rng.integers(2, 8), 6, 2, rng.choice([0.1, 0.5, 1.5]))
    if seed % 2:
        low = rng.choice([0.2, 0.4, 0.7, 1])
        network = with_deadlines(network, seed, low, 1.4 * low, rng.choice([0.5, 1]))
    return network.replace(has_program=rng.random(network.users) < 0.2)


def shorten(monkeypatch):
    monkeypatch.setattr(shortlist, "FEW", 0)
    monkeypatch.setattr(shortlist, "_FIRST_LINKS", 0)  # two for each user


def test_a_shortlist_changes_no_verdict(monkeypatch):
    networks = list(map(few_users, range(80)))
    optima = [solve(network, gap=1e-9) for network in networks]
    shorten(monkeypatch)
    left_out = 0
    for seed, (network, best) in enumerate(zip(networks, optima, strict=True)):
        found, certificate = certify(network, gap=1e-9)
        assert (found.status, found.infeasible) == (best.status, best.infeasible), seed
        assert found.cost == pytest.approx(best.cost, rel=1e-9, nan_ok=True), seed
        assert verify(network, certificate).passed, seed
        left_out += all(leaf.path for leaf in certificate.leaves)

        hurried, certificate = certify(network, time_limit=0)
        assert hurried.infeasible <= best.infeasible, seed
        if hurried.status != "failed":
            assert hurried.lower_bound <= best.cost, seed
            assert hurried.lower_bound <= verify(network, certificate).lower_bound * (1 + 1e-12)
    assert left_out > 10 and sum(best.infeasible for best in optima) > 3


def test_a_shortlist_that_cannot_grow_stops_the_search(monkeypatch):
    network = generate(12, 1, sites=[(0, 0)] * 6, fading=False)
    best = solve(network, gap=1e-3)
    shorten(monkeypatch)
    monkeypatch.setattr(shortlist, "_MOST_LINKS", 24)
    found = solve(network)
    assert found.status == "stopped" and "memory" in found.note
    assert found.lower_bound <= best.cost < found.cost


def test_no_move_off_the_shortlist_improves_on_greedy(monkeypatch):
    shorten(monkeypatch)
    for seed in range(0, 24, 2):
        network = few_users(seed)
        found, options = solve(network, "greedy"), options_of(network)
        choice = choice_of(options, np.where(found.local, -1, found.access_point))
        for i, k in enumerate(options.links["user"]):
            moved = np.where(np.arange(network.users) == k, i, choice)
            assert part_costs(options, moved, True).sum() >= found.cost * (1 - 1e-9), seed


def test_a_city_is_proved_on_a_few_of_its_links(monkeypatch):
    monkeypatch.setattr(search, "LONGEST", 200)
    network = city(1000, 160)  # with enough prices for conjugate gradients
    result, certificate = certify(network, gap=4e-3)
    assert result.status == "optimal" and verify(network, certificate, gap=4e-3).passed
    assert sum(len(split.users) for split in certificate.splits) < 0.4 * 1000 * 160


@pytest.mark.parametrize("sites", [3, 160])
def test_newtons_step_solves_for_the_hessian(sites):
    """The gradient changes along the step by minus itself, up to the damping."""
    found = NetworkSearch(city(4 * sites, sites), 1e-6)
    options, prices = found.options, found.root().prices + 0.01
    node = branching.restrict(options, found.root().choices, [])
    levels = np.where(np.arange(3) < np.diff(options.first_level)[:, None], np.arange(3), -1)
    soft = smoothing.soften(options, node, levels, prices, 0.1)
    step = curvature.newton_direction(options, node, soft, prices, 0.1, 1e6)
    damping = abs(soft.gradient) / np.where(soft.gradient < 0, prices, 4 * prices + 1e6)
    change = smoothing.soften(options, node, levels, prices + 1e-6 * step, 0.1).gradient
    residual = (change - soft.gradient) / 1e-6 - damping * step + soft.gradient
    assert np.linalg.norm(residual) < (1e-3 if sites == 3 else 0.1) * np.linalg.norm(soft.gradient)


def test_recombining_takes_the_better_placement_in_each_region():
    network = city(120, 30)
    options, best = options_of(network), solve(network, "greedy")
    good = np.where(best.local, -1, best.access_point)
    first, *_, last = np.flatnonzero(~best.local)[network.x[~best.local].argsort()]
    one, other = (
        choice_of(options, np.where(np.arange(120) == k, -1, good)) for k in (first, last)
    )
    savings = part_costs(options, one, True) - part_costs(options, other, True)
    assert np.array_equal(recombined(options, one, other, savings), choice_of(options, good))


def test_a_stopped_answer_is_never_worse_than_home_only(monkeypatch):
    asked, best_at_home = [], incumbent.best_at_home
    monkeypatch.setattr(incumbent, "best_at_home", lambda *a: asked.append(a) or best_at_home(*a))
    networks = [city(60, 6, seed) for seed in range(8)]
    own = [np.arange(6) == network.home[:, None] for network in networks]
    networks += [
        n.replace(uplink_gain=n.uplink_gain * o) for n, o in zip(networks, own, strict=True)
    ]
    for network in networks + [with_deadlines(network, 1) for network in networks]:
        assert solve(network, time_limit=0).cost <= solve(network, "home-only").cost * (1 + 1e-12)
    assert 0 < len(asked) < 32  # a bound often shows it


def test_a_placement_that_is_late_in_one_region_still_serves_in_the_others():
    network = with_deadlines(city(200, 30), 1)
    options, home, good = options_of(network), solve(network, "home-only"), solve(network, gap=0.03)
    best = incumbent.Incumbent(network, options)
    best.offer(choice_of(options, np.where(home.local, -1, home.access_point)))
    sites = np.where(good.local, -1, good.access_point)
    crowded = options.links[options.links["access_point"] == 0]
    sites[options.order[crowded["user"]]] = 0
    assert best.offer(choice_of(options, sites)) == np.inf
    assert best.cost < 0.995 * home.cost
