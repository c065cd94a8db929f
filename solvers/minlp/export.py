"""A placement model in the file formats of other solvers, with its objective in true units."""

import math
import re
import threading
import unicodedata
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import PyomoException
from pyomo.core.expr import replace_expressions
from pyomo.repn.plugins.nl_writer import NLWriter

from edgeplace.models.errors import InputError
from edgeplace.solvers.minlp.presolve.normal_form import Box, normal_form
from edgeplace.solvers.minlp.reading.curves import ModeCurve
from edgeplace.solvers.minlp.reading.extension import active_objective
from edgeplace.solvers.minlp.reading.program import Program
from edgeplace.solvers.minlp.search.cutting_planes import first_tangents
from edgeplace.solvers.minlp.starting_point import set_starting_point

FORMATS = {".nl": "AMPL", ".gms": "GAMS", ".bar": "BARON"}
# Pyomo's writer, and the longest name. GAMS takes 63 characters, and the writer may add "_hi".
WRITERS = {".gms": ("gams", 60), ".bar": ("bar", 15)}
_WRITING = threading.Lock()  # Pyomo's writers keep their state in shared objects


def write(model: pyo.ConcreteModel, path: Path) -> None:
    """Write a model in the format that the path's extension names."""
    active_objective(model)
    suffix = path.suffix.lower()
    with _WRITING:
        model = _prepared(model)
        try:
            set_starting_point(model)
            if suffix == ".nl":
                _write_nl(model, path)
            else:
                writer, longest = WRITERS[suffix]
                labeler = pyo.ShortNameLabeler(
                    longest, "_", 0, _label, "s_", caseInsensitive=True, legalRegex="[a-zA-Z]"
                )
                model.write(str(path), writer, io_options={"labeler": labeler})
        except (PyomoException, ArithmeticError, KeyError, RuntimeError, ValueError) as error:
            reason = " ".join(str(error).split())
            raise InputError(
                f"the model cannot be written for {FORMATS[suffix]}: {reason}"
            ) from None


def _label(component: Any) -> str:
    """Its name in ASCII, with one underscore at the end, which no reserved word has."""
    letters = unicodedata.normalize("NFKD", component.name).encode("ascii", "ignore").decode()
    return re.sub(r"\W", "_", letters).strip("_") + "_"


def _write_nl(model: pyo.ConcreteModel, path: Path) -> None:
    """With every variable and constraint kept, and named in a comment."""
    with path.open("w", encoding="ascii", errors="backslashreplace", newline="") as file:
        NLWriter().write(
            model,
            file,
            symbolic_solver_labels=True,
            linear_presolve=False,
            scale_model=False,
            export_defined_variables=False,
        )


def _prepared(model: pyo.ConcreteModel) -> pyo.ConcreteModel:
    """A copy with the same optimum, in a form that a solver handles well.

    A model that our own solvers refuse, perhaps as not convex, is left as it is.
    """
    model = model.clone()
    try:
        program = Program(model.instance, model)
    except InputError:
        return model
    _scale_added(model, program)
    _add_perspective_cuts(model, program)
    return model


def _add_perspective_cuts(model: pyo.ConcreteModel, program: Program) -> None:
    """They exclude nothing. A solver that cannot see that (5) is concave is far slower without."""
    ends = (program.lower, program.upper)
    box = Box(*ends, *ends, program.scale, program.integer)
    matrix, _ = normal_form(first_tangents(program, ModeCurve.perspective_cut), box)
    cuts = model.scaled.perspective_cuts = pyo.ConstraintList()
    for terms, limit in matrix.written_in(program.columns.variables):
        if terms:
            cuts.add(sum(terms) <= limit)


def _scale_added(model: pyo.ConcreteModel, program: Program) -> None:
    """Bring the added constraints and variables near 1, since a solver drops tiny coefficients."""
    replaced = {}
    for variable, size in zip(program.columns.variables, program.scale, strict=True):
        if variable is not None and (unit := _power_of_ten(size)) != 1:
            bounds = tuple(None if end is None else end / unit for end in variable.bounds)
            name = f"{variable.name}_in_{unit:g}".replace("+", "")
            model.scaled.add_component(name, scaled := pyo.Var(bounds=bounds))
            scaled.set_value(variable.value and variable.value / unit, skip_validation=True)
            replaced[id(variable)] = unit * scaled
    sides = {side.name: side.linear for side in program.sides}
    for constraint in program.added:
        factor, row = 1.0, sides.get(f"constraint {constraint.name}")
        if row is not None and len(row.columns):
            sizes = np.abs(row.slopes * program.scale[row.columns])
            continuous = sizes[~program.integer[row.columns]]
            factor = 1 / _power_of_ten(np.median(continuous) if len(continuous) else sizes.min())
        _rewrite(constraint, factor, replaced)
    objective = active_objective(model)
    objective.set_value(replace_expressions(objective.expr, replaced))


def _rewrite(constraint: Any, factor: float, replaced: dict[int, Any]) -> None:
    relation = constraint.expr
    if relation.is_potentially_variable():
        parts = (factor * replace_expressions(part, replaced) for part in relation.args)
        constraint.set_value(relation.create_node_with_local_data(tuple(parts)))


def _power_of_ten(size: float) -> float:
    """The one nearest to a size, or 1 if the size is harmless."""
    return 1.0 if 1e-3 <= size <= 1e3 else 10.0 ** round(math.log10(size))
