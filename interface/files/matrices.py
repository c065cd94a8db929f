"""A table as matrices, such as a row for each instance and a column for each user."""

import re
import warnings
from contextlib import suppress
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from edgeplace.files.binding import Labelled
from edgeplace.files.columns import Column, read_columns
from edgeplace.files.formats.arrays import Contents
from edgeplace.files.formats.table import HEAD, Cells, Labels, Row, Sheet, Table, cell_at, cell_name
from edgeplace.files.keys import refuse_measurement
from edgeplace.files.labels import (
    Wanted,
    column_groups,
    index_columns,
    name_and_number,
    named_arrays,
    refuse_instance_header,
    unit_of,
)
from edgeplace.files.numerals import is_complex, numeral, tidy, worded_number
from edgeplace.files.units import KINDS, is_unit
from edgeplace.models.arrays import Floats
from edgeplace.models.errors import InputError, InputWarning, shown
from edgeplace.models.keys import GAINS

DELIMITERS = "\t;,| "
_MISSING = r"-?inf|nan?|#?n/a"
# Anything that starts like a number, but for a title such as "2024 survey".
_MEANT_AS_NUMBER = re.compile(rf"(?i)(?!\d+ [^\W\d]{{4}})[-+.]?\d.*|{_MISSING}")
TRUTHS = {"true": 1, "false": 0}


class _Layout(NamedTuple):
    """What each column of a table is for."""

    values: list[int]
    labels: list[int]  # of the rows
    remarks: list[str]


def read_matrix(sheet: Sheet, wanted: Wanted, source: object) -> Labelled:
    """The array that has the first wanted name, or else all the numbers of a sheet."""
    shapes, load = read_matrices(sheet, wanted, source)
    matrix: Labelled = load("" if "" in shapes else wanted.names[0])
    return matrix


def read_matrices(sheet: Sheet, wanted: Wanted, source: object) -> Contents:
    """The arrays of a sheet, in SI units. The cells of one are read only when it is loaded."""
    table, sample = _tables(sheet, wanted)
    layout = _layout(table, sample, wanted)
    headings = [tidy(table.headings[column]) for column in layout.values]
    groups = named_arrays(headings, wanted)
    rows = [*table.frame_index, *(_as_labels(table.cells(column)) for column in layout.labels)]
    _warn(source, [*table.remarks, *layout.remarks])

    @cache
    def load(name: str) -> Labelled:
        group = groups[name]
        columns = [layout.values[at] for at in group.flat]
        values = _numbers(table, columns, wanted.of(name), source).reshape(-1, *group.shape)
        titles = column_labels([headings[at] for at in group.flat]) if group.ndim == 1 else []
        cell = None if table.is_frame else lambda row, column: table.place(row, columns[column])
        return Labelled(values, rows, titles, cell)

    return {name: (len(table.rows), *group.shape) for name, group in groups.items()}, load


def column_labels(headings: list[str]) -> list[Labels]:
    """Headings, in the order in which they are read, as labels. Numbered ones count from 0."""
    if all(title.isdecimal() and str(int(title)) == title for title in headings):
        return [np.array(list(map(int, headings)))]
    if not any(headings):
        return []
    is_group = len({name_and_number(title)[0] for title in headings}) == 1
    return [headings, np.arange(len(headings))] if is_group else [headings]


def numbers_in(rows: list[Row], wanted: Wanted | None = None) -> int:
    """How much these rows look like a matrix."""
    words = TRUTHS | (_words(wanted) if wanted else {})
    return sum(sum(map(_is_number, with_digits(cells[:HEAD], words))) for _, cells in rows)


def _tables(sheet: Sheet, wanted: Wanted) -> tuple[Table, Table]:
    """The table under its header, with numbers for words, and one that starts with its rows."""
    digits = partial(with_digits, words=_words(wanted))
    if frame := sheet.frame:
        refuse_instance_header(frame.headings, wanted)
        if not len(frame.rows):
            raise InputError("not a matrix of numbers; give a row of them for each instance")
        return frame.mapped(digits), frame.mapped(digits)
    head = [(number, list(digits(cells))) for number, cells in sheet.head]
    header, start = _header(head, sheet.delimiter, wanted)

    def under(header: Row, start: int) -> tuple[Table, Table]:
        width = max(len(cells) for _, cells in [header, *head[start:]])
        padded = header[0], header[1] + [""] * (width - len(header[1]))
        whole, top = sheet.table(padded, start), sheet.top().table(padded, start)
        return whole.mapped(digits), top.mapped(digits)

    table, sample = under(header, start)
    # Only the count of rows tells a DataFrame's header 0,1,2 from a first row of placements.
    number, first = head[start]
    one_more = wanted.shape and len(table.rows) == wanted.shape[0] + 1
    if one_more and _numbers_columns(header[1], first):
        return under((number, _joined(header[1], first)), start + 1)
    return table, sample


def _header(head: list[Row], delimiter: str, wanted: Wanted) -> tuple[Row, int]:
    """The header, which may be empty or a title, and the position of the first row of numbers."""
    start = next((at for at, row in enumerate(head) if _is_data(row[1])), None)
    if start is None:
        raise InputError("holds no numbers; give a row of them for each instance")
    header, body = head[start - 1] if start else (0, []), head[start:]
    if delimiter == " " and header[1][:1] == ["#"]:  # as numpy.savetxt writes it
        words = header[1][1:]
        fits = len(words) == len(" ".join(body[0][1]).split())
        header = header[0], words if fits else [" ".join(words)]
    if wanted.key in GAINS:
        titles = (" ".join(filter(None, cells)) for _, cells in head[: max(start - 1, 0)])
        for title in titles:
            refuse_measurement(title if len(title.split()) < 6 else "")
    if len(body) > 1 and _is_header(header[1], body, wanted):
        return (body[0][0], _joined(header[1], body[0][1])), start + 1
    for _, cells in head[:start]:
        refuse_instance_header(cells, wanted)
    if wanted.key in GAINS and delimiter == "," and len(header[1]) < 2:
        _refuse_decimal_commas(body)
    return header, start


def _layout(table: Table, sample: Table, wanted: Wanted) -> _Layout:
    columns = range(table.index_width, len(table.headings))
    head = {column: sample.cells(column)[:HEAD] for column in columns}
    filled = {at for at, cells in head.items() if table.is_frame or "".join(cells).strip()}
    titled = {at for at in columns if table.headings[at].strip()}
    # Two headings make a header rather than a title, and then each of its columns must be full.
    used = sorted(filled | titled if len(titled & filled) > 1 else filled)
    if place := table.outside or table.first_filled(sorted(set(columns).difference(used))):
        raise InputError(f"{place}: is outside the matrix; give rows of equal length")

    # A column of text is a note if it has a heading, or if it is the first and names every row.
    keys = (wanted.key, *wanted.keys.values())
    worded = [at for at in used if all(_is_worded(head[at], key) for key in keys)]
    notes = [at for at in worded if at in titled or (at == used[0] and all(map(tidy, head[at])))]
    numeric = sorted(set(used).difference(notes))
    if not numeric:
        raise InputError("not a matrix of numbers; give a row of them for each instance")
    is_title = len(titled) == 1 and min(titled) <= numeric[0] and len(numeric) > 1
    headings = ["" if is_title else table.headings[at].strip() for at in numeric]
    numbers = np.column_stack([_as_written(head[at]) for at in numeric])
    positions, guesses = index_columns(headings, numbers, wanted)
    labels = [numeric[at] for at in positions]
    return _Layout(
        [at for at in numeric if at not in labels],
        [*(at for at in notes if at == used[0]), *labels],
        [*(_ignored(table, at) for at in notes if at != used[0]), *guesses],
    )


def _numbers(table: Table, columns: list[int], wanted: Wanted, source: object) -> np.ndarray:
    """These columns side by side. A DataFrame keeps its types, and its gaps as NaN."""
    key = wanted.key if wanted.key in KINDS else "local"
    label = "the gain" if key in GAINS else "the value"
    titles = list(filter(str.strip, table.headings))
    arrays, readers = {}, []
    for column in columns:
        title = titles[0] if len(titles) == 1 else table.headings[column]  # one may be for all
        try:
            unit = unit_of(title, wanted)
        except InputError as error:
            cause = error if error.key else f"{label} {error}"
            raise InputError(f"{_heading_place(table, column)}: {cause}") from None
        if table.is_frame and isinstance(cells := table.cells(column), np.ndarray):
            arrays[column] = cells if cells.dtype.kind == "c" else unit.scaled(cells)
        else:
            readers.append(Column(column, key, unit, label, gaps=table.is_frame))
    numbers, remarks = read_columns(table, readers)
    _warn(source, remarks)
    for reader, values in zip(readers, numbers, strict=True):
        arrays[reader.index] = values
        usable = np.isfinite(values) | ((values > 0) & (key == "deadline"))
        if not table.is_frame and not usable.all():
            row = int(usable.argmin())
            raise InputError(f"{table.place(row, reader.index)}: is {values[row]}; give a number")
    return np.column_stack([arrays[column] for column in columns])


def _warn(source: object, remarks: list[str]) -> None:
    for remark in remarks:
        warnings.warn(f"{source}: {remark}" if source else remark, InputWarning, stacklevel=3)


def _heading_place(table: Table, column: int) -> str:
    if table.is_frame:
        return f"column {shown(table.headings[column])}"
    return cell_name(table.header[0], column)


def _ignored(table: Table, column: int) -> str:
    holds = " holds no numbers" if table.is_frame else ": this column holds text"
    return f"{_heading_place(table, column)}{holds}, and is ignored"


def _refuse_decimal_commas(body: list[Row]) -> None:
    if all(len(cells) == 2 and _is_number(",".join(cells)) for _, cells in body):
        number, cells = body[0]
        raise InputError(
            f"row {number} is {','.join(cells)!r}, which may be one gain or two; "
            "use decimal points, or start the file with the line sep=;"
        )


def _words(wanted: Wanted) -> dict[str, int]:
    named = {name.strip().lower(): number for name, number in wanted.words.items()}
    return {} if wanted.key in GAINS else TRUTHS | named


def with_digits(cells: Cells, words: dict[str, int]) -> Cells:
    """Cells with numbers in place of the words that stand for them."""
    if not words or isinstance(cells, np.ndarray):
        return cells
    digits = {cell: str(words[w]) for cell in set(cells) if (w := cell.strip().lower()) in words}
    return [digits.get(cell, cell) for cell in cells] if digits else cells


def _is_number(cell: str) -> bool:
    """Whether this is a number, in a unit of gain or one that is taken for such."""
    number = numeral(cell)
    return is_unit(GAINS[0], re.sub("dB[mW]$", "", number.unit)) if number else is_complex(cell)


def _is_data(cells: list[str]) -> bool:
    filled = [tidy(cell) for cell in cells if cell.strip()]
    if filled[0].partition(" ")[0] == "#":
        return False
    return any(map(_is_number, filled)) or all(map(_MEANT_AS_NUMBER.fullmatch, filled))


def _is_worded(cells: Cells, key: str) -> bool:
    """Whether a column holds text or dates, and nothing that is meant as a number."""
    if isinstance(cells, np.ndarray) or not "".join(cells).strip():
        return False
    return not any(
        (numeral(cell) and _MEANT_AS_NUMBER.fullmatch(cell))
        or is_complex(cell)
        or re.fullmatch(_MISSING, cell.lower())
        or worded_number(key, cell) is not None
        for cell in map(tidy, cells)
    )


def _as_written(cells: Cells) -> Floats:
    """The number in each cell, whatever its unit, and NaN if there is none."""
    if isinstance(cells, np.ndarray):
        return cells.astype(float) if cells.dtype.kind != "c" else np.full(len(cells), np.nan)
    with suppress(ValueError):
        numbers = np.fromiter(map(float, cells), float, len(cells))
        return np.where(np.isinf(numbers), np.nan, numbers)
    found = (numeral(cell.strip()) for cell in cells)
    return np.array([n.plain if n else "nan" for n in found], float)


def _as_labels(cells: Cells) -> Labels:
    numbers = _as_written(cells)
    is_text = isinstance(cells, list) and (np.isnan(numbers).all() or _is_worded(cells[:HEAD], ""))
    return [cell.strip() for cell in cells] if is_text else numbers


def _joined(above: list[str], cells: list[str]) -> list[str]:
    """A header of numbers, each after the title that stands above it or to the left of that."""
    joined, title = [], ""
    for at, cell in enumerate(cells):
        title = cell_at(above, at) or title
        joined.append(f"{title}_{cell.strip()}" if title and cell.strip().isdecimal() else cell)
    return joined


def _numbers_columns(above: list[str], cells: list[str]) -> bool:
    """Whether the numbers in these cells are 0, 1, 2, ... or 1, 2, 3, ..., in each group."""
    numbered = [at for at, cell in enumerate(cells) if _is_number(cell)]
    if not all(cells[at].strip().isdecimal() for at in numbered):
        return False
    joined = _joined(above, cells)
    groups = column_groups([joined[at] for at in numbered], deep=()).values()
    runs = [[int(cells[numbered[at]]) for at in group] for group in groups]
    counting = all(run == list(range(run[0], run[0] + len(run))) and run[0] < 2 for run in runs)
    return bool(runs) and counting and (len(runs) == 1 or min(map(len, runs)) > 1)


def _is_header(above: list[str], body: list[Row], wanted: Wanted) -> bool:
    """Whether the first row with numbers is the header of a DataFrame with numbered columns."""
    cells, below = body[0][1], body[1][1]
    if wanted.key in GAINS:
        numbers = [cell.strip() for cell in cells if _is_number(cell)]
        distinct = all(map(str.isdecimal, numbers)) and len(set(numbers)) == len(numbers)
        real = distinct and bool(numbers) and (_as_written(below[1:] or below) < 0.1).all()
        return bool(real) or _numbers_columns(above, cells)
    over_index = not _is_number(cells[0]) and (_is_number(below[0]) or not cells[0].strip())
    above_one = wanted.shape is None and (_as_written(cells) > 1).any()
    return bool(over_index or above_one) and _numbers_columns(above, cells)
