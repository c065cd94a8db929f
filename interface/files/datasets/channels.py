"""Gains from a user's file: N x K matrices, a row for each instance and a column for each user."""

import hashlib
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from edgeplace.files.datasets.arrays import ArrayFile
from edgeplace.files.matrices import read_gains
from edgeplace.files.sheets import TABLES
from edgeplace.models.errors import InputError, InputWarning, about
from edgeplace.models.instance import LARGEST, SMALLEST, Floats
from edgeplace.validation.label.dataset import Arrays, require_cells

# `input_h` is where the DROO project's files keep their gains.
_UPLINK_NAMES = ("uplink_gain", "uplink", "input_h")
_DOWNLINK_NAMES = ("downlink_gain", "downlink")


@dataclass(frozen=True, eq=False)
class Channels:
    """Linear power gains, and where they came from."""

    uplink: Floats
    downlink: Floats
    origin: dict[str, str]
    note: str


def read_channels(
    source: str | os.PathLike[str] | Arrays,
    uplink: str | None,
    downlink: str | None,
    *,
    decibels: bool,
    transpose: bool,
    access_points: int | None = None,
) -> Channels:
    """Read the named matrices, or the usual ones. A single matrix serves for both links."""
    if isinstance(source, Mapping):
        path, file = Path("memory"), ArrayFile.of(source)
    else:
        path = Path(source).expanduser()
        names = (*_UPLINK_NAMES, *_DOWNLINK_NAMES, *filter(None, (uplink, downlink)))
        file = ArrayFile(path, partial(read_gains, unit="dB" if decibels else None), names)
    decibels &= path.suffix.lower() not in TABLES  # a table's are converted as it is read
    place = "channels" if isinstance(source, Mapping) else path
    with about(place):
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
        _check_third_axis(uplink, up.shape, access_points)
    doubts = _doubts(up, down, transpose)
    if "task_size" in file:
        doubts.append("only the gains are read, not task_size; give tasks with --set or --tasks")
    if "deadline" in file:
        doubts.append("only the gains are read, not deadline; give one with --set, or a range")
    if one_matrix and (others := _other_matrices(file, uplink)):
        doubts.append(
            f"{', '.join(others[:4])} is not read; if it holds the downlink, add --downlink NAME"
        )
    for doubt in doubts:
        warnings.warn(f"{place}: {doubt}", InputWarning, stacklevel=3)
    digest = hashlib.sha256(up.data)
    digest.update(down.data)
    origin = {"file": path.name, "uplink": uplink, "downlink": downlink}
    note = (
        f"One matrix serves for both links: {f'{uplink} in ' if uplink else ''}{path.name}."
        if uplink == downlink
        else f"Gains from {path.name}: {uplink} for the uplink, {downlink} for the downlink."
    )
    return Channels(up, down, origin | {"sha256": digest.hexdigest()}, note)


def _check_third_axis(name: str, shape: tuple[int, ...], access_points: int | None) -> None:
    """It may count antennas or frames. Only the caller, or our own key, makes it access points."""
    if access_points is not None and (*shape, 1)[2] != access_points:
        raise InputError(
            f"the shape is {shape}, but access_points is {access_points}; "
            f"give N x K x {access_points}, or leave out --access-points"
        )
    if access_points is None and len(shape) == 3 and name != "uplink_gain":
        raise InputError(
            f"the shape is {shape}; give N x K, a row for each instance and a column for each "
            f"user, or add --access-points {shape[2]} if the last axis counts those"
        )


def _other_matrices(file: ArrayFile, used: str) -> list[str]:
    """Those of the same shape, but for the answers that DROO keeps beside its gains."""
    alike = (name for name, shape in file.shapes.items() if shape == file.shapes[used])
    return [
        name
        for name in alike
        if name not in (used, "task_size", "deadline") and "output_" not in name
    ]


def _gains(array: np.ndarray, name: str, decibels: bool, transpose: bool) -> Floats:
    with about(name or "the matrix"):
        if array.dtype.kind == "c":
            raise InputError("these are complex coefficients; save the power gains, abs(h)^2")
        if array.dtype.kind not in "iuf":
            raise InputError("not plain numbers; save the gains as a dense array of their own")
        if array.shape[2:] == (1,):
            array = array[..., 0]
        if array.ndim not in (2, 3) or not array.size:
            raise InputError(
                f"the shape is {array.shape}; give N x K, "
                "a row for each instance and a column for each user"
            )
        values = np.ascontiguousarray(array.swapaxes(0, 1) if transpose else array, dtype=float)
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
        out_of_reach = (gains == 0) & (gains.ndim == 3)  # only a network has such links
        require_cells(out_of_reach | ((gains >= SMALLEST) & (gains <= LARGEST)), values, advice)
    return gains


def _doubts(up: Floats, down: Floats, transposed: bool) -> list[str]:
    doubts = []
    count, users = up.shape[:2]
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
