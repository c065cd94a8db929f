"""An answer to grade: a placement, perhaps allocated, or the claim that none exists."""

import json
import re
import warnings
from collections.abc import Mapping
from dataclasses import fields
from difflib import get_close_matches
from typing import Any, NamedTuple

import numpy as np

from edgeplace.models.answers import entry, is_number, refuse_failed
from edgeplace.models.errors import InputError, InputWarning, shortened, shown
from edgeplace.models.keys import USER
from edgeplace.models.kinds import Field, Values, kind_of
from edgeplace.models.labels import order_of
from edgeplace.models.placements import read_local
from edgeplace.models.result import Result
from edgeplace.solvers.catalogue import ALLOCATORS

_OF_A_RESULT = (*(field.name for field in fields(Result)), "mode", "values")


class Submission(NamedTuple):
    """An answer, read but not yet checked."""

    placement: Values
    resources: Values | None
    claimed_cost: float | None


def read_submission(problem: Any, answer: Any) -> Submission | None:
    """Read a mapping or an object with the keys of a result, or a placement on its own.

    None stands for the claim that the problem is infeasible.
    """
    kind, ignored = kind_of(problem), list[str]()
    first, *others = graded = kind.fields(problem)
    if isinstance(answer, Mapping):
        answer, ignored = _with_our_keys(answer, [field.name for field in graded])
    answer = kind.by_name(problem, answer)
    if _claims_infeasibility(answer, first.name):
        return None
    refuse_failed(answer)
    if entry(answer, first.name) is None:
        if entry(answer, "mode") is not None:
            raise InputError("the answer has modes; grade it against its model, as by --model")
        example = json.dumps({first.name: first.labels[:2] or [True, False]})
        raise InputError(f"{first.name} is missing; give each user's choice, as in {example}")
    answer = _in_order_of_names(problem, answer, graded)
    placement = kind.read_placement(problem, answer)
    resources = kind.read_resources(problem, answer, placement)

    remarks = []
    is_mask = first.dtype is bool and first.axes == (USER,)
    if (
        is_mask
        and placement[first.name].any()
        and read_local(problem, entry(answer, first.name))[1]
    ):
        remarks.append("local is read as user numbers counted from 0, not as one entry per user")
    if added := _extensions(answer):
        remarks.append(
            f"the answer is graded without the extensions of its model: {shortened(added)}"
        )
    if resources is None and ignored:
        keys = ", ".join(field.name for field in others if not field.choice)
        remarks.append(
            f"only the placement is graded, and these keys are ignored: "
            f"{shortened(', '.join(ignored))}; the allocation's keys are {keys}"
        )
    for remark in remarks:
        warnings.warn(remark, InputWarning, stacklevel=3)
    cost = entry(answer, "cost")
    return Submission(placement, resources, float(cost) if is_number(cost) else None)


def _claims_infeasibility(answer: Any, choice: str) -> bool:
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
    given = entry(answer, choice)
    if given is not None and np.size(np.array(given, object)):
        raise InputError(f"the answer claims infeasibility, yet gives {choice}; remove one of them")
    return True


def _extensions(answer: Any) -> str:
    names = entry(answer, "extensions")
    if isinstance(names, list | tuple):
        return ", ".join(map(str, names))
    return names if isinstance(names, str) else ""


def _with_our_keys(
    answer: Mapping[Any, Any], graded: list[str]
) -> tuple[dict[str, Any], list[str]]:
    """Keys match in any case and spacing. A misspelt one would leave its values unchecked."""
    ours = {_squashed(key): key for key in (*_OF_A_RESULT, *graded)}
    known, ignored = {}, []
    for given, value in answer.items():
        key = given if given in graded else ours.get(_squashed(given))
        if key in known:
            raise InputError(f"{key} is given twice; remove one")
        if key:
            known[key] = value
        else:
            ignored.append(str(given))
    missing = [key for key in graded if key not in known]
    for given in ignored:
        if close := get_close_matches(given.strip().lower(), missing, n=1, cutoff=0.75):
            raise InputError(f"unknown key {shown(given)}; did you mean {close[0]!r}?")
    return known, [f"{given!r}" for given in ignored]


def _squashed(key: object) -> str:
    return re.sub(r"[\s_.-]", "", str(key)).lower()


def _in_order_of_names(problem: Any, answer: Any, graded: tuple[Field, ...]) -> Any:
    """An answer that names the users in another order, with its arrays in the problem's order."""
    names = entry(answer, "name")
    if not problem.name or not np.iterable(names) or isinstance(names, str):
        return answer
    order = order_of("name", USER, [str(name) for name in names], [problem.name])
    if order is None:
        return answer
    ordered = {key: entry(answer, key) for key in _OF_A_RESULT}
    for field in graded:
        given = ordered[field.name] = entry(answer, field.name)
        if given is not None and USER in field.axes:
            array = np.array(given, object)
            if array.size != np.prod(field.shape):
                raise InputError(f"name lists the users, so give {field.name} an entry for each")
            ordered[field.name] = array.reshape(field.shape)[..., order]
    return ordered
