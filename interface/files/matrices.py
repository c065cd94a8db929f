"""An N x K matrix in CSV, TSV or xlsx: a row for each instance, a column for each user."""

import re
import warnings
from array import array
from collections import defaultdict
from collections.abc import Sequence
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from edgeplace.files.columns import Column, settle
from edgeplace.files.grid import HEAD, Row, cell_name
from edgeplace.files.numerals import numeral, tidy
from edgeplace.files.sheets import open_sheet
from edgeplace.files.text import FilePath
from edgeplace.files.units import Unit, find_unit, is_unit
from edgeplace.models.errors import InputError, InputWarning, about
from edgeplace.models.instance import Floats

_GAIN = "uplink_gain"  # either link's gain has the same units
# Anything that starts like a number, but for a title such as "2024 survey".
_MEANT_AS_NUMBER = re.compile(r"(?i)(?!\d+ [^\W\d]{4})[-+.]?\d.*|-?inf|nan?|#?n/a")
_TRUTHS = {"true": "1", "false": "0"}


class Matrix(NamedTuple):
    """Finite numbers, with the heading of each column ("" if it has none) and their places."""

    values: Floats
    headings: list[str]
    rows: Sequence[int]
    columns: list[int]

    def cell(self, row: int, column: int) -> str:
        return cell_name(self.rows[row], self.columns[column])


def read_gains(path: FilePath, unit: str | None = None) -> Matrix:
    """Linear gains. `unit` is that of the numbers for which neither cell nor header gives one."""
    with about(path):
        matrix = _read(path, _GAIN, unit or "")
        for row, column in np.argwhere(matrix.values <= 0)[:1]:
            raise InputError(
                f"{matrix.cell(row, column)}: the gain is {matrix.values[row, column]}; "
                "give a positive linear gain, write dB in the cells or header, or add --decibels"
            )
    return matrix


def read_placements(path: FilePath, rows: int | None = None) -> Matrix:
    """Bare numbers, with True and False as 1 and 0. `rows` is how many are expected."""
    with about(path):
        matrix = _read(path, "local", "")
    # For one or two users, only the count tells a DataFrame's header 0,1 from a placement.
    if len(matrix.rows) - 1 == rows and (matrix.values[0] == range(len(matrix.columns))).all():
        return matrix._replace(values=matrix.values[1:], rows=matrix.rows[1:])
    return matrix


def _read(path: FilePath, key: str, unit: str) -> Matrix:
    with open_sheet(path, _numbers_in, "\t;,| ") as sheet:
        source = sheet.rows if key == _GAIN else map(_with_digits, sheet.rows)
        head = list(islice(source, HEAD))
        start = next((at for at, row in enumerate(head) if _is_data(row[1])), None)
        if start is None:
            raise InputError("holds no numbers; give a row of them for each instance")
        if len(head) > start + 1 and _counts_columns(head[start][1], head[start + 1][1], key):
            start += 1
        header, body = head[start - 1] if start else (0, []), head[start:]
        if sheet.delimiter == " " and header[1][:1] == ["#"]:  # as numpy.savetxt writes it
            words = header[1][1:]
            fits = len(words) == len(" ".join(body[0][1]).split())
            header = header[0], words if fits else [" ".join(words)]
        if key == _GAIN and sheet.delimiter == "," and len(header[1]) < 2:
            _refuse_decimal_commas(body)
        used, ignored = _extent(path, header, body, key)
        empty = sorted(set(range(max(used + ignored))) - {*used, *ignored})
        headings = [tidy("".join(header[1][index : index + 1])) for index in used]
        columns = [_column(key, index, header, unit) for index in used]
        rows, width = array("q"), max(used + ignored) + 1
        for number, cells in chain(body, source):
            rows.append(number)
            for column in columns:
                column.add(number, cells)
            for index in chain(empty, range(width, len(cells))):
                if index < len(cells) and cells[index].strip():
                    place = cell_name(number, index)
                    raise InputError(f"{place}: is outside the matrix; give rows of equal length")
        for remark in settle(columns, sheet):
            warnings.warn(f"{path}: {remark}", InputWarning, stacklevel=2)
    matrix = Matrix(np.column_stack([column.values for column in columns]), headings, rows, used)
    for row, at in np.argwhere(~np.isfinite(matrix.values))[:1]:
        raise InputError(f"{matrix.cell(row, at)}: is {matrix.values[row, at]}; give a number")
    return matrix


def _with_digits(row: Row) -> Row:
    return row[0], [_TRUTHS.get(cell.strip().lower(), cell) for cell in row[1]]


def _is_number(cell: str) -> bool:
    number = numeral(cell)
    return number is not None and is_unit(_GAIN, number.unit)


def _numbers_in(rows: list[Row]) -> int:
    return sum(sum(map(_is_number, cells[:HEAD])) for _, cells in map(_with_digits, rows))


def _is_data(cells: list[str]) -> bool:
    filled = [tidy(cell) for cell in cells if cell.strip()]
    if filled[0].partition(" ")[0] == "#":
        return False
    return any(map(_is_number, filled)) or all(map(_MEANT_AS_NUMBER.fullmatch, filled))


def _counts(cells: list[str], key: str) -> bool:
    """Whether the cells are 0, 1, 2, ... or 1, 2, 3, ..., and so cannot be values."""
    texts = [cell.strip() for cell in cells]
    counting = any(texts == [str(first + k) for k in range(len(texts))] for first in (0, 1))
    return counting and (key == _GAIN or int(texts[-1]) > 1)


def _counts_columns(cells: list[str], below: list[str], key: str) -> bool:
    """Whether this is the header of a DataFrame whose columns have no names."""
    indexed = [cell.strip() for cell in (*cells[:2], below[0])] == ["", "0", "0"]
    return _counts([cell for cell in cells if cell.strip()], _GAIN if indexed else key)


def _refuse_decimal_commas(body: list[Row]) -> None:
    if all(len(cells) == 2 and _is_number(",".join(cells)) for _, cells in body):
        number, cells = body[0]
        raise InputError(
            f"row {number} is {','.join(cells)!r}, which may be one gain or two; "
            "use decimal points, or start the file with the line sep=;"
        )


def _extent(path: FilePath, header: Row, body: list[Row], key: str) -> tuple[list[int], list[int]]:
    """The columns of numbers, and those of labels or notes."""
    filled: dict[int, list[str]] = defaultdict(list)
    for _, cells in body:
        for index, cell in enumerate(cells):
            if cell.strip():
                filled[index].append(cell)
    titled = {index for index, text in enumerate(header[1]) if text.strip()}
    # Two headings make a header rather than a title, and then each of its columns must be full.
    used = sorted(filled.keys() | (titled if len(titled & filled.keys()) > 1 else set()))
    worded = {i for i, cells in filled.items() if not any(_is_data([cell]) for cell in cells)}
    first, ignored = used[0], worded & titled
    for index in sorted(ignored - {first}):
        message = f"{path}: {cell_name(header[0], index)}: this column holds text, and is ignored"
        warnings.warn(message, InputWarning, stacklevel=2)
    if len(filled[first]) == len(body) and (first in worded or _counts(filled[first], key)):
        ignored.add(first)
    numeric = [index for index in used if index not in ignored]
    return (numeric, sorted(ignored)) if numeric else (used, [])


def _column(key: str, index: int, header: Row, unit: str) -> Column:
    """A column in the unit that its heading names, or that a title above all the columns does."""
    if key != _GAIN:
        return Column(key, index, Unit(), "the value")
    titles = [text for text in header[1] if text.strip()]
    title = "".join(titles if len(titles) == 1 else header[1][index : index + 1])
    named = re.search(r"(?i)(?<![a-z])(db[mwi]?|linear)(?![a-z])", title)
    try:
        return Column(key, index, find_unit(key, named[0] if named else unit), "the gain")
    except InputError as error:
        place = f"{cell_name(header[0], index)}: " if named else ""
        raise InputError(f"{place}the gain {error}") from None
