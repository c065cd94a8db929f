"""From the values that a file gives to an `Instance` or a `Network`."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from edgeplace.files.keys import ONLY_IN_NETWORKS, PER_SERVICE, PER_USER, POSITIONS
from edgeplace.models.errors import InputError
from edgeplace.models.instance import SYSTEM_KEYS, Instance
from edgeplace.models.network import Network, Problem
from edgeplace.models.network_input import GAINS


class Given(NamedTuple):
    """What a file says, before it is checked as a whole."""

    values: dict[str, Any]  # keywords of an instance or a network, in SI units
    network: bool = False  # whether its form shows a network, whatever the values are
    remarks: Sequence[str] = ()  # on what was ignored or guessed
    rows: int | None = None  # of a table
    cell: Callable[[str, int, int], str | None] | None = None  # of a key, a user and a number


def needs_network(values: dict[str, Any]) -> bool:
    """Whether these keywords are beyond an instance of one access point and one service."""
    gains = (values[key] for key in GAINS if _is_list(values.get(key)) and len(values[key]))
    several = any(np.size(rows[0]) > 1 for rows in gains)
    return several or any(key in values for key in ONLY_IN_NETWORKS)


def build(values: dict[str, Any], network: bool) -> tuple[Problem, list[str]]:
    """The instance or network with these keywords, and remarks on any that it does not use."""
    if network or needs_network(values):
        made = Network(**values | _gain_rows(values) | service_numbers(values))
        unsaid = made.services > 1 and "service" not in values
        return made, ["service is not given, so every user needs the first service"] * unsaid
    for key in SYSTEM_KEYS:
        if _is_list(values.get(key)):
            each = "each user's service" if key in PER_SERVICE else "a gain for each access point"
            raise InputError(f"{key} is a list; give one value, which all users share, or {each}")
    unused = [key for key in POSITIONS if key in values]
    instance = Instance(**{key: value for key, value in values.items() if key not in unused})
    return instance, [f"{key} is ignored, as only a network has positions" for key in unused]


def _is_list(value: Any) -> bool:
    return isinstance(value, list | np.ndarray)


def _gain_rows(values: dict[str, Any]) -> dict[str, Any]:
    """A gain that is one number holds for every link."""
    single = [key for key in GAINS if isinstance(values.get(key), float)]
    lists = [values[key] for key in (*GAINS, *PER_USER) if _is_list(values.get(key))]
    if not single or (lists and not len(lists[0])):
        return {}
    shape = (len(lists[0]), np.size(lists[0][0])) if lists else (1, 1)
    return {key: np.broadcast_to(values[key], shape) for key in single}


def service_numbers(values: dict[str, Any]) -> dict[str, Any]:
    """In a table or a setting a service's number is text. It is a name if a service is so named."""
    names = values.get("service_name", [])
    names = names if _is_list(names) else [names]

    def number(item: Any) -> Any:
        digits = item.removesuffix(".0") if isinstance(item, str) else ""
        return (
            int(digits) if digits.isdecimal() and len(digits) < 10 and item not in names else item
        )

    service = values.get("service")
    return {"service": list(map(number, service)) if isinstance(service, list) else number(service)}
