"""Making a failing instance as small and as plain as it can be while it still fails."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from edgeplace.models.arrays import Bools
from edgeplace.models.instance import Instance
from edgeplace.models.keys import KEYS

DEFAULTS = {name: key.default for name, key in KEYS.items() if key.default is not None}


class Case(NamedTuple):
    """An instance, with the placement that goes with it if an allocator is under test."""

    instance: Instance
    local: Bools | None = None


def shrink(case: Case, fails: Callable[[Case], bool]) -> Case:
    """Take simpler cases that fail until there is none. No step can be undone by another."""
    while True:
        start = case
        while fewer := next(filter(fails, _without_one_user(case)), None):
            case = fewer
        for key in _values(case.instance):
            case = next(filter(fails, _plainer(case, key)), case)
        if case is start:
            return case


def as_code(instance: Instance) -> str:
    """Python that builds the instance, naming only what differs from the paper's defaults."""
    keywords = []
    for key, value in _values(instance).items():
        if key.endswith("gain") or np.any(value != DEFAULTS.get(key)):
            digits = [_digits(number) for number in np.atleast_1d(value)]
            as_list = len(set(digits)) > 1 or (key == "uplink_gain" and len(digits) > 1)
            keywords.append(f"{key}=[{', '.join(digits)}]" if as_list else f"{key}={digits[0]}")
    return f"Instance({', '.join(keywords)})"


def _without_one_user(case: Case) -> Iterator[Case]:
    """Each user left out; then again with smaller budgets, so that the others still compete."""
    instance, local = case
    if instance.users == 1:
        return
    for scale in (1, 1 - 1 / instance.users):
        smaller = instance.replace(
            uplink_bandwidth=instance.uplink_bandwidth * scale,
            edge_capacity=instance.edge_capacity * scale,
        )
        for k in range(instance.users):
            kept = np.delete(np.arange(instance.users), k)
            yield Case(smaller.select(kept), None if local is None else local[kept])


def _plainer(case: Case, key: str) -> Iterator[Case]:
    """The key at its default, then the same for everyone, then rounded; the plainest first."""
    value = _values(case.instance)[key]
    options: list[Any] = [DEFAULTS[key]] if key in DEFAULTS else []
    for digits in (1, 2, 3):
        rounded = [float(f"{number:.{digits}g}") for number in np.atleast_1d(value)]
        options += [rounded[0], rounded] if np.ndim(value) else rounded
    for option in options:
        if np.all(value == option):
            return
        size = np.shape(value)
        yield case._replace(instance=case.instance.replace(**{key: np.full(size, option)[()]}))


def _values(instance: Instance) -> dict[str, Any]:
    sections = instance.to_dict()
    values = sections["users"] | sections["system"]
    return {key: np.array(getattr(instance, key)) for key in values if key != "name"}


def _digits(number: float) -> str:
    if number == np.inf:
        return "np.inf"
    short = f"{number:g}"
    return short if float(short) == number else repr(float(number))
