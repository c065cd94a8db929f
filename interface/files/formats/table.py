"""What every format gives: a sheet of rows, and once its header is found, a labelled table."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, zip_longest
from typing import Any, NamedTuple

import numpy as np

from edgeplace.files.numerals import numeral

Row = tuple[int, list[str]]  # its number from 1, and its cells
Cells = list[str] | np.ndarray  # a column: text, or numbers that were stored as such
Labels = Sequence[Any] | np.ndarray  # one for each row, or for each column
Score = Callable[[list[str]], int]  # how much a row looks like the header that is wanted

HEAD = 100  # rows that are searched for the header
COMPLETE = 1_000_000  # added to the score of a row that has every heading that is needed
# A spreadsheet runs a cell that starts so, and # starts a comment. One more apostrophe keeps it
# text, and can be undone.
FORMULA = re.compile(r"['\s]*[-+=@#\uff0b\uff0d\uff1d\uff20]|'*[\t\r\n]")
# Rows that live only briefly escape the garbage collector, which would take most of the time.
_ROWS_AT_ONCE, _CELLS_AT_ONCE = 200, 200_000


class Stored(str):
    """The text of a cell that its source stores as a number, whose point is a decimal point."""


class Hidden(Stored):
    """A fraction that a workbook shows as 0, which is how pandas writes a duration, in days."""


class Quoted(str):
    """The text of a cell that a workbook marks as typed after an apostrophe."""


class Table(NamedTuple):
    """Columns of cells under their headings."""

    header: Row
    rows: np.ndarray  # the number of each row in the source
    cells: Callable[[int], Cells]  # of the column with this index
    delimiter: str = ""  # of a text file
    frame_index: Sequence[Labels] = ()  # a DataFrame's labels of the rows
    index_width: int = 0  # how many of the first columns repeat that index
    outside: str = ""  # the first cell that is filled but lies beyond the headings
    lengths: Sequence[int] = ()  # of the rows, if the source has rows rather than columns
    first: Sequence[str] = ()  # the first row, as text
    last: Sequence[str] = ()
    remarks: Sequence[str] = ()

    @property
    def headings(self) -> list[str]:
        return self.header[1]

    @property
    def is_frame(self) -> bool:
        """Whether it has columns with types of their own, and not rows of lettered cells."""
        return bool(self.frame_index)

    def texts(self, column: int) -> list[str]:
        return as_texts(self.cells(column))

    def names(self, column: int) -> list[str]:
        """Cells without their padding, or the apostrophe that keeps one from being a formula."""
        texts = list(map(str.strip, self.texts(column)))
        if not self.delimiter or "'" not in "".join(texts):
            return texts
        return [text.removeprefix("'") if FORMULA.match(text) else text for text in texts]

    def row(self, position: int) -> list[str]:
        """One row as text. This is slow, and meant for messages."""
        columns = map(self.cells, range(len(self.headings)))
        return [as_texts(cells[position : position + 1])[0] for cells in columns]

    def place(self, position: int, column: int) -> str:
        return cell_name(self.rows[position], column)

    def first_filled(self, columns: Iterable[int]) -> str:
        """The place of the first cell in these columns that holds something, or else ""."""
        for column in columns:
            for position, cell in enumerate(self.texts(column)):
                if cell.strip():
                    return self.place(position, column)
        return ""

    def mapped(self, change: Callable[[Cells], Cells]) -> "Table":
        """The table with each column changed as it is read."""
        return self._replace(cells=lambda column: change(self.cells(column)))

    def take(self, positions: np.ndarray) -> "Table":
        """The table with only these rows."""
        index = [taken(labels, positions) for labels in self.frame_index]
        table = self.mapped(lambda cells: taken(cells, positions))
        return table._replace(rows=self.rows[positions], frame_index=index)


@dataclass(frozen=True)
class Sheet:
    """The rows of a source that are not empty, before it is known which is the header."""

    rows: Callable[[], Iterator[Row]]  # each call reads from the top
    delimiter: str = ""
    # Whether more rows than this hold something, where that can be told without reading them.
    longer_than: Callable[[int], bool] = lambda rows: False
    frame: Table | None = None  # the same cells, from a source that has headings of its own
    lines: int = 0  # of a text file

    @cached_property
    def head(self) -> list[Row]:
        return list(islice(self.rows(), HEAD))

    def top(self) -> "Sheet":
        """The sheet of only the first rows."""
        return replace(self, rows=self.head.__iter__, frame=None)

    def table(self, header: Row, start: int) -> Table:
        """The rows from position `start` on, but for comments, under this header."""
        first = self.head[start][1] if start < len(self.head) else []
        if self.frame and start == 1 and not _has_notes(self.frame):
            return self.frame._replace(first=first)
        remarks: list[str] = []
        body = _without_comments(islice(self.rows(), start, None), self.delimiter, remarks)
        return _transposed(header, body, self.delimiter)._replace(first=first, remarks=remarks)


def find_header(head: list[Row], score: Score) -> tuple[int, int]:
    """The position of the header among the first rows, and its score, which is 0 without one."""
    best = 0, 0
    for position, (_, cells) in enumerate(head):
        is_comment = cells[0].startswith("#")  # the header only if nothing below is as good
        points = 2 * (score(cells) % COMPLETE) - 1 if is_comment else 2 * score(cells)
        if points > best[1]:
            best = position, points
        if points >= 2 * COMPLETE:
            break
    return best


def cell_name(row: int, column: int) -> str:
    """A cell as a spreadsheet names it, from its row's number and its index in the row."""
    letters = ""
    while column >= 0:
        letters = chr(ord("A") + column % 26) + letters
        column = column // 26 - 1
    return f"cell {letters}{row}"


def cell_at(cells: Sequence[str], column: int) -> str:
    """A cell of a row without its padding. A short row has empty cells at its end."""
    return cells[column].strip() if column < len(cells) else ""


def as_texts(cells: Cells) -> list[str]:
    if isinstance(cells, list):
        return cells
    return list(map(Stored if cells.dtype.kind in "iuf" else str, cells.tolist()))


def taken(items: Any, positions: Any) -> Any:
    """The items of a list, or the rows of an array or a DataFrame, at these positions."""
    return items.take(positions, 0) if hasattr(items, "take") else [items[i] for i in positions]


def _transposed(header: Row, body: Iterator[Row], delimiter: str) -> Table:
    """Rows as columns. Those of a text file are kept joined, which takes a fifth of the memory."""
    width, outside = len(header[1]), ""
    numbers: list[int] = []
    lengths: list[int] = []
    rows: Sequence[list[str]] = [[]]
    blocks: list[tuple[int, list[Any]]] = []
    while block := list(islice(body, min(_ROWS_AT_ONCE, _CELLS_AT_ONCE // (width + 1) + 1))):
        block_numbers, rows = zip(*block, strict=True)
        numbers += block_numbers
        lengths += map(len, rows)
        if not outside and max(map(len, rows)) > width:
            outside = next(_cells_outside(block, width), "")
        columns = islice(zip_longest(*rows, fillvalue=""), width)
        blocks.append((len(rows), list(map("\0".join, columns) if delimiter else columns)))

    def cells(column: int) -> Cells:
        found: list[str] = []
        for count, columns in blocks:
            if column >= len(columns):
                found += [""] * count
            else:
                found += columns[column].split("\0") if delimiter else columns[column]
        return found

    table = Table(header, np.array(numbers, int), cells, delimiter)
    return table._replace(outside=outside, lengths=lengths, last=rows[-1])


def _cells_outside(rows: list[Row], width: int) -> Iterator[str]:
    for number, cells in rows:
        if filled := [column for column in range(width, len(cells)) if cells[column].strip()]:
            yield cell_name(number, filled[-1])


def _has_notes(frame: Table) -> bool:
    """Whether a row may be empty or a comment, as when pandas has read a file that has such."""
    first = frame.cells(0) if frame.headings else []
    return isinstance(first, list) and any(cell.strip()[:2] in ("", "# ") for cell in first)


def _without_comments(rows: Iterator[Row], delimiter: str, remarks: list[str]) -> Iterator[Row]:
    """A row of a text file that starts with # and holds numbers is remarked on, either way."""
    unclear: dict[str, list[int]] = defaultdict(list)
    for number, cells in rows:
        if not cells[0].startswith("#"):
            yield number, cells
        elif not cells[0].startswith("# "):
            if delimiter and re.match(r"#\D", cells[0]):  # "#1" is a name
                unclear["read as a user; a comment starts with '# '"].append(number)
            yield number, cells
        elif any(map(numeral, cells[1:])):
            if delimiter:
                unclear["skipped as a comment"].append(number)
            else:
                yield number, cells
    for fate, (number, *others) in unclear.items():
        more = f" (and {len(others):,} more)" if others else ""
        remarks.append(f"row {number}{more} starts with #, and is {fate}")
