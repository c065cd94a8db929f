"""Rows of cells, as every kind of table is read."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

Row = tuple[int, list[str]]  # its number from 1, and its cells
Score = Callable[[list[Row]], int]  # how much the first rows look like the table that is wanted

HEAD = 100  # rows that are searched for the header


class Sheet(NamedTuple):
    """The rows of a table that are not empty."""

    rows: Iterator[Row]
    delimiter: str  # "" in a workbook or a DataFrame
    # Whether more rows than this hold something, where that can be told without reading them.
    longer_than: Callable[[int], bool] = lambda rows: False


class Stored(str):
    """The text of a cell that a workbook stores as a number, whose point is a decimal point."""


class Quoted(str):
    """The text of a cell that a workbook marks as typed after an apostrophe."""


def cell_name(row: int, column: int) -> str:
    """A cell as a spreadsheet names it, from its row's number and its index in the row."""
    letters = ""
    while column >= 0:
        letters = chr(ord("A") + column % 26) + letters
        column = column // 26 - 1
    return f"cell {letters}{row}"
