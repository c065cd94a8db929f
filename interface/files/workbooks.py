"""The cells of an xlsx workbook, as the text that they show but with every digit."""

import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from decimal import Decimal
from functools import cache, lru_cache, partial
from itertools import compress, islice, repeat
from operator import is_not
from pathlib import Path
from typing import Any

from edgeplace.files.grid import HEAD, Quoted, Row, Score, Sheet, Stored
from edgeplace.files.text import MAX_BYTES, FilePath, checked_size
from edgeplace.models.errors import InputError, InputWarning, shortened

MAX_ROWS, MAX_COLUMNS = 1_048_576, 16_384  # of the format itself
MAX_CELLS = 50_000_000
MAX_INFLATION = 200  # real workbooks unpack to about ten times their size
_ALWAYS_UNPACKED = 10_000_000


Sheets = dict[str, Callable[[], Sheet]]  # by title; each call reads from the top


@contextmanager
def open_workbook(path: FilePath) -> Iterator[Sheets]:
    """The visible worksheets."""
    size = checked_size(path)
    with ExitStack() as stack:

        @cache
        def book(results: bool) -> Any:
            import openpyxl

            file = stack.enter_context(Path(path).open("rb"))
            return openpyxl.load_workbook(file, read_only=True, data_only=results, keep_links=False)

        def sheet(title: str) -> Sheet:
            return Sheet(_rows(book, title), "")

        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
        with _blaming_the_file():
            refuse_bomb(path, size)
            titles = [s.title for s in book(False).worksheets if s.sheet_state == "visible"]
        yield {title: partial(sheet, title) for title in titles}


def sheet_scores(sheets: Sheets, score: Score) -> dict[str, int]:
    """How much each sheet that is not empty looks like the table that is wanted."""
    heads = {title: list(islice(sheet().rows, HEAD)) for title, sheet in sheets.items()}
    return {title: score(head) for title, head in heads.items() if head}


def only_table(path: FilePath, scores: dict[str, int]) -> str:
    """The title of the one sheet that holds the table."""
    if not scores:
        raise InputError("has no visible sheet with anything in it; check that it was saved")
    tables = [title for title, score in scores.items() if score]
    if len(tables) > 1:
        raise InputError(
            f"the sheets {tables[0]!r} and {tables[1]!r} both hold a table; "
            "hide or delete all but one"
        )
    if tables and (others := [repr(title) for title in scores if title != tables[0]]):
        message = f"{path}: only sheet {tables[0]!r} is read, not {shortened(', '.join(others))}"
        warnings.warn(message, InputWarning, stacklevel=2)
    return (tables or list(scores))[0]


def refuse_bomb(path: FilePath, size: int) -> None:
    """Refuse a workbook that unpacks to more than any real one of its size."""
    # zipfile never unpacks more than a member declares.
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
    limit = min(MAX_BYTES, max(MAX_INFLATION * size, _ALWAYS_UNPACKED))
    if unpacked > limit:
        raise InputError(f"unpacks to {unpacked:,} bytes, over the limit of {limit:,}; use CSV")


@contextmanager
def _blaming_the_file() -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl has no exception of its own for a damaged file
        raise InputError(
            f"is not a readable workbook ({shortened(error)}); "
            "save it again as .xlsx, with no password"
        ) from None


def _rows(book: Callable[[bool], Any], title: str) -> Iterator[Row]:
    from openpyxl.cell.read_only import EMPTY_CELL

    def numbered(results: bool) -> Iterator[tuple[int, Any]]:
        sheet = book(results)[title]
        sheet.reset_dimensions()  # the size that a file declares is often wrong
        yield from enumerate(sheet.iter_rows(), 1)

    # openpyxl gives formulas or their results, and a missing result looks like an empty cell.
    with_results, seen = numbered(True), 0
    with _blaming_the_file():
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
    if type(value) not in (int, float):
        return "" if value is None else str(getattr(value, "text", value))
    unit = _shown_unit(cell.number_format)
    if unit == "%":
        value = Decimal(repr(value)).scaleb(2)
    return Stored(f"{value} {unit}".rstrip())


@lru_cache(maxsize=256)
def _shown_unit(number_format: str) -> str:
    """The unit that a format such as 0% or 0.0 "Mbit" puts after the number."""
    positive = number_format.partition(";")[0]
    if "%" in re.sub(r'"[^"]*"|[\\_*].', "", positive):
        return "%"
    # A comma after the digits scales what is shown, and then the stored number has no unit.
    suffix = re.fullmatch(r'(?:General|[#0,.E+]*[#0])((?:"[^"]*"|\\.| )+)', positive)
    return re.sub(r'["\\]', "", suffix[1]).strip().replace("%", "percent") if suffix else ""
