"""A Pyomo model read into columns, linear constraints and convex functions."""

import copy
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import EqualityExpression

from edgeplace.models.arrays import Bools, Floats, Ints
from edgeplace.models.deployment import LOCAL
from edgeplace.models.minlp import values
from edgeplace.models.minlp.placement import Builder, placement_model
from edgeplace.solvers.minlp.presolve.column_scales import ColumnScales, resolutions
from edgeplace.solvers.minlp.presolve.inequalities import Inequality
from edgeplace.solvers.minlp.presolve.normal_form import Box, implied_bounds
from edgeplace.solvers.minlp.presolve.products import Literal, Product, envelopes
from edgeplace.solvers.minlp.reading.added import Additions, Side
from edgeplace.solvers.minlp.reading.columns import Columns
from edgeplace.solvers.minlp.reading.curves import ModeCurve
from edgeplace.solvers.minlp.reading.expressions import Reader
from edgeplace.solvers.minlp.reading.extension import Extension
from edgeplace.solvers.minlp.reading.sums import Sum, total
from edgeplace.solvers.minlp.reading.terms import Term


class Program:
    """Minimise a linear objective over bounds, constraints and convex curves.

    `constraints`, `curves` and `cost` are the placement model's own. `sides`, `terms`, `products`
    and `objective` were added; the last is None if the cost is minimised.
    """

    def __init__(
        self, instance: Any, model: pyo.ConcreteModel | None, build: Builder = placement_model
    ) -> None:
        self.original = build(instance)
        self.instance = self.original.instance
        extension = None if model is None else Extension(model, self.original)
        self.columns = columns = Columns(self.original, extension.variables if extension else None)
        self.extensions = extension.names if extension else ()
        self._read_own()
        self.added = extension.constraints if extension else []
        self.sides: list[Side] = []
        self.objective: Side | None = None
        self.products: dict[Product, int] = {}  # the column of each
        if extension and self.extensions:
            modes = {j: Literal(c.binary, c.on) for c in self.curves for j in c.continuous}
            read = Additions(extension, columns, self.constraints, modes)
            self.sides, self.objective, self.products = read.sides, read.objective, read.products

        self.lower, self.upper, self.integer = columns.limits()
        self.scale = self.resolution = np.ones(len(self.lower))
        start = np.clip(self.scale, self.lower, self.upper)
        self.centre = (self.plain_point(False, start) + self.plain_point(True, start)) / 2
        self.tangents: list[Inequality] = []  # the first ones of the added terms
        self.scaling_fault = ""  # why no solver's bound can be believed
        if self.extensions:
            self._prepare_added()

    @property
    def terms(self) -> list[Term]:
        return [term for side in self._with_objective() for term in side.terms]

    @property
    def minimised(self) -> Inequality:
        """The objective, as a constraint's excess."""
        return self.objective.linear if self.objective else self.cost

    @property
    def is_changed(self) -> bool:
        """Whether anything was added to the placement model, or a variable of it was narrowed."""
        return bool(self.extensions) or not self.columns.untouched

    def linear_constraints(self) -> list[Inequality]:
        return [*self.constraints, *(side.linear for side in self.sides)]

    def envelopes(self, box: Box) -> list[Inequality]:
        """The constraints that hold the products within a box."""
        return list(envelopes(self.products, box.least, box.most))

    def implied(
        self,
        constraints: Sequence[Inequality],
        lower: Floats,
        upper: Floats,
        integer: Bools,
        scale: Floats | None = None,
    ) -> tuple[Floats, Floats]:
        """The bounds that some linear constraints and the products imply."""
        least, most = implied_bounds(constraints, lower, upper, integer, scale)
        if self.products and (least <= most).all():
            constraints = [*constraints, *envelopes(self.products, least, most)]
            return implied_bounds(constraints, least, most, integer, scale)
        return least, most

    def unbounded_factor(self) -> str:
        """An added variable without bounds in a product, which weakens the search, as a note."""
        for _, j, _ in self.products:
            if j >= self.columns.own and np.isinf([end[j] for end in self._implied]).any():
                return f"a binary multiplies {self.columns.name(j)}, which needs two bounds"
        return ""

    def without_added(self) -> "Program":
        """The same bounds on the model's own variables, but none of the added constraints."""
        plain = copy.copy(self)
        plain.sides, plain.tangents, plain.extensions, plain.scaling_fault = [], [], (), ""
        plain.products = {}
        own = ~self.columns.added
        plain.lower, plain.upper = (np.where(own, end, 0.0) for end in (self.lower, self.upper))
        plain.centre = np.where(own, self.centre, 0.0)
        return plain

    def plain_point(self, local: bool, others: Floats) -> Floats:
        """Everyone in one mode, as far as the bounds allow, with plain resources."""
        j = self.columns.of(self.original.local)
        return self.placed((self.upper if local else self.lower)[j] > 0.5, others)

    def placed(self, local: Bools, others: Floats, at: Ints | None = None) -> Floats:
        """The point of a placement with plain resources, and the added variables of `others`."""
        return self.columns.point(values.plain_allocation(self.original, local, at), others)

    def decisions(self) -> Ints:
        """The integer columns, but for those that follow from the placement."""
        chosen = self.integer & (self.lower < self.upper)
        for option, block, _ in values.blocks(self.original):
            if option == LOCAL:
                chosen[self.columns.of(block.reaches)] = False
        return np.flatnonzero(chosen)

    def box(
        self, constraints: Sequence[Inequality], held: Ints | None = None, at: Floats | None = None
    ) -> Box:
        """The columns as the constraints and the modes bound them, with some held as in a point."""
        lower, upper = self.lower.copy(), self.upper.copy()
        if held is not None and at is not None:
            lower[held] = np.maximum(lower[held], at[held].round())
            upper[held] = np.minimum(upper[held], at[held].round())
        for _ in range(3):
            lower, upper = self._by_mode(lower, upper)
            least, most = self.implied(constraints, lower, upper, self.integer, self.scale)
            before = lower, upper
            lower, upper = np.where(self.integer, least, lower), np.where(self.integer, most, upper)
            if np.array_equal(before, (lower, upper)) or (least > most).any():
                break
        nearest, farthest = np.maximum(least, -most), np.maximum(most, -least)
        scale = np.maximum(np.clip(10 * farthest, 1e-6 * self.scale, self.scale), nearest / 10)
        scale = np.where(self.integer | (lower >= upper) | np.isinf(scale), self.scale, scale)
        return Box(lower, upper, least, most, scale, self.integer)

    def rescale(self, point: Floats) -> None:
        """Suit the scales to a point, since a term such as exp(x) has no one size."""
        sizes = {}
        for term in self.terms:
            j, most = term.epigraph, self._implied[1][term.epigraph]
            size = term.local_scale(point, self.scale) or self._usual_scale[j]
            if size < 1e-30 * self._usual_scale[j] and j not in self.minimised.columns:
                size = self._usual_scale[j]  # it has vanished from its constraint
            sizes[j] = min(size, most) if most > 0 else size
        if not all(1e-2 < size / self.scale[j] < 1e2 for j, size in sizes.items()):
            given = self._given.copy()
            given[list(sizes)] = list(sizes.values())
            self._set_scales(given, point)

    def ordering(self) -> list[Inequality]:
        """Users alike in every field can swap places, so let the earlier one be local first.

        This is not part of the public model, where an added constraint may tell them apart.
        """
        episode = values.receiving(self.original) is not self.original.local
        if episode or self.is_changed:
            return []
        fields = self.instance.to_dict()["users"]
        compared = [column for key, column in fields.items() if key not in ("name", "x", "y")]
        records = zip(*compared, strict=True)
        alike: dict[str, list[int]] = {}
        for j, record in zip(self.columns.of(self.original.local), records, strict=True):
            alike.setdefault(repr(record), []).append(j)
        pairs = (pair for group in alike.values() for pair in pairwise(group))
        return [Inequality(np.array(pair), np.array([-1.0, 1.0]), 0.0) for pair in pairs]

    def _by_mode(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Bounds that every allocation meets, though the model lets a time exceed its equation."""
        waits = self.columns.of(values.receiving(self.original))
        least, most = (
            self.columns.assign(ends, values.broadcast_values(self.original, ends[waits] > 0.5))
            for ends in (lower, upper)
        )
        for curve in self.curves:
            if lower[curve.binary] == upper[curve.binary] == curve.off:
                most[curve.continuous] = 0.0
        for ((binary, on), _, rest), j in self.products.items():
            if lower[binary] == upper[binary] != on:
                least[j] = most[j] = rest
        return np.maximum(lower, least), np.minimum(upper, most)

    def _with_objective(self) -> list[Side]:
        return [*self.sides, self.objective] if self.objective else self.sides

    def _read_own(self) -> None:
        read = Reader(self.columns.own_number, exact=False).read
        self.cost = Inequality.of(read(self.original.cost))
        self.constraints: list[Inequality] = []
        self.curves: list[ModeCurve] = []
        for constraint in self.original.component_data_objects(pyo.Constraint):
            left, right = map(read, constraint.expr.args)
            side = total([left, right.times(-1)])
            if side.calls:
                on = constraint.parent_block().switch[constraint]
                self.curves.append(ModeCurve(side, read(on)))
                continue
            self.constraints.append(Inequality.of(side))
            if isinstance(constraint.expr, EqualityExpression):
                self.constraints.append(Inequality.of(side.times(-1)))

    def _prepare_added(self) -> None:
        """Find the sizes of the added columns, and examine the nonlinear terms."""
        own = ~self.columns.added
        least, most = self.implied(self.linear_constraints(), self.lower, self.upper, self.integer)
        if (least > most).any():
            least, most = self.lower, self.upper
        self._implied = least, most
        self._given = np.where(own | self.integer | (self.lower == self.upper), 1.0, np.nan)
        centre = np.clip(self.centre, least, most)
        found = self._set_scales(self._given, centre)
        self.centre = found.centre
        if found.badly_scaled:
            name = self.columns.name(min(found.badly_scaled))
            self.scaling_fault = (
                f"the constraints need {name} at sizes too far "
                "apart for a solver; use a smaller big M, give it tight bounds, or split it in two"
            )

        box = Box(self.lower, self.upper, least, most, self.scale, self.integer)
        local = self.columns.of(self.original.local)
        modes = {
            mode: self.placed(ends > 0.5, centre)
            for mode, ends in (("computes locally", most[local]), ("offloads", least[local]))
        }
        for side in self._with_objective():
            self.tangents += [cut for term in side.terms for cut in term.probe(self.centre, box)]
            side.check_modes(modes, box, self.columns.own)
        self._usual_scale = self.scale

    def _set_scales(self, given: Floats, centre: Floats) -> ColumnScales:
        constraints = [side.linear for side in self.sides]
        for product, j in self.products.items():  # it has its factor's unit
            constraints += [Inequality.of(Sum(0, {j: s, product.factor: -s})) for s in (1, -1)]
        objective = [self.objective.linear._replace(limit=0.0)] if self.objective else []
        found = ColumnScales(
            [*constraints, *objective], self.terms, given, self.integer, self._implied, centre
        )
        self.scale = found.scale
        self.resolution = resolutions(constraints, found.scale, np.isnan(self._given))
        return found
