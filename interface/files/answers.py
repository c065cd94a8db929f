"""An answer for `grade`, from any file that `--out` or another program wrote."""

from dataclasses import fields
from pathlib import Path
from typing import Any

from edgeplace.files.datasets.arrays import ArrayFile
from edgeplace.files.documents import read_json
from edgeplace.files.grid import Row, Sheet, cell_name
from edgeplace.files.keys import squash
from edgeplace.files.matrices import DELIMITERS, numbers_in
from edgeplace.files.numerals import numeral
from edgeplace.files.sheets import TABLES, open_sheet
from edgeplace.files.writing import from_text
from edgeplace.models.errors import InputError, about
from edgeplace.models.result import Result

_KEYS = {squash(field.name) for field in fields(Result)}
_WORDS = {"true": True, "false": False, "": None, "nan": None}
_TEXTS = ("name", "method", "status", "note", "extensions")
_SHARED = ("method", "status", "note", "extensions", "cost", "objective", "infeasible")


def read_answer(path: Path) -> Any:
    """A mapping with the keys of a result, or a placement on its own."""
    suffix = path.suffix.lower()
    if suffix == ".toml":
        raise InputError(
            f"{path}: an answer is JSON, a table, .mat, .npz or .npy; use one of those"
        )
    if suffix in TABLES:
        with about(path):
            return _table(path)
    if suffix not in (".mat", ".npz", ".npy"):
        return read_json(path)
    file = ArrayFile(path)
    with about(path):
        if list(file.shapes) in ([""], ["arr_0"]):  # the placement, or a record for each user
            only = file[next(iter(file.shapes))]
            return {key: only[key] for key in only.dtype.names} if only.dtype.names else only
        # The answer may be inside a struct, as after save("answer.mat", "answer").
        inside = (file.find("local") or file.find("status") or "").rpartition(".")[0]
        names = [name for name in file.shapes if name.rpartition(".")[0] == inside]
        return {name.rpartition(".")[2]: file[name].squeeze().tolist() for name in names}


def _table(path: Path) -> Any:
    """A row for each user, under a header; or without a header, one row or column of flags."""
    with open_sheet(path, _likeness, DELIMITERS) as sheet:
        rows = list(sheet.rows)
    start = next((at for at, row in enumerate(rows[:100]) if _is_header(row)), None)
    if start is None:
        if len(rows) > 1 and any(len(cells) > 1 for _, cells in rows):
            raise InputError("has no column local; give a header, and a row for each user")
        return [_value(cell, sheet) for _, cells in rows for cell in cells]
    number, header = rows[start]
    answer: dict[str, Any] = {}
    for index, title in enumerate(header):
        cells = ["".join(cells[index : index + 1]).strip() for _, cells in rows[start + 1 :]]
        key = squash(title)
        if title in answer:
            raise InputError(f"{cell_name(number, index)}: {title} is given twice; remove one")
        if not key and sorted(cells) == sorted(map(str, range(len(cells)))):  # pandas' index
            if cells != sorted(cells, key=int):
                raise InputError("the index lists the users in another order; sort the rows by it")
        elif key:
            values = [from_text(cell) if key in _TEXTS else _value(cell, sheet) for cell in cells]
            answer[title] = values[0] if key in _SHARED and values else values
    return answer


def _is_header(row: Row) -> bool:
    return any(squash(cell) in ("local", "status") for cell in row[1][:100])


def _likeness(rows: list[Row]) -> int:
    keys = (sum(squash(cell) in _KEYS for cell in row[1]) for row in rows if _is_header(row))
    return 10_000 * max(keys, default=0) + numbers_in(rows)


def _value(cell: str, sheet: Sheet) -> Any:
    """A flag or a number. Anything else stays text, for the grader to refuse."""
    if (word := cell.strip().lower()) in _WORDS:
        return _WORDS[word]
    number = numeral(cell)
    if number is None or number.unit:
        return cell
    if len(number.readings) > 1 and (number.separators == "," or sheet.delimiter == ";"):
        return cell  # 1,000 or 1.000 may be a thousand or one
    value = float(number.readings.get(".") or next(iter(number.readings.values())))
    return int(value) if word.lstrip("-").isdecimal() else value
