"""Rayleigh fading of a link's two directions, in one slot or over many."""

import math
from typing import NamedTuple

import numpy as np

from edgeplace.models.arrays import Floats


class Paths(NamedTuple):
    """Two independent complex Gaussian coefficients of mean power 1. The first is the uplink's."""

    first_power: Floats
    second_power: Floats
    phase: Floats  # of the second against the first, rad


def independent_paths(uniform: Floats) -> Paths:
    """From the first three of each link's uniform numbers."""
    first, second = -np.log1p(-np.moveaxis(uniform, -1, 0)[:2])
    return Paths(first, second, 2 * math.pi * uniform[..., 2])


def paths_over_time(uniform: Floats, turns: Floats, correlation: float) -> Paths:
    """Gauss-Markov fading: each coefficient is `correlation` times its last, plus a fresh draw.

    The axes are draw, slot and user. `turns` is the uniform phase of the first fresh coefficient.
    """
    fresh = independent_paths(uniform)
    if correlation == 0:
        return fresh
    first = np.sqrt(fresh.first_power) * np.exp(2j * math.pi * turns)
    second = np.sqrt(fresh.second_power) * np.exp(1j * (2 * math.pi * turns + fresh.phase))
    for path in (first, second):
        for t in range(1, path.shape[1]):
            path[:, t] = correlation * path[:, t - 1] + math.sqrt(1 - correlation**2) * path[:, t]
    return Paths(np.abs(first) ** 2, np.abs(second) ** 2, np.angle(second) - np.angle(first))


def power_gains(paths: Paths, correlation: float, model: str) -> Floats:
    """The gains of the uplink and of the downlink, relative to the path loss.

    The paper gives a correlation without saying of what. `power` takes it to be of the power
    gains and `amplitude` of the complex coefficients; both leave each link Rayleigh. `mixed`
    applies the usual mixing formula to the power gains themselves.
    """
    up, other, phase = paths
    rho = math.sqrt(correlation) if model == "power" else correlation
    rest = math.sqrt(1 - rho**2)
    if model == "mixed":
        return np.array([up, rho * up + rest * other])
    down = np.abs(rho * np.sqrt(up) + rest * np.sqrt(other) * np.exp(1j * phase)) ** 2
    return np.array([up, down])
