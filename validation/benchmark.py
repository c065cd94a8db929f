"""Timings of the methods, side by side."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Measurement:
    """One figure, and the target that it is held to, if any."""

    name: str
    value: float
    unit: str = "x"
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""
