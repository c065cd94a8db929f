"""An answer to grade: a placement, perhaps allocated, or the claim that none exists."""

import re
import warnings
from collections.abc import Mapping
from dataclasses import fields
from difflib import get_close_matches
from typing import Any, NamedTuple

import numpy as np

from edgeplace.models.allocation import Allocation
from edgeplace.models.errors import InputError, InputWarning, shortened, shown
from edgeplace.models.instance import Bools, Ints
from edgeplace.models.network import Network, Problem
from edgeplace.models.result import Result
from edgeplace.solvers.methods import ALLOCATORS
from edgeplace.validation.grade.reading import (
    RESOURCES,
    entry,
    is_number,
    read_access_points,
    read_allocation,
    read_placement,
    refuse_failed,
    with_keys,
)

_GRADED = ("local", *RESOURCES)
_KEYS = {field.name.replace("_", ""): field.name for field in fields(Result)}


class Submission(NamedTuple):
    """An answer, read but not yet judged."""

    local: Bools
    access_point: Ints
    allocation: Allocation | None
    claimed_cost: float | None


def read_submission(instance: Problem, answer: Any) -> Submission | None:
    """Read a mapping, a table or an object with the keys of a result, or a placement on its own.

    None stands for the claim that the instance is infeasible.
    """
    ignored: list[str] = []
    if hasattr(answer, "iloc"):  # a DataFrame or a Series
        if answer.ndim == 2 and not len(answer):
            raise InputError(
                "the table has no rows, like that of a failed result; grade the result"
            )
        _check_order(instance, "the index", answer.index.tolist())
        answer = dict(answer.items()) if answer.ndim == 2 else answer.tolist()
    if isinstance(answer, Mapping):
        graded = (*_GRADED, "access_point") if isinstance(instance, Network) else _GRADED
        answer, ignored = _with_our_keys(answer, graded)
    answer = with_keys(answer)
    if _claims_infeasibility(answer):
        return None
    refuse_failed(answer)
    if entry(answer, "local") is None:
        raise InputError('local is missing; give who is local, as in {"local": [true, false]}')
    if instance.name and np.iterable(names := entry(answer, "name")):
        _check_order(instance, "name", [str(name) for name in names])
    local, numbers = read_placement(instance, entry(answer, "local"))
    doubts = []
    if numbers and local.any():
        doubts.append("local is read as user numbers counted from 0, not as one entry per user")
    if added := _extensions(answer):
        doubts.append(
            f"the answer is graded without the extensions of its model: {shortened(added)}"
        )
    access_point, allocation = read_access_points(instance, answer, local), None
    if any(entry(answer, key) is not None for key in RESOURCES):
        allocation = read_allocation(instance, answer, local)
    elif ignored:
        doubts.append(
            f"only the placement is graded, and these keys are ignored: "
            f"{shortened(', '.join(ignored))}; the allocation's keys are {', '.join(RESOURCES)}"
        )
    for doubt in doubts:
        warnings.warn(doubt, InputWarning, stacklevel=3)
    cost = entry(answer, "cost")
    return Submission(local, access_point, allocation, float(cost) if is_number(cost) else None)


def _claims_infeasibility(answer: Any) -> bool:
    flag, status, method = (entry(answer, key) for key in ("infeasible", "status", "method"))
    if not (flag is None or (np.isscalar(flag) and flag in (0, 1))):
        raise InputError(f"infeasible is {shown(flag)}; give true or false")
    if not (flag or (isinstance(status, str) and status.lower() == "infeasible")):
        return False
    if isinstance(method, str) and method in ALLOCATORS:
        raise InputError(
            f"{method} found one placement infeasible, which is no answer to the instance; "
            "grade a result of solve"
        )
    if added := _extensions(answer):
        raise InputError(
            f"an extended model ({shortened(added)}) was found infeasible, which is no answer "
            "to the instance; grade a result of the plain model"
        )
    local = entry(answer, "local")
    if local is not None and np.size(np.array(local, object)):
        raise InputError("the answer claims infeasibility, yet gives local; remove one of them")
    return True


def _extensions(answer: Any) -> str:
    names = entry(answer, "extensions")
    if isinstance(names, list | tuple):
        return ", ".join(map(str, names))
    return names if isinstance(names, str) else ""


def _with_our_keys(
    answer: Mapping[Any, Any], graded: tuple[str, ...]
) -> tuple[dict[str, Any], list[str]]:
    """Keys match in any case and spacing. A misspelt one would leave its values unjudged."""
    known, ignored = {}, []
    for given, value in answer.items():
        key = _KEYS.get(re.sub(r"[\s_.-]", "", str(given)).lower())
        if key in known:
            raise InputError(f"{key} is given twice; remove one")
        if key:
            known[key] = value
        else:
            ignored.append(str(given))
    missing = [key for key in graded if key not in known]
    for given in ignored:
        for close in get_close_matches(given.strip().lower(), missing, n=1, cutoff=0.75):
            raise InputError(f"unknown key {shown(given)}; did you mean {close!r}?")
    return known, [f"{given!r}" for given in ignored]


def _check_order(instance: Problem, source: str, labels: list[Any]) -> None:
    """Arrays follow the instance's users, so an answer that lists them otherwise is misread."""
    given = [str(label) for label in labels]
    orders = [list(instance.name)] if instance.name else []
    if source != "name":
        orders.append([str(k) for k in range(instance.users)])
    if given not in orders and any(sorted(given) == sorted(order) for order in orders):
        raise InputError(f"{source} lists the users in another order; keep the instance's order")
