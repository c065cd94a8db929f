"""The cells of an xlsx workbook, as the text that they show but with every digit."""

import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from decimal import Decimal
from functools import cache, lru_cache
from itertools import islice
from pathlib import Path
from typing import Any

from edgeplace.files.grid import HEAD, Quoted, Row, Score, Sheet, Stored
from edgeplace.files.text import MAX_BYTES, FilePath, checked_size
from edgeplace.models.errors import InputError, InputWarning

MAX_ROWS, MAX_COLUMNS = 1_048_576, 16_384  # of the format itself
MAX_CELLS = 50_000_000
MAX_INFLATION = 200  # real workbooks unpack to about ten times their size
_ALWAYS_UNPACKED = 10_000_000


@contextmanager
def open_workbook(path: FilePath, score: Score) -> Iterator[Sheet]:
    """The one visible worksheet that holds the table."""
    size = checked_size(path)
    with ExitStack() as stack:

        @cache
        def book(results: bool) -> Any:
            import openpyxl

            file = stack.enter_context(Path(path).open("rb"))
            return openpyxl.load_workbook(file, read_only=True, data_only=results, keep_links=False)

        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
        with _blaming_the_file():
            refuse_bomb(path, size)
            titles = [s.title for s in book(False).worksheets if s.sheet_state == "visible"]
        heads = {title: list(islice(_rows(book, title), HEAD)) for title in titles}
        title = _choose(path, {title: score(head) for title, head in heads.items() if head})
        yield Sheet(_rows(book, title), "")


def _choose(path: FilePath, scores: dict[str, int]) -> str:
    if not scores:
        raise InputError("has no visible sheet with anything in it; check that it was saved")
    tables = [title for title, score in scores.items() if score]
    if len(tables) > 1:
        raise InputError(
            f"the sheets {tables[0]!r} and {tables[1]!r} both hold a table; "
            "hide or delete all but one"
        )
    if tables and (others := [repr(title) for title in scores if title != tables[0]]):
        message = f"{path}: only sheet {tables[0]!r} is read, not {', '.join(others):.200}"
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
            f"is not a readable workbook ({error!s:.100}); save it again as .xlsx, with no password"
        ) from None


def _rows(book: Callable[[bool], Any], title: str) -> Iterator[Row]:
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
                    f"is over the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells; use CSV"
                )
            if any(cell.data_type == "f" for cell in row):
                results = next(cells for at, cells in with_results if at == number)
                row = [
                    formula if result.value is None and result.data_type == "n" else result
                    for formula, result in zip(row, results, strict=True)
                ]
            cells = list(map(_text, row))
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
