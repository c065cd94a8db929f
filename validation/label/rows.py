"""Solve or allocate each row of a batch, and return the arrays of a data set."""

from typing import Any

import numpy as np

from edgeplace.models.batch import Arrays, Batch, put_row
from edgeplace.models.errors import InputError, about
from edgeplace.models.kinds import KINDS, kind_of, named
from edgeplace.solvers.derivation.batch import allocate_batch
from edgeplace.solvers.exact.batch import solve_batch
from edgeplace.solvers.methods import allocate_placement, solve
from edgeplace.validation.label.schema import Schema
from edgeplace.validation.model_functions import ModelFunction, build


def is_compiled(schema: Schema) -> bool:
    """Whether compiled code takes the rows together. Otherwise each takes a single call."""
    return named(KINDS[schema.kind]).solved_in_batches and not schema.mode_names


def solve_rows(
    batch: Batch,
    schema: Schema,
    gap: float,
    time_limit: float | None,
    model: ModelFunction | None = None,
) -> Arrays:
    """Each instance with its optimum. Only a result whose status is `optimal` is proved."""
    arrays = _zeros(schema, len(batch))
    answers = {key: arrays[key] for key in arrays if key not in schema.instance_keys}
    for key in schema.instance_keys:
        arrays[key][:] = batch.varying.get(key, getattr(batch.first, key))
    if is_compiled(schema):
        found = solve_batch(batch, gap=gap, time_limit=time_limit)
        return arrays | {key: getattr(found, key) for key in answers}
    for row in range(len(batch)):
        problem = _problem(batch, row, schema, model)
        with about(f"row {batch.numbers[row]}"):
            result = solve(problem, "exact", gap=gap, time_limit=time_limit)
        put_row(answers, row, result, schema.variables)
    return arrays


def allocate_rows(
    batch: Batch,
    schema: Schema,
    placements: Arrays,
    known: Arrays | None = None,
    model: ModelFunction | None = None,
) -> Arrays:
    """Each row's placement, as its kind completes it, and the best resources for that.

    A placement with an obstacle, such as a link of gain 0, is `blocked` and `infeasible`. One that
    equals its row of `known` needs no resources, and takes the cost from there.
    """
    arrays = _zeros(schema, len(batch), without=(*schema.instance_keys, "lower_bound", "proved"))
    arrays["infeasible"], blocked = np.zeros((2, len(batch)), bool)
    if is_compiled(schema):
        found = allocate_batch(batch, placements["local"])
        arrays = {key: getattr(found, key) for key in arrays}
        return arrays | {"local": placements["local"], "blocked": blocked}
    for row in range(len(batch)):
        problem = _problem(batch, row, schema, model)
        kind = kind_of(problem)
        with about(f"row {batch.numbers[row]}"):
            placement = kind.read_placement(problem, {k: v[row] for k, v in placements.items()})
            if known and all(np.array_equal(v, known[k][row]) for k, v in placement.items()):
                arrays["cost"][row] = known["cost"][row]
            elif kind.obstacles(problem, placement):
                arrays["cost"][row], arrays["infeasible"][row], blocked[row] = np.nan, True, True
            else:
                put_row(arrays, row, allocate_placement(problem, placement), schema.variables)
        for key, choices in placement.items():
            arrays[key][row] = choices
    return arrays | {"blocked": blocked}


def _zeros(schema: Schema, count: int, without: tuple[str, ...] = ()) -> dict[str, np.ndarray]:
    keys = (key for key in schema.keys if key not in without)
    return {key: np.zeros(schema.shape(key, count), schema.dtype(key)) for key in keys}


def _problem(batch: Batch, row: int, schema: Schema, model: ModelFunction | None) -> Any:
    """A row's instance or, given a function, its model, which must fit the data set's arrays."""
    instance = batch.instance(row)
    if model is None:
        return instance
    with about(f"row {batch.numbers[row]}"):
        problem = build(model, instance)
        mode, *variables = kind_of(problem).fields(problem)
        shapes = {variable.name: variable.shape for variable in variables}
        if (mode.labels, mode.shape) != (schema.mode_names, schema.shapes["mode"]):
            raise InputError(
                f"the model gives {mode.shape[0]} users the modes {', '.join(mode.labels)}, but "
                f"the data set has {', '.join(schema.mode_names)}; keep the same users and modes "
                "in every row, and rule a mode out with allowed="
            )
        for key, name in schema.variables.items():
            if shapes.get(name) != schema.shapes[key]:
                raise InputError(
                    f"the model has no variable {name!r} of the shape {schema.shapes[key]}, as "
                    "the data set has; keep the same named variables in every row"
                )
    return problem
