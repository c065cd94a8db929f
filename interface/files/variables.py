"""A problem as named arrays, the way that MATLAB and NumPy store them."""

from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from edgeplace.files.formats.arrays import Contents
from edgeplace.files.formats.frames import times_as_text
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
from edgeplace.files.sections import axes_shown, slot_value
from edgeplace.files.values import labelled_si
from edgeplace.models.errors import InputError, shortened, shown
from edgeplace.models.keys import GAINS, check_size


def read_variables(contents: Contents, skip: Collection[str], from_matlab: bool) -> Given:
    """The variables that are keys, at the top or in any struct. The others are remarked on."""
    shapes, load = contents
    leaves = {name.rpartition(".")[2] for name in shapes}
    if leaves >= {"metadata", "lower_bound"} or leaves >= {"method", "status"}:
        raise InputError("is a data set or a result, not an instance; give one instance's keys")
    objects = [name for name, shape in shapes.items() if shape is None]
    if objects and "uplink_gain" not in map(known_key, leaves):
        load(objects[0])  # which is refused, since the gains may be inside it
    places, foreign = _sort(shapes, skip)
    structs = {key: set(map(known_section, name.split(".")[:-1])) for key, name in places.items()}
    for key in places.keys() & GAINS:
        shape = shapes[places[key]] or ()
        if len(shape) > 1 and min(shape[:2]) > 1 and "slots" not in structs[key]:
            check_size(*shape[:2])
    arrays = {key: load(name) for key, name in places.items()}

    # MATLAB has no vectors, so there 1 x n gains are n users, unless there are n access points.
    sites = max((arrays[key].size for key in PER_ACCESS_POINT if key in arrays), default=1)
    values: dict[str, Any] = {}
    for key in sorted(arrays, key=lambda key: key != "name"):
        array, names = arrays[key], values.get("name")
        one_user = array.ndim == 2 and array.shape[0] == 1 < array.shape[1]
        keep = key in GAINS and one_user and (not from_matlab or array.size == sites)
        if "slots" in structs[key] and array.size > 1:
            values[key] = slot_value(key, array, names)
        else:
            plain = np.asarray(times_as_text(array if keep else array.squeeze()))
            values[key] = labelled_si(key, plain, names)
    remarks = [f"these variables are no keys, and are ignored: {shortened(', '.join(foreign))}"]
    return Given(values, axes_shown(set().union(*structs.values())), remarks if foreign else [])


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
