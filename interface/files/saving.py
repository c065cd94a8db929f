"""`save`: an instance, a network, a result or a report, in the format that a name asks for."""

import json
import warnings
from pathlib import Path
from typing import Any

from edgeplace.files.atomic import replacing
from edgeplace.files.keys import NAMES, PER_USER, SECTIONS
from edgeplace.files.paths import FilePath, as_path
from edgeplace.files.text import MAX_BYTES
from edgeplace.files.workbooks import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, refuse_bomb
from edgeplace.files.writing import toml_lines, write_arrays, write_table
from edgeplace.models.errors import InputError, InputWarning, about, shown
from edgeplace.models.instance import Instance
from edgeplace.models.network import Network, Problem
from edgeplace.models.network_input import GAINS
from edgeplace.models.result import Result
from edgeplace.models.tabular import Tabular, printable
from edgeplace.validation.label.dataset import Dataset

_TABLES, _ARRAYS = (".csv", ".tsv", ".xlsx"), (".mat", ".npz")
RESULT_FORMATS = (".json", *_TABLES, *_ARRAYS)
INSTANCE_FORMATS = (".toml", *RESULT_FORMATS)
_LONGEST_CELL = 32_767


def save(thing: Tabular, path: FilePath) -> None:
    """Write an instance, a network, a result or a report, in the format that the extension names.

    Anything can be saved as .json. An instance, a network or a result can also be .csv, .tsv,
    .xlsx, .mat or .npz, and the first two .toml. A data set takes the formats of `label`. Numbers
    are in SI units, at full precision.
    """
    if not isinstance(thing, Tabular):
        raise InputError(
            f"cannot save {shown(thing)}; give an instance, a result or a report first"
        )
    if isinstance(thing, Dataset) and as_path(path).suffix.lower() != ".json":
        _save_dataset(thing, as_path(path))
        return
    is_problem = isinstance(thing, Instance | Network)
    formats = RESULT_FORMATS if isinstance(thing, Result) else (".json",)
    suffix = check_format(path, INSTANCE_FORMATS if is_problem else formats)
    lost: list[str] = []
    with replacing(path) as temporary, about(path):
        if suffix in _TABLES:
            columns = _columns(thing, lost)
            if suffix == ".xlsx":
                _require_room_in_workbook(columns)
            write_table(columns, temporary)
        elif suffix in _ARRAYS:
            write_arrays(_arrays(thing), temporary)
        else:
            _write_text(thing, temporary)
        if is_problem:
            _require_loadable(temporary)
    if lost:
        message = f"{path}: a table leaves out the {' and '.join(lost)}; .json keeps everything"
        warnings.warn(message, InputWarning, stacklevel=2)


def _save_dataset(dataset: Dataset, path: Path) -> None:
    from edgeplace.files.datasets.formats import InMemory, require_readable_csv, writer_for

    write = writer_for(path)
    if path.suffix.lower() == ".csv":
        require_readable_csv(dataset.metadata)
    with replacing(path) as temporary:
        write(temporary, InMemory(dataset))


def check_format(path: FilePath, formats: tuple[str, ...]) -> str:
    """The extension of a name, refused unless it is one of these."""
    suffix = as_path(path).suffix.lower()
    if suffix not in formats:
        raise InputError(f"{path}: cannot be written in that format; use {', '.join(formats)}")
    return suffix


def _write_text(thing: Tabular, path: Path) -> None:
    if path.suffix.lower() == ".toml" and isinstance(thing, Instance | Network):
        lines = toml_lines(thing)
    else:
        lines = iter([json.dumps(thing.to_dict(), allow_nan=False)])
    with path.open("w", encoding="utf-8", newline="\n") as file:
        try:
            file.writelines(f"{line}\n" for line in lines)
        except UnicodeEncodeError:
            raise InputError("a name is not valid Unicode; use .json") from None


def _keywords(problem: Problem) -> dict[str, Any]:
    """The values of an instance or a network by keyword, those of the users first."""
    sections = problem.to_dict()
    return {
        SECTIONS[section][key]: value
        for section in sorted(sections, key=lambda section: section != "users")
        for key, value in sections[section].items()
    }


def _arrays(thing: Tabular) -> dict[str, Any]:
    if isinstance(thing, Instance | Network):
        return {key: getattr(thing, key) for key in _keywords(thing)}
    return {key: getattr(thing, key) for key in thing.to_dict()}


def _columns(thing: Tabular, lost: list[str]) -> dict[str, Any]:
    """The columns of an instance, a network or a result. What a table cannot hold is `lost`."""
    if isinstance(thing, Result):
        values = _result_columns(thing, lost)
    else:
        assert isinstance(thing, Instance | Network)
        values = _keywords(thing)
    for key in NAMES:
        if names := values.get(key):
            values[key] = [_cell_text(name) for name in names]
            if values[key] != names and "exact spacing of the names" not in lost:
                lost.append("exact spacing of the names")
    return _numbered(values) if isinstance(thing, Network) else values


def _cell_text(name: str) -> str:
    text = printable(name).replace("\ufffe", "\\ufffe").replace("\uffff", "\\uffff")  # not XML
    return text.strip()[:_LONGEST_CELL].strip()


def _result_columns(result: Result, lost: list[str]) -> dict[str, Any]:
    """A key that says nothing about the paper's own problem is written only for other problems."""
    from edgeplace.solvers.methods import ALLOCATORS

    data = result.to_dict()
    if result.status == "failed":
        return {key: [data[key]] for key in ("method", "status", "infeasible", "note")}
    # Prices are what `allocate` is often run for, and only a by-product of `solve`.
    if data.pop("multipliers") and result.method in ALLOCATORS:
        lost.append("multipliers")
    if data.pop("history"):
        lost.append("history")
    del data["infeasible"]
    data["extensions"] = printable(", ".join(result.extensions))
    if not result.extensions:
        del data["extensions"], data["objective"]
    if not isinstance(result._instance, Network):
        del data["access_point"]
    data = {"name": data.pop("name")} | data
    return {key: value for key, value in data.items() if value is not None}


def _numbered(values: dict[str, Any]) -> dict[str, Any]:
    """A network's columns, numbered wherever access points or services differ."""
    services = values.get("service_name")
    if services and len(set(services)) < len(services):
        raise InputError("the services' names differ only in spacing; rename one, or use .json")
    if services and all(services):
        values["service"] = [services[number] for number in values["service"]]
    elif services and any(name.isdecimal() for name in services):
        raise InputError("a service has an empty name; name it, or use .json")
    columns: dict[str, Any] = {}
    for key, value in values.items():
        if key in GAINS:
            columns |= {
                f"{key}_{m}": list(gains) for m, gains in enumerate(zip(*value, strict=True))
            }
        elif key in PER_USER or not isinstance(value, list):
            columns[key] = value
        elif key in SECTIONS["system"] and key != "downlink_share" and len(set(value)) == 1:
            columns[key] = value[0]
        else:
            columns |= {f"{key}_{number}": item for number, item in enumerate(value)}
    return columns


def _require_room_in_workbook(columns: dict[str, Any]) -> None:
    rows = 1 + max(len(value) for value in columns.values() if isinstance(value, list))
    if rows > MAX_ROWS or len(columns) > MAX_COLUMNS or rows * len(columns) > MAX_CELLS:
        raise InputError(
            f"a workbook holds at most {MAX_ROWS - 1:,} users, {MAX_COLUMNS:,} columns and "
            f"{MAX_CELLS:,} cells; use .csv or .npz"
        )


def _require_loadable(file: Path) -> None:
    """Refuse to leave a file that is past the limits of `load`."""
    size, suffix = file.stat().st_size, file.suffix.lower()
    if size > MAX_BYTES and suffix not in _ARRAYS:
        raise InputError(f"would be over the limit of {MAX_BYTES:,} bytes; use .npz")
    if suffix == ".xlsx":
        refuse_bomb(file, size)
