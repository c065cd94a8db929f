"""Whether an allocation meets the constraints of (P1), and if not, which it breaks."""

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Real

import numpy as np

from edgeplace.models.allocation import Allocation
from edgeplace.models.errors import InputError
from edgeplace.models.instance import Bools, Floats, Instance, user_label


@dataclass(frozen=True)
class Violation:
    """A broken constraint."""

    constraint: str
    user: int | None  # the first that breaks it; None for a shared budget
    excess: float  # relative to the limit; infinite where a user is left without a resource
    detail: str


def check_tolerance(tolerance: object) -> None:
    """Refuse what is not a relative tolerance."""
    real = isinstance(tolerance, Real) and not isinstance(tolerance, bool)
    if not (real and 1e-12 <= tolerance < np.inf):  # type: ignore[operator]
        raise InputError(f"tolerance is {tolerance!r:.40}; give a number from 1e-12, such as 1e-4")


def violations(instance: Instance, allocation: Allocation, tolerance: float) -> list[Violation]:
    """Every constraint that is broken by more than the relative tolerance."""
    found = [*_unserved(instance, allocation), *_exceeded(instance, allocation)]
    return [violation for violation in found if violation.excess > tolerance]


def _unserved(instance: Instance, allocation: Allocation) -> Iterator[Violation]:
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
            if lacking.size > 1:
                detail += f" (and {lacking.size - 1:,} more)"
            yield Violation(constraint, k, np.inf, detail)


@np.errstate(over="ignore")
def _exceeded(instance: Instance, allocation: Allocation) -> Iterator[Violation]:
    local = allocation.local
    yield _budget("bandwidth budget (12b)", "bandwidth_share", allocation, 1.0)
    yield _budget("edge CPU budget (12c)", "edge_frequency", allocation, instance.edge_capacity)
    frequency, cap = _granted(allocation.local_frequency, local), instance.max_frequency
    k = int(np.argmax(frequency / cap))
    who = user_label(instance.name, k)
    detail = f"local_frequency of user {who} is {frequency[k]:.8g}, above {cap[k]:.8g}"
    yield Violation("local frequency cap (12d)", k, float(frequency[k] / cap[k] - 1), detail)


def _budget(constraint: str, key: str, allocation: Allocation, limit: float) -> Violation:
    """As in (P2), what is handed to a local user is spent too."""
    values, local = getattr(allocation, key), allocation.local
    wasted = float(_granted(values, local).sum())
    total = float(_granted(values, ~local).sum()) + wasted
    detail = f"{key} sums to {total:.8g}, above {limit:.8g}"
    if wasted > 1e-6 * total:
        detail += f"; local users hold {wasted:.4g} of it, and should have 0"
    return Violation(constraint, None, total / limit - 1, detail)


def _granted(values: Floats, users: Bools) -> Floats:
    return np.where(users & (values > 0), values, 0.0)
