"""Instances that several test files use."""

import json
import warnings
from pathlib import Path

import numpy as np

from edgeplace import Instance, Network, Scenario
from edgeplace.models.allocation import Allocation
from edgeplace.models.batch import Batch
from edgeplace.models.equations import evaluate
from edgeplace.models.keys import GAINS
from edgeplace.models.network import as_network

ACCESS_POINT_KEYS = ("uplink_bandwidth", "downlink_bandwidth", "broadcast_power", "edge_capacity")
ROOT = Path(__file__).parent.parent
REFERENCE = ROOT / "tests" / "reference"
EXPECTED = json.loads((REFERENCE / "expected.json").read_text())


def reference(name):
    """One of the twelve reference instances."""
    data = json.loads((REFERENCE / f"{name}.json").read_text())
    return Instance(**data["system"], **data["users"])


NETWORKS = ROOT / "tests" / "networks"
NETWORK_OPTIMA = json.loads((NETWORKS / "expected.json").read_text())


def stored(name):
    """One of the twelve instances with deadlines, services or several access points."""
    data = json.loads((NETWORKS / f"{name}.json").read_text())
    values = {key: value for section in data.values() for key, value in section.items()}
    return Network(**values) if "access_points" in data else Instance(**values)


def varied_network(seed, users, access_points, services=1, decades=1.0):
    """A network in which every field is spread this many decades either side of the paper's."""
    rng = np.random.default_rng([seed, 1])

    def around(value, *size):
        return value * 10 ** rng.uniform(-decades, decades, size)

    return Network(
        **varied(seed, users, decades).to_dict()["users"]
        | {key: around(7e-13, users, access_points) for key in ("uplink_gain", "downlink_gain")},
        uplink_bandwidth=around(2e5 * users / access_points, access_points),
        downlink_bandwidth=around(2e6 * services, access_points),
        broadcast_power=around(1.0 * services, access_points),
        edge_capacity=around(2e9 * users / access_points, access_points),
        program_size=around(32e6, services),
        downlink_share=rng.dirichlet(np.full(services, 3.0)) * (1 - 1e-12),
        service=rng.integers(services, size=users),
    )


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


def with_deadlines(problem, seed, low=1.0, high=1.4, part=1.0):
    """Deadlines from `low` to `high` times the times of a plain allocation, for some users.

    In that allocation a random third are local, at top speed; the rest split their home's budgets.
    So from a factor of 1 on, they can be met.
    """
    rng, network = np.random.default_rng([seed, 2]), as_network(problem)
    at = network.home
    local = rng.random(problem.users) < 1 / 3
    local &= network.download_time <= np.quantile(network.download_time, 0.7, method="lower")
    share = ~local / np.maximum(np.bincount(at, ~local), 1)[at]
    plain = Allocation(local, share, share * network.edge_capacity[at], problem.max_frequency)
    deadline = evaluate(problem, plain).time * rng.uniform(low, high, problem.users)
    return problem.replace(deadline=np.where(rng.random(problem.users) < part, deadline, np.inf))


def small_case(seed):
    """A cell or a network that can be enumerated, with everything that might upset a search.

    Its fields spread over up to three decades. It may have identical access points or users, gains
    of 0, unused services, and deadlines from slack to infeasible.
    """
    rng = np.random.default_rng([seed, 3])
    decades, is_cell = rng.choice([0.1, 0.5, 1, 2, 3]), seed % 2 == 0
    if is_cell:
        problem = varied(seed, rng.integers(1, 9), decades)
    else:
        problem = varied_network(seed, rng.integers(1, 6), *rng.integers(1, 4, 2), decades)
    if rng.random() < 0.3:
        problem = problem.select(np.arange(problem.users) // 3 * 2)
    if not is_cell and rng.random() < 0.3:
        keys = (*GAINS, *ACCESS_POINT_KEYS)
        twins = np.arange(problem.access_points) // 2
        problem = problem.replace(**{key: getattr(problem, key)[..., twins] for key in keys})
    if is_cell or rng.random() < 0.5:
        low = rng.choice([0.2, 0.5, 0.7, 0.9, 1, 2])
        problem = with_deadlines(problem, seed, low, 1.4 * low, rng.choice([0.5, 1]))
    if not is_cell and rng.random() < 0.3:
        up, down = rng.random((2, *problem.uplink_gain.shape)) < 0.6
        down |= ~up.any(axis=1, keepdims=True)
        problem = problem.replace(
            uplink_gain=problem.uplink_gain * up, downlink_gain=problem.downlink_gain * down
        )
    return problem


def assert_feasible(instance, result):
    """The budgets (12b)-(12e) hold to rounding error, and unused resources are exactly 0."""
    local = result.local
    assert result.bandwidth_share.sum() <= 1 + 1e-12
    assert result.edge_frequency.sum() <= instance.edge_capacity * (1 + 1e-12)
    assert (result.local_frequency <= instance.max_frequency).all()
    assert np.array_equal(np.sign(result.local_frequency), local)
    assert np.array_equal(np.sign(result.bandwidth_share), ~local)
    assert np.array_equal(np.sign(result.edge_frequency), ~local)


def batch_of(instances):
    """The first instance's system, with the users of each instance."""
    keys = {key for instance in instances for key in instance.to_dict()["users"]} - {"name"}
    return Batch(instances[0], **{k: np.array([getattr(i, k) for i in instances]) for k in keys})


def assert_rows_equal(found, results):
    """A batch's arrays hold the numbers of single calls."""
    assert found.proved.tolist() == [result.status == "optimal" for result in results]
    for row, result in enumerate(results):
        for key in set(found._fields) - {"proved", "lower_bound"}:
            expected = getattr(result, key) if np.size(getattr(result, key)) else 0
            np.testing.assert_allclose(getattr(found, key)[row], expected, 1e-14, err_msg=key)


def cell(users, growing=False, seed=1, **options):
    """The paper's scenario. Growing budgets give each user what one of the paper's ten has."""
    grown = {"uplink_bandwidth": 2e5 * users, "edge_capacity": 2e9 * users}
    return Scenario(users=users, settings=grown if growing else {}, **options).draw(seed)


def classes(users, kinds, growing=False, seed=1):
    """A few kinds of identical users, interleaved."""
    with warnings.catch_warnings(action="ignore"):  # two kinds look like a mask of 0 and 1
        return cell(users, growing, seed, tasks="unequal").select(np.arange(users) % kinds)


def near_ties(seed, users, noise):
    """Users that differ widely but are all nearly undecided, which makes deep trees."""
    rng = np.random.default_rng(seed)
    size = rng.uniform(1, 10, users)
    return Instance(
        uplink_gain=1e-9,
        downlink_gain=rng.choice([1e-9, 2e-9, 3e-9], users),
        program_size=1e5,
        task_size=1e3,
        workload=1e9 * size**2,
        max_frequency=1e8 * size * (1 + noise * rng.normal(size=users)),
        time_weight=1,
        edge_capacity=1e8 * size.sum(),
    )


# The cases that stall a search which branches on one user at a time.
SYMMETRIC = {
    f"{name}-{'growing' if growing else 'fixed'}": instance
    for growing in (False, True)
    for name, instance in {
        **{f"{users}-identical": cell(users, growing, fading=False) for users in (12, 60, 1000)},
        "3-classes": classes(90, 3, growing),
        "5-classes": classes(1000, 5, growing),
        "equal-channels": cell(200, growing, fading=False, tasks="unequal"),
        "nearly-identical": cell(300, growing, fading=False, max_distance=150.001),
    }.items()
}
