"""The one place where CSV, TSV and their kin are split into cells."""

import csv
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from io import StringIO
from itertools import chain, islice

from edgeplace.files.formats.table import HEAD, Row, Sheet
from edgeplace.files.paths import FilePath
from edgeplace.files.text import read_text
from edgeplace.models.errors import InputError
from edgeplace.models.keys import MAX_USERS

MAX_LINES = MAX_USERS + HEAD


def text_sheet(path: FilePath, likeness: Callable[[list[Row]], int], delimiters: str) -> Sheet:
    """A file split at the delimiter under which its first rows are most like the wanted table."""
    text = read_text(path)
    lines = text.count("\n") + 1
    if _longer_than(text, lines, MAX_LINES):
        raise InputError(f"has more rows than the limit of {MAX_USERS:,}; split it")
    if declared := re.match(r'(?i)"?sep=(.)"?[,;\t ]*\n', text):
        delimiters, text = declared[1], text[declared.end() - 1 :]
    # Those that do not occur all give the same rows, so only the first of them is tried.
    absent = [candidate for candidate in delimiters if candidate not in text]
    heads = {each: _head(text, each) for each in delimiters if each not in absent[1:]}
    scores = {candidate: likeness(head) for candidate, head in heads.items()}
    if not any(scores.values()):  # the cells still serve to say what is wrong
        scores = {key: sum(len(cells) for _, cells in head) for key, head in heads.items()}
    delimiter = max(scores, key=scores.__getitem__)
    rows = partial(_rows, text, delimiter, strict=True)
    return Sheet(rows, delimiter, partial(_longer_than, text, lines), lines=lines)


def _longer_than(text: str, lines: int, rows: int) -> bool:
    if lines <= rows:
        return False
    filled = re.finditer(r"(?m)^(?!# )[^\S\n]*+[,;\t ]*+\S", text)
    return next(islice(filled, rows, None), None) is not None


def _head(text: str, delimiter: str) -> list[Row]:
    rows: list[Row] = []
    with suppress(InputError):
        rows += islice(_rows(text, delimiter, strict=False), HEAD)
    return rows


def _rows(text: str, delimiter: str, strict: bool) -> Iterator[Row]:
    # Only strict reading notices a stray quote that swallows rows, but it allows no padding.
    padding = re.compile(rf'(?<!")" +(?={re.escape(delimiter)}|$)')
    parts = re.finditer(r"(?s).{1,16384}[^\n]*\n?", text)  # of whole lines
    lines: Iterator[str] = chain.from_iterable(StringIO(part[0]) for part in parts)
    if '" ' in text:
        lines = (padding.sub('"', line) for line in lines)
    number = 0
    try:
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
        for number, cells in enumerate(reader, 1):
            if "".join(cells).strip():
                yield number, cells
    except (csv.Error, ValueError) as error:
        raise InputError(
            f"row {number + 1} cannot be split into cells ({error}); check its quotes"
        ) from None
