"""Products of a binary and a variable, and the linear constraints that hold them exactly."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from edgeplace.models.arrays import Floats
from edgeplace.solvers.minlp.presolve.inequalities import Inequality
from edgeplace.solvers.minlp.reading.sums import Sum


class Literal(NamedTuple):
    """A binary column b if `on` is 1, and 1 - b if it is 0."""

    binary: int
    on: int

    @property
    def opposite(self) -> "Literal":
        return Literal(self.binary, 1 - self.on)

    def as_sum(self) -> Sum:
        return Sum(1 - self.on, {self.binary: 2 * self.on - 1}, (), 1.0)


class Product(NamedTuple):
    """The column `factor` where the literal is 1, and the constant `rest` where it is 0."""

    literal: Literal
    factor: int
    rest: float


def envelopes(products: Mapping[Product, int], least: Floats, most: Floats) -> Iterator[Inequality]:
    """McCormick's inequalities for each product's column, within these bounds.

    They are exact once the binary is fixed. Before that an infinite bound leaves some out, so a
    search makes them anew as it learns better bounds.
    """
    for ((b, on), x, rest), z in products.items():
        slope, off = 2 * on - 1, 1 - on  # the literal is s = off + slope * b
        for sign, end in ((1.0, least[x]), (-1.0, most[x])):
            if least[b] == most[b] == on:
                yield Inequality(np.array([z, x]), sign * np.array([1, -1]), 0.0)
            elif least[b] == most[b] == off:
                yield Inequality(np.array([z]), np.array([sign]), sign * rest)
            elif math.isfinite(end):
                # s (x - end) and (1 - s) (x - end) have the sign of x - end.
                gap = end - rest
                slopes = sign * np.array([-1, gap * slope])
                yield Inequality(np.array([z, b]), slopes, -sign * (rest + gap * off))
                slopes = sign * np.array([1, -1, -gap * slope])
                yield Inequality(np.array([z, x, b]), slopes, -sign * gap * on)
