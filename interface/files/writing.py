"""Instances and results as the text of a TOML file, or as a table in which names stay text."""

import csv
import json
import re
from collections.abc import Iterable, Iterator
from itertools import repeat
from pathlib import Path
from typing import Any

from edgeplace.files.units import KINDS
from edgeplace.models.instance import Instance

# A spreadsheet runs a cell that starts so, and # starts a comment. One more apostrophe keeps it
# text, and can be undone.
_FORMULA = re.compile(r"['\s]*[-+=@#\uff0b\uff0d\uff1d\uff20]|'*[\t\r\n]")


def as_text(name: str) -> str:
    """A name as a CSV cell that no spreadsheet takes for a formula."""
    return f"'{name}" if _FORMULA.match(name) else name


def from_text(cell: str) -> str:
    """The name that `as_text` turned into this cell."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def toml_lines(instance: Instance) -> Iterator[str]:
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
    """Write CSV, TSV or xlsx. A column is a list, or one value that is repeated in every row."""
    filled = (value if isinstance(value, list) else repeat(value) for value in columns.values())
    rows = zip(*filled, strict=False)
    if path.suffix.lower() == ".xlsx":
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
        return typed

    sheet.append(header)
    for row in rows:
        sheet.append(list(map(cell, row)))
    book.save(path)
