"""Seeded families of instances, each of which stresses one way for a formula to be wrong."""

from collections.abc import Callable
from typing import Any

import numpy as np

from edgeplace.models.allocation import Allocation
from edgeplace.models.arrays import Bools
from edgeplace.models.equations import evaluate
from edgeplace.models.errors import whole_number
from edgeplace.models.instance import Instance
from edgeplace.models.keys import INSTANCE_KEYS, KEYS, USER
from edgeplace.models.scenario import Scenario

Rng = np.random.Generator
Family = Callable[[Instance, Rng], Instance]
SETTINGS = [key for key in map(KEYS.__getitem__, INSTANCE_KEYS) if key.default and not key.feature]


def generator(seed: int) -> Rng:
    """The source of a check's random numbers."""
    return np.random.default_rng(whole_number("seed", seed, 0))


def ordinary(rng: Rng, users: int, tasks: str = "equal") -> Instance:
    """A draw of the scenario of Section V."""
    drawn: Instance = Scenario(users=users, tasks=tasks).draw(int(rng.integers(2**32)))
    return drawn


def at_snr(instance: Instance, rng: Rng, snr: float) -> Instance:
    """Give each user a full-band uplink SNR from `snr` to ten times that; the downlink follows."""
    noise = instance.uplink_bandwidth * instance.noise_density
    gain = snr * 10 ** rng.random(instance.users) * noise / instance.transmit_power
    return instance.replace(
        uplink_gain=gain, downlink_gain=gain * instance.downlink_gain / instance.uplink_gain
    )


def spread(instance: Instance, rng: Rng, decades: float) -> Instance:
    """Move every setting but the gains up to this many decades from the paper's, user by user."""

    def around(value: float, size: int | None = None) -> Any:
        return value * 10 ** rng.uniform(-decades, decades, size)

    values = {
        key.name: around(key.default, instance.users if USER in key.axes else None)
        for key in SETTINGS
    }
    return instance.replace(**values | {"time_weight": np.minimum(values["time_weight"], 1.0)})


def with_deadlines(instance: Instance, rng: Rng, local: Bools | None = None) -> Instance:
    """Give most users a deadline that this placement, or else a random one, can meet.

    Each is the user's time under some allocation, loosened by 1% to 40%.
    """
    users = instance.users
    if local is None:
        local = rng.random(users) < 0.4
    weights = rng.uniform(0.2, 1, (2, users)) * ~local
    share, cpu = weights / np.maximum(weights.sum(axis=1, keepdims=True), 0.2)
    plain = Allocation(local, share, cpu * instance.edge_capacity, instance.max_frequency * local)
    deadline = evaluate(instance, plain).time * rng.uniform(1.01, 1.4, users)
    return instance.replace(deadline=np.where(rng.random(users) < 0.8, deadline, np.inf))


def with_holders(instance: Instance, rng: Rng) -> Instance:
    """Give the program to about a third of the users."""
    return instance.replace(has_program=rng.random(instance.users) < 1 / 3)


def _drawn(key: str, low: float, high: float) -> Family:
    """One key drawn for each user, uniformly in its logarithm."""
    return lambda instance, rng: instance.replace(
        **{key: low * (high / low) ** rng.random(instance.users)}
    )


def _snr(snr: float) -> Family:
    return lambda instance, rng: at_snr(instance, rng, snr)


def _set(**values: float) -> Family:
    return lambda instance, _: instance.replace(**values)


def _near_and_far(instance: Instance, rng: Rng) -> Instance:
    factor = 10 ** rng.uniform(-3, 3, instance.users)
    return instance.replace(
        uplink_gain=instance.uplink_gain * factor, downlink_gain=instance.downlink_gain * factor
    )


def _computing_dominates(instance: Instance, rng: Rng) -> Instance:
    cycles = 10 ** rng.uniform(4, 5, instance.users)
    return spread(instance, rng, 0.5).replace(cycles_per_bit=cycles, edge_capacity=3e9)


# Each turns an ordinary instance into one of its own kind.
FAMILIES: dict[str, Family] = {
    "the paper's scenario": lambda instance, _: instance,
    "unequal tasks": _drawn("task_size", 1e6, 12e6),
    "unequal weights": _drawn("time_weight", 0.02, 1.0),
    "unequal powers": _drawn("transmit_power", 0.01, 1.0),
    "unequal CPU limits": _drawn("max_frequency", 2e8, 3e9),
    "every field differs": lambda instance, rng: spread(instance, rng, 0.3),
    "every field, by decades": lambda instance, rng: spread(instance, rng, 1.0),
    "identical users": lambda instance, _: instance.select([0]).select([0] * instance.users),
    "SNR near 1e-5": _snr(1e-5),
    "SNR near 1e-2": _snr(1e-2),
    "SNR near 1": _snr(0.3),
    "SNR near 1e4": _snr(1e4),
    "SNR near 1e8": _snr(1e8),
    "near and far users": _near_and_far,
    "time only": _set(time_weight=1.0),
    "almost energy only": _drawn("time_weight", 1e-4, 1e-3),
    "computing dominates": _computing_dominates,
    "starved server": _set(edge_capacity=2e8),
    "tiny program": _set(program_size=1e3, receive_power=0.0),
    "huge program": _set(program_size=1e10),
}
