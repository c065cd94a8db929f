"""A matrix in CSV, TSV or xlsx, such as a row for each instance and a column for each user."""

import re
import warnings
from array import array
from collections import defaultdict
from itertools import chain, islice

import numpy as np

from edgeplace.files.columns import Column, settle
from edgeplace.files.grid import HEAD, Row, Sheet, cell_name
from edgeplace.files.labels import (
    Matrix,
    Wanted,
    column_groups,
    index_columns,
    refuse_instance_header,
    unit_of,
)
from edgeplace.files.numerals import is_complex, numeral, tidy
from edgeplace.files.units import Unit, is_unit
from edgeplace.models.errors import InputError, InputWarning
from edgeplace.models.network_input import GAINS

DELIMITERS = "\t;,| "
# Anything that starts like a number, but for a title such as "2024 survey".
_MEANT_AS_NUMBER = re.compile(r"(?i)(?!\d+ [^\W\d]{4})[-+.]?\d.*|-?inf|nan?|#?n/a")
_TRUTHS = {"true": "1", "false": "0"}


def read_matrix(sheet: Sheet, wanted: Wanted, source: object) -> Matrix:
    """Linear gains, or else bare numbers with True and False as 1 and 0."""
    is_gain = wanted.key in GAINS
    source_rows = sheet.rows if is_gain else map(with_digits, sheet.rows)
    header, body = _header_and_body(list(islice(source_rows, HEAD)), sheet.delimiter, wanted)
    if is_gain and sheet.delimiter == "," and len(header[1]) < 2:
        _refuse_decimal_commas(body)
    used, labels, notes, remarks = _extent(header, body, wanted)
    width = max(used + labels + notes) + 1
    empty = sorted(set(range(width)) - {*used, *labels, *notes})
    columns = [_column(index, header, wanted) for index in used]
    rows, index = array("q"), {at: array("d") for at in labels}
    leftmost = [at for at in sorted(notes + labels)[:1] if at < used[0]]
    names: list[str] = []
    for number, cells in chain(body, source_rows):
        rows.append(number)
        names += [_cell(cells, at) for at in leftmost]
        for column in columns:
            column.add(number, cells)
        for at, found in index.items():
            found.append(_as_written(_cell(cells, at)))
        for at in chain(empty, range(width, len(cells))):
            if _cell(cells, at):
                place = cell_name(number, at)
                raise InputError(f"{place}: is outside the matrix; give rows of equal length")
    for remark in remarks + settle(columns, sheet):
        warnings.warn(f"{source}: {remark}", InputWarning, stacklevel=2)
    values = np.column_stack([column.values for column in columns])
    for row, at in np.argwhere(~np.isfinite(values))[:1]:
        raise InputError(f"{cell_name(rows[row], used[at])}: is {values[row, at]}; give a number")

    # Only the count of rows tells a DataFrame's header 0,1,2 from a first row of placements.
    start = 0
    one_more = wanted.shape and len(rows) == wanted.shape[0] + 1
    if one_more and _numbers_columns(header[1], body[0][1]):
        header, start = (body[0][0], _joined(header[1], body[0][1])), 1
    return Matrix(
        values[start:],
        [tidy(_cell(header[1], at)) for at in used],
        [np.array(found[start:]) for found in index.values()],
        lambda row, column: cell_name(rows[row + start], used[column]),
        names[start:],
    )


def numbers_in(rows: list[Row]) -> int:
    """How much these rows look like a matrix."""
    return sum(sum(map(_is_number, cells[:HEAD])) for _, cells in map(with_digits, rows))


def _header_and_body(head: list[Row], delimiter: str, wanted: Wanted) -> tuple[Row, list[Row]]:
    start = next((at for at, row in enumerate(head) if _is_data(row[1])), None)
    if start is None:
        raise InputError("holds no numbers; give a row of them for each instance")
    header, body = head[start - 1] if start else (0, []), head[start:]
    if delimiter == " " and header[1][:1] == ["#"]:  # as numpy.savetxt writes it
        words = header[1][1:]
        fits = len(words) == len(" ".join(body[0][1]).split())
        header = header[0], words if fits else [" ".join(words)]
    if len(body) > 1 and _is_header(header[1], body, wanted):
        return (body[0][0], _joined(header[1], body[0][1])), body[1:]
    for _, cells in head[:start]:
        refuse_instance_header(cells, wanted)
    return header, body


def _cell(cells: list[str], index: int) -> str:
    return cells[index].strip() if index < len(cells) else ""


def with_digits(row: Row) -> Row:
    """A row with 1 and 0 in place of True and False."""
    return row[0], [_TRUTHS.get(cell.strip().lower(), cell) for cell in row[1]]


def _is_number(cell: str) -> bool:
    number = numeral(cell)
    return is_unit(GAINS[0], number.unit) if number else is_complex(cell)


def _as_written(cell: str) -> float:
    """The number in a cell, whatever its unit, and NaN if there is none."""
    if cell.isascii() and cell.isdecimal():
        return float(cell)
    number = numeral(cell)
    return float(next(iter(number.readings.values()))) if number else np.nan


def _is_data(cells: list[str]) -> bool:
    filled = [tidy(cell) for cell in cells if cell.strip()]
    if filled[0].partition(" ")[0] == "#":
        return False
    return any(map(_is_number, filled)) or all(map(_MEANT_AS_NUMBER.fullmatch, filled))


def _joined(above: list[str], cells: list[str]) -> list[str]:
    """A header of numbers, each after the title that stands above it or to the left of that."""
    joined, title = [], ""
    for at, cell in enumerate(cells):
        title = _cell(above, at) or title
        joined.append(f"{title}_{cell.strip()}" if title and cell.strip().isdecimal() else cell)
    return joined


def _numbers_columns(above: list[str], cells: list[str]) -> bool:
    """Whether the numbers in these cells are 0, 1, 2, ... or 1, 2, 3, ..., in each group."""
    numbered = [at for at, cell in enumerate(cells) if _is_number(cell)]
    if not all(cells[at].strip().isdecimal() for at in numbered):
        return False
    joined = _joined(above, cells)
    groups = column_groups([joined[at] for at in numbered]).values()
    runs = [[int(cells[numbered[at]]) for at in group] for group in groups]
    counting = all(run == list(range(run[0], run[0] + len(run))) and run[0] < 2 for run in runs)
    return bool(runs) and counting and (len(runs) == 1 or min(map(len, runs)) > 1)


def _is_header(above: list[str], body: list[Row], wanted: Wanted) -> bool:
    """Whether the first row with numbers is the header of a DataFrame with numbered columns."""
    cells, below = body[0][1], body[1][1]
    if wanted.key in GAINS:
        numbers = [cell.strip() for cell in cells if _is_number(cell)]
        gains = [_as_written(cell.strip()) for cell in below[1:] or below]
        distinct = all(map(str.isdecimal, numbers)) and len(set(numbers)) == len(numbers)
        real = distinct and bool(numbers) and all(gain < 0.1 for gain in gains)
        return real or _numbers_columns(above, cells)
    over_index = not _is_number(cells[0]) and (_is_number(below[0]) or not cells[0].strip())
    above_one = wanted.shape is None and any(_as_written(cell.strip()) > 1 for cell in cells)
    return (over_index or above_one) and _numbers_columns(above, cells)


def _refuse_decimal_commas(body: list[Row]) -> None:
    if all(len(cells) == 2 and _is_number(",".join(cells)) for _, cells in body):
        number, cells = body[0]
        raise InputError(
            f"row {number} is {','.join(cells)!r}, which may be one gain or two; "
            "use decimal points, or start the file with the line sep=;"
        )


def _extent(
    header: Row, body: list[Row], wanted: Wanted
) -> tuple[list[int], list[int], list[int], list[str]]:
    """The columns of values, those of numbers that label the rows, those of text, and remarks."""
    filled: dict[int, list[str]] = defaultdict(list)
    for _, cells in body:
        for index, cell in enumerate(cells):
            if cell.strip():
                filled[index].append(cell)
    titled = {index for index, text in enumerate(header[1]) if text.strip()}
    # Two headings make a header rather than a title, and then each of its columns must be full.
    used = sorted(filled.keys() | (titled if len(titled & filled.keys()) > 1 else set()))
    worded = {i for i, cells in filled.items() if not any(_is_data([cell]) for cell in cells)}
    notes = worded & titled
    remarks = [
        f"{cell_name(header[0], index)}: this column holds text, and is ignored"
        for index in sorted(notes - {used[0]})
    ]
    if used[0] in worded and len(filled[used[0]]) == len(body):
        notes.add(used[0])
    numeric = [index for index in used if index not in notes]
    if not numeric:
        return used, [], [], []
    sample = np.array([[_as_written(_cell(cells, at)) for at in numeric] for _, cells in body])
    is_title = len(titled) == 1 and min(titled) <= numeric[0] and len(numeric) > 1
    headings = ["" if is_title else _cell(header[1], at) for at in numeric]
    positions, guesses = index_columns(headings, sample, wanted)
    labels = [numeric[at] for at in positions]
    return [at for at in numeric if at not in labels], labels, sorted(notes), remarks + guesses


def _column(index: int, header: Row, wanted: Wanted) -> Column:
    """A column in the unit that its heading names, or that a title above all the columns does."""
    if wanted.key not in GAINS:
        return Column("local", index, Unit(), "the value")
    titles = list(islice(filter(str.strip, header[1]), 2))
    try:
        unit = unit_of(titles[0] if len(titles) == 1 else _cell(header[1], index), wanted)
    except InputError as error:
        raise InputError(f"{cell_name(header[0], index)}: the gain {error}") from None
    return Column(wanted.key, index, unit, "the gain")
