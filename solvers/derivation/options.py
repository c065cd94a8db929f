"""An instance or a network as the derivation sees it: each user's options, in arrays of records."""

from typing import NamedTuple

import numpy as np

from edgeplace.models.arrays import Bools, Floats, Ints
from edgeplace.models.deployment import LOCAL, Deployment
from edgeplace.models.equations import LN2
from edgeplace.solvers.derivation import propositions
from edgeplace.solvers.derivation.deadlines import DEVICE, LINK, Records

# Each deadline is lengthened by this much of itself. Rounding error then cannot make a feasible
# problem look infeasible, nor raise a bound.
ALLOWANCE = 1e-13


class Options(NamedTuple):
    """The users stand by broadcast and, within one, from the strongest downlink to the weakest.

    A broadcast is at level j if its weakest local user has the j-th of its users' distinct downlink
    gains, and at level 0 if nobody in it is local. Those who have the program wait for nothing. At
    each home they form a broadcast of their own, with a negative number and only level 0.
    """

    order: Ints  # each user's number in the problem
    devices: Records
    links: Records  # by user; one whose access point is LOCAL stands for computing locally
    access_points: int
    broadcasts: Ints  # the numbers, in the network, of those that have users
    first_user: Ints  # where each broadcast begins among the users, and where the last ends
    first_level: Ints  # the same, in `times`
    times: Floats  # tau_0 at each level of each broadcast


def devices_of(problem: Deployment, allowance: float = ALLOWANCE) -> Records:
    """Every user as a local one."""
    devices = np.zeros(problem.users, DEVICE)
    energy_weight, workload = problem.energy_weight, problem.workload
    devices["waiting_weight"] = problem.time_weight + energy_weight * problem.receive_power
    devices["time_weight"] = problem.time_weight
    devices["energy"] = energy_weight * problem.energy_coefficient * workload**3
    devices["best_time"] = workload / propositions.local_frequency(problem)
    devices["least_time"] = workload / problem.max_frequency
    devices["deadline"] = problem.deadline * (1 + allowance)
    return devices


def links_of(
    problem: Deployment, users: Ints, sites: Ints, allowance: float = ALLOWANCE
) -> Records:
    """Each of these users as one that offloads to the access point beside it in `sites`."""
    band = np.atleast_1d(problem.uplink_bandwidth)[sites]
    gain = problem.uplink_gain.reshape(problem.users, -1)[users, sites]
    links = np.zeros(len(users), LINK)
    links["user"], links["access_point"] = users, sites
    links["upload_weight"] = propositions.upload_weight(problem)[users]
    links["time_weight"] = problem.time_weight[users]
    links["upload_time"] = problem.task_size[users] * LN2 / band
    links["snr"] = problem.transmit_power[users] * gain / (band * problem.noise_density)
    links["edge_time"] = problem.workload[users] / np.atleast_1d(problem.edge_capacity)[sites]
    links["deadline"] = problem.deadline[users] * (1 + allowance)
    return links


@np.errstate(divide="ignore")
def time_alone(links: Records) -> Floats:
    """Each link's time with its access point to itself."""
    time: Floats = links["upload_time"] / np.log1p(links["snr"]) + links["edge_time"]
    return time


def options_of(problem: Deployment, uplinks: Bools | None = None) -> Options:
    """All the options with which a user could meet its deadline if it were alone.

    `uplinks` says which of the K x M links to take; by default, all that are in reach.
    """
    users, download = problem.users, propositions.download_time(problem)
    gain = problem.served_by().downlink_gain
    broadcast = np.where(problem.has_program, -1 - problem.home, problem.broadcast)
    order = np.lexsort((-gain, broadcast))
    gain, broadcast, download = gain[order], broadcast[order], download[order]

    leads, weaker = np.ones((2, users), bool)
    leads[1:] = broadcast[1:] != broadcast[:-1]
    weaker[1:] = leads[1:] | (gain[1:] != gain[:-1])
    can_be_local = np.isfinite(download)
    hears = can_be_local & (broadcast >= 0)
    place = leads.cumsum() + (weaker & hears).cumsum() - 1  # of each user's level, in `times`
    first_level = np.append((place - hears)[leads], place[-1] + 1)
    times = np.zeros(first_level[-1])
    times[place[hears]] = download[hears]
    devices = devices_of(problem)[order]
    devices["broadcast"] = leads.cumsum() - 1
    # A user who hears nothing stands past the last level.
    devices["level"] = place + ~can_be_local - first_level[devices["broadcast"]]

    in_reach = (problem.uplink_gain.reshape(users, -1) > 0 if uplinks is None else uplinks)[order]
    time_left = devices["deadline"] - np.where(hears, download, 0)
    in_time = can_be_local & (time_left >= devices["least_time"])
    columns = np.column_stack((in_time, in_reach))
    position, column = np.divmod(np.flatnonzero(columns), columns.shape[1])
    links = links_of(problem, order[position], column + LOCAL)
    links["user"] = position
    possible = (column == 0) | (time_alone(links) <= links["deadline"])
    return Options(
        order,
        devices,
        links if possible.all() else links[possible],
        in_reach.shape[1],
        broadcast[leads],
        np.append(np.flatnonzero(leads), users),
        first_level,
        times,
    )
