"""An instance or a network as named arrays, the way that MATLAB and NumPy store them."""

from collections.abc import Callable, Collection, Iterable
from typing import Any

import numpy as np

from edgeplace.files.keys import (
    PER_ACCESS_POINT,
    POSITIONS,
    known_key,
    known_section,
    refuse_other_name_for_gain,
    resembled_key,
    section_key,
)
from edgeplace.files.problems import Given
from edgeplace.files.values import times_as_text, to_si
from edgeplace.models.errors import InputError, shortened, shown
from edgeplace.models.network_input import GAINS, check_size


def read_variables(
    shapes: dict[str, tuple[int, ...]],
    load: Callable[[str], Any],
    skip: Collection[str],
    from_matlab: bool,
) -> Given:
    """The variables that are keys, at the top or in any struct. The others are remarked on."""
    leaves = {name.rpartition(".")[2] for name in shapes}
    if leaves >= {"metadata", "lower_bound"} or leaves >= {"method", "status"}:
        raise InputError("is a data set or a result, not an instance; give one instance's keys")
    places, foreign = _sort(shapes, skip)
    for key in places.keys() & GAINS:
        if len(shape := shapes[places[key]]) > 1 and min(shape[:2]) > 1:
            check_size(*shape[:2])
    arrays = {key: np.asanyarray(load(name)) for key, name in places.items()}
    values = plain_values(arrays, from_matlab)
    remarks = [f"these variables are no keys, and are ignored: {shortened(', '.join(foreign))}"]
    sections = {known_section(part) for name in places.values() for part in name.split(".")[:-1]}
    network = bool(sections & {"access_points", "services"})
    return Given(values, network, remarks if foreign else [])


def plain_values(arrays: dict[str, np.ndarray], from_matlab: bool) -> dict[str, Any]:
    """Each array as one value, a list or rows of gains, in SI units.

    MATLAB has no vectors, so there 1 x n gains are n users, unless there are n access points.
    """
    sites = max((arrays[key].size for key in PER_ACCESS_POINT if key in arrays), default=1)
    values = {}
    for key, array in arrays.items():
        one_user = array.ndim == 2 and array.shape[0] == 1 < array.shape[1]
        keep = key in GAINS and one_user and (not from_matlab or array.size == sites)
        values[key] = times_as_text(array if keep else array.squeeze()).tolist()
    names = values.get("name")
    return {key: to_si(key, value, names) for key, value in values.items()}


def _sort(names: Iterable[str], skip: Collection[str]) -> tuple[dict[str, str], list[str]]:
    """The variable that holds each key, and the variables that hold none."""
    places: dict[str, str] = {}
    foreign = []
    for name in names:
        *structs, leaf = name.split(".")
        if not known_key(leaf):
            foreign.append(name)
            continue
        key = section_key(known_section(structs[-1]) if structs else None, leaf)
        if key in places:
            raise InputError(f"{key} is given twice, as {places[key]} and {name}; keep one")
        places[key] = name
    for name in foreign:
        leaf = name.rpartition(".")[2]
        if not {*places, *skip} >= set(GAINS):
            refuse_other_name_for_gain(leaf)
        if (meant := resembled_key(leaf)) and meant not in (*places, *POSITIONS, "service"):
            raise InputError(
                f"unknown key {shown(name)}; did you mean {meant!r}? If the variable is not meant "
                "to be read, rename it or leave it out"
            )
    return {key: name for key, name in places.items() if key not in skip}, foreign
