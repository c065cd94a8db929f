"""The cells of an xlsx workbook, as the text that they show but with every digit."""

import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from io import BytesIO
from itertools import compress, islice, repeat
from operator import is_not
from typing import Any

from edgeplace.files.formats.frames import cell_text
from edgeplace.files.formats.number_formats import as_shown
from edgeplace.files.formats.table import HEAD, Quoted, Row, Sheet
from edgeplace.files.paths import FilePath
from edgeplace.files.text import MAX_BYTES, damage_explained, opener
from edgeplace.models.errors import InputError

MAX_ROWS, MAX_COLUMNS = 1_048_576, 16_384  # of the format itself
MAX_CELLS = 50_000_000
MAX_INFLATION = 200  # real workbooks unpack to about ten times their size
_ALWAYS_UNPACKED = 10_000_000


def worksheets(path: FilePath) -> dict[str, Sheet]:
    """The visible worksheets that are not empty, by title."""
    with opener(path)() as file:
        data = file.read()

    @cache
    def book(results: bool) -> Any:
        from openpyxl import load_workbook

        return load_workbook(BytesIO(data), read_only=True, data_only=results, keep_links=False)

    def rows(title: str) -> Iterator[Row]:
        remaining = _rows(book, title)
        while True:
            with _reading():  # which sets a filter of warnings, and so must not span a `yield`
                block = list(islice(remaining, HEAD))
            if not block:
                return
            yield from block

    with _reading():
        refuse_bomb(BytesIO(data), len(data))
        titles = [sheet.title for sheet in book(False).worksheets if sheet.sheet_state == "visible"]
    sheets = {title: Sheet(partial(rows, title)) for title in titles}
    if not any(sheet.head for sheet in sheets.values()):
        raise InputError("has no visible sheet with anything in it; check that it was saved")
    return {title: sheet for title, sheet in sheets.items() if sheet.head}


def refuse_bomb(path: FilePath | BytesIO, size: int) -> None:
    """Refuse a workbook that unpacks to more than any real one of its size."""
    # zipfile never unpacks more than a member declares.
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
    limit = min(MAX_BYTES, max(MAX_INFLATION * size, _ALWAYS_UNPACKED))
    if unpacked > limit:
        raise InputError(f"unpacks to {unpacked:,} bytes, over the limit of {limit:,}; use CSV")


@contextmanager
def _reading() -> Iterator[None]:
    cure = "save it again as .xlsx, with no password"
    with damage_explained("workbook", cure), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
        yield


def _rows(book: Callable[[bool], Any], title: str) -> Iterator[Row]:
    from openpyxl.cell.read_only import EMPTY_CELL

    def numbered(results: bool) -> Iterator[tuple[int, Any]]:
        sheet = book(results)[title]
        sheet.reset_dimensions()  # the size that a file declares is often wrong
        yield from enumerate(sheet.iter_rows(), 1)

    # openpyxl gives formulas or their results, and a missing result looks like an empty cell.
    with_results, seen = numbered(True), 0
    for number, row in numbered(False):
        seen += len(row)
        if number > MAX_ROWS or seen > MAX_CELLS:
            raise InputError(
                f"is over the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells, counting "
                "empty ones; delete the rows and columns beyond the table, or use CSV"
            )
        # One formatted cell in the last column pads its row with 16,383 that do not exist.
        present = compress(row, map(is_not, row, repeat(EMPTY_CELL)))
        filled = [cell for cell in present if cell.value is not None]
        cells = [""] * (filled[-1].column if filled else 0)
        results = None
        for cell in filled:
            index = cell.column - 1
            if cell.data_type == "f":
                results = results or next(found for at, found in with_results if at == number)
                if results[index].value is not None or results[index].data_type != "n":
                    cell = results[index]
            cells[index] = _text(cell)
        if "".join(cells).strip():
            yield number, cells


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, str) and cell.has_style and cell.style_array.quotePrefix:
        return Quoted(value)
    if type(value) in (int, float):
        return as_shown(value, cell.number_format)
    return cell_text(getattr(value, "text", value))
