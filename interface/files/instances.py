"""`load` and `save`."""

import json
import re
import warnings
from pathlib import Path
from typing import Any

from edgeplace.files.atomic import replacing
from edgeplace.files.documents import read_json, read_toml
from edgeplace.files.keys import overridden
from edgeplace.files.plausibility import slip
from edgeplace.files.sections import section_values
from edgeplace.files.settings import Settings, parse_settings
from edgeplace.files.sheets import TABLES
from edgeplace.files.tables import read_table
from edgeplace.files.text import FilePath, checked_size
from edgeplace.files.workbooks import MAX_ROWS
from edgeplace.files.writing import toml_lines, write_table
from edgeplace.models.errors import InputError, InputWarning, about
from edgeplace.models.instance import Instance
from edgeplace.models.result import Result
from edgeplace.models.tabular import Tabular, printable

_DOCUMENTS = {".toml": read_toml, ".json": read_json}
_WRITTEN_TABLES = (".csv", ".tsv", ".xlsx")
_LONGEST_CELL = 32_767


def load(path: FilePath, settings: Settings = None) -> Instance:
    """Read an instance from a TOML, JSON, CSV, TSV or xlsx file.

    `settings` override any key, as `--set` does: `["task_size=4 Mbit"]` or `{"task_size": 4e6}`.
    """
    if not isinstance(path, str) and not hasattr(path, "__fspath__"):
        raise InputError(f"the path is {path!r:.40}; give the name of a file")
    file = Path(path).expanduser()
    with about(f"{file}: --set"):
        changes = parse_settings(settings)
    suffix, skip, table = file.suffix.lower(), overridden(changes), None
    document = _DOCUMENTS[suffix](file) if suffix in _DOCUMENTS else None
    with about(file):
        if suffix in _DOCUMENTS:
            values = section_values(document, skip)
        elif suffix in TABLES:
            table = read_table(file, skip)
            values = table.values
        else:
            checked_size(file)
            raise InputError("has an unknown extension; use .toml, .json, .csv, .tsv or .xlsx")
    del document

    def located(message: str) -> str:
        """A message about a key, or one user's value of it, with where that value came from."""
        subject = re.match(r"(\w+) (?:of user (\d+)|of every|is )", message)
        if subject and subject[1] in changes:
            return f"{file}: --set: {message}"
        if subject and table and subject[1] in values:
            return f"{file}: {table.cell(subject[1], int(subject[2] or 0))}: {message}"
        return f"{file}: {message}"

    try:
        instance = Instance(**values, **changes)
    except InputError as error:
        raise InputError(located(str(error))) from None
    if table and instance.users != len(table.rows):
        raise InputError(
            f"{file}: --set has {instance.users:,} values but the table has {len(table.rows):,}; "
            "give a list with one value per user"
        )
    for key, value in (values | changes).items():
        if message := slip(key, value, instance.name):
            warnings.warn(located(message), InputWarning, stacklevel=2)
    return instance


def save(thing: Tabular, path: FilePath) -> None:
    """Write an instance, a result or a report, in the format that the extension names.

    Anything can be saved as .json, an instance also as .toml, and an instance or a result as
    .csv, .tsv or .xlsx. Numbers are in SI units, at full precision.
    """
    if not isinstance(thing, Tabular):
        raise InputError(f"cannot save {thing!r:.40}; give an instance, a result or a report first")
    formats = [".toml"] * isinstance(thing, Instance) + [".json"]
    if isinstance(thing, Instance) or (isinstance(thing, Result) and thing.status != "failed"):
        formats += _WRITTEN_TABLES
    suffix = Path(path).suffix.lower()
    if suffix not in formats:
        raise InputError(f"{path}: cannot be written in that format; use {', '.join(formats)}")
    with replacing(path) as temporary:
        if suffix in _WRITTEN_TABLES:
            write_table(_columns(thing, Path(path)), temporary)
            return
        with temporary.open("w", encoding="utf-8", newline="\n") as file:
            if suffix == ".toml" and isinstance(thing, Instance):
                lines = toml_lines(thing)
            else:
                lines = iter([json.dumps(thing.to_dict(), allow_nan=False)])
            try:
                file.writelines(f"{line}\n" for line in lines)
            except UnicodeEncodeError:
                raise InputError(f"{path}: a name is not valid Unicode; use .json") from None


def _columns(thing: Tabular, path: Path) -> dict[str, Any]:
    """The values of an instance or a result that a table can hold, with a warning of the rest."""
    data = thing.to_dict()
    if isinstance(thing, Instance):
        data = data["users"] | data["system"]
    names = data.pop("name", None)
    lost = [key for key, value in data.items() if isinstance(value, dict)]
    columns = {key: v for key, v in data.items() if v is not None and key not in lost}
    if names:
        columns = {"name": [printable(name).strip()[:_LONGEST_CELL] for name in names], **columns}
        lost += ["exact spacing of the names"] * (columns["name"] != names)
    users = max(len(value) for value in columns.values() if isinstance(value, list))
    if path.suffix.lower() == ".xlsx" and users >= MAX_ROWS:
        raise InputError(f"{path}: a workbook holds at most {MAX_ROWS - 1:,} users; use .csv")
    if lost:
        message = f"{path}: a table leaves out the {' and '.join(lost)}; .json keeps everything"
        warnings.warn(message, InputWarning, stacklevel=3)
    return columns
