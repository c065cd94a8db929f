"""Labels: how a message names a user, and how pandas' labels are matched to users and the like."""

import warnings
from collections.abc import Sequence
from typing import Any

from edgeplace.models.errors import InputError, InputWarning, shown

Labels = Sequence[Any]


def user_label(names: Sequence[str] | None, k: int) -> str:
    """A user as tables and messages show it: its number from 0, and its name if it has one."""
    return f"{k} ({names[k]})" if names and k < len(names) and names[k] else str(k)


def has_labels(value: Any) -> bool:
    """Whether this is a Series or a DataFrame."""
    return hasattr(value, "iloc")


def is_numbering(labels: Labels) -> bool:
    """Whether the labels are 0, 1, 2 and so on, as pandas gives to what has none."""
    return list(labels) == list(range(len(labels)))


def order_of(what: str, axis: str, labels: Labels, known: Sequence[Labels]) -> list[int] | None:
    """The positions that put `labels` in the order of the first `known` list that has them all.

    None means that the values stay as they are. A `range` among the lists stands for numbers from
    0, which an index need not mean; where that leaves two readings, a warning says which is taken.
    """
    labels = list(labels)
    alike = [order for order in known if len(order) == len(labels)]
    if not alike or list(alike[0]) == labels:
        return None
    position = {label: at for at, label in enumerate(labels)}
    fitting = [
        order for order in alike if len(position) == len(labels) and position.keys() == set(order)
    ]
    if not fitting:
        _require_other_names(what, axis, labels, alike)
        return None
    if list(fitting[0]) == labels:
        return None
    if isinstance(fitting[-1], range):
        by_position = is_numbering(labels)
        taken = (
            "position; give it the problem's own index to match that"
            if by_position
            else "label; give .to_numpy() to keep its order"
        )
        message = f"the index of {what} can be read in two ways, and is taken by {taken}"
        warnings.warn(message, InputWarning, stacklevel=5)
        if by_position:
            return None
    return [position[label] for label in fitting[0]]


def in_order(what: str, value: Any, known: dict[str, Sequence[Labels]]) -> Any:
    """A Series or a DataFrame with each axis in the order of that axis's `known` labels."""
    for dimension, (axis, labels) in enumerate(zip(known, value.axes, strict=False)):
        if (order := order_of(what, axis, labels.tolist(), known[axis])) is not None:
            value = value.take(order, axis=dimension)
    return value


def _require_other_names(what: str, axis: str, labels: Labels, known: Sequence[Labels]) -> None:
    """Names that only partly match are refused, and wholly other names get a warning."""
    names = next((order for order in known if are_names(order)), None)
    if names is None or not are_names(labels) or list(names) == labels:
        return
    strange = sorted(set(labels).difference(names))
    if len(strange) < len(set(labels)):
        cause = f"the unknown {axis} {shown(strange[0])}" if strange else f"a {axis} twice"
        raise InputError(f"{what} lists {cause}; label it with each {axis}'s name once")
    message = f"the labels of {what} name no {axis}, so its values are taken by position"
    warnings.warn(message, InputWarning, stacklevel=6)


def as_names(labels: Labels) -> tuple[str, ...] | None:
    """The labels as names, if they are distinct texts."""
    return tuple(labels) if are_names(labels) and len(set(labels)) == len(labels) else None


def are_names(labels: Labels) -> bool:
    """Whether every label is text."""
    return all(isinstance(label, str) for label in labels)
