"""`load`: an instance, a network or an episode, from a file or from data in memory."""

import warnings
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from edgeplace.files.binding import as_labelled, bind, is_text, unlabelled
from edgeplace.files.keys import axes_of
from edgeplace.files.paths import FilePath, as_path, is_path
from edgeplace.files.plausibility import unusual
from edgeplace.files.problems import build, needs_network, needs_slots
from edgeplace.files.services import with_services
from edgeplace.files.settings import Settings, labelled_settings
from edgeplace.files.sources import read_file, read_memory
from edgeplace.models.errors import InputError, InputWarning, about
from edgeplace.models.keys import ACCESS_POINT, NAMES, SLOT, USER
from edgeplace.models.labels import is_numbering


def load(path: FilePath | Any, settings: Settings = None) -> Any:
    """Read an `Instance`, a `Network` or an `Episode` from a file, a DataFrame or a mapping.

    A file is TOML, JSON, CSV, TSV, xlsx, Parquet, .mat or .npz, and may be gzipped. Values may be
    text with a unit. `settings` override any key, as `--set` does: `["task_size=4 Mbit"]` or
    `{"task_size": 4e6}`.
    """
    source = as_path(path) if is_path(path) else f"the {type(path).__name__}"
    settings = list(settings) if isinstance(settings, Iterator) else settings
    with about(f"{source}: --set"):
        changes = labelled_settings(settings)
    with about(source):
        given = (
            read_file(source, changes) if isinstance(source, Path) else read_memory(path, changes)
        )

    values = given.values | changes
    slots = SLOT in given.axes or needs_slots(values)
    network = ACCESS_POINT in given.axes or (not slots and needs_network(values))
    if network:
        with about(f"{source}: --set"):
            changes = labelled_settings(settings, network=True)
    axes = partial(axes_of, in_slots=slots)

    def located(error: InputError) -> str:
        """A message about a key, or one of its values, with where that value came from."""
        if error.key in changes:
            return f"{source}: --set: {error}"
        value = as_labelled(values.get(error.key or ""))
        at = [error.at.get(axis, 0) for axis in axes(error.key or "", value)]
        if value.cell and (error.at or not at):
            return f"{source}: {value.cell(*[*at, 0, 0][:2])}: {error}"
        return f"{source}: {error}"

    def owners(key: str, value: Any) -> tuple[str, ...]:
        return (USER,) if key in given.by_user else axes(key, value)

    for remark in given.remarks:
        warnings.warn(f"{source}: {remark}", InputWarning, stacklevel=2)
    try:
        values = bind(given.values | changes, owners, later=changes)
        values, assumed = with_services(values, given.by_user) if not slots else (values, [])
        plain = {key: unlabelled(value) for key, value in values.items()}
        problem, unused = build(plain, network, slots)
    except InputError as error:
        raise InputError(located(error), key=error.key, at=error.at) from None
    if given.users not in (None, problem.users):
        raise InputError(
            f"{source}: {'--set' if changes else 'a list'} has {problem.users:,} values but the "
            f"table has {given.users:,}; give a list with one value per user"
        )
    _remember_labels(problem, values, axes)

    unit_mistakes = (
        unusual(key, value, axes(key, value), {"name": problem.name})
        for key, value in plain.items()
    )
    remarks = [f"{source}: {remark}" for remark in (*assumed, *unused)]
    for message in (*remarks, *map(located, filter(None, unit_mistakes))):
        warnings.warn(message, InputWarning, stacklevel=2)
    return problem


def _remember_labels(problem: Any, values: Mapping[str, Any], axes: Any) -> None:
    """Keep the labels of the gains that are not names, so that `replace` can match a Series."""
    gains = as_labelled(values["uplink_gain"])
    for dimension, axis in enumerate(axes("uplink_gain", gains.values)):
        names = list(getattr(problem, NAMES.get(axis, ""), None) or ())
        for labels in gains.labels(dimension) if axis in NAMES else ():
            listed = list(labels) if is_text(labels) else np.asarray(labels).tolist()
            if listed != names and not is_numbering(listed) and len(set(listed)) == len(listed):
                problem.remember_labels(axis, listed)
                break
