"""A placement of any kind of problem, in words."""

from typing import Any

import numpy as np

from edgeplace.models.arrays import Bools
from edgeplace.models.kinds import Values, kind_of

_LISTED_USERS = 15


def summary(problem: Any, placement: Values) -> str:
    """How many take each choice, as in "4 of 10 users local (2, 5, 7, 8)"."""
    field = kind_of(problem).fields(problem)[0]
    choice = placement[field.name]
    if field.labels:
        counts = zip(field.labels, np.bincount(choice, minlength=len(field.labels)), strict=True)
        return ", ".join(f"{count:,} {label}" for label, count in counts if count)
    if choice.ndim > 1:
        return f"{choice.sum():,} tasks {field.name}, over {len(choice):,} {field.axes[0]}s"
    who = f" ({listed(choice)})" if 0 < choice.sum() <= 8 else ""
    return f"{choice.sum():,} of {choice.size:,} users {field.name}{who}"


def groups(problem: Any, placement: Values) -> dict[str, str]:
    """Who takes each choice, under a heading such as "Local users"."""
    field = kind_of(problem).fields(problem)[0]
    choice, heading = placement[field.name], field.name.capitalize()
    if field.labels:
        return {f"{heading} {label}": listed(choice == n) for n, label in enumerate(field.labels)}
    if choice.ndim > 1:
        return {f"Users who are ever {field.name}": listed(choice.sum(axis=0) > 0)}
    return {f"{heading} users": listed(choice)}


def listed(chosen: Bools) -> str:
    """The numbers of these users, cut short if they are many."""
    users = np.flatnonzero(chosen)
    more = f" and {len(users) - _LISTED_USERS:,} more" if len(users) > _LISTED_USERS else ""
    return (", ".join(map(str, users[:_LISTED_USERS])) or "none") + more
