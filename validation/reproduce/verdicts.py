"""A claim is one number measured on a figure's curves, and the range in which it must lie."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from edgeplace.validation.reproduce.experiments import GREEDY_ELLIPSOID, OTHER_UNIT, SPLIT_POWER
from edgeplace.validation.reproduce.samples import Curves, Samples

Verdict = Literal["holds", "fails", "inconclusive"]
FIRM = 0.95  # a verdict is firm if this share of the bootstrap's resamples agree with it
MARKS = {
    "d": f"other draws, in over {1 - FIRM:.0%} of resamples",
    "m": "medians in place of means",
    "s": "the power p_0 / K for each of independent's unicasts",
    "u": "ADMM's frequencies in units of F^c, tried in Figures 8 and 9",
    "c": "timing greedy with the closed form in place of Algorithm 1",
}


class Measure(NamedTuple):
    """A number read from a figure."""

    text: str
    read: Callable[[Curves], float]
    unit: str = "%"  # "%" shows a fraction as a percentage
    digits: int = 3


@dataclass(frozen=True)
class Claim:
    """A statement of Section V, in our words, and what it takes to hold."""

    figure: str
    statement: str
    measure: Measure
    least: float = -math.inf
    most: float = math.inf

    @property
    def needs(self) -> str:
        """The range, as a reader sees it."""
        if self.least == -math.inf:
            return f"<= {self.shown(self.most)}"
        if self.most == math.inf:
            return f">= {self.shown(self.least)}"
        return f"{self.shown(self.least)} to {self.shown(self.most)}"

    def shown(self, value: float) -> str:
        """A value of the measure, with its unit."""
        if not math.isfinite(value):
            return "none"
        _, _, unit, digits = self.measure
        number = 100 * value if unit == "%" else value
        return np.format_float_positional(round(number, digits), digits, True, False, "-") + unit

    def test(self, curves: Curves) -> tuple[float, Verdict]:
        """The measured value and the verdict."""
        with np.errstate(divide="ignore", invalid="ignore"):
            # The optimum is proved to 1e-9, so a smaller difference is a tie. Adding 0 mends -0.
            value = round(float(self.measure.read(curves)), 8) + 0.0
        if math.isnan(value):
            return value, "inconclusive"
        return value, "holds" if self.least <= value <= self.most else "fails"


@dataclass(frozen=True)
class Finding:
    """One claim tested under one reading of the correlation."""

    figure: str
    claim: str
    measure: str
    needs: str
    correlation_model: str
    measured: float  # on the means, which are what the paper plots
    shown: str  # the same, rounded and with its unit
    verdict: Verdict
    agreement: float  # the share of the bootstrap's resamples that give the same verdict
    measured_on_medians: float
    verdict_on_medians: Verdict
    # The rest are on the means, and None for a figure that does not run the other choice.
    measured_with_split_power: float | None  # p_0 / K for each of independent's unicasts
    verdict_with_split_power: Verdict | None
    measured_with_other_unit: float | None  # ADMM's edge frequencies in units of F^c
    verdict_with_other_unit: Verdict | None
    measured_with_closed_form: float | None  # greedy timed as it is, without Algorithm 1
    verdict_with_closed_form: Verdict | None

    @property
    def marks(self) -> str:
        """The letter in `MARKS` of each thing that would change the verdict."""
        changes = {
            "d": self.agreement < FIRM,
            "m": self.verdict_on_medians != self.verdict,
            "s": self.verdict_with_split_power not in (self.verdict, None),
            "u": self.verdict_with_other_unit not in (self.verdict, None),
            "c": self.verdict_with_closed_form not in (self.verdict, None),
        }
        return "".join(mark for mark, changed in changes.items() if changed)


def check_claim(claim: Claim, reading: str, samples: Samples) -> Finding:
    """Test a claim on the means, and see whether the verdict survives the open choices."""
    means = samples.curves("mean")
    measured, verdict = claim.test(means)
    agreeing = [claim.test(curves)[1] == verdict for curves in samples.resampled("mean")]

    def instead_of(scheme: str, other: str) -> tuple[float | None, Verdict | None]:
        was_run = {scheme, other} <= set(samples.sweep.schemes)
        return claim.test(means.exchanged(scheme, other)) if was_run else (None, None)

    return Finding(
        claim.figure,
        claim.statement,
        claim.measure.text,
        claim.needs,
        reading,
        measured,
        claim.shown(measured),
        verdict,
        sum(agreeing) / len(agreeing),
        *claim.test(samples.curves("median")),
        *instead_of("independent", SPLIT_POWER),
        *instead_of("admm", OTHER_UNIT),
        *instead_of(GREEDY_ELLIPSOID, "greedy"),
    )
