"""The methods side by side: their times, as ratios within one run, and the heuristics' gaps."""

from edgeplace.validation.benchmark.report import Measurement

__all__ = ["Measurement"]
