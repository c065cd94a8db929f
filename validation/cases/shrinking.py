"""Making a failing instance as small and as plain as it can be while it still fails."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from edgeplace.models.errors import InputError
from edgeplace.models.keys import KEYS, USER

DEFAULTS = {name: key.default for name, key in KEYS.items() if key.default is not None}


class Case(NamedTuple):
    """An instance, with the placement that goes with it if an allocator is under test."""

    instance: Any
    choice: np.ndarray | None = None  # for each user: whether it is local, or its mode's name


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


def as_code(instance: Any) -> str:
    """Python that builds the instance, naming only what differs from the paper's defaults."""
    keywords = []
    for key, value in _values(instance).items():
        if np.any(value != DEFAULTS.get(key)):
            alike = (value == value.flat[0]).all() and (key != "uplink_gain" or value.size == 1)
            keywords.append(f"{key}={_code(value.flat[0] if alike and value.ndim < 2 else value)}")
    return f"{type(instance).__name__}({', '.join(keywords)})"


def _without_one_user(case: Case) -> Iterator[Case]:
    """Each user left out; then again with smaller budgets, so that the others still compete."""
    instance, choice = case
    if instance.users == 1:
        return
    for scale in (1, 1 - 1 / instance.users):
        smaller = instance.replace(
            uplink_bandwidth=instance.uplink_bandwidth * scale,
            edge_capacity=instance.edge_capacity * scale,
        )
        for k in range(instance.users):
            kept = np.delete(np.arange(instance.users), k)
            yield Case(smaller.select(kept), None if choice is None else choice[kept])


def _plainer(case: Case, key: str) -> Iterator[Case]:
    """The key at its default, then the same for everyone, then rounded; the plainest first."""
    value = _values(case.instance)[key]
    options: list[Any] = [DEFAULTS[key]] if key in DEFAULTS else []
    for digits in (1, 2, 3) if KEYS[key].dtype is float else ():
        rounded = np.reshape([float(f"{number:.{digits}g}") for number in value.flat], value.shape)
        options += [rounded.flat[0], rounded] if value.ndim else [rounded]
    for option in options:
        if np.all(value == option):
            return
        with suppress(InputError):  # a user who then has no link, say
            plainer = case.instance.replace(**{key: np.full(value.shape, option)[()]})
            yield case._replace(instance=plainer)


def _values(instance: Any) -> dict[str, np.ndarray]:
    """The numbers, with the users' first."""
    keywords = instance.keywords()
    keys = sorted(keywords, key=lambda key: USER not in KEYS[key].axes)
    return {key: np.array(keywords[key]) for key in keys if KEYS[key].dtype is not str}


def _code(value: Any) -> str:
    if np.ndim(value):
        return f"[{', '.join(map(_code, value))}]"
    if value.dtype.kind != "f":
        return str(value)
    if value == np.inf:
        return "np.inf"
    short = f"{value:g}"
    return short if float(short) == value else repr(float(value))
