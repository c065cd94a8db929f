"""A claim is one number measured on a figure's curves, and the range in which it must lie."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from edgeplace.validation.experiments.samples import Curves, Samples
from edgeplace.validation.experiments.sweeps import SPLIT_POWER

Verdict = Literal["holds", "fails", "inconclusive"]
FIRM = 0.95  # a verdict is firm if this share of the bootstrap's resamples agree with it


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
    measured_with_split_power: float  # on the means, with p_0 / K for each unicast
    verdict_with_split_power: Verdict

    @property
    def marks(self) -> str:
        """What would change the verdict: other draws (d), medians (m), or split power (s)."""
        changes = {
            "d": self.agreement < FIRM,
            "m": self.verdict_on_medians != self.verdict,
            "s": self.verdict_with_split_power != self.verdict,
        }
        return "".join(mark for mark, changed in changes.items() if changed)


def judge(claim: Claim, reading: str, samples: Samples) -> Finding:
    """Test a claim on the means, and see whether the verdict survives the open choices."""
    means = samples.curves("mean")
    measured, verdict = claim.test(means)
    agreeing = [claim.test(curves)[1] == verdict for curves in samples.resampled("mean")]
    split = means.with_split_power() if SPLIT_POWER in samples.sweep.schemes else means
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
        *claim.test(split),
    )
