"""`load`: an instance or a network, from a file or from data in memory."""

import os
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from edgeplace.files.documents import read_json, read_toml
from edgeplace.files.frames import read_parquet
from edgeplace.files.headers import likeness
from edgeplace.files.keys import overridden
from edgeplace.files.memory import read_frame, read_memory
from edgeplace.files.named_sheets import read_workbook
from edgeplace.files.paths import FilePath, as_path
from edgeplace.files.plausibility import slip
from edgeplace.files.problems import Given, build, needs_network
from edgeplace.files.sections import read_sections
from edgeplace.files.settings import Settings, parse_settings
from edgeplace.files.sheets import TABLES, WORKBOOKS, open_sheet
from edgeplace.files.tables import read_table
from edgeplace.files.text import checked_size
from edgeplace.files.variables import read_variables
from edgeplace.models.errors import InputError, InputWarning, about
from edgeplace.models.network import Problem

_DOCUMENTS = {".toml": read_toml, ".json": read_json}
_SUBJECT = re.compile(
    r"(?P<key>\w+) (?:of user (?P<user>\d+)(?:.*? at access point (?P<link>\d+))?"
    r"|of (?:access point|service) (?P<number>\d+)|of every|is )"
)


def load(path: FilePath | Any, settings: Settings = None) -> Problem:
    """Read an instance or a network from a file, a DataFrame or a mapping of keys to values.

    A file is TOML, JSON, CSV, TSV, xlsx, Parquet, .mat or .npz. Values may be text with a unit.
    `settings` override any key, as `--set` does: `["task_size=4 Mbit"]` or `{"task_size": 4e6}`.
    """
    is_file = isinstance(path, str | os.PathLike)
    source = as_path(path) if is_file else f"the {type(path).__name__}"
    settings = list(settings) if isinstance(settings, Iterator) else settings
    with about(f"{source}: --set"):
        changes = parse_settings(settings)
    if isinstance(source, Path):
        given = _read_file(source, changes)
    else:
        with about(source):
            given = read_memory(path, changes)

    if given.network or needs_network(given.values | changes):
        with about(f"{source}: --set"):
            changes = parse_settings(settings, network=True)

    def located(message: str) -> str:
        """A message about a key, or one of its values, with where that value came from."""
        subject = _SUBJECT.match(message)
        if subject and subject["key"] in changes:
            return f"{source}: --set: {message}"
        if subject and given.cell:
            number = int(subject["link"] or subject["number"] or 0)
            if cell := given.cell(subject["key"], int(subject["user"] or 0), number):
                return f"{source}: {cell}: {message}"
        return f"{source}: {message}"

    for remark in given.remarks:
        warnings.warn(f"{source}: {remark}", InputWarning, stacklevel=2)
    values = given.values | changes
    try:
        problem, remarks = build(values, given.network)
    except InputError as error:
        raise InputError(located(str(error))) from None
    if given.rows not in (None, problem.users):
        raise InputError(
            f"{source}: {'--set' if changes else 'a list'} has {problem.users:,} values but the "
            f"table has {given.rows:,}; give a list with one value per user"
        )
    slips = (slip(key, value, problem.name) for key, value in values.items())
    for message in (*remarks, *filter(None, slips)):
        warnings.warn(located(message), InputWarning, stacklevel=2)
    return problem


def _read_file(file: Path, changes: dict[str, Any]) -> Given:
    suffix, skip = file.suffix.lower(), overridden(changes)
    if suffix in _DOCUMENTS:
        document = _DOCUMENTS[suffix](file)
        with about(file):
            return read_sections(document, skip)
    if suffix in (".mat", ".npz"):
        from edgeplace.files.datasets.arrays import ArrayFile

        arrays = ArrayFile(file)
        with about(file):
            if arrays.objects and "uplink_gain" not in arrays:
                arrays[arrays.objects[0]]  # raises, since the gains may be inside it
            return read_variables(arrays.shapes, arrays.__getitem__, skip, suffix == ".mat")
    with about(file):
        if suffix in WORKBOOKS:
            return read_workbook(file, changes)
        if suffix in TABLES:
            with open_sheet(file, likeness) as sheet:
                return read_table(sheet, changes)
        checked_size(file)
        if suffix == ".parquet":
            return read_frame(read_parquet(file), changes)
        raise InputError(
            "has an unknown extension; use .toml, .json, .csv, .tsv, .xlsx, .parquet, .mat or .npz"
        )
