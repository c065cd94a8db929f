"""The few links of a city that are worth pricing.

No link costs less than it would with the widest band and the fastest CPU all to itself. That floor
depends only on its gain. So the strongest of a user's links that are left out gives a floor for all
of them, with or without deadlines, and at any prices.
"""

import math

import numpy as np

from edgeplace.models.arrays import Floats
from edgeplace.models.deployment import Deployment
from edgeplace.models.equations import LN2
from edgeplace.solvers.derivation import propositions
from edgeplace.solvers.derivation.options import options_of

FEW = 16  # with no more access points, every link is kept, unless the users are many
_FIRST_LINKS, _MOST_LINKS = 600_000, 10_000_000  # kept at first, and ever
_BLOCK = 200_000  # gains that are read at once


class Shortlist:
    """`options` with only some links: each user's home, and those with the lowest floors.

    `rest` is the floor of each user's other links, in the order of the options. It is infinite
    if none of them could be used.
    """

    def __init__(self, problem: Deployment) -> None:
        self._problem, self._gains = problem, problem.uplink_gain.reshape(problem.users, -1)
        self._most = max(_FIRST_LINKS // problem.users, 2)  # for each user
        self.complete = problem.access_points <= min(FEW, 2 * self._most)
        if self.complete:
            self.options, self.margin = options_of(problem), 0.0
            return
        band, self._weight = np.max(problem.uplink_bandwidth), propositions.upload_weight(problem)
        self._size = problem.task_size * LN2 / band  # in s, at 1 nat/s/Hz
        self._snr = problem.transmit_power / (band * problem.noise_density)  # for a gain of 1
        self._edge_time = problem.workload / np.max(problem.edge_capacity)
        self._time_left = problem.deadline * (1 + 1e-9) - self._edge_time
        least = self._floor(self._gains.max(axis=1))
        finite = least[least < math.inf]
        self.margin = float(np.median(finite)) if len(finite) else 1.0  # a typical floor
        # A guess at what a user pays, once the access points are shared.
        self._limit = least + self.margin * (2 + 2 * problem.users / problem.access_points)
        self._kept = -1  # the number of links
        self._choose()

    def widen(self, wanted: Floats) -> bool:
        """Add links whose floor is below what each user wants. False if none is, or none fits."""
        if self.complete:
            return False
        order = self.options.order
        self._limit[order] = np.maximum(self._limit[order], wanted)
        before = self._kept
        while self._kept == before and (self.rest < self._limit[order]).any():
            most, self._most = self._most, min(4 * self._most, _MOST_LINKS // len(order))
            self._choose()
            if self._most == most:
                break
        return self._kept > before

    @np.errstate(divide="ignore")
    def _floor(self, gain: Floats) -> Floats:
        upload_time = self._size / np.log1p(self._snr * gain)
        cost = self._weight * upload_time + self._problem.time_weight * self._edge_time
        return np.where(upload_time <= self._time_left, cost * (1 - 1e-12), math.inf)

    @np.errstate(divide="ignore", over="ignore")
    def _choose(self) -> None:
        problem, gains = self._problem, self._gains
        affordable = (self._limit - problem.time_weight * self._edge_time) / self._weight
        upload_time = np.minimum(affordable, self._time_left).clip(0)
        weakest = (np.expm1(self._size / upload_time) / self._snr * (1 - 1e-9)).clip(1e-300)
        kept, strongest_other = gains >= weakest[:, None], np.empty(problem.users)
        homes, step = problem.home, max(_BLOCK // gains.shape[1], 1)
        for k in range(0, problem.users, step):
            block, keep = gains[k : k + step], kept[k : k + step]
            if len(crowded := np.flatnonzero(keep.sum(axis=1, dtype=np.int16) > self._most)):
                cut = np.partition(block[crowded], -self._most - 1)[:, -self._most - 1]
                keep[crowded] &= block[crowded] > cut[:, None]
            home = np.arange(len(block)), homes[k : k + step]
            keep[home] = block[home] > 0
            strongest_other[k : k + step] = np.where(keep, 0.0, block).max(axis=1)
        if (count := int(np.count_nonzero(kept))) != self._kept:
            self.options, self._kept = options_of(problem, kept), count
        self.rest = self._floor(strongest_other)[self.options.order]
        self.complete = bool(self.rest.min() == math.inf)
