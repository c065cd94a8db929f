"""Instances that several test files use."""

import json
from pathlib import Path

import numpy as np

from edgeplace import Instance

ROOT = Path(__file__).parent.parent
REFERENCE = ROOT / "tests" / "reference"
EXPECTED = json.loads((REFERENCE / "expected.json").read_text())


def reference(name):
    """One of the twelve reference instances."""
    data = json.loads((REFERENCE / f"{name}.json").read_text())
    return Instance(**data["system"], **data["users"])


def varied(seed, users, decades=1.0):
    """An instance in which every field is spread this many decades either side of the paper's."""
    rng = np.random.default_rng(seed)

    def around(value, size=None):
        return value * 10 ** rng.uniform(-decades, decades, size)

    return Instance(
        program_size=around(32e6),
        uplink_bandwidth=around(2e6),
        downlink_bandwidth=around(2e6),
        noise_density=around(4e-21),
        broadcast_power=around(1.0),
        edge_capacity=around(20e9),
        uplink_gain=around(7e-13, users),
        downlink_gain=around(7e-13, users),
        task_size=around(8e6, users),
        cycles_per_bit=around(1000, users),
        time_weight=np.minimum(around(0.1, users), 1),
        max_frequency=around(1e9, users),
        energy_coefficient=around(1e-28, users),
        transmit_power=around(0.1, users),
        receive_power=around(0.01, users),
    )


def assert_feasible(instance, result):
    """The budgets (12b)-(12e) hold to rounding error, and unused resources are exactly 0."""
    local = result.local
    assert result.bandwidth_share.sum() <= 1 + 1e-12
    assert result.edge_frequency.sum() <= instance.edge_capacity * (1 + 1e-12)
    assert (result.local_frequency <= instance.max_frequency).all()
    assert np.array_equal(np.sign(result.local_frequency), local)
    assert np.array_equal(np.sign(result.bandwidth_share), ~local)
    assert np.array_equal(np.sign(result.edge_frequency), ~local)
