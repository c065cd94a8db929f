"""Whether an allocation meets the constraints of (P1), and if not, which it breaks."""

from collections.abc import Iterator
from typing import SupportsInt

import numpy as np

from edgeplace.models.allocation import Allocation
from edgeplace.models.arrays import Bools, Floats, Ints
from edgeplace.models.deployment import Deployment
from edgeplace.models.equations import evaluate
from edgeplace.models.kinds import Violation
from edgeplace.models.labels import user_label
from edgeplace.models.placements import as_access_points


def violations(instance: Deployment, allocation: Allocation, tolerance: float) -> list[Violation]:
    """Every constraint that is broken by more than the relative tolerance."""
    at = as_access_points(instance, allocation.local, allocation.access_point)
    found = [
        *out_of_reach(instance, allocation.local, at),
        *_unserved(instance, allocation),
        *_exceeded(instance, allocation, at, tolerance),
        *missed_deadlines(instance, allocation, tolerance),
    ]
    return [violation for violation in found if violation.excess > tolerance]


def out_of_reach(instance: Deployment, local: Bools, access_point: Ints) -> Iterator[Violation]:
    """A link of gain 0 carries nothing, whatever resources it is given."""
    lost = np.flatnonzero(instance.out_of_reach(local, access_point))
    if lost.size:
        k = int(lost[0])
        where = user_label(instance.access_point_name, access_point[k])
        fault = f"offloads to access point {where}, which it cannot reach"
        if local[k]:
            fault = "is local, but no broadcast reaches it"
        detail = f"user {user_label(instance.name, k)} {fault}{_others(lost.size)}"
        yield Violation("need for a link in reach", k, np.inf, detail)


def missed_deadlines(
    instance: Deployment, allocation: Allocation, tolerance: float
) -> Iterator[Violation]:
    """The worst miss, if there is one. A user that never finishes is reported under its cause."""
    if not instance.has_deadlines:
        return
    time, deadline = evaluate(instance, allocation).time, instance.deadline
    excess = np.where(np.isfinite(time), time, 0.0) / deadline - 1
    if count := np.count_nonzero(excess > tolerance):
        k = int(excess.argmax())
        detail = f"user {user_label(instance.name, k)} takes {time[k]:.8g} s"
        detail += f", but has {deadline[k]:.8g} s{_others(count)}"
        yield Violation("deadline", k, float(excess[k]), detail)


def _unserved(instance: Deployment, allocation: Allocation) -> Iterator[Violation]:
    """(12d) and (12e) allow 0, but a user that is given nothing never finishes."""
    local = allocation.local
    for constraint, key, needs in (
        ("positive bandwidth share (12e)", "bandwidth_share", ~local),
        ("positive edge frequency (12e)", "edge_frequency", ~local),
        ("positive local frequency (12d)", "local_frequency", local),
    ):
        values = getattr(allocation, key)
        lacking = np.flatnonzero(needs & ~(values > 0))
        if lacking.size:
            k = int(lacking[0])
            value = "NaN" if np.isnan(values[k]) else f"{values[k]:.6g}"
            role = "is local" if local[k] else "offloads"
            detail = f"user {user_label(instance.name, k)} {role}, but its {key} is {value}"
            yield Violation(constraint, k, np.inf, detail + _others(lacking.size))


@np.errstate(over="ignore")
def _exceeded(
    instance: Deployment, allocation: Allocation, access_point: Ints, tolerance: float
) -> Iterator[Violation]:
    local, capacity = allocation.local, np.atleast_1d(instance.edge_capacity)
    for constraint, key, limit in (
        ("bandwidth budget (12b)", "bandwidth_share", np.ones(len(capacity))),
        ("edge CPU budget (12c)", "edge_frequency", capacity),
    ):
        # As in (P2), what is handed to a local user is spent too.
        wasted, used = (
            np.bincount(access_point, _granted(getattr(allocation, key), users), len(limit))
            for users in (local, ~local)
        )
        total = used + wasted
        excess = total / limit - 1
        m = int(excess.argmax())
        detail = f"{key} sums to {total[m]:.8g}, above {limit[m]:.8g}"
        if instance.access_points > 1:
            detail += f", at access point {user_label(instance.access_point_name, m)}"
            detail += _others(np.count_nonzero(excess > tolerance))
        if wasted[m] > 1e-6 * total[m]:
            detail += f"; local users hold {wasted[m]:.4g} of it, and should have 0"
        yield Violation(constraint, None, float(excess[m]), detail)
    frequency, cap = _granted(allocation.local_frequency, local), instance.max_frequency
    k = int(np.argmax(frequency / cap))
    who = user_label(instance.name, k)
    detail = f"local_frequency of user {who} is {frequency[k]:.8g}, above {cap[k]:.8g}"
    yield Violation("local frequency cap (12d)", k, float(frequency[k] / cap[k] - 1), detail)


def _others(count: SupportsInt) -> str:
    return f" (and {int(count) - 1:,} more)" if int(count) > 1 else ""


def _granted(values: Floats, users: Bools) -> Floats:
    return np.where(users & (values > 0), values, 0.0)
