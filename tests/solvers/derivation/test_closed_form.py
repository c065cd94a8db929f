import mpmath
import numpy as np
import pytest

import edgeplace
from edgeplace.models.equations import uplink_rate
from edgeplace.solvers.derivation import propositions
from edgeplace.validation.check.kkt import kkt_residuals
from support import EXPECTED, assert_feasible, reference, varied


@pytest.mark.parametrize("name", EXPECTED)
def test_reference_costs(name):
    instance, expected = reference(name), EXPECTED[name]
    for local, cost in ((expected["local_users"], "optimum"), ("none", "all_edge")):
        result = edgeplace.allocate(instance, local)
        assert result.status == "optimal"
        assert result.cost == pytest.approx(expected[cost], rel=1e-12)
        assert_feasible(instance, result)


@pytest.mark.parametrize("snr", 10.0 ** np.arange(-9, 13))
def test_shares_and_prices_are_right_at_any_snr(snr):
    """Judged by the derivative of the cost, which mpmath takes numerically at 80 digits."""
    base = varied(3, 4)
    noise = base.uplink_bandwidth * base.noise_density
    instance = base.replace(uplink_gain=snr * np.array([1, 2, 3, 5]) * noise / base.transmit_power)
    result = edgeplace.allocate(instance, "none")
    prices = result.multipliers
    assert result.bandwidth_share.sum() == pytest.approx(1, abs=1e-15)
    with mpmath.workdps(80):
        for k, share in enumerate(result.bandwidth_share):
            power = instance.transmit_power[k]
            weight = instance.time_weight[k] + instance.energy_weight[k] * power

            def cost(a, k=k, power=power, weight=weight):
                efficiency = mpmath.log(1 + power * instance.uplink_gain[k] / (a * noise), 2)
                return weight * instance.task_size[k] / (a * instance.uplink_bandwidth * efficiency)

            assert float(-mpmath.diff(cost, share) / prices.bandwidth) == pytest.approx(
                1, abs=1e-12
            )
    by_lambert = propositions.bandwidth_share(instance, prices.rate, prices.bandwidth)
    np.testing.assert_allclose(by_lambert, result.bandwidth_share, rtol=1e-11)


@pytest.mark.parametrize("decades", [1, 3, 6])
def test_kkt_conditions_and_propositions_hold(decades):
    for seed in range(50):
        instance = varied(seed, 7, decades)
        offloads = np.random.default_rng(seed).random(7) < 0.6
        result = edgeplace.allocate(instance, ~offloads)
        assert max(kkt_residuals(instance, result, result.multipliers).values()) < 1e-11
        upload = (
            instance.task_size[offloads] / uplink_rate(instance, result.bandwidth_share)[offloads]
        )
        by_21 = propositions.upload_time(instance, result.multipliers.rate)[offloads]
        np.testing.assert_allclose(by_21, upload, rtol=1e-13)


def test_with_everyone_local_nothing_has_a_price():
    prices = edgeplace.allocate(reference("equal-tasks"), "all").multipliers
    assert (prices.bandwidth, prices.edge, prices.rate.any()) == (0, 0, False)
