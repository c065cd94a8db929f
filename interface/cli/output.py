"""What the commands print: tables or JSON on standard output, progress on standard error."""

import json
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

from rich import box, progress
from rich.console import Console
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
        if table.title:
            console.print(Text(printable(table.title), "bold"))
        if table.rows:
            console.print(_grid(table))
        for note in table.notes:
            # An indented note is a command, which has to stay on one line to be copied.
            console.print(Text(printable(note)), soft_wrap=note.startswith("  "))
    for line in captured.get().splitlines():
        print(line.rstrip())


def _grid(table: Table) -> RichTable:
    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for column, heading in enumerate(table.header):
        numeric = column > 0 and all(_NUMBER.fullmatch(row[column]) for row in table.rows)
        grid.add_column(Text(heading), justify="right" if numeric else "left", overflow="fold")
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
