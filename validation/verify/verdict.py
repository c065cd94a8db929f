"""Verify a certificate: the allocation is feasible, the leaves cover all, and the bounds meet."""

import math
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any

import flint

from edgeplace.models.allocation import Allocation
from edgeplace.models.certificate import Certificate, Leaf
from edgeplace.models.instance import Instance
from edgeplace.models.progress import Progress, silent
from edgeplace.models.tabular import Table, Tabular
from edgeplace.validation.verify.balls import Problem

PRECISION = 256  # bits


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

    def __bool__(self) -> bool:
        return self.passed

    def tables(self) -> list[Table]:
        notes = [f"Fault: {fault}." for fault in self.faults]
        if self.upper_bound is not None:
            notes.append(f"The allocation is feasible, and costs at most {self.upper_bound!r}.")
        if self.lower_bound is not None:
            notes.append(f"Every placement lies in a leaf, of which there are {self.leaves:,}.")
            notes.append(f"No allocation costs less than {self.lower_bound!r}.")
        if self.gap is not None:
            notes.append(f"The relative width is {self.gap:.1e}; {self.tolerance:g} is allowed.")
        return [Table("Verified: optimal" if self.passed else "NOT verified", notes=notes)]

    def _frame_data(self) -> list[dict[str, Any]]:
        return [self.to_dict()]


def verify(
    instance: Instance, certificate: Certificate, gap: float, progress: Progress = silent
) -> Verification:
    """Prove an interval that holds the optimum. It passes if its relative width is within `gap`."""
    leaves, users = certificate.leaves, len(certificate.allocation.local)
    if users != instance.users:
        fault = f"the certificate is for {users:,} users, and the instance has {instance.users:,}"
        return Verification(False, None, None, None, gap, len(leaves), (fault,))
    lower = upper = width = None
    precision, flint.ctx.prec = flint.ctx.prec, PRECISION
    try:
        problem = Problem(instance)
        infeasible = _infeasibility(instance, certificate.allocation)
        if not infeasible:
            upper = math.nextafter(float(problem.cost(certificate.allocation).upper()), math.inf)
        invalid = _bad_leaf(leaves, len(problem.times)) or _hole(leaves, len(problem.times))
        if not invalid:
            lower = _lower_bound(problem, certificate, progress)
    finally:
        flint.ctx.prec = precision
    faults = [fault for fault in (infeasible, invalid) if fault]
    if lower is not None and upper is not None:
        width = 1 - lower / upper
        if not width <= gap:
            faults.append("the bounds are too far apart to show that the allocation is optimal")
    return Verification(not faults, lower, upper, width, gap, len(leaves), tuple(faults))


def _infeasibility(instance: Instance, allocation: Allocation) -> str:
    """The first constraint that is broken, by however little."""
    local, share, edge = allocation.local, allocation.bandwidth_share, allocation.edge_frequency
    frequency = allocation.local_frequency
    if not all((amounts >= 0).all() for amounts in (share, edge, frequency)):
        return "a resource is negative, against (12d) or (12e)"
    if not all((amounts > 0).all() for amounts in (share[~local], edge[~local], frequency[local])):
        return "a user has none of a resource that it needs"
    if sum(map(Fraction, share.tolist())) > 1:
        return "the bandwidth shares sum to more than 1, against (12b)"
    if sum(map(Fraction, edge.tolist())) > instance.edge_capacity:
        return "the edge frequencies sum to more than the capacity, against (12c)"
    if (frequency > instance.max_frequency).any():
        return "a local frequency is above its cap, against (12d)"
    return ""


def _bad_leaf(leaves: tuple[Leaf, ...], levels: int) -> str:
    for number, leaf in enumerate(leaves):
        if min(leaf.bandwidth_price, leaf.edge_price, *(step.price for step in leaf.path)) < 0:
            return f"leaf {number} has a negative price"
        if any(last >= levels for _, last in leaf.levels):
            return f"leaf {number} has a level that this instance does not"
    return ""


def _hole(leaves: tuple[Leaf, ...], levels: int) -> str:
    """A level is covered under a path if a leaf there holds it, or both sides of a split do."""
    # For each depth and path, the covered levels as the bits of an integer.
    covered: dict[int, dict[tuple[tuple[int, bool], ...], int]]
    covered = defaultdict(lambda: defaultdict(int))
    for leaf in leaves:
        path = tuple((step.split, step.more) for step in leaf.path)
        for first, last in leaf.levels:
            covered[len(path)][path] |= (2 << last) - (1 << first)
    for depth in range(max(covered, default=0), 0, -1):
        for path, bits in covered[depth].items():
            parent, (split, more) = path[:-1], path[-1]
            covered[depth - 1][parent] |= bits & covered[depth].get((*parent, (split, not more)), 0)
    missing = (1 << levels) - 1 - covered[0][()]
    return f"no leaf holds some placements of level {missing.bit_length() - 1}" if missing else ""


def _lower_bound(problem: Problem, certificate: Certificate, progress: Progress) -> float:
    """The least of the leaves' bounds, rounded down. No cost is negative."""
    offloading_costs = lru_cache(maxsize=1)(problem.offloading_costs)
    leaves = sorted(certificate.leaves, key=lambda leaf: (leaf.bandwidth_price, leaf.edge_price))
    least = math.inf
    for done, leaf in enumerate(leaves):
        progress("checking leaves", done, len(leaves))
        offloading = offloading_costs(leaf.bandwidth_price, leaf.edge_price)
        least = min(least, float(problem.bound(leaf, certificate.splits, offloading)))
    return max(0.0, math.nextafter(least, -math.inf))
