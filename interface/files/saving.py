"""`save`: a problem, a result or a report, in the format that a name asks for."""

import json
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from edgeplace.files.atomic import replacing
from edgeplace.files.documents import MAX_LINKS
from edgeplace.files.formats.workbooks import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, refuse_bomb
from edgeplace.files.keys import PER_USER, SECTIONS
from edgeplace.files.paths import FilePath, as_path
from edgeplace.files.text import MAX_BYTES
from edgeplace.files.writing import toml_lines, write_arrays, write_table
from edgeplace.models.errors import InputError, InputWarning, about, shown
from edgeplace.models.keyed import Keyed
from edgeplace.models.keys import ACCESS_POINT, GAINS, NAMES, SLOT
from edgeplace.models.outcome import Outcome
from edgeplace.models.tabular import Tabular, printable
from edgeplace.solvers.catalogue import ALLOCATORS
from edgeplace.validation.label.dataset import Dataset

_TABLES, _ARRAYS = (".csv", ".tsv", ".xlsx"), (".mat", ".npz")
RESULT_FORMATS = (".json", *_TABLES, *_ARRAYS)
INSTANCE_FORMATS = (".toml", *RESULT_FORMATS, ".parquet")
_LONGEST_CELL = 32_767


def save(thing: Tabular, path: FilePath) -> None:
    """Write a problem, a result or a report, in the format that the extension names.

    Anything can be saved as .json. An instance, a network, an episode or a result can also be .csv,
    .tsv, .xlsx, .mat or .npz, and the first three .toml or .parquet. A data set takes the formats
    of `label`. Numbers are in SI units, at full precision.
    """
    if not isinstance(thing, Tabular):
        raise InputError(
            f"cannot save {shown(thing)}; give an instance, a result or a report first"
        )
    if isinstance(thing, Dataset) and as_path(path).suffix.lower() != ".json":
        _save_dataset(thing, as_path(path))
        return
    own = getattr(thing, "_writers", {})  # a report may have formats of its own
    formats = RESULT_FORMATS if isinstance(thing, Outcome) else (".json", *own)
    suffix = check_format(path, INSTANCE_FORMATS if isinstance(thing, Keyed) else formats)
    if suffix in own:
        own[suffix](path)
        return
    is_text = suffix not in (*_ARRAYS, ".parquet")
    if is_text and isinstance(thing, Keyed) and thing.uplink_gain.size > MAX_LINKS:
        raise InputError(f"{path}: would be over the limit of {MAX_LINKS:,} links; use .npz")
    lost: list[str] = []
    with replacing(path) as temporary, about(path):
        if suffix in (*_TABLES, ".parquet"):
            columns = _columns(thing, lost)
            if suffix == ".xlsx":
                _require_room_in_workbook(columns)
            write_table(columns, temporary)
        elif suffix in _ARRAYS:
            write_arrays(_arrays(thing), temporary)
        else:
            _write_text(thing, temporary)
        if isinstance(thing, Keyed):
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
    if path.suffix.lower() == ".toml" and isinstance(thing, Keyed):
        lines = toml_lines(thing)
    else:
        lines = iter([json.dumps(thing.to_dict(), allow_nan=False)])
    with path.open("w", encoding="utf-8", newline="\n") as file:
        try:
            file.writelines(f"{line}\n" for line in lines)
        except UnicodeEncodeError:
            raise InputError("a name is not valid Unicode; use .json") from None


def _arrays(thing: Tabular) -> dict[str, Any]:
    """An episode's slots are a struct, since their gains have the shape of a network's."""
    if not isinstance(thing, Keyed):
        return {key: getattr(thing, key) for key in thing.to_dict()}
    values, axes = thing.keywords(), thing.axes_of()
    slots = {key: values.pop(key) for key in list(values) if SLOT in axes[key]}
    return values | ({"slots": slots} if slots else {})


def _columns(thing: Any, lost: list[str]) -> dict[str, Any]:
    """The columns of a problem or a result. What a table cannot hold is `lost`."""
    problem: Any = thing if isinstance(thing, Keyed) else thing._instance
    if thing is not problem and thing.status == "failed":
        return {key: [getattr(thing, key)] for key in ("method", "status", "infeasible", "note")}
    values = _problem_columns(thing) if thing is problem else _result_columns(thing, lost)
    for key in (*NAMES.values(), "mode"):
        if names := values.get(key):
            values[key] = [_cell_text(name) for name in names]
            if values[key] != names and "exact spacing of the names" not in lost:
                lost.append("exact spacing of the names")
    if SLOT in getattr(problem, "axes", ()):
        lists = {key: np.array(v, object) for key, v in values.items() if isinstance(v, list)}
        pairs = {key: column.tolist() for key, column in problem.by_pair(lists).items()}
        return {"slot": [], "user": []} | values | pairs
    return _numbered(values) if ACCESS_POINT in getattr(thing, "axes", ()) else values


def _problem_columns(problem: Keyed) -> dict[str, Any]:
    """The values by keyword, those of the users first."""
    sections = problem.to_dict()
    return {
        SECTIONS[section][key]: value
        for section in sorted(sections, key=lambda section: section not in ("users", "slots"))
        for key, value in sections[section].items()
    }


def _cell_text(name: str) -> str:
    text = printable(name).replace("\ufffe", "\\ufffe").replace("\uffff", "\\uffff")  # not XML
    return text.strip()[:_LONGEST_CELL].strip()


def _result_columns(result: Outcome, lost: list[str]) -> dict[str, Any]:
    """A key that says nothing about the paper's own problem is written only for other problems."""
    data, problem = result.to_dict(), result._instance
    # Prices are what `allocate` is often run for, and only a by-product of `solve`.
    if data.pop("multipliers", None) and result.method in ALLOCATORS:
        lost.append("multipliers")
    if data.pop("history", None):
        lost.append("history")
    del data["infeasible"]
    if data.get("extensions"):
        data["extensions"] = printable(", ".join(data["extensions"]))
    else:
        data |= {"extensions": None, "objective": None}
    if ACCESS_POINT not in getattr(problem, "axes", ()):
        data["access_point"] = None
    if isinstance(data.get("broadcast_time"), list):  # one for each slot, and not for each user
        data["broadcast_time"] = [[seconds] for seconds in data["broadcast_time"]]
    for name, value in data.pop("values", {}).items():  # the variables of a model of modes
        if data.get(name) is None and np.shape(value) in ((), (problem.users,)):
            data[name] = value
        else:
            lost.append(f"variable {name}")
    data = {"name": data.pop("name", None)} | data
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
            f"a workbook holds at most {MAX_ROWS - 1:,} rows, {MAX_COLUMNS:,} columns and "
            f"{MAX_CELLS:,} cells; use .csv or .npz"
        )


def _require_loadable(file: Path) -> None:
    """Refuse to leave a file that is past the limits of `load`."""
    size, suffix = file.stat().st_size, file.suffix.lower()
    if size > MAX_BYTES and suffix not in _ARRAYS:
        raise InputError(f"would be over the limit of {MAX_BYTES:,} bytes; use .npz")
    if suffix == ".xlsx":
        refuse_bomb(file, size)
