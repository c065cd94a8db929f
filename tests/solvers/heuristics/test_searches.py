"""The methods that try placements one by one, and the two baselines."""

import numpy as np
import pytest

import edgeplace
from edgeplace import InputError, allocate, generate, solve
from support import EXPECTED, reference


@pytest.mark.parametrize("name", EXPECTED)
def test_reference_costs(name):
    instance, expected = reference(name), EXPECTED[name]
    best = solve(instance, "exhaustive")
    assert (best.status, best.iterations) == ("optimal", 2**instance.users)
    assert best.cost == pytest.approx(expected["optimum"], rel=1e-12)
    assert solve(instance, "greedy").cost == pytest.approx(expected["greedy"], rel=1e-9)
    assert solve(instance, "all-edge").cost == pytest.approx(expected["all_edge"], rel=1e-12)


def test_greedy_costs_every_move_when_all_end_up_local():
    assert solve(reference("starved-server"), "greedy").iterations == 1 + (8**2 + 8) // 2


@pytest.mark.parametrize("seed", range(5))
def test_uplink_follows_the_paper(seed):
    instance, chosen = generate(8, seed), []
    for k in np.argsort(instance.uplink_gain):
        if allocate(instance, [*chosen, k]).cost < allocate(instance, chosen).cost:
            chosen.append(k)
    assert np.flatnonzero(solve(instance, "uplink").local).tolist() == sorted(chosen)


@pytest.mark.parametrize("method", ["gibbs", "swarm"])
def test_sampling_is_seeded_and_keeps_its_budget(method):
    instance = generate(30, 1)
    runs = [solve(instance, method, seed=seed, evaluations=47) for seed in (1, 1, 2)]
    assert [run.iterations for run in runs] == [47] * 3
    assert runs[0].cost == runs[1].cost != runs[2].cost
    assert solve(instance, method).cost < min(run.cost for run in runs)


@pytest.mark.parametrize("method", ["gibbs", "swarm"])
def test_sampling_finds_what_greedy_misses(method):
    found = solve(reference("greedy-misses"), method).cost
    assert found == pytest.approx(EXPECTED["greedy-misses"]["optimum"], rel=1e-12)


@pytest.mark.parametrize(("power", "part"), [("full", 1), ("split", 6)])
def test_independent_is_each_user_alone_with_its_part(power, part):
    instance = generate(6, 2, program_size=8e6)
    alone = instance.replace(
        uplink_bandwidth=2e6 / 6,
        downlink_bandwidth=2e6 / 6,
        edge_capacity=20e9 / 6,
        broadcast_power=1 / part,
    )
    each = [solve(alone.select([k]), "exhaustive") for k in range(6)]
    result = solve(instance, "independent", unicast_power=power)
    assert result.local.tolist() == [one.local[0] for one in each]
    assert 0 < result.local.sum() < 6
    assert result.cost == pytest.approx(sum(one.cost for one in each), rel=1e-12)


@pytest.mark.parametrize("method", ["exhaustive", "greedy", "gibbs", "admm", "admm-restart"])
def test_out_of_time_is_stopped_and_claims_no_bound(method):
    result = solve(generate(10, 1), method, time_limit=0)
    assert (result.status, result.lower_bound) == ("stopped", None)
    assert "time limit" in result.note


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("exhaustive", {}, "at most 20 users"),
        ("gready", {}, "did you mean 'greedy'"),
        ("ecos", {}, "use it with allocate"),
        ("greedy", {"seed": 1}, "greedy has no option seed"),
        ("exact", {"time_limit": -1}, "time_limit is -1"),
        ("exact", {"gap": float("nan")}, "gap is nan"),
        ("swarm", {"evaluations": 0}, "at least 1"),
        ("admm", {"step": 0}, "step is 0"),
    ],
)
def test_bad_calls(method, options, message):
    with pytest.raises(InputError, match=message):
        solve(generate(21), method, **options)


def test_a_path_is_not_an_instance():
    with pytest.raises(InputError, match=r"edgeplace\.load"):
        edgeplace.solve("cell.toml")
