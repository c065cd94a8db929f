"""Good multipliers and tangent points, in floating point. An error here can only weaken a bound."""

import math
from contextlib import suppress
from typing import NamedTuple

_LEAST_SHARE = 1e-100


class Guesser(NamedTuple):
    """The numbers of a `Link`, rounded."""

    sending: float
    time_weight: float
    size: float
    snr: float
    edge_time: float
    deadline: float

    def best(self, mu: float, nu: float) -> tuple[float, float]:
        """The best eta and share of the band, where nu is the price of the whole edge CPU."""
        with suppress(ArithmeticError, ValueError, RuntimeError):  # at absurd prices
            eta, share = 0.0, self._best_share(mu)
            if self.deadline < math.inf and self._lateness(math.log(share), mu, nu) > 0:
                eta, share = self._just_in_time(share, mu, nu)
            if 0 <= eta < math.inf and 0 < share <= 1:
                return eta, share
        return 0.0, 1.0

    def _best_share(self, mu: float) -> float:
        """Where more band is just worth its price, by the secant method on the logarithms."""
        if not mu or not self.sending:
            return _LEAST_SHARE if mu else 1.0
        share, slope, step, before = (
            min(math.sqrt(self.sending * self.size / mu) / 2, 1),
            2.0,
            0.0,
            0.0,
        )
        for _ in range(12):
            excess = math.log(self.sending * self._time_saved(share) / mu)
            if step:
                slope = min(max((before - excess) / step, 1.0), 2.0)
            step, before = excess / slope, excess
            share *= math.exp(step)
            if abs(step) < 1e-11:
                break
        return min(share, 1.0)

    def _just_in_time(self, least: float, mu: float, nu: float) -> tuple[float, float]:
        from scipy.optimize import brentq  # slow to import, and only deadlines need it

        if self._lateness(0.0, mu, nu) > 0:  # with the whole band, only the CPU can still help
            left = max(self.deadline - self.size / math.log1p(self.snr), self.edge_time)
            return max(nu * self.edge_time / left**2 - self.time_weight, self._eta(1, mu)), 1.0
        share = math.exp(brentq(self._lateness, math.log(least), 0.0, (mu, nu), xtol=1e-15))
        return self._eta(share, mu), share

    def _eta(self, share: float, mu: float) -> float:
        """The multiplier at which this share is the best."""
        return max(mu / self._time_saved(share) - self.sending, 0.0)

    def _lateness(self, log_share: float, mu: float, nu: float) -> float:
        """ln(T / D) at that multiplier."""
        share = math.exp(log_share)
        work = (self.time_weight + self._eta(share, mu)) * self.edge_time
        slowing = math.sqrt(nu / max(work, 1e-250)) if work < nu else 1.0
        time = self.size / (share * math.log1p(self.snr / share)) + self.edge_time * slowing
        return math.log(min(time / self.deadline, 1e300))

    def _time_saved(self, share: float) -> float:
        """Minus the derivative of the upload time."""
        nats, v = math.log1p(self.snr / share), self.snr / (share + self.snr)
        gain = v * v * (1 / 2 + v / 3 + v * v / 4) if v < 1e-4 else nats - v
        return self.size * gain / (share * nats) ** 2
