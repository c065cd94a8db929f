"""What the commands print: tables or JSON on standard output, progress on standard error."""

import json
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from textwrap import wrap
from time import monotonic
from typing import Literal

from rich import box, progress
from rich.cells import cell_len
from rich.console import Console
from rich.segment import Segments
from rich.table import Table as RichTable
from rich.text import Text

from edgeplace.models.progress import Progress
from edgeplace.models.tabular import Table, Tabular, printable

_NUMBER = re.compile(r"[-+>]?[\d.,]+(e[-+]?\d+)?( ?(%|x|s|ms|MB))?|-|")
_COLOURS = {
    "pass": "green",
    "FAIL": "bold red",
    "MISSED": "bold red",
    "inconclusive": "yellow",
    "skipped": "yellow",
}
_GAP = 2  # characters between columns
_SECONDS_BETWEEN_LINES = 5


def show(report: Tabular, as_json: bool) -> None:
    """Print a result or a report."""
    if as_json:
        print(json.dumps(report.to_dict(), allow_nan=False))
        return
    console = Console(highlight=False)
    if console.legacy_windows:  # it would show the escape codes of captured output as text
        console = Console(highlight=False, color_system=None)
    for number, table in enumerate(report.tables()):
        if number:
            print()
        _print_table(console, table)


def warn(message: object) -> None:
    """Print a warning."""
    print(f"warning: {printable(str(message))}", file=sys.stderr)


def _print_table(console: Console, table: Table) -> None:
    # Everything goes through Text, which Rich never reads as markup.
    with console.capture() as captured:
        _print_words(console, table.title, "bold")
        if table.rows:
            widths = _column_widths(table, console.width)
            whole = console.options.update_width(sum(widths) + _GAP * len(widths))
            console.print(Segments(console.render(_grid(table, widths), whole)), crop=False)
        for note in table.notes:
            _print_words(console, note)
    for line in captured.get().splitlines():
        print(line.rstrip())


def _print_words(console: Console, text: str, style: str = "") -> None:
    lines = [printable(text)]
    if not text.startswith("  "):  # an indented note is a command, to be copied as one line
        lines = wrap(lines[0], console.width, break_long_words=False, break_on_hyphens=False)
    for line in lines:
        console.print(Text(line, style), soft_wrap=True)


def _column_widths(table: Table, room: int) -> list[int]:
    """Narrow the widest columns to fit. A table overflows rather than break a word or a number."""
    columns = [list(map(printable, cells)) for cells in zip(table.header, *table.rows, strict=True)]
    widths = [max(map(cell_len, cells)) for cells in columns]
    least = [max(map(cell_len, " ".join(cells).split()), default=0) for cells in columns]
    room -= _GAP * (len(widths) - 1)
    widths = [min(width, max(room, word)) for width, word in zip(widths, least, strict=True)]
    while sum(widths) > room and (wide := [i for i, word in enumerate(least) if widths[i] > word]):
        widths[max(wide, key=widths.__getitem__)] -= 1
    return widths


def _grid(table: Table, widths: list[int]) -> RichTable:
    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for column, heading in enumerate(table.header):
        numeric = column > 0 and all(_NUMBER.fullmatch(row[column]) for row in table.rows)
        justify: Literal["left", "right"] = "right" if numeric else "left"
        grid.add_column(Text(printable(heading)), justify=justify, max_width=widths[column])
    for row in table.rows:
        grid.add_row(*(Text(printable(cell), style=_COLOURS.get(cell, "")) for cell in row))
    return grid


@contextmanager
def progress_display() -> Iterator[Progress]:
    """A bar with the time left on a terminal; elsewhere, a line every few seconds."""
    if not sys.stderr.isatty():
        yield _Lines()
        return
    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    with bar:
        task = bar.add_task("working", total=None)

        def update(text: str, done: int = 0, total: int | None = None, /) -> None:
            bar.update(task, description=printable(text), completed=done, total=total)

        yield update


class _Lines:
    """Progress for a log file."""

    def __init__(self) -> None:
        self._printed = monotonic()
        self._first: tuple[float, int, int | None] = (0.0, 0, None)

    def __call__(self, text: str, done: int = 0, total: int | None = None, /) -> None:
        now = monotonic()
        if total != self._first[2] or done < self._first[1]:
            self._first = (now, done, total)
        if now - self._printed < _SECONDS_BETWEEN_LINES:
            return
        self._printed = now
        start, done_at_start, _ = self._first
        if total:
            text += f": {done:,} of {total:,}"
            if done > done_at_start:
                text += f", {(now - start) * (total - done) / (done - done_at_start):.0f} s left"
        print(printable(text), file=sys.stderr, flush=True)
