"""The variables of a .mat file. A field of a struct is an array named `struct.field`."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from edgeplace.files.formats.arrays import Contents, held
from edgeplace.files.text import OCTAVE_TEXT, Opener
from edgeplace.models.errors import InputError, require

_PLAIN_CLASSES = (b"", b"double", b"single", b"logical", b"char", b"cell", b"struct")
_MAX_DEPTH = 8


def read_mat(open_file: Opener) -> Contents:
    """Any version that MATLAB writes. An array outside a struct is read only when it is wanted."""
    from scipy.io import loadmat, matlab, whosmat

    def load(name: str) -> Any:
        with open_file() as file:
            return _plain(loadmat(file, variable_names=[name])[name])

    with open_file() as file:
        _refuse_other_formats(file.read(128))
        if matlab.matfile_version(file)[0] == 2:
            return _hdf5(open_file)
        arrays: dict[str, Any] = {}
        try:
            listed = whosmat(file)
        except TypeError:
            # SciPy cannot list a table, a string or another object of a newer class. It also
            # gives them all one name, so each variable is read on its own.
            for _, variable in matlab.varmats_from_mat(file):
                arrays |= flat_variables(loadmat(variable))
            return held(arrays)
        whole = [name for name, _, kind in listed if kind in ("struct", "object", "function")]
        if whole:
            arrays = flat_variables(loadmat(file, variable_names=whole))
    shapes = {name: shape for name, shape, _ in listed if name not in whole and name[:2] != "__"}
    return shapes | held(arrays)[0], lambda name: arrays[name] if name in arrays else load(name)


def flat_variables(variables: Mapping[str, Any]) -> dict[str, Any]:
    """What `scipy.io.loadmat` returns, as plain arrays by name. An object becomes None."""
    flat: dict[str, Any] = {}
    for name, value in variables.items():
        if name == "None" and _is_object(value):  # SciPy keeps the real name inside
            name = value.item(0)[0].decode(errors="replace")
        if not name.startswith("__"):
            flat |= _fields(name, value)
    return flat


def _refuse_other_formats(start: bytes) -> None:
    if start.startswith((b"# Created by Octave", b"# name: ")):
        raise InputError(OCTAVE_TEXT)
    if start.startswith((b"Octave-1-", b"\x89HDF", b"\x1f\x8b")):
        raise InputError("is not in MATLAB's format; in Octave, save it with: save -v7 FILE.mat")
    if start.isascii() and b"\0" not in start and not start.startswith(b"MATLAB"):
        raise InputError("is text, as from save -ascii; name it .txt, or use: save -v7 FILE.mat")


def _is_object(value: Any) -> bool:
    return type(value).__name__ in ("MatlabOpaque", "MatlabObject", "MatlabFunction")


def _fields(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, Mapping):  # from loadmat(simplify_cells=True)
        for field, inner in value.items():
            yield from _fields(f"{name}.{field}", inner)
    elif _is_object(value):
        yield name, None
    elif not getattr(getattr(value, "dtype", None), "names", None):
        yield name, _plain(value)
    else:
        for field in value.dtype.names:
            items = value[field].ravel(order="F")
            if len(items) == 1:
                yield from _fields(f"{name}.{field}", items[0])
            else:
                yield f"{name}.{field}", _stacked([_plain(item) for item in items])


def _plain(value: Any) -> Any:
    """Text without its padding, and a cell array as its texts or numbers."""
    if _is_object(value):
        return None
    if not isinstance(value, np.ndarray):
        return value
    if value.dtype.kind == "U":
        if value.size > 1:
            return np.char.rstrip(value)
        return value if value.size else np.array([""])
    if value.dtype.kind != "O":
        return value
    cells = [_plain(cell) for cell in value.flat]
    if any(cell is None for cell in cells):
        return None
    if all(np.size(cell) == 1 for cell in cells):
        return np.array([np.asarray(cell).item() for cell in cells], object).reshape(value.shape)
    return value


def _stacked(items: list[Any]) -> Any:
    """One field of an array of structs, such as `users(k).uplink_gain`, with a row for each."""
    if any(item is None for item in items):
        return None
    rows = [np.ravel(item) for item in items]
    numeric = all(row.dtype.kind in "biufc" for row in rows)
    if len(set(map(len, rows))) == 1:
        return np.array(rows, None if numeric else object)
    return np.array([[row.item() if len(row) == 1 else row.tolist()] for row in rows], object)


def _hdf5(open_file: Opener) -> Contents:
    """MATLAB's -v7.3 is HDF5, with the axes reversed and text as UTF-16."""
    h5py = require("h5py", "data")

    def is_object(item: Any) -> bool:
        kind = bytes(item.attrs.get("MATLAB_class", b""))
        return kind not in _PLAIN_CLASSES and b"int" not in kind

    def shapes(group: Any, prefix: str) -> Iterator[tuple[str, tuple[int, ...] | None]]:
        for name in group:
            link = group.get(name, getlink=True)
            if name.startswith("#") or not isinstance(link, h5py.HardLink):
                continue
            item = group[name]
            if is_object(item) or "MATLAB_sparse" in item.attrs:
                yield prefix + name, None
            elif isinstance(item, h5py.Dataset):
                yield prefix + name, item.shape[::-1]
            elif prefix.count(".") < _MAX_DEPTH:
                yield from shapes(item, f"{prefix}{name}.")

    def content(item: Any, depth: int = 0) -> Any:
        kind = item.attrs.get("MATLAB_class")
        if is_object(item) or not isinstance(item, h5py.Dataset) or depth > 1:
            return None
        if item.attrs.get("MATLAB_empty"):
            return np.array([""]) if kind == b"char" else np.empty((0, 0))
        array = item[()].T
        if array.dtype.names == ("real", "imag"):
            return array["real"] + 1j * array["imag"]
        if kind == b"char":
            return _plain(np.array([row.tobytes().decode("utf-16-le") for row in array]))
        if array.dtype.kind != "O":
            return array
        items = [content(item.file[reference], depth + 1) for reference in array.flat]
        stacked = _stacked(items)
        return stacked if stacked is None or kind != b"cell" else stacked.astype(object)

    def load(name: str) -> Any:
        with open_file() as stream, h5py.File(stream) as file:
            return content(file[name.replace(".", "/")])

    with open_file() as stream, h5py.File(stream) as file:
        return dict(shapes(file, "")), load
