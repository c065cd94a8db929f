"""The numbers in a table's columns, with 1,000 and 1.000 settled by the cells around them."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from edgeplace.files.formats.table import Hidden, Stored, Table, as_texts
from edgeplace.files.numerals import Numeral, ambiguous, not_a_number, numeral, worded_number
from edgeplace.files.units import KINDS, SI, Unit, find_unit
from edgeplace.models.arrays import Floats
from edgeplace.models.errors import InputError

_POINT, _COMMA = {"."}, {","}
_DAY = 86_400  # s


class CellError(InputError):
    """A cell that cannot be read. Whoever knows what the row stands for may say more."""

    position: int  # of the row in its table
    complaint: str  # the message without the cell's place


class Column:
    """Reads the cells of one column as SI numbers. A cell's own unit outranks the header's."""

    def __init__(
        self, index: int, key: str, unit: Unit = SI, label: str = "", gaps: bool = False
    ) -> None:
        self.index, self.key, self.unit, self.label = index, key, unit, label or key
        self.gaps = gaps  # whether an empty cell is NaN, and not an error
        self.decimal_marks: set[str] = set()
        self.ambiguous: list[tuple[int, str]] = []  # the cells such as 1,000, with their positions
        self.remarks: list[str] = []
        self._thousands_marks: set[str] = set()
        self._bare, self._quantity = unit == SI, KINDS[key].name

    def read(self, table: Table) -> Floats:
        cells = table.cells(self.index)
        kinds = "biuf" if self._quantity == "flag" else "iuf"
        if isinstance(cells, np.ndarray) and cells.dtype.kind in kinds and self._bare:
            return cells.astype(float)
        texts = as_texts(cells)
        if self._quantity == "time" and any(isinstance(text, Hidden) for text in texts):
            texts = self._with_days(texts, table)
        if self._bare:
            with suppress(ValueError):
                return self._read_plain(texts)
        values: list[float] = []
        for text in texts:
            try:
                values.append(self._read_quickly(text))
            except (ValueError, ArithmeticError):
                try:
                    values.append(self._read(len(values), text))
                except InputError as error:
                    raise self.refusal(table, len(values), error) from None
        return np.array(values, float)

    def settle(self, values: Floats, table: Table, table_marks: set[str]) -> None:
        """Read the cells such as 1,000, given the decimal marks that the whole table uses."""
        marks = self.decimal_marks or table_marks
        for position, text in self.ambiguous:
            number = self._numeral(text)
            assert number is not None
            if marks != {number.separators} and (
                len(marks) != 1 or number.separators not in self._thousands_marks
            ):
                raise self.refusal(table, position, ambiguous(text, number))
            values[position] = self._to_si(number, next(iter(marks)))

    def refusal(self, table: Table, position: int, complaint: object) -> CellError:
        error = CellError(f"{table.place(position, self.index)}: {self.label} {complaint}")
        error.position, error.complaint = position, f"{self.label} {complaint}"
        return error

    def _read_plain(self, texts: list[str]) -> Floats:
        """A column that Python can read whole. It is only searched for a sure decimal point."""
        values = np.fromiter(map(float, texts), float, len(texts))
        for position, text in enumerate(texts):
            if "." in text and not isinstance(text, Stored):
                self._read(position, text)
                if self.decimal_marks:
                    break
        return values

    def _read_quickly(self, text: str) -> float:
        """A number that Python can read, once the column's decimal mark is known."""
        if "," in text and self.decimal_marks == _COMMA:
            text = text.replace(",", ".")
        elif "." in text and self.decimal_marks != _POINT and not isinstance(text, Stored):
            raise ValueError
        value = float(text)
        return value if self._bare else self.unit.to_si(text)

    def _read(self, position: int, text: str) -> float:
        if (worded := worded_number(self.key, text)) is not None:
            return worded
        number = self._numeral(text)
        if number is None:
            if self.gaps and not text.strip():
                return math.nan
            raise not_a_number(text, self.key)
        mark = next(iter(number.readings))
        if len(number.readings) > 1 and not isinstance(text, Stored):
            self.ambiguous.append((position, text))
        elif mark and not isinstance(text, Stored):
            self.decimal_marks.add(mark)
            self._thousands_marks.update(number.separators.replace(mark, ""))
        return self._to_si(number, mark)

    def _numeral(self, text: str) -> Numeral | None:
        return numeral(text, self._quantity == "length")

    def _to_si(self, number: Numeral, mark: str) -> float:
        unit = find_unit(self.key, number.unit) if number.unit else self.unit
        return unit.to_si(number.readings[mark])

    def _with_days(self, texts: list[str], table: Table) -> list[str]:
        first = next(position for position, text in enumerate(texts) if isinstance(text, Hidden))
        self.remarks.append(
            f"{table.place(first, self.index)}: {self.label} is a fraction that is shown as 0, and "
            "is read in days, as pandas writes a duration; if it is not, show its decimals"
        )
        return [
            Stored(f"{float(text) * _DAY:.13g} s") if isinstance(text, Hidden) else text
            for text in texts
        ]


def read_columns(
    table: Table, columns: Sequence[Column], settle: bool = True
) -> tuple[list[Floats], list[str]]:
    """The numbers of each column, and remarks on what was guessed.

    With no other sign a point is decimal. That is safe among commas, since a locale with decimal
    commas uses another separator. Among semicolons it is refused, and elsewhere it is a guess.
    """
    numbers = [column.read(table) for column in columns]
    if not settle:  # as for a part of a table, whose other rows may tell what 1,000 is
        return numbers, []
    marks = set().union(*(column.decimal_marks for column in columns))
    remarks = []
    for column, values in zip(columns, numbers, strict=True):
        column.settle(values, table, marks or (set() if table.delimiter == ";" else _POINT))
        remarks += column.remarks
        if column.ambiguous and not marks and table.delimiter != ",":
            position, text = column.ambiguous[0]
            remarks.append(
                f"{table.place(position, column.index)}: the point in {text!r} is read as a "
                "decimal point; if it marks thousands, remove it"
            )
    return numbers, remarks
