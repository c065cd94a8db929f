"""A deadline is a raised time weight. This derivation is ours; docs/deadlines.md has it in full.

Give T_k <= D_k the multiplier eta_k. The Lagrangian is then the paper's (18) with beta^T + eta_k in
place of beta^T, less eta_k D_k. So (16), (21), (24) and (30) hold as they are, and a user whose
deadline binds needs one more root search: for the eta_k at which T_k = D_k.

Here both shared resources are fractions of their budgets, so nu is the price of the whole edge CPU.
"""

import math
from typing import Any

import numpy as np

from edgeplace.solvers.derivation.kernel import buy_bandwidth, compiled, efficiency

Record = Any  # one entry of an array of `DEVICE` or `LINK`
Records = Any  # such an array

DEVICE = np.dtype(
    [
        ("waiting_weight", "f8"),  # gamma, the cost of one second of broadcast
        ("time_weight", "f8"),
        ("energy", "f8"),  # beta^E kappa L^3; over the computing time squared, it is (4) weighted
        ("best_time", "f8"),  # of computing at the frequency (16)
        ("least_time", "f8"),  # of computing at F_k
        ("deadline", "f8"),
        ("broadcast", "i8"),  # which one the user hears
        ("level", "i8"),  # its rank in that broadcast, from 1 for the strongest downlink
    ]
)
LINK = np.dtype(
    [
        ("user", "i8"),
        ("access_point", "i8"),
        ("upload_weight", "f8"),  # beta^T + beta^E p
        ("time_weight", "f8"),
        ("upload_time", "f8"),  # over the whole band, at 1 nat/s/Hz
        ("snr", "f8"),  # over the whole band
        ("edge_time", "f8"),  # with the whole edge CPU
        ("deadline", "f8"),
        # `offload` fills in the rest, and starts from it the next time.
        ("eta", "f8"),
        ("share", "f8"),  # of the band
        ("cpu", "f8"),  # the share of the edge CPU
        ("demand", "f8"),  # for bandwidth, as in `kernel`
        ("cost", "f8"),  # with both resources paid for
        ("share_by_mu", "f8"),  # the derivatives of the two shares by the two prices
        ("share_by_nu", "f8"),
        ("cpu_by_nu", "f8"),
    ]
)


@compiled
def compute_locally(device: Record, broadcast_time: float) -> tuple[float, float]:
    """A local user's least cost, and its eta. The cost is infinite if F_k is too slow.

    The user runs at the frequency (16), or as much faster as its deadline needs.
    """
    time, eta = device.best_time, 0.0
    left = device.deadline - broadcast_time
    if left < device.least_time:
        return math.inf, 0.0
    if left < time:
        time = left
        eta = max(2 * device.energy / time**3 - device.time_weight, 0.0)  # (16), solved for eta
    waiting = device.waiting_weight * broadcast_time
    return waiting + device.time_weight * time + device.energy / time**2, eta


@compiled
def offload(link: Record, mu: float, nu: float, tolerance: float) -> None:
    """Buy the cheapest resources that meet the deadline, to a relative `tolerance`.

    The time falls as eta grows, and is nearly linear in v = 1 / sqrt(beta^T + eta). So Newton's
    method works on v, within a bracket. The `cost` is a lower bound at any eta >= 0.
    """
    largest = 1 / math.sqrt(link.time_weight)  # v at eta = 0
    low, high = 0.0, math.inf
    for _ in range(200):
        lateness, fall = _buy(link, mu, nu)
        if lateness <= 0 and link.eta == 0:
            return
        v = 1 / math.sqrt(link.time_weight + link.eta)
        if lateness > 0:
            high = v
        else:
            low = v
        if abs(lateness) <= tolerance * link.deadline or low >= high * (1 - 1e-15):
            return
        newton = min(v - lateness * v**3 / (2 * fall), largest)
        if low < newton < high:
            v = newton
        elif low > 0:
            v = math.sqrt(low * min(high, largest))
        else:
            v = high / 100
        link.eta = max(1 / v**2 - link.time_weight, 0.0) if v < largest else 0.0


@compiled
def _buy(link: Record, mu: float, nu: float) -> tuple[float, float]:
    """Propositions 3.1-3.3 at the raised weight, with neither share above 1.

    Returns T_k - D_k, and how fast that falls with eta.
    """
    upload_weight, time_weight = link.upload_weight + link.eta, link.time_weight + link.eta
    m = math.sqrt(mu)
    _, link.demand = buy_bandwidth(upload_weight * link.upload_time, link.snr, m, link.demand)
    share = link.share = min(link.demand / m, 1.0)  # (21) and (24)
    cpu = link.cpu = min(math.sqrt(time_weight * link.edge_time / nu), 1.0)  # (30)

    nats, _, elasticity = efficiency(link.snr / share)
    upload_time, edge_time = link.upload_time / (share * nats), link.edge_time / cpu  # (6), (8)
    lateness = upload_time + edge_time - link.deadline
    link.cost = link.upload_weight * upload_time + link.time_weight * edge_time
    link.cost += mu * share + nu * cpu

    # A share depends only on its weight over its price, which gives every derivative.
    share_by_eta = share / (upload_weight * (2 + elasticity)) if share < 1 else 0.0
    cpu_by_eta = cpu / (2 * time_weight) if cpu < 1 else 0.0
    link.share_by_mu = -share_by_eta * upload_weight / mu
    link.cpu_by_nu = -cpu_by_eta * time_weight / nu
    link.share_by_nu = 0.0
    fall = share_by_eta * mu / upload_weight + cpu_by_eta * nu / time_weight
    if link.eta > 0:
        link.cost += link.eta * lateness
        if fall > 0:  # eta moves with the prices, so that the time stays at the deadline
            link.share_by_mu += share_by_eta**2 / fall
            link.share_by_nu += share_by_eta * cpu_by_eta / fall
            link.cpu_by_nu += cpu_by_eta**2 / fall
    return lateness, fall


@compiled
def times_with(link: Record, share: float, cpu: float) -> tuple[float, float]:
    """The times (6) and (8) with these shares of the band and of the edge CPU."""
    return link.upload_time / (share * math.log1p(link.snr / share)), link.edge_time / cpu
