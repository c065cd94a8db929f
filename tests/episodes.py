"""Episodes that several test files use."""

import numpy as np

from edgeplace import Episode

# Three users over four slots. The known costs come from trying all 4,096 placements.
SYSTEM = {"program_size": 64e6, "uplink_bandwidth": 6e5, "edge_capacity": 6e9}
SLOTS = {
    "uplink_gain": [
        [7e-13, 2e-13, 9e-13],
        [1e-13, 8e-13, 4e-13],
        [3e-13, 1e-13, 2e-13],
        [2e-13, 6e-13, 1e-13],
    ],
    "downlink_gain": [
        [5e-13, 3e-13, 2e-12],
        [1e-13, 9e-13, 3e-13],
        [2e-13, 1e-13, 1e-13],
        [1e-13, 4e-13, 2e-13],
    ],
    "task_size": [[8e6, 0, 6e6], [8e6, 4e6, 9e6], [0, 7e6, 9e6], [8e6, 8e6, 8e6]],
}
SMALL = Episode(**SYSTEM, **SLOTS)


def varied_episode(seed, users, slots, decades=0.5):
    """Every field differs, with idle users, empty slots and users who start with the program."""
    rng = np.random.default_rng([seed, 3])

    def around(value, *size):
        return value * 10 ** rng.uniform(-decades, decades, size or None)

    active = rng.random((slots, users)) < rng.choice([0.5, 0.8, 1.0])
    active &= rng.random((slots, 1)) < 0.9
    holders = rng.random(users) < rng.choice([0.0, 0.3])
    return Episode(
        program_size=around(2e7 * slots),
        uplink_bandwidth=around(1.5e5 * users),
        edge_capacity=around(2e9 * users),
        uplink_gain=around(7e-13, slots, users) * active,
        downlink_gain=around(7e-13, slots, users) * active * ~holders,
        task_size=around(8e6, slots, users) * active,
        cycles_per_bit=around(1000, users),
        time_weight=np.minimum(around(0.1, users), 1),
        max_frequency=around(1e9, users),
        transmit_power=around(0.1, users),
        receive_power=around(0.01, users),
        has_program=holders,
    )
