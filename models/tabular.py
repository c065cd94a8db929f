"""What every instance, result and report can do: show as tables, and convert to plain data."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass
from html import escape
from pathlib import PurePath
from typing import Any

import numpy as np

from edgeplace.models.errors import require

MAX_USER_ROWS = 30
FRAME_ATTRIBUTE = "edgeplace"  # among the `attrs` of a DataFrame
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


@dataclass(frozen=True)
class Table:
    """Text for a reader. No cell is ever read as markup; a table may have only notes."""

    title: str
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    notes: Sequence[str] = ()


class Tabular:
    """Base of the dataclasses that users look at."""

    def tables(self) -> list[Table]:
        """The readable form, for a terminal or a notebook."""
        raise NotImplementedError

    def _frame_data(self) -> Mapping[str, Any] | Sequence[Mapping[str, Any]]:
        """Unrounded columns, or records, for `to_frame`."""
        raise NotImplementedError

    def _shared_sections(self) -> dict[str, Any]:
        """The sections of a file that have no row for each user."""
        return {}

    def to_frame(self) -> Any:
        """The main table as a pandas DataFrame, unrounded and in SI units."""
        frame = require("pandas", "data").DataFrame(self._frame_data())
        if sections := self._shared_sections():
            frame.attrs[FRAME_ATTRIBUTE] = sections
        return frame

    def to_dict(self) -> dict[str, Any]:
        """The attributes as strict JSON data, which is what `--json` prints."""
        return _field_values(self)

    def _repr_html_(self) -> str:
        # The classes keep a notebook from reading a name such as "$x$" as mathematics.
        body = "".join(map(_html, self.tables()))
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def user_table(
    title: str,
    header: Sequence[str],
    users: int,
    row: Callable[[int], list[str]],
    *notes: str,
    kind: str = "users",
) -> Table:
    """A table with a row for each user, cut short when there are too many to read."""
    shown = users if users <= MAX_USER_ROWS else MAX_USER_ROWS // 2
    hidden = users - shown
    more = [f"{hidden:,} more {kind} are not shown; JSON has them all."] if hidden else []
    return Table(title, header, [row(k) for k in range(shown)], [*more, *notes])


def printable(text: str) -> str:
    """`text` with control characters spelt out, so that it cannot steer a terminal."""
    return _CONTROLS.sub(lambda match: ascii(match[0])[1:-1], text)


def plain(value: Any) -> Any:
    """`value` as strict JSON data: lists for arrays, and None for what is not finite."""
    if isinstance(value, Tabular):
        return value.to_dict()
    if is_dataclass(value):
        return _field_values(value)
    if isinstance(value, np.ndarray | np.generic):
        finite = value.dtype.kind in "biuf" and np.isfinite(value).all()
        return value.tolist() if finite else plain(value.tolist())
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, PurePath) else value


def _field_values(record: Any) -> dict[str, Any]:
    names = (field.name for field in fields(record) if not field.name.startswith("_"))
    return {name: plain(getattr(record, name)) for name in names}


def _html(table: Table) -> str:
    def text(words: str) -> str:
        return escape(printable(words))

    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{text(cell)}</{tag}>" for cell in cells) + "</tr>"

    rows = line("th", table.header) + "".join(line("td", row) for row in table.rows)
    return (
        (f"<p><b>{text(table.title)}</b></p>" if table.title else "")
        + (f"<table>{rows}</table>" if table.rows else "")
        + "".join(f"<p>{text(note)}</p>" for note in table.notes)
    )
