"""What a data set records of a model function: enough to tell it from another, and no code."""

import hashlib
import json
import re
import warnings
from collections.abc import Iterator, Mapping
from functools import partial
from types import CodeType
from typing import Any

import numpy as np

from edgeplace.models.errors import InputError, InputWarning, shortened, unknown
from edgeplace.models.kinds import kind_of
from edgeplace.models.tabular import plain
from edgeplace.validation.label.dataset import Dataset
from edgeplace.validation.label.rows import allocate_rows
from edgeplace.validation.model_functions import ModelFunction, build, own_keywords, with_keywords

_ROWS_COSTED_AGAIN = 3


def model_record(function: ModelFunction, first: Any) -> dict[str, Any]:
    """`first` is its model of row 0, which also shows a change in what it calls or reads."""
    keywords = function.keywords if isinstance(function, partial) else {}
    inner = function.func if isinstance(function, partial) else function
    return {
        "name": getattr(inner, "__name__", type(inner).__name__),
        "keywords": {key: plain(value) for key, value in keywords.items() if _is_json(value)},
        "other_keywords": {k: _digest(v) for k, v in keywords.items() if not _is_json(v)},
        "code_sha256": _digest(inner),
        "first_model_sha256": _digest(_pieces(first)),
    }


def labelling_function(
    dataset: Dataset, model: ModelFunction | None, keywords: Mapping[str, Any]
) -> ModelFunction | None:
    """`model` with the keywords of the labelling. One that did not make the labels is refused."""
    record, own = dataset.metadata.get("model"), own_keywords(model)
    if model is None and record:
        raise InputError(
            f"its labels are modes of the function {record['name']}, which it does not hold; "
            "give that as model=, or as --model FILE.py:NAME"
        )
    if model is not None and not record:
        raise InputError("it was labelled without a model; leave that out, or label with it")
    for key in keywords:
        if key not in own:
            raise unknown("keyword", key, own or ("array", "access_point", "model"))
    if model is None or not record:
        return None
    given = record["keywords"] | getattr(model, "keywords", {}) | keywords
    function, _ = with_keywords(model, given)
    assert function
    now = model_record(function, build(function, dataset.instance(0)))
    for key, value in record["keywords"].items():
        if now["keywords"].get(key, value) != value:
            raise InputError(f"it was labelled with {key}={shortened(value, 40)}; leave out {key}")
    _require_same_costs(dataset, function)
    if now["first_model_sha256"] != record["first_model_sha256"]:
        others = ", ".join(record["other_keywords"])
        warnings.warn(
            f"the model of row 0 is not written as it was for the labels; give the function "
            f"{record['name']} of that time{others and ', with the same '}{others}",
            InputWarning,
            stacklevel=3,
        )
    return function


def _require_same_costs(dataset: Dataset, function: ModelFunction) -> None:
    rows = np.flatnonzero(dataset.proved)[:_ROWS_COSTED_AGAIN]
    batch, stored, modes = dataset._batch()[rows], dataset.cost[rows], {"mode": dataset.mode[rows]}
    found = allocate_rows(batch, dataset.schema, modes, model=function)
    slack = kind_of(build(function, batch.first)).rounding * np.abs(stored)
    slack += 2 * (stored - dataset.lower_bound[rows])
    if (differs := found["infeasible"] | (np.abs(found["cost"] - stored) > slack)).any():
        n = int(differs.argmax())
        verdict = "is infeasible" if found["infeasible"][n] else f"costs {found['cost'][n]:.6g}"
        raise InputError(
            f"in this model the label of row {rows[n]} {verdict}, but its stored cost is "
            f"{stored[n]:.6g}; give the function and the keywords that made the labels"
        )


def _is_json(value: Any) -> bool:
    """Whether JSON gives back the same value."""
    if isinstance(value, np.generic):
        value = value.item()
    try:
        return bool(json.loads(json.dumps(value, allow_nan=False)) == value)
    except (TypeError, ValueError):
        return False


def _pieces(model: Any) -> list[Any]:
    modes = [(mode.cost, mode.constraints, mode.allowed) for mode in model.modes.values()]
    return [modes, model.constraints, model.cost]


def _digest(thing: Any) -> str:
    digest = hashlib.sha256()
    for part in _parts(thing):
        digest.update(part if isinstance(part, bytes) else part.encode(errors="replace"))
    return digest.hexdigest()


def _parts(thing: Any) -> Iterator[str | bytes]:
    """What tells a value, a function or a CVXPY expression from another, in every process alike."""
    yield type(thing).__name__
    inside: Any = ()
    if isinstance(thing, str | bytes | int | float | slice | None):
        yield repr(thing)
    elif isinstance(thing, frozenset | set):
        inside = sorted(map(repr, thing))
    elif isinstance(thing, list | tuple | Mapping):
        inside = thing.items() if isinstance(thing, Mapping) else thing
    elif isinstance(thing, CodeType):
        inside = thing.co_code, thing.co_names, thing.co_consts
    elif hasattr(thing, "__code__"):
        inside = thing.__code__, thing.__defaults__, thing.__kwdefaults__
    elif hasattr(thing, "variables") and hasattr(thing, "args"):
        inside = _expression(thing)
    elif hasattr(thing, "tocoo"):  # a sparse matrix
        inside = thing.tocoo().row, thing.tocoo().col, thing.tocoo().data
    elif hasattr(thing, "__array__"):
        array = np.asarray(thing)
        yield _rounded(array) if array.dtype.kind in "biuf" else repr(array.tolist())
    for item in inside:
        yield from _parts(item)


def _expression(node: Any) -> tuple[Any, ...]:
    """CVXPY numbers its variables and constraints anew each time, so those numbers are left out."""
    if not hasattr(node, "attributes"):
        is_constraint = hasattr(node, "dual_value")
        return node.args, None if is_constraint else node.get_data()
    if node.is_constant():
        return (node.value,)
    return re.sub(r"^var\d+$", "", node.name()), node.shape, node.attributes


def _rounded(array: np.ndarray) -> bytes:
    """To nine digits, since the last ones may depend on the machine."""
    fraction, exponent = np.frexp(array.astype(float))
    return bytes(np.round(fraction, 9).tobytes() + exponent.tobytes())
