"""Where the rows of `label` come from: the scenario, a file of gains, or arrays in memory."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from edgeplace.api.generate import read_scenario
from edgeplace.files.datasets.channels import read_channels
from edgeplace.files.datasets.given import aligned, as_matrix, has_rows, take_rows, warn_of_slips
from edgeplace.files.frames import aligned_frames, is_frame
from edgeplace.models.errors import InputError, about, whole_number
from edgeplace.models.network_input import GAINS
from edgeplace.models.scenario import Scenario
from edgeplace.validation.label.chunks import Chunk, Recipe
from edgeplace.validation.label.dataset import Arrays
from edgeplace.validation.label.rows import Rows

_CHANNEL_OPTIONS = (
    *("distance", "max_distance", "antenna_gain", "carrier_frequency", "path_loss_exponent"),
    *("fading", "correlation", "correlation_model", *GAINS),
    *("access_points", "spacing", "sites", "positions"),
)


@dataclass(frozen=True, eq=False)
class Source:
    """The arrays that are given, and the scenario that draws or sets all the rest."""

    scenario: Scenario
    count: int
    given: Arrays
    origin: dict[str, str] | None = None  # of the given arrays, for the metadata
    note: str = ""

    @property
    def unused(self) -> tuple[str, ...]:
        """The options of the scenario that the given arrays make pointless."""
        return _CHANNEL_OPTIONS if "uplink_gain" in self.given else ()

    def chunk(self, rows: range) -> Chunk:
        return Chunk(rows, {key: self.given[key][rows.start : rows.stop] for key in self.given})

    def checked(self, recipe: Recipe) -> Rows:
        """The first row, once every given row is known to be valid."""
        first = recipe.rows(self.chunk(range(1)))
        if self.given:
            Rows.like(first.first, self.chunk(range(self.count)).given, np.arange(self.count))
        return first


def read_source(
    count: int | None,
    channels: Any,
    uplink: Any,
    downlink: Any,
    decibels: bool,
    transpose: bool,
    options: dict[str, Any],
) -> Source:
    """The source that these arguments of `label` describe."""
    values = aligned_frames(
        {"channels": channels, "uplink": uplink, "downlink": downlink} | options
    )
    channels, uplink, downlink = map(values.pop, ("channels", "uplink", "downlink"))
    options = {key: value for key, value in values.items() if value is not None}
    given = take_rows(options)
    gains = {key: given.pop(key) for key in GAINS if key in given}
    if has_rows(uplink):
        gains["uplink_gain"], uplink = uplink, None
    if has_rows(downlink):
        gains["downlink_gain"], downlink = downlink, None
    if not all(isinstance(name, str | None) for name in (uplink, downlink)):
        raise InputError("uplink and downlink are names of arrays, or N x K arrays themselves")
    if gains and (channels is not None or "uplink_gain" not in gains):
        raise InputError("give the gains once: as channels, or as uplink_gain and downlink_gain")

    origin, note = {}, ""
    if gains or channels is not None:
        if not isinstance(channels, str | os.PathLike):
            channels = _named_arrays(gains or channels)
        how = {"decibels": decibels, "transpose": transpose}
        sites = options.pop("access_points", None)
        read = read_channels(channels, uplink, downlink, access_points=sites, **how)
        origin, note = dict(read.origin), read.note
        gains = {"uplink_gain": read.uplink, "downlink_gain": read.downlink}
    elif uplink or downlink or decibels or transpose:
        raise InputError("uplink, downlink, decibels and transpose need a file; give --channels")
    elif not given:
        if count is None:
            raise InputError("give --count, the number of instances to draw, or --channels FILE")
        return Source(read_scenario(options), whole_number("count", count, 1), {})

    for key, array in given.items():  # so that a job does not resume with other values
        origin[f"{key}_sha256"] = hashlib.sha256(
            np.ascontiguousarray(array, float).data
        ).hexdigest()
    warn_of_slips(given)
    given = aligned(gains | given)
    rows, users = next(iter(given.values())).shape[:2]
    scenario = _scenario(options, given, users, origin.get("file", "the array"))
    count = rows if count is None else whole_number("count", count, 1, rows)
    return Source(scenario, count, given, origin, note)


def _named_arrays(channels: Any) -> Mapping[str, Any]:
    """One array, the pair of uplink and downlink, or a mapping, as arrays by name."""

    def matrix(value: Any) -> Any:  # a DataFrame keeps its labels, which may split it in two
        return value if is_frame(value) else as_matrix(value, "uplink_gain", kinds="biuf")

    if isinstance(channels, tuple) and len(channels) == 2 and all(map(has_rows, channels)):
        channels = dict(zip(GAINS, channels, strict=True))
    if not isinstance(channels, Mapping):
        with about("channels"):
            return {"": matrix(channels)}
    if "__header__" in channels:  # as scipy.io.loadmat returns them, perhaps in a struct
        return channels
    arrays = {}
    for name, value in aligned_frames(channels).items():
        if has_rows(value):
            with about(name):
                arrays[str(name)] = matrix(value)
    return arrays


def _scenario(options: dict[str, Any], given: Arrays, users: int, name: str) -> Scenario:
    """What the arrays leave open."""
    if options.get("users", users) != users:
        raise InputError(
            f"users is {options['users']}, but {name} has {users} columns; "
            "leave out --users, or add --transpose if each row is a user"
        )
    unused = _CHANNEL_OPTIONS if "uplink_gain" in given else ()
    scenario = read_scenario(
        {k: v for k, v in options.items() if k not in unused} | {"users": users}
    )
    for key in unused:
        if key in options or key in scenario.settings:
            raise InputError(f"{key} has no effect on gains that are given; leave it out")
    drawn = {"task_size": scenario.tasks == "unequal", "deadline": scenario.min_deadline}
    for key in given:
        if key in scenario.settings or drawn.get(key):
            raise InputError(f"{key} is given as an array, and is also set or drawn; keep one")
    return scenario
