"""Verify a certificate: the allocation is feasible, the leaves cover all, and the bounds meet."""

import math
import os
from collections import defaultdict
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context
from fractions import Fraction
from threading import RLock as Lock
from typing import Any

import flint
import numpy as np

from edgeplace.models.allocation import Allocation
from edgeplace.models.certificate import Certificate, Leaf
from edgeplace.models.deployment import LOCAL, Deployment
from edgeplace.models.labels import user_label
from edgeplace.models.network import Network, as_network
from edgeplace.models.progress import Progress, silent
from edgeplace.models.tabular import Table, Tabular
from edgeplace.validation.verify.balls import Lagrangian

PRECISION = 256  # bits
_one_at_a_time = Lock()  # python-flint has one precision for the whole process
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: globals().update(_one_at_a_time=Lock()))


@dataclass(frozen=True)
class Verification(Tabular):
    """What a certificate proves. A bound that it does not prove is None."""

    passed: bool
    lower_bound: float | None  # on the cost of every allocation of every placement
    upper_bound: float | None  # on the cost of the certificate's allocation
    gap: float | None  # their distance, relative to the upper
    tolerance: float
    leaves: int
    faults: tuple[str, ...]
    infeasible: bool = False  # what is proved is that nothing meets the deadlines

    def __bool__(self) -> bool:
        return self.passed

    def tables(self) -> list[Table]:
        if self.infeasible:
            cover = f"Every placement lies in a leaf, of which there are {self.leaves:,}."
            reason = "In none of them can the users meet their deadlines within the budgets."
            return [Table("Verified: infeasible", notes=[cover, reason])]
        notes = [f"Fault: {fault}." for fault in self.faults]
        if self.upper_bound is not None:
            notes.append(f"The allocation is feasible, and costs at most {self.upper_bound!r}.")
        if self.lower_bound is not None:
            notes.append(f"Every placement lies in a leaf, of which there are {self.leaves:,}.")
            notes.append(f"No allocation costs less than {self.lower_bound!r}.")
        if self.gap is not None:
            notes.append(f"The relative width is {self.gap:.1e}; {self.tolerance:g} is allowed.")
        title = f"Verified: optimal to within {_width(self.gap or 0.0)}"
        return [Table(title if self.passed else "NOT verified", notes=notes)]

    def _frame_data(self) -> list[dict[str, Any]]:
        return [self.to_dict()]


def verify(
    problem: Deployment, certificate: Certificate, gap: float, progress: Progress = silent
) -> Verification:
    """Prove an interval that holds the optimum, or that nothing is feasible.

    An interval passes if its relative width is within `gap`.
    """
    network, leaves = as_network(problem), len(certificate.leaves)
    if fault := _misfit(network, certificate):
        return Verification(False, None, None, None, gap, leaves, (fault,))
    lower = upper = width = None
    with _one_at_a_time:
        precision, flint.ctx.prec = flint.ctx.prec, PRECISION
        try:
            lagrangian = Lagrangian(network)
            broken = "there is no allocation, and the leaves do not show that none is feasible"
            if certificate.allocation is not None:
                upper, broken = _upper_bound(lagrangian, certificate.allocation)
            invalid = _bad_leaf(lagrangian, certificate)
            invalid = invalid or _hole(certificate.leaves, len(lagrangian.times[0]))
            if not invalid and certificate.allocation is None:
                without_cost = Lagrangian(network, weight=0)
                if _lower_bound(without_cost, certificate, progress) > 0:
                    return Verification(True, None, None, None, gap, leaves, (), infeasible=True)
            if not invalid:
                lower = _lower_bound(lagrangian, certificate, progress)
        finally:
            flint.ctx.prec = precision
    faults = [fault for fault in (broken, invalid) if fault]
    if lower is not None and upper is not None:
        width = 1 - lower / upper
        if not width <= gap:
            fault = f"the bounds are too far apart: they prove it optimal to within {_width(width)}"
            if (needed := _rounded_up(width)) < 1:
                fault += f"; to accept that, pass --gap {needed:g}"
            faults.append(fault)
    return Verification(not faults, lower, upper, width, gap, leaves, tuple(faults))


def _rounded_up(width: float) -> float:
    """To two digits, so that no text claims more than was proved."""
    return float(Context(prec=2, rounding=ROUND_CEILING).create_decimal(max(width, 0.0)))


def _width(width: float) -> str:
    width = _rounded_up(width)
    return f"{100 * width:.2g}%" if 1e-4 <= width < 1 else f"a relative {width:g}"


def _misfit(network: Network, certificate: Certificate) -> str:
    """How the certificate's sizes, or those who have the program, differ from the problem's."""
    allocation, sites = certificate.allocation, network.access_points
    if allocation is not None and (users := len(allocation.local)) != network.users:
        return f"the certificate is for {users:,} users, and the instance has {network.users:,}"
    for leaf in certificate.leaves:
        for count in {np.size(leaf.bandwidth_price), np.size(leaf.edge_price)} - {sites}:
            return f"the certificate is for {count:,} access points, and the instance has {sites:,}"
    if differing := set(certificate.has_program) ^ set(
        np.flatnonzero(network.has_program).tolist()
    ):
        return f"the certificate is for another has_program, first at user number {min(differing)}"
    return ""


def _upper_bound(lagrangian: Lagrangian, allocation: Allocation) -> tuple[float | None, str]:
    """The allocation's cost, rounded up; or the first constraint that it breaks, however little."""
    network, local, at = lagrangian.network, allocation.local, allocation.access_point
    share, edge = allocation.bandwidth_share, allocation.edge_frequency
    frequency = allocation.local_frequency
    at = network.home if at is None else at
    if not all((amounts >= 0).all() for amounts in (share, edge, frequency)):
        return None, "a resource is negative, against (12d) or (12e)"
    if not all((amounts > 0).all() for amounts in (share[~local], edge[~local], frequency[local])):
        return None, "a user has none of a resource that it needs"
    if not np.isin(at, range(network.access_points)).all() or network.out_of_reach(local, at).any():
        return None, "a user has an access point that it cannot reach"
    for m, capacity in enumerate(network.edge_capacity.tolist()):
        if sum(map(Fraction, share[at == m].tolist())) > 1:
            return None, "the bandwidth shares sum to more than 1, against (12b)"
        if sum(map(Fraction, edge[at == m].tolist())) > capacity:
            return None, "the edge frequencies sum to more than the capacity, against (12c)"
    if (frequency > network.max_frequency).any():
        return None, "a local frequency is above its cap, against (12d)"
    cost, times = lagrangian.spent(allocation, at.tolist())
    for k, (time, deadline) in enumerate(zip(times, network.deadline.tolist(), strict=True)):
        if deadline < math.inf and not time <= deadline:
            excess = float(time - deadline)
            return None, f"user {user_label(network.name, k)} misses its deadline by {excess:.2g} s"
    return math.nextafter(float(cost.upper()), math.inf), ""


def _bad_leaf(lagrangian: Lagrangian, certificate: Certificate) -> str:
    """The first price that is negative, or choice that this problem does not have."""
    network, times = lagrangian.network, lagrangian.times
    for number, leaf in enumerate(certificate.leaves):
        prices = np.hstack([leaf.bandwidth_price, leaf.edge_price, [s.price for s in leaf.path]])
        if prices.min() < 0:
            return f"leaf {number} has a negative price"
        if any(last >= len(times[0]) for _, last in leaf.levels or ()):
            return f"leaf {number} has a level that this instance does not"
    for number, split in enumerate(certificate.splits):
        if (
            max(split.users, default=0) >= network.users
            or max(split.access_points, default=LOCAL) >= network.access_points
            or any(level >= len(times.get(broadcast, ())) for broadcast, level in split.levels)
        ):
            return f"split {number} has a choice that this instance does not"
    return ""


def _hole(leaves: tuple[Leaf, ...], levels: int) -> str:
    """A level is covered under a path if a leaf there holds it, or both sides of a split do."""
    # For each depth and path, the covered levels as the bits of an integer.
    covered: dict[int, dict[tuple[tuple[int, bool], ...], int]]
    covered = defaultdict(lambda: defaultdict(int))
    for leaf in leaves:
        path = tuple((step.split, step.more) for step in leaf.path)
        for first, last in [(0, levels - 1)] if leaf.levels is None else leaf.levels:
            covered[len(path)][path] |= (2 << last) - (1 << first)
    for depth in range(max(covered, default=0), 0, -1):
        for path, bits in covered[depth].items():
            parent, (split, more) = path[:-1], path[-1]
            covered[depth - 1][parent] |= bits & covered[depth].get((*parent, (split, not more)), 0)
    missing = (1 << levels) - 1 - covered[0][()]
    if missing and all(leaf.levels is None for leaf in leaves):
        return "no leaf holds some placements"
    return f"no leaf holds some placements of level {missing.bit_length() - 1}" if missing else ""


def _lower_bound(lagrangian: Lagrangian, certificate: Certificate, progress: Progress) -> float:
    """The least of the leaves' bounds, rounded down. No cost is negative."""
    # Leaves with the same prices share most of their work, so they are taken together.
    leaves = sorted(
        certificate.leaves, key=lambda leaf: str((leaf.bandwidth_price, leaf.edge_price))
    )
    least = math.inf
    for done, leaf in enumerate(leaves):
        progress("checking leaves", done, len(leaves))
        least = min(least, float(lagrangian.bound(leaf, certificate.splits)))
    return max(0.0, math.nextafter(least, -math.inf))
