"""What one cell and a network have in common. A cell is a network of one access point."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from edgeplace.models.arrays import Bools, Floats, Ints
from edgeplace.models.errors import InputError
from edgeplace.models.keyed import Keyed
from edgeplace.models.keys import ACCESS_POINT, SERVICE
from edgeplace.models.kinds import kind_of

LOCAL = -1  # a user's choice is this, or the number of the access point that it offloads to


class Part(NamedTuple):
    """One of the paper's problems within a network: (15) for a broadcast, or (17) for a server."""

    users: Ints  # their numbers in the network
    access_point: int
    local: bool  # whether these users share a broadcast, or else the uplink and the edge CPU
    instance: Any  # the `Instance` of these users alone


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Deployment(Keyed):
    """Users, and the access points that serve them. `keys.py` gives each symbol and unit."""

    noise_density: float
    name: tuple[str, ...] | None
    uplink_gain: Floats
    downlink_gain: Floats
    task_size: Floats
    cycles_per_bit: Floats | None  # None where the workload was given instead
    workload: Floats
    time_weight: Floats
    energy_weight: Floats  # beta^E_k = 1 - beta^T_k
    max_frequency: Floats
    energy_coefficient: Floats
    transmit_power: Floats
    receive_power: Floats
    deadline: Floats  # the most that T_k may be; infinite for a user who has none
    has_deadlines: bool
    has_program: Bools  # such a user needs no broadcast to compute locally

    # One value in a cell, and in a network one for each service or each access point.
    program_size: Any
    downlink_share: Any
    uplink_bandwidth: Any
    downlink_bandwidth: Any
    broadcast_power: Any
    edge_capacity: Any
    access_point_name: tuple[str, ...] | None

    @property
    def access_points(self) -> int:
        """M, the number of access points."""
        return self.sizes[ACCESS_POINT]

    @property
    def services(self) -> int:
        """S, the number of services."""
        return self.sizes[SERVICE]

    @property
    def home(self) -> Ints:
        """The access point with the highest downlink rate to each user, the first of equals."""
        return np.zeros(self.users, np.int64)

    @property
    def broadcast(self) -> Ints:
        """The broadcast that each user hears if it is local, numbered home * S + service."""
        return self.home

    @property
    def can_be_local(self) -> Bools:
        """The users who have the program, or whom a broadcast can bring it to."""
        return np.ones(self.users, bool)

    def served_by(self, access_point: Ints | None = None) -> Any:
        """Every key as each user sees it from this access point, which by default is its home.

        So a formula for one cell, applied to what is returned, holds for each user of a network.
        """
        return self

    def per_access_point(self, values: Floats) -> Any:
        """M values as a result gives them: an array in a network, and a number in one cell."""
        return float(values[0])

    def cell(self, access_point: int, users: Ints) -> Any:
        """The `Instance` of these users at one access point, with the first one's service."""
        return self.select(users)

    def parts(self, local: Bools, access_point: Ints) -> Iterator[Part]:
        """The independent problems into which a placement splits it."""
        for is_local, group in ((False, access_point), (True, self.broadcast)):
            members = np.flatnonzero(local == is_local)
            members = members[group[members].argsort(kind="stable")]
            for users in np.split(members, np.flatnonzero(np.diff(group[members])) + 1):
                if len(users):
                    at = int(self.home[users[0]] if is_local else access_point[users[0]])
                    yield Part(users, at, is_local, self.cell(at, users))

    def out_of_reach(self, local: Bools, access_point: Ints) -> Bools:
        """The users whom a placement gives a link that they do not have."""
        return np.where(local, ~self.can_be_local, self.served_by(access_point).uplink_gain == 0)

    def _finish(self) -> None:
        self._derive(has_deadlines="deadline" in self.features)


def as_deployment(given: object) -> Deployment:
    """`given` itself, refused unless it is one cell or a network."""
    if not isinstance(given, Deployment):
        raise InputError(f"this takes one cell or a network, not {kind_of(given).noun}")
    return given
