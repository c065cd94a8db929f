"""A Pyomo model read into columns, linear rows and curves."""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from edgeplace.models.allocation import Allocation, within_budgets
from edgeplace.models.errors import InputError
from edgeplace.models.instance import Floats, Instance
from edgeplace.models.minlp.model import placement_model
from edgeplace.models.minlp.scaling import plain_allocations, variable_values
from edgeplace.solvers.minlp.curves import AddedCurve, Curve, SwitchedCurve
from edgeplace.solvers.minlp.extension import require_extension
from edgeplace.solvers.minlp.rows import Row


class Program:
    """Minimise a linear objective over bounds, rows and convex curves.

    A point has a value for each of `variables`. Without a model, (P2) is built afresh.
    """

    def __init__(self, instance: Instance, model: pyo.ConcreteModel | None) -> None:
        original = placement_model(instance)
        if model is None:
            model = original
            _order_identical_users(model, instance)
        else:
            require_extension(model, original)
        self.instance, self.model = instance, model

        self.variables = list(model.component_data_objects(pyo.Var))
        self._column = {id(v): j for j, v in enumerate(self.variables)}
        bounds = np.array([(v.value,) * 2 if v.fixed else v.bounds for v in self.variables], float)
        self.lower = np.where(np.isnan(bounds[:, 0]), -math.inf, bounds[:, 0])
        self.upper = np.where(np.isnan(bounds[:, 1]), math.inf, bounds[:, 1])
        self.integer = np.array([v.is_integer() for v in self.variables])
        self.objective = self._row(generate_standard_repn(model.objective.expr))

        # Halfway between the plain allocations, and the user's variables at their values, or 1.
        given = np.array([1.0 if v.value is None else v.value for v in self.variables], float)
        edge, local = (self.point(plain, given) for plain in plain_allocations(instance))
        self.centre: Floats = np.clip((edge + local) / 2, self.lower, self.upper)

        self.rows: list[Row] = []
        self.curves: list[Curve] = []
        self.added: list[Curve] = []  # the user's constraints, linear or not
        own = {c.name for c in original.component_data_objects(pyo.Constraint)}
        for constraint in model.component_data_objects(pyo.Constraint, active=True):
            lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
            if upper is not None:
                self._read(constraint, body - upper, constraint.name in own)
            if lower is not None:
                self._read(constraint, lower - body, constraint.name in own)

    def point(self, allocation: Allocation, others: Floats) -> Floats:
        """The exact point of an allocation, with the user's own variables as in `others`."""
        point = np.where(self.integer, others.round(), others)
        for variable, value in variable_values(self.model, allocation):
            point[self._column[id(variable)]] = value
        return point

    def allocation(self, point: Floats) -> Allocation:
        """The decisions at a point, in SI units and within the budgets."""

        def read(variable: pyo.Var) -> Floats:
            return point[[self._column[id(v)] for v in variable.values()]]

        names = ("bandwidth_share", "edge_frequency", "local_frequency")
        resources = (read(self.model.scaled.component(n)) * self.model.unit[n] for n in names)
        return within_budgets(self.instance, Allocation(read(self.model.local) > 0.5, *resources))

    def _read(self, constraint: Any, side: Any, own: bool) -> None:
        """File one side of a constraint, side <= 0, under what it is."""
        name, form = constraint.name, generate_standard_repn(side, quadratic=False)
        if form.is_linear():
            self.rows.append(self._row(form))
            if not own:
                self.added.append(Curve(name, side, self._column))
        elif constraint.equality:
            raise InputError(
                f"constraint {name} is a nonlinear equality, which is not convex; "
                "write it as an inequality, convex <= concave"
            )
        elif not own:
            curve = AddedCurve(name, side, self._column)
            curve.probe(self.centre, self.lower, self.upper)
            self.curves.append(curve)
            self.added.append(curve)
        elif (on := self.model.switch[constraint]).is_fixed():
            self.curves.append(Curve(name, side, self._column))
        else:
            self.curves.append(SwitchedCurve(name, side, self._column, on))

    def _row(self, form: Any) -> Row:
        columns = np.array([self._column[id(v)] for v in form.linear_vars], np.intp)
        return Row(columns, np.array(form.linear_coefs, float), -float(form.constant))


def _order_identical_users(model: pyo.ConcreteModel, instance: Instance) -> None:
    """Users alike in every field can swap places, so let the earlier one be local first.

    This is not part of the public model, where an added constraint may tell such users apart.
    """
    fields = instance.to_dict()["users"]
    fields.pop("name", None)
    model.order = pyo.ConstraintList()
    latest: dict[tuple[float, ...], int] = {}
    for k, user in enumerate(zip(*fields.values(), strict=True)):
        if user in latest:
            model.order.add(model.local[k] <= model.local[latest[user]])
        latest[user] = k
