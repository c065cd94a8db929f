"""The size of each variable that is added, read from the constraints that tie it to known ones.

A variable may be in Hz or in a gain's units, and its bounds may be missing or far too wide.
"""

import math
from collections.abc import Sequence

import numpy as np

from edgeplace.models.arrays import Bools, Floats
from edgeplace.solvers.minlp.presolve.inequalities import Inequality, Matrix
from edgeplace.solvers.minlp.reading.terms import Term

WIDEST_RANGE = 1e14  # between the sizes that different constraints need of one variable
WIDEST_IN_TERM = 1e10  # the same for one in a nonlinear term, whose tangents cannot be tightened
LONGEST_CHAIN = 8  # of added variables, each defined by the one before


class ColumnScales:
    """Finds `scale` for the columns whose `given` size is NaN.

    `centre` gets a value of that size for each, and `badly_scaled` those that have no one size.
    """

    def __init__(
        self,
        constraints: Sequence[Inequality],
        terms: Sequence[Term],
        given: Floats,
        integer: Bools,
        bounds: tuple[Floats, Floats],
        centre: Floats,
    ) -> None:
        self._integer, (self._least, self._most) = integer, bounds
        self.scale, self.centre, known = given.copy(), centre.copy(), ~np.isnan(given)
        self.badly_scaled: set[int] = set()
        self._epigraphs = {term.epigraph: term for term in terms}
        unknown = np.flatnonzero(~known).tolist()
        self._constraints: dict[int, list[Inequality]] = {j: [] for j in unknown}
        self._terms: dict[int, list[Term]] = {j: [] for j in unknown}
        for term in terms:
            for j in term.columns[~known[term.columns]].tolist():
                self._terms[j].append(term)
        for row in (*constraints, *(row for term in terms for row in _inner_sums(term))):
            for j in row.columns[~known[row.columns]].tolist():
                self._constraints[j].append(row)

        ways = self._from_constraints, self._from_terms, self._from_neighbours, self._from_bounds
        while unknown := [j for j in self._constraints if math.isnan(self.scale[j])]:
            for way in ways:
                found = {j: size for j in unknown if 0 < (size := way(j)) < math.inf}
                if found:
                    break
            for j, size in (found or {unknown[0]: 1.0}).items():
                self._assign(j, size)
        for j in self._constraints:  # once more, now that every neighbour has a size
            if 0 < (size := self._from_constraints(j)) < math.inf:
                self._assign(j, size)

    def _assign(self, j: int, size: float) -> None:
        least, most = self._least[j], self._most[j]
        # A range far below what the constraints need means that they hold a variable at 0.
        if max(-least, most) > (0 if j in self._epigraphs else 1e-12 * size):
            size = max(min(size, max(-least, most)), least, -most)
        self.scale[j] = size
        self.centre[j] = min(max(size if most > 0 else -size, least), most)

    def _from_constraints(self, j: int) -> float:
        """Between the least and the most that constraints need of it, and within what all allow."""
        if (term := self._epigraphs.get(j)) is not None:
            if np.isnan(self.scale[term.columns]).any():
                return 0.0
            # The centre may be outside the term's domain, which then mostly lies nearer to 0.
            factors = (sign * 0.1**i for sign in (1, -1) for i in range(12))
            sizes = (term.size(self.centre * f, self.scale * f) for f in factors)
            size = next(filter(None, sizes), 0.0)
            if size and term.function.calls[0][1].function in ("exp", "logsumexp"):
                # exp(-500) says nothing, nor does a softplus that far out.
                return max(size, min(1.0, self._from_neighbours(j)))
            return size
        needed, allowed = [], [math.inf]
        for row in self._constraints[j]:
            neighbours = self.scale[row.columns[row.columns != j]]
            if not len(neighbours) or np.isnan(neighbours).any():
                continue  # a mere bound, or too early to say
            slope, others, (tightest, loosest) = self._around(j, row)
            if self._most[j] > 0 if slope < 0 else self._least[j] < 0:  # it helps by growing
                typical = others[(len(others) - 1) // 2] if len(others) else 0.0
                needed.append(max(typical, -tightest) / abs(slope))
            elif len(others):
                allowed.append(max(others[-1], loosest) / abs(slope))
        needed = [size for size in needed if size > 0]
        if not needed:
            return min(allowed)
        if self._terms[j] and min(max(needed), *allowed) > WIDEST_IN_TERM * min(needed):
            self.badly_scaled.add(j)
        if (in_term := self._from_terms(j)) > max(needed):
            needed.append(in_term)
        if min(max(needed), *allowed) > WIDEST_RANGE * min(needed):
            self.badly_scaled.add(j)
        return min(math.sqrt(min(needed)) * math.sqrt(max(needed)), *allowed)

    def _from_terms(self, j: int) -> float:
        """Where a nonlinear term of it reaches the size that the term has in its row."""
        for term in self._terms[j]:
            given = term.epigraph not in self._constraints
            target = self.scale[term.epigraph] if given else self._from_neighbours(term.epigraph)
            if target < math.inf:
                point, trials = self.centre.copy(), []
                unknown = [j, *term.columns[np.isnan(self.scale[term.columns])]]
                value = math.nan  # the first trial shows no change
                for power in range(-30, 31):
                    point[unknown] = 10.0**power if self._most[j] > 0 else -(10.0**power)
                    before, value = value, abs(term.value(point))
                    # Far out, a logarithm is too flat to tell one size from another.
                    if 0 < value < math.inf and abs(value - before) > value / 5:
                        miss = abs(math.log(value) - math.log(target))
                        trials.append((round(miss), abs(power), power, value))
                if any(value > target / 100 for *_, value in trials):
                    return 10.0 ** min(trials)[2]
        return 0.0

    def _from_neighbours(self, j: int) -> float:
        """The least size at which it matches something else in a row."""
        sizes = []
        for row in self._constraints[j]:
            slope, others, limits = self._around(j, row)
            switches = np.abs(row.slopes[self._integer[row.columns]])
            floor = 1e-14 * switches.sum()
            amounts = others if len(others) else [*map(abs, limits), *switches]
            sizes += [amount / abs(slope) for amount in amounts if amount > floor]
        return min(sizes, default=math.inf)

    def _from_bounds(self, j: int) -> float:
        ends = (abs(self._least[j]), abs(self._most[j]))
        return float(max((end for end in ends if end < math.inf), default=0.0))

    def _around(self, j: int, row: Inequality) -> tuple[float, Floats, tuple[float, float]]:
        """Its slope, the sizes of the known continuous terms, and the limit's range by the rest."""
        integer, itself = self._integer[row.columns], row.columns == j
        sizes = np.abs(row.slopes * self.scale[row.columns])[~integer & ~itself]
        switches = row.slopes[integer]
        tightest = row.limit - switches.clip(min=0).sum()
        if abs(tightest) < 1e-14 * np.abs(switches).sum():
            tightest = 0.0
        limits = (tightest, row.limit - switches.clip(max=0).sum())
        return float(row.slopes[itself][0]), np.sort(sizes[sizes > 0]), limits


def resolutions(constraints: Sequence[Inequality], scale: Floats, added: Bools) -> Floats:
    """The scales, with those of the `added` columns cut down to their least step.

    In w >= cost + 1e12 * b the scale of w is 1e12, yet a w as small as the cost is not nothing.
    """
    matrix, finest = Matrix.of(constraints), scale.copy()
    slopes, chosen = np.abs(matrix.value), added[matrix.column]
    for _ in range(LONGEST_CHAIN):
        least = matrix.smallest(slopes * finest[matrix.column])
        np.minimum.at(finest, matrix.column[chosen], (least[matrix.row] / slopes)[chosen])
    return finest


def _inner_sums(term: Term) -> list[Inequality]:
    """The sums inside a term, as equations: what is added up has the same unit."""
    parts = [part for part in term.function.parts() if len(part.slopes) + bool(part.constant) > 1]
    return [Inequality.of(part.times(sign)) for part in parts for sign in (1, -1)]
