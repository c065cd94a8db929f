"""Gains from a user's file: N x K matrices, a row for each instance and a column for each user."""

import hashlib
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from edgeplace.files.binding import Labelled, as_labelled, is_text, order_like, unlabelled
from edgeplace.files.datasets.arrays import ArrayFile
from edgeplace.files.keys import POSITIONS, refuse_measurement, squash
from edgeplace.files.labels import Wanted, is_numbered
from edgeplace.files.paths import as_path
from edgeplace.files.units import Unit
from edgeplace.models.arrays import Floats
from edgeplace.models.errors import InputError, InputWarning, about
from edgeplace.models.keys import GAINS, INSTANCE_KEYS, KEYS, LARGEST, SMALLEST, USER
from edgeplace.models.labels import as_names
from edgeplace.validation.label.dataset import require_cells

# `input_h` is where the DROO project's files keep their gains.
_UPLINK_NAMES = ("uplink_gain", "uplink", "input_h")
_DOWNLINK_NAMES = ("downlink_gain", "downlink")
_IN_DECIBELS = "give a positive linear gain, write dB in the cells or header, or add --decibels"
_NO_LINK = "that means no link at all, so drop the instance, or give a tiny gain such as 1e-30"
_LOSS = "change their sign, since a path loss of 122 dB is a gain of -122 dB"


@dataclass(frozen=True, eq=False)
class Channels:
    """Linear power gains, and where they came from."""

    uplink: Floats
    downlink: Floats
    origin: dict[str, str]
    note: str
    others: dict[str, np.ndarray]  # further keys, in SI units and in the order of the gains
    columns: list[str]  # the names that a table gives to the users, if it does


def read_channels(
    source: str | os.PathLike[str] | Mapping[str, Any],
    uplink: str | None,
    downlink: str | None,
    *,
    decibels: bool,
    transpose: bool,
    access_points: int | None = None,
    slots: int | None = None,
    read: Mapping[str, str] | None = None,
) -> Channels:
    """Read the named matrices, or the usual ones. A single matrix serves for both links.

    With `slots`, the gains are N x T x K. `read` names the array of each further key.
    """
    chosen, further = tuple(filter(None, (uplink, downlink))), dict(read or {})
    names = (*_UPLINK_NAMES, *_DOWNLINK_NAMES, *chosen, *further.values())
    wanted = Wanted(
        "uplink_gain",
        names,
        "dB" if decibels else "",
        named=bool(chosen or further),
        keys={squash(name): key for key, name in further.items()},
    )
    file = ArrayFile(source if isinstance(source, Mapping) else as_path(source), wanted, "channels")
    with about(file.place):
        downlink = downlink or next((name for name in _DOWNLINK_NAMES if name in file), None)
        uplink = uplink or file.choose(_UPLINK_NAMES, "--uplink NAME, and --downlink NAME")
        one_matrix, downlink = not downlink, downlink or uplink
        if not wanted.named:
            _refuse_instance(file, uplink)
        leader = file.load(uplink)

        def loaded(name: str) -> Any:
            return _in_order_of(leader, file.load(name), name, transpose)

        up = down = _gains(uplink, leader, decibels, transpose, slots)
        _require_links(uplink, leader, up)
        if downlink != uplink:  # a user who has the program needs no downlink, so this may hold 0
            down = _gains(downlink, loaded(downlink), decibels, transpose, slots)
        others = {key: unlabelled(loaded(name)) for key, name in further.items()}
        if transpose:
            others = {key: a.swapaxes(0, 1) if a.ndim > 1 else a for key, a in others.items()}
        if up.shape != down.shape:
            raise InputError(
                f"{uplink} has the shape {up.shape} but {downlink} has {down.shape}; "
                "give the same instances and users for both links"
            )
        if not slots:
            _check_third_axis(uplink, up.shape, access_points)
    cautions = _cautions(up, down, transpose or bool(slots))
    numeric = [key for key in INSTANCE_KEYS if key not in GAINS and KEYS[key].dtype is not str]
    if unread := [key for key in numeric if key in file and key not in further]:
        cautions.append(f"only the gains are read, not {', '.join(unread)}; add --read {unread[0]}")
    if one_matrix and (alike := _other_matrices(file, uplink, *unread, *further.values())):
        cautions.append(
            f"{', '.join(alike[:4])} is not read; if it holds the downlink, add --downlink NAME"
        )
    for caution in cautions:
        warnings.warn(f"{file.place}: {caution}", InputWarning, stacklevel=3)
    digest = hashlib.sha256(up.data)
    digest.update(down.data)
    filename = file.place.name if isinstance(file.place, Path) else "memory"
    origin = {"file": filename, "uplink": uplink, "downlink": downlink}
    note = (
        f"One matrix serves for both links: {f'{uplink} in ' if uplink else ''}{filename}."
        if uplink == downlink
        else f"Gains from {filename}: {uplink} for the uplink, {downlink} for the downlink."
    )
    origin["sha256"] = digest.hexdigest()
    return Channels(up, down, origin, note, others, _user_names(leader, transpose))


def _user_names(gains: Any, transposed: bool) -> list[str]:
    labels = as_labelled(gains).labels(0 if transposed else 1)
    names = list(next(filter(is_text, labels), []))
    return names if names and as_names(names) and not is_numbered(names) else []


def _in_order_of(leader: Any, other: Any, name: str, transposed: bool) -> Any:
    """A table with its rows and columns in the order of another's, where their labels tell."""
    if not (isinstance(leader, Labelled) and isinstance(other, Labelled)):
        return other
    for dimension, axis in enumerate((USER, "") if transposed else ("", USER)):
        order = order_like(other.labels(dimension), leader.labels(dimension), name, axis)
        other = other.take(order, dimension)
    return other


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


def _refuse_instance(file: ArrayFile, name: str) -> None:
    """One instance has a vector of gains beside its other keys, and one network has services."""
    keys = [key for key in KEYS if key not in (*GAINS, *POSITIONS) and key in file]
    is_vector = sum(n > 1 for n in file.shapes[file.find(name) or ""]) < 2
    of_one = "downlink_share" in keys or (is_vector and set(keys) - {"task_size", "deadline"})
    if name == "uplink_gain" and "metadata" not in file and of_one:
        raise InputError(
            "this is one instance; give it to solve. Many instances need N x K gains, "
            "a row for each instance and a column for each user"
        )


def _other_matrices(file: ArrayFile, *used: str) -> list[str]:
    """Those of the same shape, but for the answers that DROO keeps beside its gains."""
    known = [file.find(name) for name in used]
    alike = (name for name, shape in file.shapes.items() if shape == file.shapes[known[0] or ""])
    return [name for name in alike if name not in known and "output_" not in name]


def _gains(name: str, loaded: Any, decibels: bool, transpose: bool, slots: int | None) -> Floats:
    array, table = unlabelled(loaded), loaded if isinstance(loaded, Labelled) else None
    refuse_measurement(name)
    with about(name or "the matrix"):
        if array.dtype.kind == "c":
            raise InputError("these are complex coefficients; save the power gains, abs(h)^2")
        if array.dtype.kind not in "iuf":
            raise InputError("not plain numbers; save the gains as a dense array of their own")
        while array.ndim > (3 if slots else 2) and array.shape[-1] == 1:
            array = array[..., 0]
        if slots and (array.ndim != 3 or array.shape[0 if transpose else 1] != slots):
            raise InputError(
                f"the shape is {array.shape}, but slots is {slots}; give N x {slots} x K, "
                "for instances, slots and users"
            )
        if array.ndim not in (2, 3) or not array.size:
            raise InputError(
                f"the shape is {array.shape}; give N x K, "
                "a row for each instance and a column for each user"
            )
        if table and table.cell and array.ndim == 2 and array.min() < 0:
            row, column = np.argwhere(array < 0)[0]
            place = table.cell(row, column)
            raise InputError(f"{place}: the gain is {array[row, column]}; {_IN_DECIBELS}")
        values = np.ascontiguousarray(array.swapaxes(0, 1) if transpose else array, dtype=float)
        known = np.isfinite(values) | (decibels & (values == -np.inf))  # a gain of 0, in dB
        require_cells(known, values, "give every gain, or drop that instance")
        gains: Floats = values
        if decibels and not table:  # a table's are converted as it is read
            gains = Unit(decibels=True).scaled(values)
        _refuse_false_decibels(gains, decibels)
        require_cells(gains >= 0, values, "add --decibels if the gains are in dB")
        advice = f"give a linear gain from {SMALLEST:g} to {LARGEST:g}"
        require_cells((gains == 0) | ((gains >= SMALLEST) & (gains <= LARGEST)), values, advice)
    return gains


def _require_links(name: str, loaded: Any, gains: Floats) -> None:
    """Only a network or an episode has uplink gains of 0."""
    if gains.ndim > 2 or gains.all():
        return
    with about(name or "the matrix"):
        if cell := as_labelled(loaded).cell:
            raise InputError(
                f"{cell(*np.argwhere(loaded.values == 0)[0])}: the gain is 0; {_NO_LINK}"
            )
        require_cells(gains != 0, gains, _NO_LINK)


def _refuse_false_decibels(gains: Floats, decibels: bool) -> None:
    """A gain in dB is negative. Positive numbers read as dB were linear gains, or path losses."""
    if gains.min() < 1:
        return
    typical = 10 * np.log10(np.median(gains))
    if typical < (10 if decibels else 0.01) and (decibels or gains.max() > 1):
        cure = "leave out --decibels" if decibels else "leave dB out of the header"
        raise InputError(f"these look like linear gains; {cure}")
    if decibels and typical > 40:
        raise InputError(f"these look like path losses, of about {typical:.0f} dB; {_LOSS}")


def _cautions(up: Floats, down: Floats, transposed: bool) -> list[str]:
    cautions = []
    count, users = up.shape[:2]
    if users > count and not transposed and not (count == 1 and up.ndim == 3):
        cautions.append(
            f"read as N = {count:,} instances of K = {users:,} users; "
            "if each row is a user, add --transpose"
        )
    if (most := max(up.max(), down.max())) >= 1:
        cautions.append(
            f"a gain of {most:.3g} means that no power is lost; "
            f"gains include the path loss, as in 6.8e-13 or -122 dB. If these are losses, {_LOSS}"
        )
    return cautions
