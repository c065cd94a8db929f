"""Gains from a user's file: N x K matrices, a row for each instance and a column for each user."""

import hashlib
import os
import warnings
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from edgeplace.api.generate import make_scenario
from edgeplace.files.datasets.arrays import ArrayFile
from edgeplace.files.matrices import read_gains
from edgeplace.files.sheets import TABLES
from edgeplace.models.errors import InputError, InputWarning, about
from edgeplace.models.instance import LARGEST, SMALLEST, Floats
from edgeplace.models.scenario import Scenario
from edgeplace.validation.label.chunks import Chunk
from edgeplace.validation.label.dataset import require_cells

# `input_h` is where the DROO project's files keep their gains.
_UPLINK_NAMES = ("uplink_gain", "uplink", "input_h")
_DOWNLINK_NAMES = ("downlink_gain", "downlink")
CHANNEL_OPTIONS = (
    *("distance", "max_distance", "antenna_gain", "carrier_frequency", "path_loss_exponent"),
    *("fading", "correlation", "correlation_model", "uplink_gain", "downlink_gain"),
)


@dataclass(frozen=True, eq=False)
class Channels:
    """Linear power gains, and where they came from."""

    uplink: Floats
    downlink: Floats
    origin: dict[str, str]
    note: str

    @property
    def count(self) -> int:
        return len(self.uplink)

    def chunk(self, rows: range) -> Chunk:
        part = slice(rows.start, rows.stop)
        return Chunk(rows, (self.uplink[part], self.downlink[part]))

    def scenario(self, options: dict[str, Any]) -> Scenario:
        """What the file leaves open: the tasks, and the other keys of an instance."""
        users = self.uplink.shape[1]
        if options.get("users", users) != users:
            raise InputError(
                f"users is {options['users']}, but {self.origin['file']} has {users} columns; "
                "leave out --users, or add --transpose if each row is a user"
            )
        scenario = make_scenario(**options | {"users": users})
        for key in CHANNEL_OPTIONS:
            if key in options or key in scenario.settings:
                raise InputError(f"{key} has no effect on gains from a file; leave it out")
        return scenario


def read_channels(
    path: str | os.PathLike[str],
    uplink: str | None,
    downlink: str | None,
    *,
    decibels: bool,
    transpose: bool,
) -> Channels:
    """Read the named matrices, or the usual ones. A single matrix serves for both links."""
    path = Path(path).expanduser()
    names = (*_UPLINK_NAMES, *_DOWNLINK_NAMES, *filter(None, (uplink, downlink)))
    unit = "dB" if decibels else None
    file = ArrayFile(path, partial(read_gains, unit=unit), names)
    decibels &= path.suffix.lower() not in TABLES  # a table's are converted as it is read
    with about(path):
        downlink = downlink or next((name for name in _DOWNLINK_NAMES if name in file), None)
        uplink = uplink or file.choose(_UPLINK_NAMES, "--uplink NAME, and --downlink NAME")
        one_matrix, downlink = not downlink, downlink or uplink
        gains = {
            name: _gains(file[name], name, decibels, transpose)
            for name in dict.fromkeys((uplink, downlink))
        }
        up, down = gains[uplink], gains[downlink]
        if up.shape != down.shape:
            raise InputError(
                f"{uplink} has the shape {up.shape} but {downlink} has {down.shape}; "
                "give the same instances and users for both links"
            )
    doubts = _doubts(up, down, transpose)
    if "task_size" in file:
        doubts.append("only the gains are read, not task_size; give tasks with --set or --tasks")
    if one_matrix and (others := _other_matrices(file, uplink)):
        doubts.append(
            f"{', '.join(others[:4])} is not read; if it holds the downlink, add --downlink NAME"
        )
    for doubt in doubts:
        warnings.warn(f"{path}: {doubt}", InputWarning, stacklevel=3)
    digest = hashlib.sha256(up.data)
    digest.update(down.data)
    origin = {"file": path.name, "uplink": uplink, "downlink": downlink}
    note = (
        f"One matrix serves for both links: {f'{uplink} in ' if uplink else ''}{path.name}."
        if uplink == downlink
        else f"Gains from {path.name}: {uplink} for the uplink, {downlink} for the downlink."
    )
    return Channels(up, down, origin | {"sha256": digest.hexdigest()}, note)


def _other_matrices(file: ArrayFile, used: str) -> list[str]:
    """Those of the same shape, but for the answers that DROO keeps beside its gains."""
    alike = (name for name, shape in file.shapes.items() if shape == file.shapes[used])
    return [name for name in alike if name not in (used, "task_size") and "output_" not in name]


def _gains(array: np.ndarray, name: str, decibels: bool, transpose: bool) -> Floats:
    with about(name or "the matrix"):
        if array.dtype.kind == "c":
            raise InputError("these are complex coefficients; save the power gains, abs(h)^2")
        if array.dtype.kind not in "iuf":
            raise InputError("not plain numbers; save the gains as a dense array of their own")
        if array.ndim != 2 or not array.size:
            raise InputError(
                f"the shape is {array.shape}; give N x K, "
                "a row for each instance and a column for each user"
            )
        values = np.ascontiguousarray(array.T if transpose else array, dtype=float)
        require_cells(np.isfinite(values), values, "give every gain, or drop that instance")
        gains: Floats = values
        if decibels:
            if ((values > 0) & (values < 1)).all():
                raise InputError("these look like linear gains; leave out --decibels")
            with np.errstate(over="ignore"):
                gains = 10 ** (values / 10)
        else:
            require_cells(gains >= 0, values, "add --decibels if the gains are in dB")
        advice = f"give a linear gain from {SMALLEST:g} to {LARGEST:g}"
        require_cells((gains >= SMALLEST) & (gains <= LARGEST), values, advice)
    return gains


def _doubts(up: Floats, down: Floats, transposed: bool) -> list[str]:
    doubts = []
    count, users = up.shape
    if users > count and not transposed:
        doubts.append(
            f"read as N = {count:,} instances of K = {users:,} users; "
            "if each row is a user, add --transpose"
        )
    if (most := max(up.max(), down.max())) >= 1:
        doubts.append(
            f"a gain of {most:.3g} means that no power is lost; "
            "gains include the path loss, as in 6.8e-13 or -122 dB"
        )
    return doubts
