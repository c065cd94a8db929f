"""Algorithm 1: the ellipsoid method on the dual problem (20), over lambda, mu and nu.

Each step minimises the Lagrangian (18) by Propositions 3.1-3.3 and halves the ellipsoid along
the subgradients (33)-(35). The answer is `optimal` only once the cost of the allocation meets the
dual function (19), which by those propositions bounds it from below. With m multipliers that
takes O(m^2) steps.
"""

import math
from typing import NamedTuple

import numpy as np

from edgeplace.models.allocation import Allocation, Multipliers
from edgeplace.models.arrays import Bools, Floats
from edgeplace.models.equations import evaluate, uplink_rate
from edgeplace.models.errors import InputError, whole_number
from edgeplace.models.instance import Instance
from edgeplace.models.outcome import Answer
from edgeplace.solvers.derivation import propositions

MAX_USERS = 50  # that offload; 50 take about 100,000 steps
GAP = 1e-9  # between the cost and the dual function, relative
# The most by which the dual function can still rise within the ellipsoid, relative. It is flat
# at its top, so the multipliers are accurate to about the square root of this.
ACCURACY = 1e-12


class _Minimum(NamedTuple):
    """The minimum of the Lagrangian at some prices: lambda for each user, then mu and nu."""

    prices: Floats
    share: Floats
    frequency: Floats
    subgradient: Floats
    value: float  # g(lambda, mu, nu), equation (19)


def allocate(instance: Instance, local: Bools, *, max_iterations: int | None = None) -> Answer:
    """Solve (15) by (16), and (17) by its dual."""
    edge = np.flatnonzero(~local)
    if len(edge) > MAX_USERS:
        raise InputError(
            f"ellipsoid takes at most {MAX_USERS} offloading users and this placement has "
            f"{len(edge):,}; use closed-form, which solves the same equations at any size"
        )
    if max_iterations is None:
        max_iterations = 200 * (len(edge) + 2) ** 2  # shrinks the mean axis by e^100
    limit = whole_number("max_iterations", max_iterations, 1)
    share, frequency, rate_price = np.zeros((3, instance.users))
    allocation = Allocation(local, share, frequency, propositions.local_frequency(instance) * local)
    if not len(edge):
        return Answer("optimal", allocation, multipliers=Multipliers(rate_price, 0.0, 0.0))

    offloaders = instance.select(edge)
    found, steps = _maximise_dual(offloaders, limit)
    if found is None:
        note = "Propositions 3.1-3.3 gave a time, share or frequency that is negative or not finite"
        return Answer("failed", None, steps, note=note)
    fitted = _fitted(offloaders, found.share, found.frequency)
    share[edge], frequency[edge] = fitted.bandwidth_share, fitted.edge_frequency
    rate_price[edge] = found.prices[:-2]
    prices = Multipliers(rate_price, float(found.prices[-2]), float(found.prices[-1]))
    if (gap := _gap(offloaders, found)) <= GAP:
        return Answer("optimal", allocation, steps, multipliers=prices)
    cause = "the iteration limit was reached" if steps == limit else "the ellipsoid collapsed"
    note = f"{cause} while the cost and the dual function differed by {gap:.0e}"
    return Answer("stopped", allocation, steps, multipliers=prices, note=note)


@np.errstate(all="ignore")  # what is not finite is caught below
def _maximise_dual(users: Instance, limit: int) -> tuple[_Minimum | None, int]:
    """The best prices found, or None if a closed form gave nonsense; and the number of steps."""
    # The ellipsoid is {centre + axes u : |u| <= 1}. It starts around the box [0, ceiling].
    centre = _price_ceiling(users) / 2
    m = len(centre)
    axes = np.diag(math.sqrt(m) * centre)
    best = None
    for step in range(1, limit + 1):
        if centre.min() <= 0:  # outside the domain of (20): keep the half towards it
            cut = axes[centre.argmin()]
        else:
            here = _minimise_lagrangian(users, centre)
            if not (math.isfinite(here.value) and min(here.share.min(), here.frequency.min()) >= 0):
                return None, step
            if best is None or here.value >= best.value:
                best = here
            cut = here.subgradient @ axes
            rise = math.sqrt(cut @ cut)
            if rise <= ACCURACY * abs(best.value) and _gap(users, here) <= GAP:
                return here, step
            if not rise > ACCURACY**2 * abs(best.value):
                break
        # The smallest ellipsoid that holds the half that was kept.
        direction = cut / math.sqrt(cut @ cut)
        reach = axes @ direction
        centre = centre + reach / (m + 1)
        squeeze = 1 - math.sqrt((m - 1) / (m + 1))
        axes = m / math.sqrt(m * m - 1) * (axes - np.outer(squeeze * reach, direction))
    return best, step


def _minimise_lagrangian(users: Instance, prices: Floats) -> _Minimum:
    rate_price, bandwidth_price, edge_price = prices[:-2], prices[-2], prices[-1]
    time = propositions.upload_time(users, rate_price)  # (21)
    share = propositions.bandwidth_share(users, rate_price, bandwidth_price)  # (24)
    frequency = propositions.edge_frequency(users, edge_price)  # (30)

    subgradient = np.empty(len(prices))
    subgradient[:-2] = users.task_size / time - uplink_rate(users, share)  # (33)
    subgradient[-2] = share.sum() - 1  # (34)
    subgradient[-1] = frequency.sum() - users.edge_capacity  # (35)

    computing = users.time_weight @ (users.workload / frequency)
    objective = propositions.upload_weight(users) @ time + computing  # (17a)
    return _Minimum(prices, share, frequency, subgradient, float(objective + prices @ subgradient))


def _price_ceiling(users: Instance) -> Floats:
    """Upper limits on the optimal prices, from the costs of an equal split.

    At the optimum, uploading and computing each cost no more than at an equal split. By (21),
    lambda is the square of a user's cost of uploading, over its weight and task size. Doubling
    the shares at most halves that cost, so mu is below its total. By (30), nu F^c is the cost of
    computing.
    """
    equal = np.full(users.users, 1 / users.users)
    weight = propositions.upload_weight(users)
    uploading = weight @ (users.task_size / uplink_rate(users, equal))
    computing = users.time_weight @ (users.workload / (equal * users.edge_capacity))
    rate_price = uploading**2 / (weight * users.task_size)
    return np.array([*rate_price, uploading, computing / users.edge_capacity])


@np.errstate(invalid="ignore")
def _fitted(users: Instance, share: Floats, frequency: Floats) -> Allocation:
    """Shares and frequencies scaled to use up their budgets, as they do at the optimal prices."""
    nobody = np.zeros(users.users, bool)
    edge = frequency / frequency.sum() * users.edge_capacity
    return Allocation(nobody, share / share.sum(), edge, np.zeros(users.users))


def _gap(users: Instance, minimum: _Minimum) -> float:
    cost = evaluate(users, _fitted(users, minimum.share, minimum.frequency)).cost
    return abs(1 - minimum.value / cost)
