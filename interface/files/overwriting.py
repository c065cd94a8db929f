"""A command replaces an earlier output of the same kind, and any other file only with --force."""

import os
import re
import warnings
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryFile

from edgeplace.files.atomic import blaming, check_writable
from edgeplace.files.documents import read_json
from edgeplace.files.paths import FilePath, as_path
from edgeplace.models.errors import InputError

_ENDS = 8192  # bytes, at each end of a file


def guard_output(path: FilePath, kind: str, force: bool, *inputs: FilePath | None) -> Path:
    """The file to write, refused before any work is done if writing would fail or lose something.

    `kind` is a key of KINDS. The command's own `inputs` are never replaced, even with `force`.
    """
    file = as_path(path)
    with blaming(path):
        check_writable(target := Path(os.path.realpath(file)))
        # Permissions do not tell everything, on a network drive or for the superuser.
        TemporaryFile(dir=next(folder for folder in target.parents if folder.exists())).close()
    if not file.exists() or not file.stat().st_size:
        return file
    for source in map(as_path, filter(None, inputs)):
        if source.exists() and source.samefile(file):
            raise InputError(f"{path} is the input itself; give the {kind} another name")
    if not force and not _holds(file, kind):
        raise InputError(
            f"{path} exists, and is not a {kind} that edgeplace wrote; "
            "choose another name, or add --force to replace it"
        )
    return file


def _holds(file: Path, kind: str) -> bool:
    try:
        with warnings.catch_warnings(action="ignore"):
            return KINDS[kind](file)
    except (OSError, InputError):
        return False


def _starts(pattern: bytes) -> Callable[[Path], bool]:
    def test(file: Path) -> bool:
        with file.open("rb") as stream:
            return re.match(pattern, stream.read(_ENDS)) is not None

    return test


def _has_names(*wanted: str) -> Callable[[Path], bool]:
    """A test for these keys in JSON, in the header of a table, or among arrays."""

    def test(file: Path) -> bool:
        from edgeplace.files.datasets.arrays import ArrayFile
        from edgeplace.files.formats.sources import TABLES, open_sheet

        if file.suffix.lower() in (".mat", ".npz"):
            return set(wanted) <= ArrayFile(file).shapes.keys()
        if file.suffix.lower() in TABLES:
            sheet = open_sheet(file, lambda rows: len(rows[0][1]) if rows else 0)
            return any(set(wanted) <= set(cells) for _, cells in sheet.head[:1])
        data = read_json(file)
        return isinstance(data, dict) and set(wanted) <= data.keys()

    return test


def _is_result(file: Path) -> bool:
    """The table of a failed result has no allocation, and one of the paper's problem no flag."""
    keys = ("bandwidth_share", "mode", "infeasible")
    return any(_has_names("method", "status", "note", key)(file) for key in keys)


def _is_picture(file: Path) -> bool:
    """Matplotlib signs what it draws. A paper with such a figure in it has TeX's mark as well."""
    with file.open("rb") as stream:
        data = stream.read(100_000_000)
    if data.startswith(b"%PDF"):
        return b"/Producer (Matplotlib" in data and b"/PTEX" not in data
    return re.match(rb"(?s)(\x89PNG|<\?xml).*Matplotlib v", data[:_ENDS]) is not None


KINDS: dict[str, Callable[[Path], bool]] = {
    "result": _is_result,
    "certificate": _starts(rb'(?s)\W*.{0,200}"format":\s*"edgeplace-certificate"'),
    "picture": _is_picture,
    "table of a figure": _starts(
        rb"(correlation_model|user,uplink_gain,downlink_gain,local|figure,claim),"
    ),
    "counterexample": _starts(rb"# Every number is in SI units"),
    "sweep": _has_names("value", "method", "draw"),
    "LaTeX table": _starts(rb"% Written by edgeplace\."),
    # As Pyomo begins .nl, .gms and .bar.
    "model": _starts(rb"g3 \d|\$offlisting|OPTIONS \{"),
}
