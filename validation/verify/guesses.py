"""Good multipliers and tangent points, in floating point. An error here can only weaken a bound.

`terms` has a column for each link, with the numbers of `Link.rounded`.
"""

from collections.abc import Callable

import numpy as np

from edgeplace.models.instance import Bools, Floats


@np.errstate(all="ignore")
def best_shares(terms: Floats, eta: Floats, mu: Floats) -> Floats:
    """The shares of the band at which one more bit of it is just worth its price."""
    sending, _, size, snr, _, _ = terms
    return _bisect(lambda share: (sending + eta) * _time_saved(size, snr, share) > mu, len(mu))


@np.errstate(all="ignore")
def deadline_prices(terms: Floats, mu: Floats, nu: Floats) -> Floats:
    """Each link's best eta. The time that the upload leaves decides the share of the edge CPU."""
    prices, timed = np.zeros(len(mu)), terms[-1] < np.inf
    if not timed.any():
        return prices
    sending, time_weight, size, snr, edge_time, deadline = terms[:, timed]
    mu, nu = mu[timed], nu[timed]

    def time_left(share: Floats) -> Floats:
        left: Floats = deadline - size / (share * np.log1p(snr / share))
        return left

    def by_cpu(share: Floats) -> Floats:
        eta: Floats = nu * edge_time / time_left(share) ** 2 - time_weight
        return eta.clip(0)

    def too_small(share: Floats) -> Bools:
        worth_more: Bools = (sending + by_cpu(share)) * _time_saved(size, snr, share) > mu
        late: Bools = time_left(share) < edge_time
        return worth_more | late

    share = _bisect(too_small, len(mu))
    eta = np.where(share < 1, mu / _time_saved(size, snr, share) - sending, by_cpu(share))
    unhurried = np.fmax(edge_time, np.sqrt(nu * edge_time / time_weight))
    binds = time_left(share) <= unhurried + 1e-12 * deadline
    prices[timed] = np.where(binds & (eta > 0) & (eta < np.inf), eta, 0)
    return prices


def _time_saved(size: Floats, snr: Floats, share: Floats) -> Floats:
    """Minus the derivative of the upload time."""
    nats, v = np.log1p(snr / share), snr / (share + snr)
    gain = np.where(v < 1e-5, v**2 / 2 + v**3 / 3, nats - v)
    return size * gain / (share * nats) ** 2


def _bisect(too_small: Callable[[Floats], np.ndarray], count: int) -> Floats:
    low, high = np.full(count, 1e-100), np.ones(count)
    for _ in range(64):
        share = np.sqrt(low * high)
        raise_it = too_small(share)
        low, high = np.where(raise_it, share, low), np.where(raise_it, high, share)
    return high
