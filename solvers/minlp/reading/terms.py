"""The nonlinear terms of added constraints, whose convexity is proved or else tested."""

import math
from collections.abc import Iterator

import numpy as np

from edgeplace.models.arrays import Floats
from edgeplace.models.errors import InputError
from edgeplace.solvers.minlp.presolve.inequalities import Inequality
from edgeplace.solvers.minlp.presolve.normal_form import Box
from edgeplace.solvers.minlp.reading.convexity import shape_of
from edgeplace.solvers.minlp.reading.curves import Curve
from edgeplace.solvers.minlp.reading.regrouping import linear_factors
from edgeplace.solvers.minlp.reading.sums import UNDEFINED, Sum

STEEPEST = 1e6  # a tangent with a larger scaled slope is beyond what a solver resolves
LIMIT_STEPS = (0.5, 1e-60, 1e-120)  # along which a limit is taken


class Term(Curve):
    """A nonlinear term of an added constraint or objective, as function <= its epigraph column.

    Unless its convexity is `proved`, every tangent is held against every point that has been seen.
    That can refute convexity, but cannot prove it.
    """

    def __init__(self, name: str, function: Sum, epigraph: int) -> None:
        super().__init__(function)
        self.name, self.epigraph = name, epigraph
        self.proved = False
        self.inside: Floats | None = None  # values with a tangent, a gentle one if possible
        self._seen = np.empty((0, len(self.columns) + 2))  # (values, function, 1)
        self._planes = self._seen  # (slopes, -1, -limit): at most 0 on whatever is seen

    def probe(self, centre: Floats, box: Box) -> list[Inequality]:
        """Refuse the term unless it is convex within the bounds, and give its first tangents."""
        middle, lower, upper = self._start(centre, box)
        size, self._bounds = box.scale[self.columns], (lower, upper)
        ends = zip(lower.tolist(), upper.tolist(), strict=True)
        curvature = shape_of(self.function, dict(zip(self._keys, ends, strict=True)))
        self.proved = curvature.convex
        if not self.proved and curvature.concave:
            raise self._refusal("has a concave term where a convex one is needed")
        if not self.proved and linear_factors(self.function):
            raise self._refusal("multiplies continuous or unbounded variables")
        rng = np.random.default_rng(0)
        shape = (24, len(middle))
        steps = rng.choice([-1, 1], shape) * 10 ** rng.uniform(-1.5, 1.5, shape)
        samples = np.clip(middle + steps * np.maximum(np.abs(middle), size), lower, upper)
        tried = [middle, *((samples + middle) / 2), *samples]
        cuts = enumerate(map(self._tangent, tried))
        gentle = {i: cut for i, cut in cuts if cut and not self._is_steep(cut, box.scale)}
        self.inside = tried[min(gentle, default=0)]
        if not self.proved:
            self._test_along_axes(self.inside, samples)
            for values in tried[:9]:
                self._test_where_flattest(values, 1e-5 * np.maximum(np.abs(values), size))
        return [*(cut for i, cut in gentle.items() if i < 12), *self._domain()]

    def _test_along_axes(self, start: Floats, samples: Floats) -> None:
        for axis in np.eye(min(len(self.columns), 50), len(self.columns), dtype=bool):
            for far in (samples.min(axis=0), samples.max(axis=0)):
                self._tangent(np.where(axis, far, start))

    @np.errstate(all="ignore")
    def _test_where_flattest(self, values: Floats, steps: Floats) -> None:
        """Along the Hessian's least eigenvector, since a large curvature swamps any other way."""
        gradient, *moved = (self._linearise(x)[1] for x in (values, *values + np.diag(steps)))
        if gradient is None or any(each is None for each in moved):
            return
        hessian = (np.array(moved) - gradient) * steps
        unit = (np.abs(np.diag(hessian)) + 1e-12 * np.abs(gradient * steps) + 1e-100) ** -0.5
        way = unit * np.linalg.eigh((hessian + hessian.T) * np.outer(unit, unit))[1][:, 0]
        for length in (1e2, -1e2, 1e4, -1e4):
            self._tangent(np.clip(values + length * steps * way / np.abs(way).max(), *self._bounds))

    def _domain(self) -> Iterator[Inequality]:
        """A logarithm's or a root's argument is not negative, which tangents only approach."""
        for part in self.function.parts():
            for _, (name, (argument, *power)) in part.calls:
                root = name == "**" and power[0].constant % 1
                if (root or name in ("log", "log1p")) and not argument.calls:
                    row = Inequality.of(argument.times(-1))
                    yield row._replace(limit=row.limit + (name == "log1p"))

    def _start(self, centre: Floats, box: Box) -> tuple[Floats, Floats, Floats]:
        """A point with a tangent, within the implied bounds if possible, and those bounds."""
        rng, shape = np.random.default_rng(0), (400, len(self.columns))
        decades = rng.uniform(-1, 1, shape) * np.linspace(0, 12, shape[0])[:, None]
        far = rng.choice([-1, 1, 1], shape) * 10**decades * box.scale[self.columns]
        middle = centre[self.columns]
        shrunk = (middle * 10.0**-power for power in range(1, 12))
        trials = [middle, *shrunk, *far]
        for ends in ((box.least, box.most), (box.lower, box.upper)):
            lower, upper = (end[self.columns] for end in ends)
            for values in np.clip(trials, lower, upper):
                if self._linearise(values)[1] is not None:
                    return values, lower, upper
        raise InputError(
            f"{self.name} has no value, or no derivative, at any point that was tried; "
            "bound its variables to where it is defined"
        )

    def value(self, point: Floats) -> float:
        """The function, or its limit where it has no value, as x log(1 + 1/x) at 0."""
        values = point[self.columns]
        value = self._linearise(values)[0]
        if value < math.inf or self.inside is None:
            return value
        at, towards = self._keyed(values), self._keyed(self.inside)
        try:
            far, near, nearest = (self.function.evaluate(at, towards, t)[0] for t in LIMIT_STEPS)
        except UNDEFINED:
            return math.inf
        settled = abs(nearest - near) <= 1e-9 * (abs(far) + abs(nearest))
        return nearest if settled and math.isfinite(nearest) else math.inf

    def size(self, point: Floats, scale: Floats | None = None) -> float:
        """The larger of the value and its change over the values, or over their scales."""
        values = point[self.columns]
        value, slopes = self._linearise(values)
        if slopes is None:
            return abs(value) if value < math.inf else 0.0
        change = slopes * (values if scale is None else scale[self.columns])
        return float(np.abs(change).max(initial=abs(value)))

    def local_scale(self, point: Floats, scale: Floats) -> float | None:
        """Its size at a point. None at a zero of the function, where that says nothing."""
        values = point[self.columns]
        nearby = values + 1e-3 * np.where(values == 0, scale[self.columns], values)
        value, moved = self._linearise(values)[0], self._linearise(nearby)[0]
        return self.size(point) if abs(moved - value) < 2 * abs(value) < math.inf else None

    def cut(self, point: Floats, scale: Floats) -> Inequality | None:
        """A tangent that the point breaks, if there is one.

        Where the one at the point is too steep or missing, as for 1/x at 0, bisect the way from
        there to a point inside the domain.
        """
        assert self.inside is not None
        if self.value(point) <= point[self.epigraph]:
            return None
        # Beyond the bounds that were probed, the function need not be convex.
        values, steep = np.clip(point[self.columns], *self._bounds), None
        near, far, step = 0.0, 1.0, 0.0
        for _ in range(60):
            row = self._tangent(values + step * (self.inside - values))
            if row and row.excess(point) <= 1e-3 * step * row.sized_at(point, scale).size:
                far = step
            elif row and not self._is_steep(row, scale):
                return row
            else:
                near, steep = step, row or steep
            if far - near < 1e-15:
                break
            step = (near + far) / 2
        return steep

    def _is_steep(self, row: Inequality, scale: Floats) -> bool:
        return bool(np.abs(row.slopes * scale[row.columns]).max() > STEEPEST * scale[self.epigraph])

    def _tangent(self, values: Floats) -> Inequality | None:
        value, slopes = self._linearise(values)
        if slopes is None:
            return None
        limit = float(slopes @ values) - value
        if not self.proved:
            self._seen = np.vstack([self._seen[-500:], [*values, value, 1]])
            self._planes = np.vstack([self._planes[-500:], [*slopes, -1, -limit]])
            self._confirm(self._seen[-1], self._planes)
            self._confirm(self._planes[-1], self._seen)
        return Inequality(np.append(self.columns, self.epigraph), np.append(slopes, -1), limit)

    @np.errstate(over="ignore", invalid="ignore")
    def _confirm(self, one: Floats, others: Floats) -> None:
        terms = others * one
        if (terms.sum(axis=1) > 1e-9 * np.abs(terms).sum(axis=1)).any():
            raise self._refusal("has a term that lies below one of its own tangents")

    def _refusal(self, cause: str) -> InputError:
        return InputError(
            f"{self.name} is not convex within its variables' bounds: it {cause}; write it as "
            "convex <= concave, term by term (1/x <= y, not 1 <= x*y), or bound its variables "
            "more tightly; a sum that a budget limits needs a bounded variable of its own"
        )
