"""Values as the text of a TOML file, as a table in which names stay text, or as named arrays."""

import csv
import errno
import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import is_dataclass
from io import BytesIO
from itertools import repeat
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from edgeplace.files.formats.table import FORMULA, Quoted
from edgeplace.files.keys import squash
from edgeplace.files.units import KINDS
from edgeplace.models.errors import require
from edgeplace.models.keyed import Keyed

_SUMMARIES = (
    *("total", "totals", "subtotal", "grandtotal", "sum"),
    *("mean", "average", "avg", "median", "std", "stdev", "stddev"),
)


def is_summary(label: str) -> bool:
    """Whether a last row with this label would be taken for a total or a mean."""
    return squash(label) in _SUMMARIES


def as_text(name: str) -> str:
    """A name as a CSV cell that no spreadsheet takes for a formula."""
    return f"'{name}" if FORMULA.match(name) else name


def toml_lines(instance: Keyed) -> Iterator[str]:
    """An instance file with a line for each key, and its unit as a comment."""
    yield "# Every number is in SI units."
    for section, values in instance.to_dict().items():
        yield f"\n[{section}]"
        for key, value in values.items():
            # JSON's numbers, strings and lists are TOML's too, but for one control character.
            text = json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
            unit = KINDS[key].si if key in KINDS else ""
            yield f"{key} = {text}  # {unit}" if unit else f"{key} = {text}"


def write_table(columns: dict[str, Any], path: Path) -> None:
    """Write CSV, TSV, xlsx or Parquet. A column is a list, or one value for every row."""
    is_workbook = path.suffix.lower() == ".xlsx"
    if "uplink_gain" in " ".join(columns) and is_summary(last := columns.get("name", [""])[-1]):
        # An apostrophe tells `load` that this is a user. A workbook has a mark for it.
        marked = Quoted(last) if is_workbook and not last.startswith("'") else f"'{last}"
        columns = columns | {"name": [*columns["name"][:-1], marked]}
    if path.suffix.lower() == ".parquet":  # whose columns have one type
        require("pyarrow", "data")
        limits = [math.inf if d == "none" else d for d in columns.get("deadline", ())]
        frame = require("pandas", "data").DataFrame(
            columns | ({"deadline": limits} if limits else {})
        )
        frame.to_parquet(path)
        return
    filled = (value if isinstance(value, list) else repeat(value) for value in columns.values())
    rows = zip(*filled, strict=False)
    if is_workbook:
        _write_workbook(list(columns), rows, path)
        return
    # Without the byte-order mark, Excel garbles names that are not ASCII.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        # Quotes keep a name whole for a spreadsheet that would split it at a semicolon.
        dialect = "excel-tab" if path.suffix.lower() == ".tsv" else "excel"
        csv.writer(file, dialect).writerow(columns)
        csv.writer(file, dialect, quoting=csv.QUOTE_NONNUMERIC).writerows(
            [as_text(value) if isinstance(value, str) else value for value in row] for row in rows
        )


def _write_workbook(header: list[str], rows: Iterable[Iterable[Any]], path: Path) -> None:
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("users")

    def cell(value: Any) -> Any:
        if not isinstance(value, str | float):
            return value
        # Left to itself, openpyxl makes formulas of text and rounds numbers to 16 digits.
        typed = openpyxl.cell.WriteOnlyCell(sheet, str(value))
        typed.data_type = "s" if isinstance(value, str) else "n"
        if isinstance(value, Quoted):
            typed.quotePrefix = True
        return typed

    # openpyxl collects the rows in a temporary file. After a failed write it leaves its streams
    # open, and they would fail again, with a traceback, whenever Python collects them.
    packed = BytesIO()
    try:
        sheet.append(header)
        for row in rows:
            sheet.append(list(map(cell, row)))
        sheet.close()
    except BaseException as error:
        for finish in ("_rows.close", "_writer.close", "_writer.cleanup"):
            with suppress(Exception):
                attrgetter(finish)(sheet)()
        if fault := re.fullmatch("IO_(ENOSPC|EFBIG|EIO|WRITE|UNKNOWN)", str(error)):  # from lxml
            raise OSError(getattr(errno, fault[1], errno.EIO), str(error)) from None
        raise
    book.save(packed)
    path.write_bytes(packed.getbuffer())


def write_arrays(values: Mapping[str, Any], path: Path) -> None:
    """Write .mat, with a column for each list and a struct for each group of values, or .npz."""
    is_matlab = path.suffix.lower() == ".mat"
    with path.open("wb") as file:
        if is_matlab:
            from scipy.io import savemat

            savemat(file, _variables(values, object), oned_as="column")
            return
        flat: dict[str, Any] = {}
        for key, value in _variables(values, str).items():
            group = value if isinstance(value, dict) else {"": value}
            flat |= {f"{key}.{field}".rstrip("."): array for field, array in group.items()}
        np.savez(file, **flat)


def _variables(values: Mapping[str, Any], text_type: type) -> dict[str, Any]:
    variables: dict[str, Any] = {}
    for key, value in values.items():
        if is_dataclass(value) or isinstance(value, Mapping):
            fields = value if isinstance(value, Mapping) else vars(value)
            variables[key] = _variables(fields, text_type)
        elif isinstance(value, tuple):
            variables[key] = np.array(
                [text.encode(errors="replace").decode() for text in value], text_type
            )
        elif value is not None:
            variables[key] = value
    return variables
