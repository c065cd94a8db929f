"""The numbers in a table's columns, with 1,000 and 1.000 settled by the cells around them."""

import math
from array import array
from collections.abc import Sequence

from edgeplace.files.grid import Sheet, Stored, cell_name
from edgeplace.files.numerals import (
    Numeral,
    ambiguous,
    is_no_deadline,
    is_no_link,
    not_a_number,
    numeral,
)
from edgeplace.files.units import Unit, find_unit
from edgeplace.models.errors import InputError
from edgeplace.models.network_input import GAINS

_POINT, _COMMA = {"."}, {","}


class Column:
    """Collects the cells of one column as SI numbers. A cell's own unit outranks the header's."""

    def __init__(self, key: str, index: int, unit: Unit, label: str = "") -> None:
        self.key, self.index, self.unit, self.label = key, index, unit, label or key
        self.values = array("d")
        self.decimal_marks: set[str] = set()
        self._thousands_marks: set[str] = set()
        self.doubts: list[tuple[int, int, str]] = []
        self._bare = unit == Unit()

    def add(self, row: int, cells: list[str]) -> None:
        text = cells[self.index] if self.index < len(cells) else ""
        try:
            self.values.append(self._read_quickly(text))
        except (ValueError, ArithmeticError):
            try:
                self.values.append(self._read(row, text))
            except InputError as error:
                raise self._blame(row, error) from None

    def _read_quickly(self, text: str) -> float:
        """A number that Python can read, once the column's decimal mark is known."""
        if "," in text and self.decimal_marks == _COMMA:
            text = text.replace(",", ".")
        elif "." in text and self.decimal_marks != _POINT and not isinstance(text, Stored):
            raise ValueError
        value = float(text)
        return value if self._bare else self.unit.to_si(text)

    def _read(self, row: int, text: str) -> float:
        number = numeral(text)
        if number is None:
            if self.key == "deadline" and is_no_deadline(text):
                return math.inf
            if self.key in GAINS and is_no_link(text):
                return 0.0
            raise not_a_number(text, self.key)
        mark = next(iter(number.readings))
        if len(number.readings) > 1 and not isinstance(text, Stored):
            self.doubts.append((len(self.values), row, text))
        elif mark and not isinstance(text, Stored):
            self.decimal_marks.add(mark)
            self._thousands_marks.update(number.separators.replace(mark, ""))
        return self._to_si(number, mark)

    def _to_si(self, number: Numeral, mark: str) -> float:
        unit = find_unit(self.key, number.unit) if number.unit else self.unit
        return unit.to_si(number.readings[mark])

    def settle(self, table_marks: set[str]) -> None:
        """Read the cells such as 1,000, given the decimal marks that the whole table uses."""
        for position, row, text in self.doubts:
            number = numeral(text)
            assert number is not None
            marks = self.decimal_marks or table_marks
            if marks != {number.separators} and (
                len(marks) != 1 or number.separators not in self._thousands_marks
            ):
                raise self._blame(row, ambiguous(text, number))
            self.values[position] = self._to_si(number, next(iter(marks)))

    def _blame(self, row: int, error: InputError) -> InputError:
        return InputError(f"{cell_name(row, self.index)}: {self.label} {error}")


def settle(columns: Sequence[Column], sheet: Sheet) -> list[str]:
    """Finish reading, and return remarks on what was guessed.

    With no other sign a point is decimal. That is safe among commas, since a locale with decimal
    commas uses another separator. Among semicolons it is refused, and elsewhere it is a guess.
    """
    marks = set().union(*(column.decimal_marks for column in columns))
    for column in columns:
        column.settle(marks or (set() if sheet.delimiter == ";" else _POINT))
    guessed = [] if marks or sheet.delimiter == "," else columns
    return [
        f"{cell_name(row, column.index)}: the point in {text!r} is read as a decimal point; "
        "if it marks thousands, remove it"
        for column in guessed
        for _, row, text in column.doubts[:1]
    ]
