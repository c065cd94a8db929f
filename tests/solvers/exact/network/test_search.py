"""`exact` with deadlines and in networks."""

import numpy as np
import pytest

import edgeplace
from edgeplace import InputError, allocate, generate, solve
from edgeplace.models.network import as_network
from edgeplace.models.outcome import Limit
from edgeplace.solvers import stopping, tree
from edgeplace.solvers.exact.network import branching, relaxation
from edgeplace.solvers.exact.network.bounds import bound_at
from edgeplace.solvers.exact.network.search import NetworkSearch
from support import (
    ACCESS_POINT_KEYS,
    EXPECTED,
    GAINS,
    NETWORK_OPTIMA,
    cell,
    reference,
    small_case,
    stored,
    varied_network,
    with_deadlines,
)


def grid(users, access_points, services=1, seed=1):
    each = users / access_points
    budgets = {"uplink_bandwidth": 2e5 * each, "edge_capacity": 2e9 * each}
    return generate(users, seed, access_points=access_points, services=services, **budgets)


def assert_within_limits(problem, result):
    network, at = as_network(problem), result.access_point
    assert (result.time <= problem.deadline * (1 + 1e-9)).all()
    assert np.bincount(at, result.bandwidth_share).max() <= 1 + 1e-12
    assert np.bincount(at, result.edge_frequency / network.edge_capacity[at]).max() <= 1 + 1e-12
    assert (result.local_frequency <= problem.max_frequency).all()
    assert np.array_equal(at[result.local], network.home[result.local])


@pytest.mark.parametrize("method", ["exact", "exhaustive"])
@pytest.mark.parametrize("name", NETWORK_OPTIMA)
def test_the_stored_optima(name, method):
    problem, optimum = stored(name), NETWORK_OPTIMA[name]["optimum"]
    result = solve(problem, method, **({"gap": 1e-9} if method == "exact" else {}))
    if optimum is None:
        assert (result.status, result.infeasible, result.lower_bound) == ("failed", True, None)
        assert result.note.startswith("infeasible")
    else:
        assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, rel=1e-9))
        assert optimum * (1 - 1e-9) <= result.lower_bound <= optimum
        assert_within_limits(problem, result)


def test_it_matches_enumeration():
    infeasible = binding = 0
    for seed in range(700):
        problem = small_case(seed)
        found, expected = solve(problem, gap=1e-9), solve(problem, "exhaustive")
        assert (found.status, found.infeasible) == (expected.status, expected.infeasible), seed
        infeasible += found.infeasible
        if not found.infeasible:
            assert found.status == "optimal", seed
            assert found.lower_bound <= expected.cost <= found.cost * (1 + 1e-12), seed
            assert found.cost <= expected.cost * (1 + 1e-9), seed
            assert_within_limits(problem, found)
            binding += found.multipliers.deadline.any()
    assert infeasible > 50 and binding > 50


@pytest.mark.parametrize("name", EXPECTED)
def test_one_cell_gives_the_papers_answer_as_a_network_and_with_slack_deadlines(name):
    instance = reference(name)
    for problem in (as_network(instance), instance.replace(deadline=1e30)):
        result = solve(problem, gap=1e-9)
        assert result.status == "optimal"
        assert result.cost == pytest.approx(EXPECTED[name]["optimum"], rel=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_renumbering_changes_no_cost(seed):
    network, rng = varied_network(seed, 30, 4, 2, 0.5), np.random.default_rng(seed)
    network = with_deadlines(network, seed) if seed % 2 else network
    sites = rng.permutation(4)
    changes = {key: getattr(network, key)[..., sites] for key in (*GAINS, *ACCESS_POINT_KEYS)}
    shuffled = network.replace(**changes).select(rng.permutation(30))
    assert solve(shuffled, gap=1e-9).cost == pytest.approx(solve(network, gap=1e-9).cost, rel=1e-9)


@pytest.mark.parametrize("users", [12, 60, 1000])
def test_identical_users_with_deadlines(users):
    instance = cell(users, growing=True, fading=False)
    hurried = instance.replace(deadline=0.97 * solve(instance).time.max())
    result = solve(hurried)
    counts = range(users + 1) if users < 100 else result.local.sum() + np.arange(-5, 6)
    least = np.nanmin([allocate(hurried, np.arange(users) < count).cost for count in counts])
    assert (result.status, result.cost) == ("optimal", pytest.approx(least, rel=1e-9))
    assert result.iterations < 50


def test_thousands_of_users():
    for problem, gap in ((grid(3000, 4, 2), 1e-6), (with_deadlines(cell(3000, True), 1), 1e-9)):
        result = solve(problem)
        assert result.status == "optimal" and result.lower_bound >= result.cost * (1 - gap)
        assert_within_limits(problem, result)


def test_a_stopped_search_keeps_a_valid_bound_and_says_how_to_go_on(monkeypatch):
    network = grid(60, 6)
    best, hurried = solve(network), solve(network, time_limit=0)
    monkeypatch.setattr(tree, "MAX_MEMORY", 1)
    cramped = solve(network)
    for result, limit in ((hurried, "time limit"), (cramped, "memory limit")):
        assert result.status == "stopped" and limit in result.note and "gap" in result.note
        assert 0 < result.lower_bound <= best.cost <= result.cost * (1 + 1e-6)
        assert_within_limits(network, result)


def test_a_rounding_that_overloads_some_access_point_is_repaired(monkeypatch):
    network = with_deadlines(generate(816, 1, access_points=125), 1)
    monkeypatch.setattr(tree, "MAX_MEMORY", 1)  # so only the root is explored
    result = solve(network)
    assert result.cost < solve(network, "home-only").cost
    assert_within_limits(network, result)


def test_running_out_of_time_is_never_called_infeasible():
    for seed in range(0, 120, 2):
        problem = small_case(seed)
        assert solve(problem, time_limit=0).infeasible <= solve(problem).infeasible


def test_a_search_that_found_nothing_says_how_to_go_on_or_passes_ctrl_c_on(monkeypatch):
    monkeypatch.setattr(NetworkSearch, "_round", lambda *_: None)
    network = with_deadlines(grid(20, 2), 1)
    hurried = solve(network, time_limit=0)
    assert (hurried.status, hurried.infeasible) == ("failed", False)
    assert hurried.note.endswith("there may be one; raise time_limit or try the method home-only")
    monkeypatch.setattr(stopping.Stop, "limit", Limit.INTERRUPT)
    for method in ("exact", "home-only"):
        with pytest.raises(KeyboardInterrupt):
            stopping.passing_on(solve(network, method))


def test_prices_near_zero_do_not_prove_a_node_infeasible(monkeypatch):
    climb = relaxation.climb

    def barely_rising(options, node, candidates, prices, *rest):
        return prices * 3, climb(options, node, candidates, prices, *rest)[1], np.inf

    monkeypatch.setattr(relaxation, "climb", barely_rising)
    search = NetworkSearch(grid(4, 2), 1e-6)
    node = branching.restrict(search.options, search.root().choices, [])
    start = bound_at(search.options, node, np.full(4, 1e-100))
    relaxed = next(relaxation.cool(search.options, node, start, 0.05, np.inf, 1.0))
    assert relaxed.bound.value <= solve(grid(4, 2), "exhaustive").cost


def test_home_only_names_the_users_whom_their_home_cannot_serve():
    network = grid(6, 2)
    result = solve(network.replace(deadline=[np.inf] * 5 + [0.01]), "home-only")
    assert (result.status, result.infeasible) == ("failed", False)
    assert result.note.endswith(f"{network.home[5]}, no placement meets the deadlines of user 5")


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"deadline": [0.1, "none", 0.1, 99]}, "users 0, 2 would be late even alone"),
        ({"deadline": 3, "uplink_bandwidth": 1e6}, "the uplink band falls short"),
        ({"deadline": 3, "uplink_bandwidth": 1e8, "edge_capacity": 8e9}, "edge CPU falls short"),
    ],
)
def test_the_note_says_why_nothing_is_feasible(changes, reason):
    result = solve(generate(4, fading=False).replace(**changes))
    assert result.infeasible and reason in result.note


def test_the_baselines_of_a_network():
    gaps = []
    for seed in range(1, 200, 2):
        network = small_case(seed)
        best, greedy, home = (solve(network, name) for name in ("exact", "greedy", "home-only"))
        for result in (greedy, home):
            assert result.lower_bound is None and not result.infeasible
            if result.status != "failed":
                assert result.status == "feasible" and result.cost >= best.lower_bound
                assert_within_limits(network, result)
        if home.status != "failed":
            own = np.arange(network.access_points) == network.home[:, None]
            expected = solve(network.replace(uplink_gain=network.uplink_gain * own), "exhaustive")
            assert home.cost == pytest.approx(expected.cost, rel=1e-6)
            gaps.append(home.cost / best.cost - 1)
    assert max(gaps) > 0.01


@pytest.mark.parametrize("seed", range(4))
def test_no_single_move_improves_on_greedy(seed):
    network = varied_network(seed, 10, 3, 2, 0.5)
    network = with_deadlines(network, seed) if seed % 2 else network
    found = solve(network, "greedy")
    for k in range(network.users):
        for site in range(-1, 3):
            local, at = found.local.copy(), found.access_point.copy()
            local[k], at[k] = site < 0, site
            assert not allocate(network, local, access_point=at).cost < found.cost * (1 - 1e-9)


@pytest.mark.parametrize("method", ["greedy", "uplink", "gibbs", "swarm"])
def test_the_searches_find_their_way_to_the_deadlines(method):
    assert solve(stored("common-deadline"), "all-edge").status == "failed"
    found = 0
    for name in ("common-deadline", "barely-feasible", "own-deadlines", "some-deadlines"):
        result = solve(stored(name), method)
        assert result.status in ("feasible", "failed") and not result.infeasible
        if result.status == "feasible":
            assert_within_limits(stored(name), result)
            found += 1
    assert found >= (1 if method == "uplink" else 4)  # uplink never takes a decision back
    hopeless = solve(stored("barely-infeasible"), method)
    assert (hopeless.status, hopeless.infeasible) == ("failed", False)


@pytest.mark.parametrize("method", ["admm", "admm-restart", "independent"])
def test_what_cannot_honour_a_problem_refuses_it_and_names_what_can(method):
    with pytest.raises(InputError, match=r"without deadlines.*exact"):
        edgeplace.solve(stored("own-deadlines"), method)
    with pytest.raises(InputError, match=r"one cell.*home-only"):
        edgeplace.solve(stored("out-of-reach"), method)
