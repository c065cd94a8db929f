"""What must hold for every method, on seeded instances."""

import numpy as np
import pytest

from edgeplace import solve
from support import assert_feasible, varied

HEURISTICS = ["greedy", "uplink", "admm", "gibbs", "swarm", "admm-restart", "all-edge"]


@pytest.mark.parametrize("method", ["exact", "exhaustive", "greedy", "uplink", "independent"])
def test_the_order_of_users_does_not_matter(method):
    for seed in range(20):
        instance, order = varied(seed, 7), np.random.default_rng(seed).permutation(7)
        plain, shuffled = solve(instance, method), solve(instance.select(order), method)
        assert shuffled.cost == pytest.approx(plain.cost, rel=1e-12)
        np.testing.assert_allclose(shuffled.time, plain.time[order], rtol=1e-9)


@pytest.mark.parametrize("key", ["uplink_bandwidth", "downlink_bandwidth", "edge_capacity"])
def test_more_of_a_resource_never_costs_more(key):
    for seed in range(50):
        instance = varied(seed, 12)
        richer = instance.replace(**{key: 1.5 * getattr(instance, key)})
        assert solve(richer).cost <= solve(instance).cost * (1 + 1e-9)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", HEURISTICS)
def test_no_method_beats_the_bound(method):
    for seed in range(15):
        instance = varied(seed, 1 + seed, decades=1 + seed % 4)
        result = solve(instance, method)
        assert result.status in ("feasible", "stopped")
        assert result.cost >= solve(instance).lower_bound
        assert_feasible(instance, result)
