"""The numbers by which the claims are checked. A gap is between two curves, not within one draw."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import Polynomial

from edgeplace.models.arrays import Floats
from edgeplace.validation.reproduce.experiments import BASELINES, MBIT, PROPOSED
from edgeplace.validation.reproduce.samples import Curves
from edgeplace.validation.reproduce.verdicts import Measure


def largest_gap(
    curves: Curves, schemes: Sequence[str], to: str, quantities: Sequence[str] = ("cost",)
) -> float:
    """The largest distance of these curves from another, above or below, relative to it."""
    return float(np.abs([curves.excess(s, to, q) for s in schemes for q in quantities]).max())


def smallest_saving(curves: Curves, schemes: Sequence[str], on: Sequence[str] = BASELINES) -> float:
    """The least that any of these schemes saves on any of the others, at any point."""
    return -float(np.max([curves.excess(scheme, other) for scheme in schemes for other in on]))


def setback(values: Floats) -> float:
    """The deepest dip of a rising curve as a part of its whole rise; infinite if it has none."""
    rise = values[-1] - values[0]
    return math.inf if rise <= 0 else float((np.maximum.accumulate(values) - values).max() / rise)


def spread(values: Floats) -> float:
    """How far the highest point lies above the lowest, relative to it."""
    return float(values.max() / values.min() - 1)


def exponent(curves: Curves, scheme: str, quantity: str) -> float:
    """The n for which the curve is closest to a multiple of K^n, by least squares on logarithms."""
    x, y = np.log(curves.x), np.log(curves(scheme, quantity))
    x = x - x.mean()
    return float(x @ y / (x @ x))


def quadratic_fit(curves: Curves) -> tuple[Polynomial, float]:
    """The parabola closest to the number of placements that greedy costs, and its R-square."""
    count = curves("greedy", "iterations")
    parabola = Polynomial.fit(curves.x, count, 2)
    return parabola, float(1 - np.var(count - parabola(curves.x)) / np.var(count))


def crossing(curves: Curves) -> float:
    """The S in Mbit at which independent first costs more than all-edge; infinite if never."""
    excess = curves.excess("independent", "all-edge")
    if not (excess > 0).any():
        return math.nan if np.isnan(excess).any() else math.inf
    first = int(np.argmax(excess > 0))
    around = slice(max(first - 1, 0), first + 1)
    return float(np.exp(np.interp(0, excess[around], np.log(curves.x[around])))) / MBIT


def early_fall(curves: Curves) -> float:
    """The part of the optimal total time's fall over all beta that is over by beta = 0.1."""
    time, early = curves("exact", "time"), curves.between(high=0.1)("exact", "time")
    return float((time[0] - early[-1]) / (time[0] - time[-1]))


def lead_growth(curves: Curves) -> float:
    """The smallest rise, from one K to the next, of a proposed scheme's lead over a baseline."""
    return float(np.diff([curves(b) - curves(p) for p in PROPOSED for b in BASELINES]).min())


# The measures that several claims share.


def gap_to_optimum(scheme: str) -> Measure:
    return Measure("largest gap to the optimum", lambda c: largest_gap(c, [scheme], "exact"))


def saving_on_baselines(scheme: str) -> Measure:
    return Measure("smallest saving on either", lambda c: smallest_saving(c, [scheme]))


def gap_to_all_edge(
    schemes: Sequence[str], where: str, low: float, high: float = math.inf
) -> Measure:
    return Measure(
        f"largest gap at {where}",
        lambda c: largest_gap(c.between(low, high), schemes, "all-edge"),
    )


def gap_left(schemes: Sequence[str]) -> Measure:
    def read(curves: Curves) -> float:
        first, last = curves.between(high=curves.x[0]), curves.between(curves.x[-1])
        before, after = (np.float64(largest_gap(c, schemes, "all-edge")) for c in (first, last))
        return float(after / before)

    return Measure("part of the gap left at the end", read)


def trend(schemes: Sequence[str], quantity: str = "cost", sign: int = 1) -> Measure:
    return Measure(
        f"largest step back, of the whole {'rise' if sign > 0 else 'fall'}",
        lambda c: float(np.max([setback(sign * c(scheme, quantity)) for scheme in schemes])),
    )


def share_of_draws(quantity: str) -> Measure:
    return Measure("share of the draws", lambda c: c("exact", quantity)[0])


def growth(scheme: str, quantity: str, low: int, high: int) -> Measure:
    return Measure(
        f"exponent of K from {low} to {high}",
        lambda c: exponent(c.between(low, high), scheme, quantity),
        unit="",
    )


def relative_growth(greedy: str, quantity: str) -> Measure:
    """How many times more greedy's work grows than ADMM's, from 10 to 25 users."""

    def read(curves: Curves) -> float:
        ratio = curves.between(10, 25).excess(greedy, "admm", quantity) + 1
        return float(ratio[-1] / ratio[0])

    return Measure("ratio of growths, K = 10 to 25", read, unit="x")
