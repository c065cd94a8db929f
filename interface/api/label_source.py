"""Where the rows of `label` come from: the scenario, a file of gains, or arrays in memory."""

import hashlib
import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from edgeplace.api.generate import read_scenario
from edgeplace.files.datasets.channels import Channels, read_channels
from edgeplace.files.datasets.given import (
    as_matrix,
    count_rows,
    first_row,
    has_rows,
    matched,
    take_rows,
    user_labels,
    warn_of_unit_mistakes,
)
from edgeplace.files.frames import aligned_frames
from edgeplace.models.batch import Arrays, Batch
from edgeplace.models.errors import InputError, about, unknown, whole_number
from edgeplace.models.keys import GAINS, KEYS, SERVICE, USER
from edgeplace.models.scenario import Scenario
from edgeplace.validation.label.chunks import Chunk, draw
from edgeplace.validation.label.schema import MAX_CELLS

_CHANNEL_OPTIONS = (
    *("distance", "max_distance", "antenna_gain", "carrier_frequency", "path_loss_exponent"),
    *("fading", "correlation", "correlation_model", "fading_correlation", *GAINS),
    *("access_points", "spacing", "sites", "positions", "radius", "area"),
)
_HOW_TO_READ = ("uplink", "downlink", "read", "decibels", "transpose")


@dataclass(frozen=True, eq=False)
class Source:
    """The arrays that are given, and the scenario that draws or sets all the rest."""

    scenario: Scenario
    count: int
    given: Arrays
    origin: dict[str, str] | None = None  # of the given arrays, for the metadata
    note: str = ""
    columns: Sequence[str] = ()  # the users' labels in a table of gains

    def chunk(self, rows: range) -> Chunk:
        return Chunk(rows, {key: self.given[key][rows.start : rows.stop] for key in self.given})

    def outline(self, seed: int) -> Batch:
        """A batch in which the same keys vary as in the whole job. Every given row is checked."""
        if not self.given:
            return draw(self.scenario, seed, self.chunk(range(1)))
        with first_row(self.given, self.scenario.settings, len(next(iter(self.given.values())))):
            first = draw(self.scenario, seed, self.chunk(range(1)))
        arrays = first.varying | dict(self.chunk(range(self.count)).given)
        batch = Batch(first.first, **_with_rows(arrays, self.count))
        batch.require_legal()
        if batch.first.axes != (USER,):  # whether these are legal depends on the row's other keys
            for row in _rows_to_build(batch.varying):
                batch.instance(row)
        others = {key: rows for key, rows in self.given.items() if key not in GAINS}
        warn_of_unit_mistakes(others, self.scenario.slots)
        return batch


def read_source(count: int | None, options: dict[str, Any]) -> Source:
    """The source that these arguments of `label` describe."""
    options = matched(options)
    slots, how = options.get("slots"), {key: options.pop(key, None) for key in _HOW_TO_READ}
    columns = user_labels(options.get("uplink_gain", how["uplink"]))
    given = take_rows(options, slots)
    found = _channels({key: given.pop(key) for key in GAINS if key in given}, how, options)
    if not (found or given):
        if count is None:
            raise InputError("give --count, the number of instances to draw, or --channels FILE")
        return Source(read_scenario(options), whole_number("count", count, 1), {})

    origin, note, gains = {}, "", {}
    if found:
        origin, note, columns = dict(found.origin), found.note, columns or found.columns
        gains = {"uplink_gain": found.uplink, "downlink_gain": found.downlink}
        for key, array in found.others.items():
            if key in given or key in options:
                raise InputError(f"{key} is read with the channels, and is also given; keep one")
            with about(key):
                given[key] = as_matrix(_as_rows(key, array, len(found.uplink)), key, slots)
    for key, array in given.items():  # so that a job does not resume with other values
        numbers = np.ascontiguousarray(array, float)
        origin[f"{key}_sha256"] = hashlib.sha256(numbers.data).hexdigest()
    given = gains | given
    rows, users = count_rows(given, slots)
    scenario = _scenario(options, given, users, origin.get("file", "the array"))
    most = rows if rows > 1 else MAX_CELLS // max(array.size for array in given.values())
    count = rows if count is None else whole_number("count", count, 1, most)
    return Source(scenario, count, _with_rows(given, max(rows, count)), origin, note, columns)


def unused_options(given: Arrays) -> tuple[str, ...]:
    """The options of the scenario that the given arrays make pointless."""
    return _CHANNEL_OPTIONS if "uplink_gain" in given else ()


def _channels(
    gains: dict[str, np.ndarray], how: dict[str, Any], options: dict[str, Any]
) -> Channels | None:
    """The gains, in whichever way they are given. Their own options are taken out of `options`."""
    channels, slots = options.pop("channels", None), options.get("slots")
    for link in ("uplink", "downlink"):
        if has_rows(how[link]):
            gains[f"{link}_gain"], how[link] = how[link], None
        if not isinstance(how[link], str | None):
            raise InputError("uplink and downlink are names of arrays, or N x K arrays themselves")
    if gains and (channels is not None or "uplink_gain" not in gains):
        raise InputError("give the gains once: as channels, or as uplink_gain and downlink_gain")
    if not gains and channels is None:
        if any(how.values()):
            raise InputError(f"{next(filter(how.get, how))} needs a file; give --channels")
        return None
    how["read"] = _array_names(how["read"])
    if gains:
        arrays = {key: as_matrix(value, key, slots) for key, value in gains.items()}
        channels = _with_rows(arrays, count_rows(arrays, slots)[0])
    elif not isinstance(channels, str | os.PathLike):
        channels = _named_arrays(channels, how["read"].values())
    sites = options.pop("access_points", None)
    return read_channels(channels, access_points=sites, slots=slots, **how)


def _rows_to_build(arrays: Arrays) -> list[int]:
    """Those that lack a link or a workload, and the one with the highest service."""
    rows: set[int] = set()
    for key in arrays.keys() & {*GAINS, "workload"}:
        rows.update(np.flatnonzero(~arrays[key].reshape(len(arrays[key]), -1).all(axis=1)).tolist())
    if "service" in arrays:
        rows.add(int(arrays["service"].max(axis=1).argmax()))
    return sorted(rows)


def _with_rows(arrays: Arrays, count: int) -> Arrays:
    """An array of one row serves for all."""
    return {key: np.broadcast_to(rows, (count, *rows.shape[1:])) for key, rows in arrays.items()}


def _array_names(read: str | Iterable[str] | Mapping[str, str] | None) -> dict[str, str]:
    """The array to read for each key, from "KEY" or "KEY=ARRAY"."""
    if not isinstance(read, Mapping):
        texts = [read] if isinstance(read, str) else read or ()
        pairs = (str(text).partition("=") for text in texts)
        read = {key.strip(): name.strip() or key.strip() for key, _, name in pairs}
    numeric = [key for key in KEYS if KEYS[key].dtype is not str and key not in GAINS]
    for key in read:
        if key not in numeric:
            raise unknown("key to read", key, numeric)
    return dict(read)


def _as_rows(key: str, array: np.ndarray, count: int) -> np.ndarray:
    """A file may hold a key of the system as N values, in a row or a column, and any as one."""
    if USER not in KEYS[key].axes and array.shape in ((count,), (1, count)):
        return array.reshape(count, 1)
    return np.atleast_2d(array)


def _named_arrays(channels: Any, read: Collection[str]) -> Mapping[str, Any]:
    """One array, the pair of uplink and downlink, or a mapping, as arrays by name."""
    if isinstance(channels, tuple) and len(channels) == 2 and all(map(has_rows, channels)):
        channels = dict(zip(GAINS, channels, strict=True))
    if not isinstance(channels, Mapping):
        return {"": channels}
    if "__header__" in channels:  # as scipy.io.loadmat returns them, perhaps in a struct
        return channels
    named = aligned_frames(channels).items()
    return {str(name): value for name, value in named if has_rows(value) or name in read}


def _scenario(options: dict[str, Any], given: Arrays, users: int, name: str) -> Scenario:
    """What the arrays leave open."""
    unused = unused_options(given)
    sizes = {"users": users} if unused or users > 1 else {}
    if options.get("users", users) != users and sizes:
        raise InputError(
            f"users is {options['users']}, but {name} has {users} columns; "
            "leave out --users, or add --transpose if each row is a user"
        )
    for key, array in given.items():
        if KEYS[key].axes == (SERVICE,) and array.shape[1] > 1:
            if not {"service", "services"} & {*given, *options}:
                raise InputError(
                    f"{key} has {array.shape[1]} columns; give N x 1, or each user's service"
                )
            sizes["services"] = array.shape[1]
    scenario = read_scenario(sizes | {k: v for k, v in options.items() if k not in unused})
    for key in unused:
        if key in options or key in scenario.settings:
            raise InputError(f"{key} has no effect on gains that are given; leave it out")
    drawn = {"deadline": scenario.min_deadline is not None}
    drawn["task_size"] = scenario.tasks == "unequal" or scenario.request_rate < 1
    for key in given:
        if key in scenario.settings or drawn.get(key):
            raise InputError(f"{key} is given as an array, and is also set or drawn; keep one")
    return scenario
