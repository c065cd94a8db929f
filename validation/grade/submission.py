"""A whole answer handed in for grading: a placement, perhaps with its allocation."""

import re
import warnings
from collections.abc import Mapping
from dataclasses import fields
from difflib import get_close_matches
from typing import Any, NamedTuple

import numpy as np

from edgeplace.models.allocation import Allocation
from edgeplace.models.errors import InputError, InputWarning
from edgeplace.models.instance import Bools, Instance
from edgeplace.models.result import Result
from edgeplace.validation.grade.reading import (
    RESOURCES,
    entry,
    is_number,
    read_allocation,
    read_placement,
    refuse_failed,
)

_GRADED = ("local", *RESOURCES)
_KEYS = {field.name.replace("_", ""): field.name for field in fields(Result)}


class Submission(NamedTuple):
    """An answer, read but not yet judged."""

    local: Bools
    allocation: Allocation | None
    claimed_cost: float | None


def read_submission(instance: Instance, answer: Any) -> Submission:
    """Read a mapping or an object with the keys of a result, or a placement on its own."""
    ignored: list[str] = []
    if isinstance(answer, Mapping):
        answer, ignored = _with_our_keys(answer)
    elif not hasattr(answer, "local"):
        answer = {"local": answer}
    refuse_failed(answer)
    if entry(answer, "local") is None:
        raise InputError('local is missing; give who is local, as in {"local": [true, false]}')
    _check_names(instance, entry(answer, "name"))
    local, numbers = read_placement(instance, entry(answer, "local"))
    doubts = []
    if numbers and local.any():
        doubts.append("local is read as user numbers counted from 0, not as one entry per user")
    allocation = None
    if any(entry(answer, key) is not None for key in RESOURCES):
        allocation = read_allocation(instance, answer, local)
    elif ignored:
        doubts.append(
            f"only the placement is graded, and these keys are ignored: {', '.join(ignored):.80}; "
            f"the allocation's keys are {', '.join(RESOURCES)}"
        )
    for doubt in doubts:
        warnings.warn(doubt, InputWarning, stacklevel=3)
    cost = entry(answer, "cost")
    return Submission(local, allocation, float(cost) if is_number(cost) else None)


def _with_our_keys(answer: Mapping[Any, Any]) -> tuple[dict[str, Any], list[str]]:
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
    missing = [key for key in _GRADED if key not in known]
    for given in ignored:
        for close in get_close_matches(given.strip().lower(), missing, n=1, cutoff=0.75):
            raise InputError(f"unknown key {given!r:.40}; did you mean {close!r}?")
    return known, [f"{given!r}" for given in ignored]


def _check_names(instance: Instance, names: Any) -> None:
    """Arrays follow the instance's users, so an answer that lists them otherwise is misread."""
    if instance.name and isinstance(names, list | tuple | np.ndarray):
        given = [str(name) for name in names]
        if given != list(instance.name) and sorted(given) == sorted(instance.name):
            raise InputError("name lists the users in another order; keep the instance's order")
