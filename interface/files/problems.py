"""From the values that a source gives to an `Instance`, a `Network` or an `Episode`."""

import math
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from edgeplace.files.keys import PER_SERVICE, PER_SLOT, PER_USER, POSITIONS, axes_of, shape_of
from edgeplace.files.services import service_numbers
from edgeplace.models.errors import InputError
from edgeplace.models.instance import Instance
from edgeplace.models.keys import GAINS, INSTANCE_KEYS, KEYS, SLOT
from edgeplace.models.kinds import KINDS, named
from edgeplace.models.network import Network


class Given(NamedTuple):
    """What a source says, before it is checked as a whole."""

    values: dict[str, Any]  # keywords of a problem in SI units, perhaps `Labelled`
    axes: frozenset[str] = frozenset()  # those that its form shows, whatever the values are
    remarks: Sequence[str] = ()  # on what was ignored or guessed
    users: int | None = None  # as a table counts them
    by_user: Collection[str] = ()  # the services' keys that have a value for each user

    def joined(self, other: "Given") -> "Given":
        return Given(
            self.values | other.values,
            self.axes | other.axes,
            [*self.remarks, *other.remarks],
            self.users or other.users,
            {*self.by_user, *other.by_user},
        )


def needs_slots(values: dict[str, Any]) -> bool:
    """Whether a key other than the gains has rows, which can then only be slots."""
    return any(SLOT in axes_of(key, values.get(key)) for key in PER_SLOT)


def needs_network(values: dict[str, Any]) -> bool:
    """Whether these keywords are beyond an instance of one access point and one service."""
    several = any(math.prod(shape_of(values.get(key))[1:]) > 1 for key in GAINS)
    return several or any(KEYS[key].network_only for key in values if key not in POSITIONS)


def build(values: dict[str, Any], network: bool, slots: bool = False) -> tuple[Any, list[str]]:
    """The problem with these keywords, and remarks on any that it does not use."""
    if not slots and (network or needs_network(values)):
        made = Network(**values | _gain_rows(values) | service_numbers(values))
        unsaid = made.services > 1 and "service" not in values
        return made, ["service is not given, so every user needs the first service"] * unsaid
    if slots and (network or any(key not in (*INSTANCE_KEYS, *POSITIONS) for key in values)):
        raise no_network_in_slots()
    for key in INSTANCE_KEYS:
        if key not in PER_USER and shape_of(values.get(key)):
            each = "each user's service" if key in PER_SERVICE else "a gain for each access point"
            cure = "give one value, which all users share" + f", or {each}" * (not slots)
            raise InputError(f"{key} is a list; {cure}")
    unused = [key for key in POSITIONS if key in values]
    problem = named(KINDS["episode"]).problem if slots else Instance
    used = {key: value for key, value in values.items() if key not in unused}
    return problem(**used), [f"{key} is ignored, as only a network has positions" for key in unused]


def no_network_in_slots() -> InputError:
    return InputError(
        "an episode has one access point and one service, and cannot be a network; "
        "remove the slots, or the keys of the network"
    )


def _gain_rows(values: dict[str, Any]) -> dict[str, Any]:
    """A gain that is one number holds for every link."""
    single = [key for key in GAINS if isinstance(values.get(key), float)]
    shapes = filter(None, (shape_of(values.get(key)) for key in (*GAINS, *PER_USER)))
    shape = (*next(shapes, (1,)), 1)[:2]
    return {key: np.broadcast_to(values[key], shape) for key in single}
